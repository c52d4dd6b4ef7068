package pom

import (
	"cmp"
	"strings"

	"repoproxy/internal/maven/version"
)

// assumedJava stands in for the client's Java version, which a proxy cannot know.
const assumedJava = "17.0.15"

// profile is what decides whether a <profile> applies.
type profile struct {
	id         string
	activation *element
}

// applyProfiles adds the profiles that are active in p's environment, and returns them.
func (p *Project) applyProfiles(root *element, text string) []*element {
	elements := readList(root, "profiles", "profile", func(e *element) *element { return e })
	if len(elements) == 0 {
		return nil
	}
	profiles := mapList(elements, func(e *element) profile { return profile{cmp.Or(e.value("id"), "default"), e.child("activation")} })
	active := cmp.Or(p.environment, &Environment{}).activate(profiles)
	if p.environment != nil {
		p.choice = &choice{text, profiles, active}
	}
	applied := mapList(active, func(i int) *element { return elements[i] })
	for _, section := range applied {
		p.addSection(section)
	}
	return applied
}

// activate returns the positions of the profiles that are asked for or whose conditions
// hold or, if there are none, of those active by default.
func (e *Environment) activate(profiles []profile) []int {
	var active, defaults []int
	for i, p := range profiles {
		switch on, named := e.Profiles[p.id]; {
		case named && !on:
		case on || e.conditionsHold(p.activation):
			active = append(active, i)
		case isTrue(p.activation.value("activeByDefault")):
			defaults = append(defaults, i)
		}
	}
	if len(active) == 0 {
		return defaults
	}
	return active
}

// conditionsHold reports whether there are conditions and all of them hold.
func (e *Environment) conditionsHold(activation *element) bool {
	jdk, property, os, file := activation.child("jdk"), activation.child("property"), activation.child("os"), activation.child("file")
	if e.Gradle {
		return strings.HasPrefix(property.value("name"), "!")
	}
	return cmp.Or(jdk, property, os, file) != nil && (jdk == nil || javaMatches(jdk.text)) &&
		(property == nil || e.propertyMatches(property)) && (os == nil || e.System.matches(os)) && (file == nil || e.fileMatches(file))
}

func (e *Environment) propertyMatches(property *element) bool {
	name, negated := strings.CutPrefix(property.value("name"), "!")
	actual, _ := e.property(name)
	if value := property.value("value"); value != "" {
		wanted, negated := strings.CutPrefix(value, "!")
		return name != "" && (actual != "" && actual == wanted) != negated
	}
	return name != "" && (actual != "") != negated
}

// fileMatches is false for a name with a property other than the project's folder.
func (e *Environment) fileMatches(file *element) bool {
	exists := file.value("exists")
	name := strings.NewReplacer("${basedir}", ".", "${project.basedir}", ".").Replace(cmp.Or(exists, file.value("missing")))
	return e.Exists != nil && name != "" && !strings.Contains(name, "${") && e.Exists(name) == (exists != "")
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
