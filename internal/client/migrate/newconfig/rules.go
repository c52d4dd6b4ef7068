package newconfig

import (
	"slices"
	"strings"
)

// everything is the pattern of all paths.
const everything = "**"

// translateRules turns a routing rule, or Artifactory's patterns, into include and exclude.
func (p *plan) translateRules(u *repository) {
	if includes := antPatterns(u.old.Includes); !includesAll(includes) {
		p.include(u, "The include patterns", includes, globsOfAnt)
	}
	p.exclude(u, "The exclude patterns", antPatterns(u.old.Excludes), globsOfAnt)
	switch rule := u.old.Rule; {
	case rule == nil:
	case u.isHosted():
		p.note(lost, u, "The routing rule %s, which has no effect on a hosted repository.", rule.Name)
	case rule.Mode == "BLOCK":
		p.exclude(u, "The routing rule "+rule.Name+"'s BLOCK of", rule.Matchers, globsOfRegexp)
	case rule.Mode == "ALLOW" && len(rule.Matchers) > 0:
		p.include(u, "The routing rule "+rule.Name+"'s ALLOW of", rule.Matchers, globsOfRegexp)
	default:
		p.note(lost, u, "The routing rule %s, which could not be read. The upstream is asked for everything until you write its include or exclude.", rule.Name)
	}
}

// include takes all of a list or nothing, since a part would hide what the rest let through.
func (p *plan) include(u *repository, what string, sources []string, translate func(string) []string) {
	globs, failed := translateAll(sources, translate)
	if len(failed) == 0 {
		u.include = globs
		return
	}
	p.note(lost, u, "%s %s, since no pattern means the same as %s. It serves everything until you write its include.", what, listOf(sources), listOf(failed))
}

func (p *plan) exclude(u *repository, what string, sources []string, translate func(string) []string) {
	globs, failed := translateAll(sources, translate)
	if u.exclude = append(u.exclude, globs...); len(failed) > 0 {
		p.note(lost, u, "%s %s, since no pattern means the same. It serves those paths until you add them to its exclude.", what, listOf(failed))
	}
}

func translateAll(sources []string, translate func(string) []string) (globs, failed []string) {
	for _, source := range sources {
		translated := translate(source)
		if translated == nil {
			failed = append(failed, source)
		}
		for _, glob := range translated {
			if !slices.Contains(globs, glob) {
				globs = append(globs, glob)
			}
		}
	}
	return globs, failed
}

// noteGroupRules lists them all: a member's patterns would hold in its other groups too.
func (p *plan) noteGroupRules(g *repository) {
	const advice = "A group has no patterns; put them on its members, or in policy.deny."
	if rule := g.old.Rule; rule != nil && rule.Mode == "" {
		p.note(lost, g, "The routing rule %s. %s", rule.Name, advice)
	} else if rule != nil {
		p.note(lost, g, "The routing rule %s (%s %s). %s", rule.Name, rule.Mode, listOf(rule.Matchers), advice)
	}
	if includes := antPatterns(g.old.Includes); !includesAll(includes) {
		p.note(lost, g, "The include patterns %s. %s", listOf(includes), advice)
	}
	if excludes := antPatterns(g.old.Excludes); len(excludes) > 0 {
		p.note(lost, g, "The exclude patterns %s. %s", listOf(excludes), advice)
	}
}

func antPatterns(list string) (patterns []string) {
	for text := range strings.SplitSeq(list, ",") {
		if text = strings.TrimSpace(text); text != "" {
			patterns = append(patterns, text)
		}
	}
	return patterns
}

func includesAll(patterns []string) bool {
	return len(patterns) == 0 || slices.Contains(patterns, "**/*") || slices.Contains(patterns, "**")
}

func listOf(patterns []string) string { return "'" + strings.Join(patterns, "', '") + "'" }
