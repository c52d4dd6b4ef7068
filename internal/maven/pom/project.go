package pom

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/xmltext"
)

// MaxSize is the size in bytes of the largest file that Parse reads.
const MaxSize = 4 << 20

var errNotPOM = errors.New("the root element is not <project>")

// Project is one parsed file, with its active profiles applied. It is
// immutable and safe to share.
type Project struct {
	size         int
	id, parent   ID
	packaging    string
	hasPackaging bool
	relocation   *ID
	// settings are values that matter only because properties refer to them.
	settings map[string]string

	properties              map[string]string
	dependencies, managed   []declared
	plugins, managedPlugins []declaredPlugin
	extensions              []ID
	repositories            []Repository
	distribution            *Distribution
	modules                 []string
	onDisk                  onDisk
	facts                   declaredFacts

	// environment and choice are nil unless an Environment parsed the file.
	environment *Environment
	choice      *choice
	infer       func(ID) ID
}

// Parse reads a POM at least as leniently as Maven reads a dependency's. It
// fails for what is not a POM, is cut short, is wrongly nested or is too large.
func Parse(data []byte) (*Project, error) { return parse(data, nil) }

func parse(data []byte, environment *Environment) (*Project, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the POM is larger than %d bytes", MaxSize)
	}
	body, err := xmltext.Body(data)
	if err != nil {
		return nil, err
	}
	return parseText(string(body), environment)
}

func parseText(text string, environment *Environment) (*Project, error) {
	root, err := readTree(text)
	if err != nil {
		return nil, err
	}
	// Some old POMs have a root of another name, and Maven reads them.
	if root == nil || root.name != "project" && root.child("artifactId") == nil {
		return nil, errNotPOM
	}
	p := &Project{
		size:         len(text),
		environment:  environment,
		id:           readID(root),
		parent:       readID(root.child("parent")),
		packaging:    cmp.Or(root.value("packaging"), "jar"),
		hasPackaging: root.value("packaging") != "",
		settings:     readSettings(root),
		properties:   make(map[string]string),
		extensions:   readList(root.child("build"), "extensions", "extension", readID),
		facts:        readFacts(root),
	}
	if relocation := root.child("distributionManagement").child("relocation"); relocation != nil {
		p.relocation = new(readID(relocation))
	}
	p.addSection(root)
	ownManaged := len(p.managed)
	p.onDisk = readOnDisk(root, p.applyProfiles(root, text))
	p.collapseRepeats(len(p.managed) > ownManaged)
	return p, nil
}

// addSection adds what a project and a profile can both declare.
func (p *Project) addSection(e *element) {
	build := e.child("build")
	maps.Copy(p.properties, e.properties())
	p.dependencies = append(p.dependencies, readDependencies(e)...)
	p.managed = append(p.managed, readDependencies(e.child("dependencyManagement"))...)
	p.plugins = append(p.plugins, readPlugins(build, false)...)
	p.plugins = append(p.plugins, readPlugins(e.child("reporting"), true)...)
	p.managedPlugins = append(p.managedPlugins, readPlugins(build.child("pluginManagement"), false)...)
	// Maven asks a profile's repositories first, and a later profile's before an earlier one's.
	own := slices.Concat(readList(e, "repositories", "repository", readRepository), readList(e, "pluginRepositories", "pluginRepository", readRepository))
	p.repositories = append(collapse(own, Repository.key, lastWins), p.repositories...)
	if p.environment != nil { // only a build needs it
		p.distribution = readDistribution(e).over(p.distribution)
	}
	p.modules = append(p.modules, readList(e, "modules", "module", readText)...)
	p.modules = append(p.modules, readList(e, "subprojects", "subproject", readText)...)
}

// collapseRepeats lets a later declaration take the place of an earlier one.
// Maven does that to managed dependencies only when it merges two lists.
func (p *Project) collapseRepeats(managedMerged bool) {
	p.dependencies = collapse(p.dependencies, declared.Key, lastWins)
	if managedMerged {
		p.managed = collapse(p.managed, declared.Key, lastWins)
	}
	p.plugins = collapsePlugins(p.plugins)
	p.managedPlugins = collapsePlugins(p.managedPlugins)
	p.repositories = collapse(p.repositories, Repository.key, firstWins)
	p.modules = collapse(p.modules, func(module string) string { return module }, firstWins)
}

func readID(e *element) ID {
	return ID{e.value("groupId"), e.value("artifactId"), e.value("version")}
}

func readDependencies(e *element) []declared {
	return readList(e, "dependencies", "dependency", func(e *element) declared {
		return declared{optional: e.value("optional"), Dependency: Dependency{
			ID:         readID(e),
			Type:       e.value("type"),
			Classifier: e.value("classifier"),
			Scope:      e.value("scope"),
			SystemPath: e.value("systemPath"),
			Exclusions: readList(e, "exclusions", "exclusion", func(e *element) Exclusion {
				return Exclusion{e.value("groupId"), e.value("artifactId")}
			}),
		}}
	})
}

func readRepository(e *element) Repository {
	return Repository{
		ID:        e.value("id"),
		Name:      e.value("name"),
		URL:       e.value("url"),
		Layout:    cmp.Or(e.value("layout"), "default"),
		Plugins:   e.name == "pluginRepository",
		Releases:  !e.child("releases").switchedOff("enabled"),
		Snapshots: !e.child("snapshots").switchedOff("enabled"),
	}
}

type repositoryKey struct {
	id      string
	plugins bool
}

func (r Repository) key() repositoryKey { return repositoryKey{r.ID, r.Plugins} }

func readSettings(root *element) map[string]string {
	settings := map[string]string{
		"modelVersion":        root.value("modelVersion"),
		"prerequisites.maven": root.child("prerequisites").value("maven"),
		"build.finalName":     root.child("build").value("finalName"),
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	return settings
}

// StandsAlone reports whether the POM is all that there is of its version: a parent, a BOM or a relocation.
func (p *Project) StandsAlone() bool { return p.packaging == "pom" || p.relocation != nil }

// MainSuffix is what follows the version in the name of the file that the packaging produces.
// It is not known if the POM declares none, or one that only its plugin can tell.
func (p *Project) MainSuffix() (suffix string, known bool) {
	switch p.packaging {
	case "bundle", "maven-plugin", "maven-archetype", "ejb":
		return ".jar", true
	case "test-jar", "ejb-client", "java-source", "javadoc":
		return "-" + layout.Coordinates{}.OfType(p.packaging).Classifier + ".jar", true
	case "jar", "war", "ear", "rar", "aar":
		return "." + p.packaging, p.hasPackaging
	}
	return "", false
}
