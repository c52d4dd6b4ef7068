package warm

import (
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/read/graph"
)

// audience is the tools that a graph is resolved for.
type audience struct {
	// own are those that the input speaks for. A run fails for what they lack.
	own []graph.Tool
	// others' choices are fetched too, as far as they can be had.
	others []graph.Tool
}

// audienceOf takes bare coordinates for Maven 3's, but unlike a POM they may be
// meant for any platform.
func audienceOf(t input.Tool) audience {
	switch t {
	case input.Maven:
		return audience{[]graph.Tool{graph.Maven3}, []graph.Tool{graph.Maven4, graph.GradleRuntime, graph.GradleCompile}}
	case input.Gradle:
		return audience{[]graph.Tool{graph.GradleRuntime, graph.GradleCompile}, []graph.Tool{graph.GradleVariants, graph.Maven3, graph.Maven4}}
	}
	return audience{[]graph.Tool{graph.Maven3}, []graph.Tool{graph.Maven4, graph.GradleRuntime, graph.GradleCompile, graph.GradleVariants}}
}

// inMaven4 returns the audience with Maven 4 in the place of Maven 3.
func (a audience) inMaven4() audience {
	others := slices.Clone(a.others)
	others[slices.Index(others, graph.Maven4)] = graph.Maven3
	return audience{[]graph.Tool{graph.Maven4}, others}
}
