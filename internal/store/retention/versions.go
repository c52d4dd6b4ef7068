package retention

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	mavenversion "repoproxy/internal/maven/version"
	"repoproxy/internal/store/hosted"
)

type project struct{ group, artifact string }

// version is one hosted version, and what a pass has made of it.
type version struct {
	place
	project
	name  string
	store *hosted.Repository
	// files is empty once it has been removed or deleted.
	files []layout.Path

	// These are known only in the projects that a rule is for. above has, for each rule,
	// the number of higher releases, or -1 if the rule is not for this version.
	stamps            []hosted.Stamp
	deployed, arrived time.Time
	listed, lacksFile bool
	above             []int
	// unusable is set for one that a rule refuses to builds, or that lacks the POM which its siblings have.
	unusable bool

	// rule says why it was doomed, and spared why it no longer is.
	rule, spared    string
	doomed, removed bool
}

func (v *version) String() string { return v.group + ":" + v.artifact + ":" + v.name }

func (v *version) isSnapshot() bool { return layout.IsSnapshot(v.name) }

// isRelease is false of a deploy that broke off, which must not take a sound release's place among the newest.
func (v *version) isRelease() bool { return !v.isSnapshot() && v.listed && !v.lacksFile }

func byPlace(a, b *version) int {
	return cmp.Or(strings.Compare(a.repository, b.repository), strings.Compare(a.group, b.group), strings.Compare(a.artifact, b.artifact),
		mavenversion.Compare(a.name, b.name), strings.Compare(a.dir.String(), b.dir.String()))
}

// parallel bounds the reads that a pass has under way.
const parallel = 16

// each runs a step for the numbers below n, some at a time, and starts none after a failure.
func each(ctx context.Context, n int, step func(ctx context.Context, i int) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for i := 0; i < n && running.Err() == nil; i++ {
		group.Go(func() error { return step(running, i) })
	}
	return cmp.Or(group.Wait(), context.Cause(ctx))
}

// takeInventory compares every hosted repository with what the pass knows of it.
func (p *pass) takeInventory(ctx context.Context) error {
	for _, name := range p.set.names {
		store, err := p.Hosted.Get(name)
		if err != nil {
			return err
		}
		inventory, err := store.Inventory(ctx)
		if err != nil {
			return fmt.Errorf("hosted repository %s: %w", name, err)
		}
		for at := range p.versions {
			if at.repository == name && inventory[at.dir] == nil {
				inventory[at.dir] = nil
			}
		}
		for _, dir := range slices.SortedFunc(maps.Keys(inventory), func(a, b layout.Path) int { return strings.Compare(a.String(), b.String()) }) {
			p.see(store, place{name, dir}, inventory[dir])
		}
		p.tick()
	}
	return nil
}

// see takes note of the files that a directory has now. Whatever has changed is spared, and read again.
func (p *pass) see(store *hosted.Repository, at place, files []layout.Path) {
	v := p.versions[at]
	if v == nil && len(files) == 0 {
		return
	} else if v == nil {
		c, _ := files[0].Project()
		v = &version{place: at, project: project{c.Group, c.Artifact}, name: c.Version, store: store, files: files}
		p.versions[at], p.projects[v.project] = v, append(p.projects[v.project], v)
		p.unread = append(p.unread, source{hosted: v})
		return
	}
	same := slices.Equal(v.files, files)
	if same && (v.doomed || !slices.ContainsFunc(files, isReplaceable)) {
		return
	}
	if !v.doomed && !v.isSnapshot() && slices.ContainsFunc(v.files, func(file layout.Path) bool { return !slices.Contains(files, file) }) {
		for _, other := range p.projects[v.project] {
			p.spare(other, v.String()+" was deleted meanwhile")
		}
	}
	if v.files = files; len(files) == 0 && !v.removed {
		v.rule = "" // somebody else has deleted it
	}
	delete(p.families, source{hosted: v})
	if v.doomed {
		p.spare(v, "it was deployed to meanwhile")
	} else {
		p.unread = append(p.unread, source{hosted: v})
	}
}

// isReplaceable is true of a descriptor that can change under the same name.
func isReplaceable(file layout.Path) bool {
	return file.Kind() == layout.Snapshot && readerOf(file) != nil
}

// judge dooms the versions for which a rule holds, but for those that are spared for their own sake.
func (p *pass) judge(ctx context.Context) error {
	byDir := map[place][]*version{}
	for _, v := range p.versions {
		at := place{v.repository, v.dir.Parent()}
		byDir[at] = append(byDir[at], v)
	}
	projects := slices.DeleteFunc(slices.Collect(maps.Values(byDir)), func(versions []*version) bool {
		return !slices.ContainsFunc(p.set.rules[versions[0].repository], func(rule config.Retention) bool {
			return slices.ContainsFunc(versions, func(v *version) bool { return covers(rule, v) })
		})
	})
	all := slices.Concat(projects...)
	if err := each(ctx, len(projects), func(ctx context.Context, i int) error { return readList(ctx, projects[i]) }); err != nil {
		return err
	} else if err := each(ctx, len(all), func(ctx context.Context, i int) error { p.tick(); return all[i].stamp(ctx) }); err != nil {
		return err
	}
	for _, versions := range projects {
		mavenversion.SortBy(versions, func(v *version) string { return v.name })
		p.markUnusable(versions)
		rank(p.set.rules[versions[0].repository], versions)
		reasons := newest(slices.DeleteFunc(slices.Clone(versions), func(v *version) bool { return v.unusable }))
		maps.Copy(reasons, newest(versions))
		for _, v := range versions {
			switch v.rule = p.ruleFor(v); {
			case v.rule == "":
				continue
			case v.lacksFile:
				v.spared = "one of its files is missing; see 'repoproxy verify'"
			case !v.isSnapshot() && !v.listed:
				v.spared = "its project's list does not name it; finish its deploy, reindex or delete it"
			default:
				v.spared = cmp.Or(reasons[v], p.fleet.pins[[2]string{v.repository, v.dir.String()}])
			}
			if p.judged, v.doomed = append(p.judged, v), v.spared == ""; v.doomed {
				p.doomed++
			}
		}
	}
	p.noteIdleRules(all)
	slices.SortFunc(p.judged, byPlace)
	p.unread = slices.DeleteFunc(p.unread, func(s source) bool { return s.hosted.doomed })
	return nil
}

func readList(ctx context.Context, versions []*version) error {
	names, err := versions[0].store.Listed(ctx, versions[0].dir.Parent())
	slices.Sort(names)
	for _, v := range versions {
		_, v.listed = slices.BinarySearch(names, v.name)
	}
	return err
}

// stamp dates a version by its latest file.
func (v *version) stamp(ctx context.Context) error {
	for _, file := range v.files {
		s, err := v.store.Stamp(ctx, file)
		if errors.Is(err, fs.ErrNotExist) {
			v.lacksFile = true
			continue
		} else if err != nil {
			return fmt.Errorf("hosted repository %s: %w", v.repository, err)
		}
		if v.stamps = append(v.stamps, s); s.Deployed.After(v.deployed) {
			v.deployed = s.Deployed
		}
		if s.Arrived.After(v.arrived) {
			v.arrived = s.Arrived
		}
	}
	return nil
}
