package warm

import (
	"slices"
	"strings"

	"repoproxy/internal/maven/pom"
)

// modelInGradle returns the dependencies that Gradle finds in a POM, or nil if it
// activates the same profiles as Maven did for inMaven.
func (r *repository) modelInGradle(project *pom.Project, inMaven *pom.Model) *pom.Model {
	gradle := &pom.Environment{Gradle: true}
	differs := func(id pom.ID) bool {
		parsed := r.readPOM(id)
		return parsed.fault == nil && parsed.project.DiffersIn(gradle)
	}
	if !project.DiffersIn(gradle) && !slices.ContainsFunc(inMaven.Inputs, differs) {
		return nil
	}
	builder := r.gradleBuilders.Get().(*pom.Builder)
	defer r.gradleBuilders.Put(builder)
	dependencies := builder.Build(project.In(gradle)).Dependencies
	for i, d := range dependencies {
		// A Gradle build that passes has made up for the profile, as OpenJFX's plugin does.
		if d.Version == "" || strings.Contains(d.Version+d.Classifier, "${") {
			isSame := func(m pom.Dependency) bool {
				return m.Group == d.Group && m.Artifact == d.Artifact && (m.Classifier == "") == (d.Classifier == "")
			}
			if at := slices.IndexFunc(inMaven.Dependencies, isSame); at >= 0 {
				dependencies[i].Version, dependencies[i].Classifier = inMaven.Dependencies[at].Version, inMaven.Dependencies[at].Classifier
			}
		}
	}
	return &pom.Model{Dependencies: dependencies}
}

func (r *repository) loadForGradle(id pom.ID) (*pom.Project, error) {
	return r.gradlePOMs.get(id, func() parsedPOM {
		parsed := r.readPOM(id)
		if parsed.fault == nil {
			parsed.project = parsed.project.In(&pom.Environment{Gradle: true})
		}
		return parsed
	}).loaded()
}
