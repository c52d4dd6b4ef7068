package prefetch

import (
	"regexp"
	"strings"

	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/predict"
)

// These match a User-Agent in lower case.
var (
	// notBuilding read a few POMs and no more, or walk the graph themselves, as warm and run do.
	notBuilding = regexp.MustCompile(`^repoproxy/|^(curl|wget|httpie|mozilla|opera|lynx)\b|renovate|dependabot|scala-steward|bot\b|spider|crawler|` +
		`scanner|trivy|grype|syft|snyk|xray|dependency-(check|track)|black ?duck|fossa`)
	// nearestWins are built on Maven's resolver.
	nearestWins = regexp.MustCompile(`^(apache-maven|maven|mvnd|m2e|aether|leiningen|jbang|netbeans)\b`)
	// Spark has Ivy in a comment, and sbt comes after Coursier.
	highestWins = regexp.MustCompile(`^(gradle|coursier|sbt|bazel|mill|scala-?cli)\b|\bivy/`)
)

// clientOf returns how a User-Agent resolves dependencies, or false if it gets no guesses.
// One that is not known gets them once it behaves like a build.
func clientOf(userAgent string) (predict.Client, bool) {
	switch agent := strings.ToLower(userAgent); {
	case strings.HasPrefix(agent, "apache-maven/4"):
		return predict.Client{Tool: graph.Maven4, BreadthFirst: true}, true
	case nearestWins.MatchString(agent):
		return predict.Client{Tool: graph.Maven3}, true
	case highestWins.MatchString(agent):
		return predict.Client{Tool: graph.GradleRuntime}, true
	case notBuilding.MatchString(agent):
		return predict.Client{}, false
	}
	return predict.Client{Tool: graph.GradleRuntime, Unnamed: true, Unproven: true}, true
}
