package input

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

var catalogTable = regexp.MustCompile(`^\s*(\[\s*"?(versions|libraries|plugins|bundles)"?\s*(\]\s*(#|$)|\.)|(libraries|plugins)(\.[\w.-]+)?\s*=)`)

func isCatalogLine(line string) bool {
	return strings.ContainsAny(line, "[=") && catalogTable.MatchString(line)
}

// catalog is Gradle's libs.versions.toml. Each entry is a string or a table.
type catalog struct {
	Versions  map[string]any
	Libraries map[string]any
	Plugins   map[string]any
}

func (c *Contents) addCatalog(text string) error {
	c.kind = "a Gradle version catalog"
	var parsed catalog
	// TOML is UTF-8, but a comment in another charset is no reason to stop.
	if err := toml.Unmarshal([]byte(strings.ToValidUTF8(text, "?")), &parsed); err != nil {
		origin := c.Name
		if located, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := located.Position()
			origin = c.at(line)
		}
		return fmt.Errorf("%s: not a valid version catalog: %w", origin, err)
	}
	versions := make(map[string]any, len(parsed.Versions))
	for alias, version := range parsed.Versions {
		versions[canonicalAlias(alias)] = version
	}
	parsed.Versions = versions
	c.addCatalogEntries("libraries", parsed.Libraries, parsed.library)
	c.addCatalogEntries("plugins", parsed.Plugins, parsed.plugin)
	c.note("a catalog leaves out what the build script adds, forces or substitutes, and the classifiers that it asks for")
	return nil
}

func (c *Contents) addCatalogEntries(table string, entries map[string]any, read func(any) (Artifact, error)) {
	for _, alias := range slices.Sorted(maps.Keys(entries)) {
		switch a, err := read(entries[alias]); {
		case errors.Is(err, errVersionlessPlugin):
			c.note("skipped the plugin %.100s, which has no version; Gradle has it built in, or takes it from elsewhere in the build", alias)
		case err != nil:
			c.unresolved(table+"."+alias, c.Name, err)
		default:
			a.Tool, a.Origin, a.GradlePlugin = Gradle, c.Name, table == "plugins"
			c.Catalog = append(c.Catalog, a)
		}
	}
}

var errVersionlessPlugin = errors.New("the plugin has no version")

func (c catalog) library(entry any) (Artifact, error) {
	if notation, ok := entry.(string); ok {
		split := strings.LastIndexByte(notation, ':') + 1
		rich := constraintOf(notation[split:])
		coordinates, err := layout.ParseCoordinates(notation[:split] + rich.Selector())
		return Artifact{Coordinates: coordinates, Rich: &rich}, err
	}
	table, _ := entry.(map[string]any)
	id := pom.ID{Group: textOf(table["group"]), Artifact: textOf(table["name"])}
	if module := textOf(table["module"]); module != "" {
		id.Group, id.Artifact, _ = strings.Cut(module, ":")
	}
	if id.Group == "" || id.Artifact == "" {
		return Artifact{}, errors.New(`it needs "module", or "group" and "name"; an alias with a dot in it needs quotes`)
	}
	rich, err := c.version(table["version"])
	if err != nil {
		return Artifact{}, err
	}
	id.Version = rich.Selector()
	coordinates, err := coordinatesOf(id, "", "")
	return Artifact{Coordinates: coordinates, Rich: &rich}, err
}

// plugin returns the marker POM by which Gradle finds a plugin's jar.
func (c catalog) plugin(entry any) (_ Artifact, err error) {
	id, notation, _ := strings.Cut(textOf(entry), ":")
	rich := constraintOf(notation)
	if table, ok := entry.(map[string]any); ok {
		id = textOf(table["id"])
		rich, err = c.version(table["version"])
	}
	version := rich.Selector()
	if id == "" {
		err = errors.New(`it needs an "id"`)
	} else if err == nil && (version == "" || version == "unspecified") {
		err = errVersionlessPlugin
	}
	if err != nil {
		return Artifact{}, err
	}
	coordinates, err := coordinatesOf(pom.ID{Group: id, Artifact: id + ".gradle.plugin", Version: version}, "", "pom")
	return Artifact{Coordinates: coordinates, Rich: &rich}, err
}

// version reads a string, a rich version or a reference to either.
func (c catalog) version(value any) (rich gradle.Constraint, _ error) {
	if table, _ := value.(map[string]any); table["ref"] != nil {
		name := textOf(table["ref"])
		if value = c.Versions[canonicalAlias(name)]; value == nil {
			return rich, fmt.Errorf("[versions] has no %.100q", name)
		}
	}
	switch value := value.(type) {
	case nil:
		return rich, nil
	case string:
		return constraintOf(value), nil
	case map[string]any:
		rich = gradle.Constraint{Strictly: textOf(value["strictly"]), Requires: textOf(value["require"]), Prefers: textOf(value["prefer"])}
		rejects, _ := value["reject"].([]any)
		for _, rejected := range rejects {
			rich.Rejects = append(rich.Rejects, textOf(rejected))
		}
		return rich, nil
	}
	return rich, fmt.Errorf("its version %.40v needs quotes", value)
}

// canonicalAlias follows Gradle, to which the three separators are alike.
func canonicalAlias(alias string) string {
	return strings.ReplaceAll(strings.ReplaceAll(alias, "-", "."), "_", ".")
}

func textOf(value any) string {
	text, _ := value.(string)
	return strings.TrimSpace(text)
}

// constraintOf reads a plain version, or the short forms "1.0!!" and "[1,2)!!1.5".
func constraintOf(notation string) gradle.Constraint {
	required, preferred, isStrict := strings.Cut(strings.TrimSpace(notation), "!!")
	if isStrict {
		return gradle.Constraint{Strictly: required, Prefers: preferred}
	}
	return gradle.Constraint{Requires: required}
}
