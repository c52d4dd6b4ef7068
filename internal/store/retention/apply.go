package retention

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"repoproxy/internal/store/hosted"
)

// apply must run exclusively. Builds go on meanwhile, so the plan is reviewed: against every replica before the
// first removal and after the last, and against this one before each. What proves to be needed comes back.
func (p *pass) apply(ctx context.Context) error {
	recovered, err := p.recover(ctx)
	if err != nil {
		return err
	}
	for _, r := range recovered {
		if r.Problem != "" {
			p.skip("an earlier prune broke off at %s, which could not be brought back: %s", r.Name, r.Problem)
		} else {
			p.note("an earlier prune broke off at %s, which was brought back first", r.Name)
		}
	}
	p.watch(map[place]bool{})
	defer p.watch(nil)
	if err := p.plan(ctx); err != nil || p.doomed == 0 {
		return err
	}
	steps, err := p.order(ctx)
	if err == nil {
		err = p.review(ctx, true)
	}
	if err != nil {
		return err
	}
	for i := 0; err == nil && i < len(steps); i++ {
		err = cmp.Or(context.Cause(ctx), p.review(ctx, false))
		if err == nil {
			err = p.remove(ctx, steps[i])
		}
	}
	ctx = context.WithoutCancel(ctx)
	if err != nil {
		p.skip("the removal broke off, and can be repeated: %v", err)
		if _, err := p.recover(ctx); err != nil {
			p.skip("the versions that it was at come back as soon as they can: %v", err)
		}
		p.retryReading()
	}
	if err := p.review(ctx, true); err != nil {
		p.skip("could not check what was deployed, downloaded or pinned meanwhile; 'repoproxy restore --id %s' undoes the removal: %v", p.removal.ID, err)
	}
	p.forgetUnknownDownloads()
	return nil
}

// retryReading queues every remaining version again, since a failure may have ended the search halfway.
func (p *pass) retryReading() {
	p.needs = newNeeds()
	for _, v := range p.versions {
		if !v.doomed {
			p.unread = append(p.unread, source{hosted: v})
		}
	}
}

// watch replaces the set in which Changed notes versions, and returns the old one.
func (s *Service) watch(next map[place]bool) (old map[place]bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old, s.touched = s.touched, next
	return old
}

// review spares what has been deployed to, downloaded, pinned or depended on since the plan.
func (p *pass) review(ctx context.Context, everywhere bool) error {
	changed, err := p.refreshFleet(ctx, everywhere)
	if err != nil {
		return err
	}
	for i := 0; changed && i < len(p.judged); i++ {
		v := p.judged[i]
		if reason := p.fleet.pins[[2]string{v.repository, v.dir.String()}]; reason != "" {
			p.spare(v, reason)
		} else if v.doomed && p.ruleFor(v) == "" {
			p.spare(v, "no longer known to be unused")
		}
	}
	touched := p.watch(map[place]bool{})
	if everywhere {
		clear(touched)
		err = p.takeInventory(ctx)
	}
	for at := range touched {
		if v := p.versions[at]; err == nil && (v == nil || !v.removed) { // the last review sees to those
			err = p.look(ctx, at)
		}
	}
	if err != nil {
		return err
	}
	return p.follow(ctx)
}

func (p *pass) look(ctx context.Context, at place) error {
	store, err := p.Hosted.Get(at.repository)
	if err != nil {
		return err
	}
	files, err := store.Contents(ctx, at.dir)
	if err == nil {
		p.see(store, at, files)
	}
	return err
}

// remove takes versions of one project.
func (p *pass) remove(ctx context.Context, versions []*version) error {
	if versions = slices.DeleteFunc(versions, func(v *version) bool { return !v.doomed }); len(versions) == 0 {
		return nil
	}
	doomed := make([]*hosted.Doomed, len(versions))
	for i, v := range versions {
		doomed[i] = &hosted.Doomed{Dir: v.dir, Files: v.stamps}
	}
	err := versions[0].store.Prune(ctx, p.removal, doomed)
	for i, v := range versions {
		if p.tick(); doomed[i].Removed {
			v.removed, v.files = true, nil
			p.Audit("pruned", "repository", v.repository, "version", v.String(), "why", v.rule, "id", p.removal.ID, "user", p.removal.By)
		} else if err == nil {
			p.spare(v, "it has changed meanwhile")
		} else {
			p.spare(v, "its removal failed")
		}
	}
	return err
}

// bringBack restores a version that was removed before it proved to be needed. It ignores any other, and nil.
func (p *pass) bringBack(ctx context.Context, v *version) error {
	if v == nil || !v.removed || v.doomed {
		return nil
	}
	restored, err := v.store.Restore(ctx, hosted.Selection{Path: v.dir, ID: p.removal.ID}, p.tick)
	if err == nil {
		v.files, err = v.store.Contents(ctx, v.dir)
	}
	switch {
	case err != nil:
		return err
	case len(restored) > 0 && restored[0].Problem != "":
		p.skip("%s should have stayed (%s), and could not be brought back: %s", v, v.spared, restored[0].Problem)
	case len(v.files) == 0:
		p.skip("%s should have stayed (%s), and has been erased from the trash", v, v.spared)
	default:
		p.Logger.Info("brought back a pruned version", "repository", v.repository, "version", v.String(), "why", v.spared)
		v.removed = false
	}
	return nil
}

// forgetUnknownDownloads bounds the record. A version that comes back has arrived after them.
func (p *pass) forgetUnknownDownloads() {
	present := map[[2]string]bool{}
	for at, v := range p.versions {
		present[[2]string{at.repository, at.dir.String()}] = len(v.files) > 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, name := range p.set.names {
		maps.DeleteFunc(p.record.usageOf(name).Used, func(dir string, until int64) bool {
			return until < p.began.UnixMilli() && !present[[2]string{name, dir}]
		})
	}
}
