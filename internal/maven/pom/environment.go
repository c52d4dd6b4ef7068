package pom

import "slices"

// Environment is what is known of the build that reads a POM. It must not change once
// it is in use. The zero Environment is a proxy's, which knows nothing of its client.
type Environment struct {
	// System is zero if it is not known, and then no condition on it holds.
	System System
	// Properties are given with -D. They activate profiles, and define what no POM does.
	Properties map[string]string
	// Overrides puts Properties above those of the POMs, as Maven does for the project
	// that it builds but not for a dependency.
	Overrides bool
	// Profiles are switched on or off by their ID, as with -P.
	Profiles map[string]bool
	// Exists looks for a file from the project's folder. Without it, no condition on a file holds.
	Exists func(name string) bool
	// Gradle reads as Gradle does, to which only a property's absence is a condition.
	Gradle bool
}

// OfDependencies returns the environment in which a build reads its dependencies' POMs.
func (e *Environment) OfDependencies() *Environment {
	return &Environment{System: e.System, Properties: e.Properties}
}

// Parse is the package's Parse within the environment. The result keeps the text of a
// POM with profiles, for In.
func (e *Environment) Parse(data []byte) (*Project, error) { return parse(data, e) }

// choice is what it takes to choose among a file's profiles again.
type choice struct {
	text     string
	profiles []profile
	active   []int
}

// DiffersIn reports whether other profiles of p apply in the environment.
func (p *Project) DiffersIn(e *Environment) bool {
	return p.choice != nil && !slices.Equal(p.choice.active, e.activate(p.choice.profiles))
}

// In returns p as it reads in another environment. It must come from an Environment's Parse.
func (p *Project) In(e *Environment) *Project {
	changed := *p
	if changed.environment = e; !p.DiffersIn(e) {
		return &changed
	}
	again, err := parseText(p.choice.text, e)
	if err != nil { // the same text has been parsed before
		return &changed
	}
	if again.parent = p.parent; p.infer != nil {
		return again.WithInferred(p.infer)
	}
	return again
}

// environment returns that of the nearest project that has one.
func (l lineage) environment() *Environment {
	for _, p := range l {
		if p.environment != nil {
			return p.environment
		}
	}
	return nil
}

// property returns a property of the build, or of its system.
func (e *Environment) property(name string) (string, bool) {
	if e == nil {
		return "", false
	} else if value, ok := e.Properties[name]; ok {
		return value, true
	}
	return e.System.property(name)
}
