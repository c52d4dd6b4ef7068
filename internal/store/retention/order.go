package retention

import (
	"cmp"
	"context"
	"slices"

	"repoproxy/internal/maven/pom"
)

// mostAtOnce bounds the versions that leave a project's list in one step.
const mostAtOnce = 100

// order groups the doomed into steps of one project each. A version comes after those that
// need it, so that a prune which is stopped leaves none without what it needs, cycles aside.
func (p *pass) order(ctx context.Context) (steps [][]*version, _ error) {
	doomed := slices.DeleteFunc(slices.Clone(p.judged), func(v *version) bool { return !v.doomed })
	needed, err := p.neededAmong(ctx, doomed)
	if err != nil {
		return nil, err
	}
	var finished []*version
	level := map[*version]int{}
	var visit func(v *version)
	visit = func(v *version) {
		if _, seen := level[v]; !seen {
			level[v] = 0
			for _, next := range needed[v] {
				visit(next)
			}
			finished = append(finished, v)
		}
	}
	for _, v := range doomed {
		visit(v)
	}
	placed := map[*version]bool{}
	for _, v := range slices.Backward(finished) {
		placed[v] = true
		for _, next := range needed[v] {
			if !placed[next] {
				level[next] = max(level[next], level[v]+1)
			}
		}
	}
	slices.SortStableFunc(doomed, func(a, b *version) int { return cmp.Compare(level[a], level[b]) })
	for i, v := range doomed {
		if last := doomed[max(i-1, 0)]; i == 0 || level[last] != level[v] || last.repository != v.repository || last.dir.Parent() != v.dir.Parent() || len(steps[len(steps)-1]) == mostAtOnce {
			steps = append(steps, nil)
		}
		steps[len(steps)-1] = append(steps[len(steps)-1], v)
	}
	return steps, nil
}

// neededAmong returns the doomed versions that each one names.
func (p *pass) neededAmong(ctx context.Context, doomed []*version) (map[*version][]*version, error) {
	needed := map[*version][]*version{}
	for some := range slices.Chunk(doomed, 256) {
		read := make([][]descriptor, len(some))
		err := each(ctx, len(some), func(ctx context.Context, i int) (err error) {
			read[i], err = p.descriptors(ctx, source{hosted: some[i]})
			return err
		})
		for i, v := range some {
			for _, d := range read[i] {
				if err != nil {
					return nil, err
				}
				var mentions []pom.Mention
				mentions, err = p.mentions(ctx, source{hosted: v}, d)
				for _, m := range mentions {
					needed[v] = append(needed[v], slices.DeleteFunc(p.matching(m.ID), func(other *version) bool { return !other.doomed })...)
				}
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return needed, nil
}
