package warm

import (
	"slices"

	"repoproxy/internal/read/pick"
)

// withoutRejected takes out the versions that an edge's rich version rejects.
func withoutRejected(e edge, versions []string) ([]string, error) {
	if e.rich == nil {
		return versions, nil
	}
	for _, rejected := range e.rich.Rejects {
		within, isRange := rangeOf(rejected)
		versions = slices.DeleteFunc(versions, func(v string) bool { return v == rejected || isRange && within.Contains(v) })
	}
	if len(versions) == 0 {
		return nil, pick.Absent("each version that it admits is rejected")
	}
	return versions, nil
}

// consultRange fetches what Gradle reads before it settles on a preferred version:
// the list of versions, and the metadata of the highest in the range.
func (g *graph) consultRange(e edge) {
	if e.rich == nil || e.rich.Range() == "" || e.rich.Prefers == "" {
		return
	}
	e.Version = e.rich.Range()
	versions, err := g.versions(e)
	if err != nil {
		g.forgo(&fault{e.String(), err}, e.from, gradleRuntime.String())
		return
	}
	e.Version = versions[0]
	for _, f := range g.library(e.ID).faults {
		g.forgo(f, e.from, gradleRuntime.String())
	}
}
