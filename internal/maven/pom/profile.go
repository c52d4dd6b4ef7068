package pom

import (
	"strings"

	"repoproxy/internal/maven/version"
)

// assumedJava stands in for the client's Java version, which a proxy cannot know.
const assumedJava = "17.0.15"

// activeProfiles returns the profiles that apply with no property set: those
// whose conditions hold or, if there are none, those active by default.
func activeProfiles(root *element) []*element {
	var active, defaults []*element
	for _, profile := range readList(root, "profiles", "profile", func(e *element) *element { return e }) {
		switch activation := profile.child("activation"); {
		case conditionsHold(activation):
			active = append(active, profile)
		case isTrue(activation.value("activeByDefault")):
			defaults = append(defaults, profile)
		}
	}
	if len(active) == 0 {
		return defaults
	}
	return active
}

// conditionsHold reports whether there are conditions and all of them hold.
// Those on the client's system and files are taken not to.
func conditionsHold(activation *element) bool {
	jdk, property := activation.child("jdk"), activation.child("property")
	if activation.child("os") != nil || activation.child("file") != nil || jdk == nil && property == nil {
		return false
	}
	return (jdk == nil || javaMatches(jdk.text)) && (property == nil || holdsWhenUnset(property))
}

func holdsWhenUnset(property *element) bool {
	name, negated := strings.CutPrefix(property.value("name"), "!")
	if value := property.value("value"); value != "" {
		negated = value[0] == '!'
	}
	return name != "" && negated
}

// javaMatches follows Maven's activator, whose ranges are looser than version
// ranges: "[9," and "[9" are open above, and only the first interval counts.
func javaMatches(condition string) bool {
	if prefix, negated := strings.CutPrefix(condition, "!"); negated {
		return !strings.HasPrefix(assumedJava, prefix)
	}
	if !version.IsRange(condition) {
		return strings.HasPrefix(assumedJava, condition)
	}
	lower, rest, _ := strings.Cut(condition, ",")
	upper, _, _ := strings.Cut(rest, ",")
	return javaWithin(lower, +1) && javaWithin(upper, -1)
}

// javaWithin reports whether assumedJava lies on the given side of a bound.
func javaWithin(bound string, side int) bool {
	limit := strings.Trim(bound, "[]() ")
	if limit == "" {
		return true
	}
	order := version.Compare(assumedJava, limit)
	return order == side || order == 0 && strings.ContainsAny(bound, "[]")
}
