package pom

import (
	"cmp"
	"maps"
	"slices"
)

// lineage is a project followed by its ancestors, nearest first. Its methods
// apply inheritance, which Maven does before it interpolates.
type lineage []*Project

func (l lineage) id() ID {
	p := l[0]
	return ID{cmp.Or(p.id.Group, p.parent.Group), p.id.Artifact, cmp.Or(p.id.Version, p.parent.Version)}
}

func (l lineage) property(name string) (string, bool) {
	environment := l.environment()
	if environment != nil && environment.Overrides {
		if value, ok := environment.Properties[name]; ok {
			return value, true
		}
	}
	for _, p := range l {
		if value, ok := p.properties[name]; ok {
			return value, true
		}
	}
	return environment.property(name)
}

func (l lineage) properties() map[string]string {
	properties := make(map[string]string)
	for _, p := range slices.Backward(l) {
		maps.Copy(properties, p.properties)
	}
	return properties
}

// inheritList joins one list of each project. The nearest declaration of a key wins.
func inheritList[T any, K comparable](l lineage, list func(*Project) []T, key func(T) K) []T {
	return collapse(slices.Concat(mapList(l, list)...), key, firstWins)
}

func (l lineage) dependencies() []declared {
	return inheritList(l, func(p *Project) []declared { return p.dependencies }, declared.Key)
}

func (l lineage) repositories() []Repository {
	return inheritList(l, func(p *Project) []Repository { return p.repositories }, Repository.key)
}

func (l lineage) extensions() []ID {
	return inheritList(l, func(p *Project) []ID { return p.extensions }, func(id ID) ID { return ID{id.Group, id.Artifact, ""} })
}

// managed reproduces how Maven treats a key that one file repeats: the last
// wins if the file inherits any management, and otherwise the first.
func (l lineage) managed() []declared {
	top := len(l) - 1
	for top > 0 && len(l[top].managed) == 0 {
		top--
	}
	if top == 0 {
		return l[0].managed
	}
	var entries []declared
	for _, p := range l[:top] {
		entries = append(entries, collapse(p.managed, declared.Key, lastWins)...)
	}
	return collapse(append(entries, l[top].managed...), declared.Key, firstWins)
}

// fields returns the values that ${project.NAME} can refer to, by NAME.
func (l lineage) fields(f Facts) map[string]string {
	p, id := l[0], l.id()
	fields := map[string]string{
		"groupId": id.Group, "artifactId": id.Artifact, "version": id.Version, "packaging": p.packaging,
		"parent.groupId": p.parent.Group, "parent.artifactId": p.parent.Artifact, "parent.version": p.parent.Version,
		"name": f.Name, "description": f.Description, "url": f.URL, "inceptionYear": f.InceptionYear,
		"organization.name": f.Organization.Name, "organization.url": f.Organization.URL,
		"scm.connection": f.SCM.Connection, "scm.developerConnection": f.SCM.DeveloperConnection,
		"scm.url": f.SCM.URL, "scm.tag": f.SCM.Tag,
		"ciManagement.system": f.CI.System, "ciManagement.url": f.CI.URL,
		"issueManagement.system": f.Issues.System, "issueManagement.url": f.Issues.URL,
	}
	for _, p := range slices.Backward(l) {
		maps.Copy(fields, p.settings)
	}
	return fields
}
