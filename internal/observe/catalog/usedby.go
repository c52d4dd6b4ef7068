package catalog

import (
	"cmp"
	"context"
	"slices"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// maxUses bounds the memory of one query.
const maxUses = 100_000

// Use is a version that leads to the project asked about.
type Use struct {
	ID
	// Reference is its own link, to the first of Chain.
	Reference
	// Chain is the coordinates from what it points at down to the project asked about.
	Chain []string `json:"chain"`
}

// UsedBy lists the versions that point at a project, nearest first. wanted is a
// version, a range, or empty for any. A link whose version is not known fits any.
//
// With transitive it goes on through the links that a build inherits, which test,
// provided and optional dependencies are not, unless the project is excluded on the
// way. It does not apply a user's own management, so it errs towards listing.
func (v View) UsedBy(ctx context.Context, group, artifact, wanted string, transitive bool) ([]Use, error) {
	known, err := v.Versions(group, artifact)
	if err != nil {
		return nil, err
	}
	q := usage{View: v, target: pom.ID{Group: group, Artifact: artifact}, listed: map[ID]bool{}, followed: map[step]bool{}, uses: []Use{}}
	err = q.add(q.target, Use{}, func(declared string) bool {
		if isOpen(declared) || isOpen(wanted) {
			return true
		} else if !version.IsRange(declared) {
			return Admits(wanted, declared)
		} else if !version.IsRange(wanted) {
			return Admits(declared, wanted)
		}
		return len(known) == 0 || slices.ContainsFunc(known, func(id ID) bool { return Admits(declared, id.Version) && Admits(wanted, id.Version) })
	})
	for ; transitive && len(q.queue) > 0 && len(q.uses) < maxUses && cmp.Or(err, ctx.Err()) == nil; q.queue = q.queue[1:] {
		next := q.queue[0]
		err = q.add(pom.ID{Group: next.Group, Artifact: next.Artifact, Version: next.Version}, next, func(declared string) bool {
			return Admits(declared, next.Version)
		})
	}
	return q.uses, cmp.Or(err, ctx.Err())
}

type usage struct {
	View
	target pom.ID
	uses   []Use
	listed map[ID]bool
	// queue holds the uses whose own users inherit the target.
	queue    []Use
	followed map[step]bool
}

// step is a version and whether it was reached as a dependency's user.
type step struct {
	ID
	byDependency bool
}

// add lists the users of project whose declared version fits. via is how project
// leads to the target, and is zero for the target itself.
func (q *usage) add(project pom.ID, via Use, fits func(declared string) bool) error {
	prefix := keyOf(project.Group, project.Artifact)
	return q.catalog.references.Scan(prefix, func(key string, references []Reference) bool {
		id, _ := idOf(key[len(prefix):])
		for _, r := range references {
			excluded := via.Chain != nil && slices.ContainsFunc(r.Exclusions, func(e pom.Exclusion) bool { return e.Matches(q.target) })
			// An import brings no dependencies, and a child has its own copy of its parent's.
			unrelated := via.Kind == Dependency && (r.Kind == Parent || r.Kind == Import)
			if excluded || unrelated || !q.visible(id.Repository) || !fits(r.To) || !q.showsFacts(id) {
				continue
			}
			project.Version, r.Exclusions = cmp.Or(layout.BaseVersion(r.To), "?"), nil
			use := Use{id, r, append([]string{project.String()}, via.Chain...)}
			if !q.listed[id] {
				q.listed[id], q.uses = true, append(q.uses, use)
			}
			next := step{id, r.Kind == Dependency}
			if inherited := r.Kind != Dependency || !r.Optional && (r.Scope == "compile" || r.Scope == "runtime"); inherited && !q.followed[next] {
				q.followed[next], q.queue = true, append(q.queue, use)
			}
		}
		return len(q.uses) < maxUses
	})
}
