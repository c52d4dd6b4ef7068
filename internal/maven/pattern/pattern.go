// Package pattern matches repository paths against the patterns of the
// configuration: group[:artifact[:versions]], pasted coordinates, or a path glob.
package pattern

import (
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
)

// Pattern selects paths. The zero Pattern is not usable.
type Pattern struct {
	text string
	glob string // without its leading slash; empty for coordinates

	group, artifact, version string // "*" where left out
	versions                 *version.Range
	// anyScala is set if the artifact's name goes on with the suffix of a Scala version.
	anyScala bool
	warning  string
}

func (p Pattern) String() string { return p.text }

// Folded returns the pattern for paths in the spelling of layout.Fold.
func (p Pattern) Folded() Pattern {
	// Ranges ignore case as it is.
	p.glob, p.group, p.artifact, p.version = layout.Fold(p.glob), layout.Fold(p.group), layout.Fold(p.artifact), layout.Fold(p.version)
	return p
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Pattern) UnmarshalText(text []byte) (err error) {
	*p, err = Parse(string(text))
	return err
}

// Covers reports whether the path lies inside the pattern. A project's version
// list is not covered by a pattern that names only some of its versions.
// Checksums and signatures go with their file.
func (p Pattern) Covers(path layout.Path) bool { return p.match(path, false) }

// Touches reports whether the path is covered or leads to something that is,
// as a version list or a parent directory does.
func (p Pattern) Touches(path layout.Path) bool { return p.match(path, true) }

// TouchesProject reports whether any version of the project at a directory may be covered.
func (p Pattern) TouchesProject(dir layout.Path) bool {
	segments := dir.Segments()
	if n := len(segments); p.glob == "" && n >= 2 {
		return p.coversProject(strings.Join(segments[:n-1], "."), segments[n-1])
	}
	return p.Touches(dir)
}

func (p Pattern) match(path layout.Path, partly bool) bool {
	path, _ = path.Subject()
	if p.glob != "" {
		return p.matchGlob(path, partly)
	}
	if c, ok := path.Project(); ok {
		if exact, ok := path.Coordinates(); ok && p.CoversVersion(c.Group, c.Artifact, exact.Version) {
			return true
		}
		return p.CoversVersion(c.Group, c.Artifact, c.Version)
	}
	// Nothing says whether this directory stands for a group, a project or a version.
	segments := path.Segments()
	n := len(segments)
	group := func(end int) string { return strings.Join(segments[:end], ".") }
	whole := p.artifact == "*" && p.version == "*"
	switch {
	case n >= 1 && (whole || partly) && p.coversGroup(group(n)):
		return true
	case n >= 2 && (p.version == "*" || partly) && p.coversProject(group(n-1), segments[n-1]):
		return true
	case n >= 3 && p.CoversVersion(group(n-2), segments[n-2], segments[n-1]):
		return true
	case n == 0:
		return partly && path.Kind() == layout.Directory || whole && p.group == "*"
	}
	return partly && path.Kind() == layout.Directory && leadsTo(group(n)+".", p.group)
}

func (p Pattern) matchGlob(path layout.Path, partly bool) bool {
	text := strings.TrimSuffix(path.String(), "/")
	if doublestar.MatchUnvalidated(p.glob, text) {
		return true
	}
	if signed, ok := path.Signed(); ok && doublestar.MatchUnvalidated(p.glob, signed.String()) {
		return true
	}
	return partly && path.Kind() == layout.Directory && leadsTo(path.String(), p.glob)
}

// leadsTo reports whether something that starts with prefix may match pattern.
func leadsTo(prefix, pattern string) bool {
	literal, wild := pattern, strings.IndexAny(pattern, "*?[{")
	if wild >= 0 {
		literal = pattern[:wild]
	}
	return strings.HasPrefix(literal, prefix) || wild >= 0 && strings.HasPrefix(prefix, literal)
}

// CoversVersion reports whether a pattern of coordinates selects this version.
func (p Pattern) CoversVersion(group, artifact, v string) bool {
	if p.glob != "" || !p.coversProject(group, artifact) {
		return false
	}
	if p.versions != nil {
		return p.versions.Contains(v)
	}
	return Wildcard(p.version, v)
}

func (p Pattern) coversProject(group, artifact string) bool {
	if p.anyScala {
		return layout.IsScalaBuild(artifact, p.artifact) && p.coversGroup(group)
	}
	anyPlatform, _, _ := strings.Cut(artifact, layout.PlatformSeparator)
	return (Wildcard(p.artifact, artifact) || Wildcard(p.artifact, anyPlatform)) && p.coversGroup(group)
}

func (p Pattern) coversGroup(group string) bool {
	// People write com.acme.* and mean com.acme too.
	want := strings.TrimSuffix(p.group, ".*")
	for !Wildcard(want, group) {
		dot := strings.LastIndexByte(group, '.')
		if dot < 0 {
			return false
		}
		group = group[:dot]
	}
	return true
}

// Wildcard matches text against a pattern in which only "*" is special.
func Wildcard(pattern, text string) bool {
	first, pattern, wild := strings.Cut(pattern, "*")
	text, ok := strings.CutPrefix(text, first)
	if !ok || !wild {
		return ok && text == ""
	}
	for {
		var part string
		if part, pattern, wild = strings.Cut(pattern, "*"); !wild {
			return strings.HasSuffix(text, part)
		}
		if _, text, ok = strings.Cut(text, part); !ok {
			return false
		}
	}
}

// FirstCovering returns the first of patterns that covers the path.
func FirstCovering(patterns []Pattern, path layout.Path) (Pattern, bool) {
	for _, p := range patterns {
		if p.Covers(path) {
			return p, true
		}
	}
	return Pattern{}, false
}
