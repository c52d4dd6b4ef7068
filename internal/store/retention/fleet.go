package retention

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// fleet is what all replicas' records say together.
type fleet struct {
	own            record
	others, silent []record
	// changes is the count of the own record's.
	changes int64

	all record
	// pins has the reason to spare each pinned version, by repository and directory.
	pins map[[2]string]string
}

// refreshFleet reads this replica's record again if it has changed, and with everywhere the others' too.
func (p *pass) refreshFleet(ctx context.Context, everywhere bool) (changed bool, err error) {
	f := &p.fleet
	if everywhere {
		if f.others, f.silent, err = p.gather(ctx, p.tick); err != nil {
			return false, err
		}
	}
	p.flushing.Lock()
	err = p.takePins()
	p.flushing.Unlock()
	if err != nil {
		return false, fmt.Errorf("the pinned tags cannot be read: %w", err)
	}
	p.mu.RLock()
	changed = everywhere || p.changes != f.changes
	p.mu.RUnlock()
	if changed {
		f.own, f.changes = p.snapshot()
		f.sum(p.Now())
	}
	return changed, nil
}

func (f *fleet) sum(now time.Time) {
	f.all, f.pins = record{}, map[[2]string]string{}
	for _, r := range append(slices.Clone(f.others), f.own) {
		until := now.UnixMilli()
		if r.Stopped || r.isGone(now) {
			until = r.servedUntil(now)
		}
		for name, u := range r.Repositories {
			f.all.usageOf(name).absorb(u, until)
		}
		for _, tag := range slices.Sorted(maps.Keys(r.Pins)) {
			reason := "in the pinned tag " + tag
			if r.ID != f.own.ID {
				reason += " of " + r.String()
			}
			for repository, dirs := range r.Pins[tag] {
				for _, dir := range dirs {
					f.pins[[2]string{repository, dir}] = reason
				}
			}
		}
	}
}

// describeFleet tells of what keeps the rules from removing more, or may have been lost.
func (p *pass) describeFleet() {
	f := &p.fleet
	if lost := p.lostTags(f.own); len(lost) > 0 {
		p.note("the index has lost the pinned tags %s, whose versions are still spared; 'repoproxy prune --forget %s' ends that", strings.Join(lost, ", "), f.own.ID)
	} else if folder := p.Store.Stats().SetAside; folder != "" {
		p.note("a damaged index was set aside in %s; its pinned tags count only if this server had recorded them", folder)
	}
	for _, r := range f.others {
		if len(r.Pins) > 0 && (r.Stopped || r.isGone(p.Now())) {
			p.note("%s is not running, and its pinned tags %s still count; 'repoproxy prune --forget %s' ends that", &r, strings.Join(slices.Sorted(maps.Keys(r.Pins)), ", "), r.ID)
		}
		for _, name := range p.set.names {
			if p.set.counted[name] && r.usageOf(name).Uncounted && !r.Stopped && !r.isGone(p.Now()) {
				p.skip("%s serves %s without a rule that has unused_for, so nothing is known to be unused; reload it, or if it is gone run 'repoproxy prune --forget %s'", &r, name, r.ID)
			}
		}
	}
	for _, r := range f.silent {
		if len(p.set.counted) > 0 {
			p.skip("%s has not answered, so nothing is known to be unused; if it is gone, run 'repoproxy prune --forget %s', or wait a day", &r, r.ID)
		} else {
			p.note("%s has not answered, so its pins are taken as of %s", &r, r.Written.Format(time.RFC3339))
		}
	}
	for _, name := range p.set.names {
		counted := f.all.usageOf(name).idle("", time.Time{})
		for _, rule := range p.set.rules[name] {
			if counted < time.Duration(rule.UnusedFor) {
				p.note("%s: downloads have been counted for %s, so unused_for: %s holds for nothing yet", name, roughly(counted), exactly(rule.UnusedFor))
			}
		}
	}
}
