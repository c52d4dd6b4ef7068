package layout

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Layout maps coordinates to paths and back. The zero Layout is Maven 2's.
type Layout struct {
	name string
	// steps is nil for maven2 and raw, whose paths stand as they are.
	steps []step
	// typeDirs lists where a named layout may keep a file.
	typeDirs func(Coordinates) []string
}

// Names lists the named layouts.
func Names() []string { return []string{"maven2", "maven1", "org-project", "asf", "raw"} }

// Named returns the layout of one of Names.
func Named(name string) (Layout, bool) {
	const file = "/[typeDir]/[artifact]-[revision](-[classifier]).[ext]"
	l, pattern := Layout{name: name}, ""
	switch name {
	case "maven2":
		return Layout{}, true
	case "raw":
		return l, true
	case "maven1":
		pattern, l.typeDirs = "[organisation]"+file, maven1Dirs
	case "org-project":
		pattern, l.typeDirs = "[orgProject]/[module]"+file, func(c Coordinates) []string { return []string{c.Extension + "s"} }
	case "asf":
		pattern, l.typeDirs = "[orgPath]/[module]/[revisionDir]"+file, asfDirs
	default:
		return Layout{}, false
	}
	l.steps, _ = parseSteps(pattern, true) // the tests cover these patterns
	return l, true
}

// UnmarshalText reads one of Names, or an Ivy-style pattern.
func (l *Layout) UnmarshalText(text []byte) (err error) {
	name := strings.TrimSpace(string(text))
	if named, ok := Named(name); ok {
		*l = named
		return nil
	}
	if !strings.Contains(name, "[") {
		return fmt.Errorf("unknown layout %q; use one of %s, or a pattern such as [organisation]/[module]/[revision]/[artifact]-[revision].[ext]", name, strings.Join(Names(), ", "))
	}
	*l = Layout{name: name}
	if l.steps, err = parseSteps(strings.TrimPrefix(name, "/"), false); err != nil {
		return fmt.Errorf("bad layout pattern: %w", err)
	}
	return nil
}

func (l Layout) String() string {
	if l.name == "" {
		return "maven2"
	}
	return l.name
}

// Equal reports whether both are the same layout.
func (l Layout) Equal(other Layout) bool { return l.name == other.name }

// IsRaw reports whether the layout gives paths no meaning.
func (l Layout) IsRaw() bool { return l.name == "raw" }

// Translates reports whether its paths differ from Maven 2's.
func (l Layout) Translates() bool { return l.steps != nil }

func isArchive(extension string) bool {
	return extension == "zip" || extension == "tgz" || strings.HasPrefix(extension, "tar.")
}

func maven1Dirs(c Coordinates) []string {
	switch {
	case isArchive(c.Extension):
		return []string{"distributions"}
	case c.Extension != "jar":
		return []string{c.Extension + "s"}
	case c.Classifier == "sources":
		return []string{"java-sources", "jars"}
	case c.Classifier == "javadoc":
		return []string{"javadocs", "jars"}
	case strings.Contains(c.Artifact, "plugin"):
		return []string{"jars", "plugins"}
	case strings.Contains(c.Artifact, "ejb"):
		return []string{"jars", "ejbs"}
	}
	return []string{"jars"}
}

func asfDirs(c Coordinates) []string {
	byType := c.Extension + "s"
	switch c.Classifier {
	case "javadoc", "docs", "site":
		return []string{"docs", byType}
	case "src", "sources":
		return []string{"source", byType}
	}
	if isArchive(c.Extension) || c.Classifier == "bin" {
		return []string{"binaries", byType}
	}
	return []string{byType}
}

// ivyTypes are the values of [type]: Ivy's, then sbt's.
func ivyTypes(c Coordinates) []string {
	switch c.Classifier {
	case "sources":
		return []string{"source", "src", c.Extension}
	case "javadoc":
		return []string{"javadoc", "doc", c.Extension}
	}
	return []string{c.Extension}
}

// orgProjects splits a group into an organisation's reversed domain and a project.
// The proposal has one example, of three segments, on which these all agree.
func orgProjects(group string) []string {
	parts := strings.Split(group, ".")
	n := len(parts)
	if n <= 2 {
		return slices.Compact([]string{group, strings.Join(parts, "/")})
	}
	return slices.Compact([]string{
		strings.Join(parts[:n-1], ".") + "/" + parts[n-1],
		parts[0] + "." + strings.Join(parts[1:], "/"),
	})
}

var interimVersion = regexp.MustCompile(`^(.+)-(\d{8}(?:\.\d{4}(?:\d\d)?)?)$`)

// asfVersionDirs lists the version specifiers under which a build may lie.
func asfVersionDirs(version string) []string {
	if base := BaseVersion(version); IsSnapshot(base) {
		return []string{base}
	}
	dirs := []string{version, "release/" + version}
	if match := interimVersion.FindStringSubmatch(version); match != nil {
		base, stamp := match[1], match[2]
		dirs = append(dirs, base, "nightly/"+stamp)
		for _, kind := range [...]string{"nightly", "interim", "snapshot"} {
			dirs = append(dirs, kind+"/"+base+"/"+stamp)
		}
	}
	return dirs
}
