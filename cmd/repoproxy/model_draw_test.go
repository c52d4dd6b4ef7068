package main

import (
	"strings"

	"pgregory.net/rapid"
)

func modelVersions() []string { return []string{"1.0", "2.0", "3.0-SNAPSHOT"} }

func modelProjects() []gav {
	return []gav{{"org.g", "x", ""}, {"org.g", "y", ""}, {"com.acme", "secret", ""}, {"com.acme", "y", ""}}
}

// drawer draws the parts of a script. Faults need several steps to meet at one path,
// so most draws fall on one version and one repository.
type drawer struct {
	t          *rapid.T
	focus      gav
	repository string
}

// below draws evenly from [0, n). rapid's own integers favour small values, which would undo the weights.
func (d drawer) below(n int) (drawn int) {
	for range 12 {
		if drawn *= 2; rapid.Bool().Draw(d.t, "bit") {
			drawn++
		}
	}
	return drawn % n
}

func (d drawer) chance(percent int) bool { return d.below(100) < percent }

func oneOf[T any](d drawer, options ...T) T { return options[d.below(len(options))] }

func (d drawer) remote() string { return oneOf(d, corp, central) }

func (d drawer) upstream() string { return oneOf(d, corp, central, corp, central, team) }

func (d drawer) anyRepository() string {
	return oneOf(d, everyUpstream, everyUpstream, everyUpstream, publicGroup, publicGroup, d.upstream(), portal)
}

// refocused returns a drawer whose focus is mostly the same.
func (d drawer) refocused() drawer {
	d.focus, d.repository = d.version(), d.someRepository()
	return d
}

func (d drawer) someRepository() string {
	if d.chance(70) {
		return d.repository
	}
	return d.anyRepository()
}

func (d drawer) version() gav {
	c := d.focus
	if d.chance(15) {
		c = oneOf(d, modelProjects()...).at(c.version)
	}
	if d.chance(30) {
		c.version = oneOf(d, modelVersions()...)
	}
	return c
}

// spelled sometimes writes a version's group or artifact in another case.
func (d drawer) spelled(c gav) gav {
	switch d.below(16) {
	case 0:
		c.artifact = strings.ToUpper(c.artifact)
	case 1:
		c.group = strings.ToUpper(c.group[:5]) + c.group[5:]
	}
	return c
}

// file draws a path whose bytes come from one upstream.
func (d drawer) file() repoPath {
	c := d.version()
	return oneOf(d, c.jar(), c.jar(), c.jar(), c.pom(), c.pom(), c.jar()+signatureSuffix, c.jar()+signatureSuffix, c.loose())
}

func (d drawer) list() repoPath {
	dir := d.spelled(d.version()).at("").dir()
	return dir + oneOf[repoPath](d, xmlList, xmlList, xmlList, jsonList)
}

// path draws a path of any kind.
func (d drawer) path() repoPath {
	c := d.spelled(d.version())
	project, sum := c.at("").dir(), oneOf[repoPath](d, ".sha1", ".md5", ".sha256", ".sha512")
	return oneOf(d,
		c.jar(), c.jar(), c.jar(), c.pom(), c.pom(), c.loose(),
		c.jar()+signatureSuffix, c.jar()+signatureSuffix, c.jar()+sum, c.list()+oneOf(d, sum, sum, signatureSuffix),
		d.list(), d.list(), c.at("3.0-SNAPSHOT").dir()+xmlList,
		project, c.dir(), project[:len(project)-1],
	)
}

func (d drawer) request() fileRequest { return requestOf(d.someRepository(), d.path()) }

// scope draws a pattern for a group or a project.
func (d drawer) scope() rulePattern {
	c := d.version()
	return patternOf(oneOf(d, c.at(""), c.at(""), gav{group: c.group}))
}

// pattern draws a pattern of any kind.
func (d drawer) pattern() rulePattern {
	c := d.version()
	both := rulePattern{c.at("[1.0,2.0]").String(), c.at(""), []string{"1.0", "2.0"}}
	return oneOf(d, d.scope(), d.scope(), patternOf(c), patternOf(c), both)
}

// order draws the members of a repository, which always include central.
func (d drawer) order() []string {
	names := oneOf(d, []string{team, corp, central}, []string{team, corp, central}, []string{team, corp, central}, []string{corp, central}, []string{team, central})
	return rapid.Permutation(names).Draw(d.t, "order")
}
