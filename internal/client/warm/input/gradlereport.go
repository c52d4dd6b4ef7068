package input

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// gradleReport is what is known so far of the output of "gradle dependencies".
type gradleReport struct {
	// unresolved are the entries marked (n), of configurations that only declare.
	unresolved []Artifact
	// settled has G:A of what any configuration resolved, replaced or failed on.
	settled set
	failed  []string
	// inPlugins is set below the heading of pluginConfiguration.
	inPlugins bool
}

// pluginConfiguration is a build script's class path, which "gradle buildEnvironment" shows.
const pluginConfiguration = "classpath"

var configurationHeading = regexp.MustCompile(`^([A-Za-z_][\w-]*)( - .*| \(n\))?$`)

// addText reads a line that is no node.
func (g *gradleReport) addText(line string) {
	if match := configurationHeading.FindStringSubmatch(strings.TrimSpace(line)); match != nil {
		g.inPlugins = match[1] == pluginConfiguration
	}
}

// snapshotBuild is what Gradle adds to a snapshot's version.
var snapshotBuild = regexp.MustCompile(`(-SNAPSHOT):\d{8}\.\d{6}-\d+`)

// cutGradleBranch returns what follows the branches of Gradle's tree.
func cutGradleBranch(line string) (node string, ok bool) {
	if _, node, ok = strings.Cut(line, "+--- "); !ok {
		_, node, ok = strings.Cut(line, `\--- `)
	}
	return node, ok
}

// configurationNode is where the upside-down trees of dependencyInsight end.
var configurationNode = regexp.MustCompile(`^(\w*[cC]lasspath|compile|runtime)( \(.*\))?$`)

func isInsightLine(line string) bool {
	node, ok := cutGradleBranch(line)
	return ok && configurationNode.MatchString(strings.TrimSpace(node))
}

// addGradleNode reads ASKED [-> GOT] [(*)|(c)|(n)|FAILED].
func (l *buildLog) addGradleNode(node string, number int) {
	node = strings.TrimSuffix(strings.TrimSpace(node), " (*)")
	role := "gradle"
	if l.gradle.inPlugins {
		role = pluginConfiguration
	}
	if !l.isNew(role, node) || strings.HasSuffix(node, " (c)") { // a constraint's winner has a line of its own
		return
	}
	node, failed := strings.CutSuffix(snapshotBuild.ReplaceAllString(node, "$1"), " FAILED")
	node, onlyDeclared := strings.CutSuffix(node, " (n)")
	asked, got, replaced := strings.Cut(node, " -> ")
	if !replaced {
		got = asked
	}
	if slots := strings.SplitN(asked, ":", 3); len(slots) > 1 && !onlyDeclared {
		l.gradle.settled.add(slots[0] + ":" + slots[1])
	}
	if wanted, err := layout.ParseCoordinates(asked); replaced && err == nil && wanted.Version != "" && !strings.Contains(got, ":") {
		l.Consulted = append(l.Consulted, Artifact{Coordinates: wanted, Tool: Gradle, Origin: l.at(number), GradlePlugin: l.gradle.inPlugins})
	}
	switch project, isProject := strings.CutPrefix(strings.TrimPrefix(got, "root "), "project "); {
	case isProject && failed:
		l.unresolved(node, l.at(number), errors.New("it is marked FAILED, so the report lacks its dependencies"))
	case isProject:
		l.own.add(cmp.Or(strings.Trim(project, "':"), "the root project"))
	case node == "unspecified": // files, of which a configuration that only declares says no more
	case strings.Index(asked, ":") <= 0: // a file, or a module of a flat directory
		l.Foreign = append(l.Foreign, node)
	default:
		if artifact, ok := l.parse(node, Gradle, number); ok {
			l.addGradleArtifact(artifact, onlyDeclared, failed)
		}
	}
}

func (l *buildLog) addGradleArtifact(a Artifact, onlyDeclared, failed bool) {
	a.GradlePlugin = l.gradle.inPlugins
	switch name := a.Group + ":" + a.Artifact; {
	case onlyDeclared:
		l.gradle.unresolved = append(l.gradle.unresolved, a)
	case a.Version == "":
		l.unresolved(name, a.Origin, errors.New("it is marked FAILED, and has no version"))
	case failed:
		// It may have failed only because the server was offline.
		l.Declared, l.gradle.failed = append(l.Declared, a), append(l.gradle.failed, name+":"+a.Version)
	default:
		l.Resolved = append(l.Resolved, a)
	}
}

func (l *buildLog) finishGradle() {
	g := &l.gradle
	l.Catalog = slices.DeleteFunc(g.unresolved, func(a Artifact) bool { return g.settled[a.Group+":"+a.Artifact] })
	if len(g.failed) > 0 {
		l.note("Gradle's report has nothing below what it marks FAILED, so that was resolved anew; run Gradle again to be sure: %s", firstFew(g.failed))
	}
	if slices.ContainsFunc(l.Resolved, func(a Artifact) bool { return a.Tool == Gradle }) {
		l.note("Gradle's report leaves out plugins, and the classifiers that the build script asks for")
	}
}
