package config

import (
	"cmp"
	"slices"
	"time"

	"repoproxy/internal/maven/pattern"
)

// Retention is a rule by which "repoproxy prune" removes versions. All that is set must hold.
type Retention struct {
	Patterns           []pattern.Pattern `key:"patterns"`
	KeepReleases       int               `key:"keep_releases"`
	UnusedFor          Duration          `key:"unused_for"`
	SnapshotsOlderThan Duration          `key:"snapshots_older_than"`
}

func (l *loader) checkRetention(u *Upstream) error {
	if len(u.Retention) > 0 && !u.Hosted {
		return l.at(&u.Retention).errorf("is for an upstream that has hosted: true; cache.max_size bounds what is cached")
	}
	for i := range u.Retention {
		if err := l.checkRule(&u.Retention[i]); err != nil {
			return err
		}
		l.warnOfRule(u.Retention, i)
	}
	return nil
}

func (l *loader) warnOfRule(rules []Retention, i int) {
	r := &rules[i]
	for _, age := range []*Duration{&r.UnusedFor, &r.SnapshotsOlderThan} {
		if d := time.Duration(*age); d >= time.Minute && d < time.Hour {
			l.warn(l.at(age), "this is %d minutes, not months; write those in days, as in 180d", int(d.Minutes()))
		}
	}
	for j, other := range rules {
		if j != i && other.includes(*r) && (j < i || !r.includes(other)) {
			l.warn(l.at(r), "this retention rule keeps nothing, since a version goes if any rule holds, and rule %d removes all that it would", j+1)
			return
		}
	}
}

// includes reports whether r plainly holds wherever another rule does.
func (r Retention) includes(other Retention) bool {
	outside := slices.Clone(other.Patterns)
	for _, p := range r.Patterns {
		outside = slices.DeleteFunc(outside, p.Includes)
	}
	return (len(r.Patterns) == 0 || len(other.Patterns) > 0 && len(outside) == 0) &&
		r.KeepReleases <= other.KeepReleases && r.UnusedFor <= other.UnusedFor && r.SnapshotsOlderThan <= other.SnapshotsOlderThan
}

// checkRule refuses a key that is written but says nothing, since the rule would remove more without it.
func (l *loader) checkRule(r *Retention) error {
	at := l.at(r)
	need := func(key string, holds bool, advice string) error {
		if i := at.indexOf(key); i >= 0 && !holds {
			return at.entries[i].errorf("%s: %s", key, advice)
		}
		return nil
	}
	switch err := cmp.Or(
		need("patterns", len(r.Patterns) > 0, "give at least one, or leave the key out for the whole repository"),
		need("keep_releases", r.KeepReleases > 0, "must be at least 1"),
		need("unused_for", r.UnusedFor > 0, "must be more than 0, as in 180d"),
		need("snapshots_older_than", r.SnapshotsOlderThan > 0, "must be more than 0, as in 90d"),
	); {
	case err != nil:
		return err
	case r.KeepReleases == 0 && r.UnusedFor == 0 && r.SnapshotsOlderThan == 0:
		return at.errorf("this retention rule has no condition; give it keep_releases, unused_for or snapshots_older_than")
	case r.KeepReleases > 0 && r.SnapshotsOlderThan > 0:
		return at.errorf("all conditions of a retention rule must hold, and no version is both a release and a snapshot; write keep_releases and snapshots_older_than as two rules")
	}
	return nil
}
