package retention

import (
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	mavenversion "repoproxy/internal/maven/version"
)

// selector is what a mention's version can come to. The zero selector admits any.
type selector struct {
	exact   string
	within  *mavenversion.Range
	keyword bool
}

// selectorOf takes a version that cannot be worked out for any.
func selectorOf(text string) selector {
	normal, err := mavenversion.Normalize(text)
	switch {
	case err != nil && (text == "" || strings.ContainsAny(text, "$@[](),+*") || strings.HasPrefix(text, "latest.")):
		return selector{}
	case err != nil:
		return selector{exact: text}
	case mavenversion.IsKeyword(normal):
		return selector{keyword: true}
	case mavenversion.IsRange(normal):
		if within, err := mavenversion.ParseRange(normal); err == nil {
			return selector{within: &within}
		}
		return selector{}
	}
	return selector{exact: layout.BaseVersion(normal)}
}

// admits all of a range, since a build reads all their POMs, and another constraint may rule out the highest.
func (s selector) admits(name string) bool {
	return s.exact == name || s.exact == "" && (s.within == nil || s.within.Contains(name))
}

var property = regexp.MustCompile(`\$\{[^}]*\}`)

func hasProperty(text string) bool { return strings.Contains(text, "${") }

// anyValue matches a text whatever its properties stand for.
func anyValue(text string) *regexp.Regexp {
	parts := property.Split(strings.ToValidUTF8(text, ""), -1)
	for i := range parts {
		parts[i] = regexp.QuoteMeta(parts[i])
	}
	return regexp.MustCompile("^" + strings.Join(parts, ".*") + "$")
}

// matching returns the hosted versions that a mention can mean, in any repository.
func (p *pass) matching(id pom.ID) (all []*version) {
	versions := p.projects[project{id.Group, id.Artifact}]
	if hasProperty(id.Group) || hasProperty(id.Artifact) {
		group, artifact := anyValue(id.Group), anyValue(id.Artifact)
		for name, more := range p.projects {
			if group.MatchString(name.group) && artifact.MatchString(name.artifact) {
				versions = append(slices.Clip(versions), more...)
			}
		}
	}
	if len(versions) == 0 {
		return nil
	}
	wanted := selectorOf(id.Version)
	for _, v := range versions {
		if v.name == id.Version || wanted.admits(v.name) && (!wanted.keyword || p.isHighest(v)) {
			all = append(all, v)
		}
	}
	return all
}

// isHighest is true of the highest release and of the highest version, in each repository.
func (p *pass) isHighest(v *version) bool {
	return !slices.ContainsFunc(p.projects[v.project], func(other *version) bool {
		return other.repository == v.repository && (other.listed || other.above == nil) && (v.isSnapshot() || !other.isSnapshot()) && mavenversion.Compare(other.name, v.name) > 0
	})
}
