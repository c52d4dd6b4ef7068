package bundle

import (
	"fmt"
	"maps"
	"slices"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
)

// reportGaps adds what was deployed but a walk of the hosted repositories cannot
// come across: what only metadata still names, and the folders that no upstream names.
func (p *planner) reportGaps() error {
	var names []string
	for _, name := range slices.Sorted(maps.Keys(p.routing.Sources)) {
		repository, isHosted := p.hosted(name)
		if !isHosted {
			continue
		}
		names = append(names, name)
		err := repository.Inspect(p.ctx, hosted.Inspection{Quick: true, Refusal: func(layout.Path) string { return "" }, Report: func(f hosted.Finding) {
			if f.Condition == hosted.Damaged && !p.metLost[cache.Key{Upstream: name, Path: f.Path}] && p.isGone(repository, f.Path) {
				p.report.Lost.add(Problem{f.Path, name, f.Problem})
			}
		}})
		if err != nil {
			return fmt.Errorf("hosted repository %s: %w", name, err)
		}
	}
	if p.Hosted == nil {
		return nil
	}
	var err error
	if p.report.Skipped, err = p.Hosted.Unserved(p.ctx, names); err != nil {
		p.report.Skipped = append(p.report.Skipped, "the search for hosted folders that no upstream names failed: "+err.Error())
	}
	return nil
}

// isGone tells a lost file or directory from a damaged one, which the bundle's own checks catch.
func (p *planner) isGone(repository hosted.Source, name string) bool {
	path, err := layout.Parse(name)
	if err != nil || path.Kind() == layout.Directory {
		return err == nil
	}
	siblings, _ := repository.List(p.ctx, path.Dir()) // if they cannot be listed, it is not in the bundle either
	return path.Name()[0] != '.' && !slices.Contains(siblings, path.Name())
}
