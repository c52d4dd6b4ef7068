package retention

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"repoproxy/internal/store/hosted"
)

// Report says what a prune has removed, or would.
type Report struct {
	Applied bool `json:"applied"`
	// ID names what was removed, in the trash.
	ID string `json:"id,omitempty"`
	// Rules and Versions count those of all hosted repositories.
	Rules    int       `json:"rules"`
	Versions int       `json:"versions"`
	Removed  []Verdict `json:"removed"`
	Bytes    int64     `json:"bytes"`
	// Spared has the versions for which a rule holds, and which stay all the same.
	Spared []Verdict `json:"spared"`
	// Notes say what was not looked at, and what was assumed in its place.
	Notes []string `json:"notes"`
	// Problems have kept the rules from being applied in full, and need an admin.
	Problems []string `json:"problems"`
}

// Verdict is one version's.
type Verdict struct {
	Repository  string `json:"repository"`
	Coordinates string `json:"coordinates"`
	Files       int    `json:"files"`
	Bytes       int64  `json:"bytes"`
	Reason      string `json:"reason"`
}

// pass is one prune. One goroutine works on it, and starts others only to read.
type pass struct {
	*Service
	set     *settings
	began   time.Time
	tick    func()
	removal hosted.Removal
	report  Report

	fleet    fleet
	versions map[place]*version
	projects map[project][]*version
	// judged has those for which a rule has held, in order, and doomed counts those that are not spared.
	judged []*version
	doomed int
	needs
}

// Prune works out what the rules remove, and with apply removes it, in the name of a user. After
// an error nothing has been removed: a later failure is among the report's Problems. progress
// may be called from several goroutines.
func (s *Service) Prune(ctx context.Context, apply bool, by string, progress func(steps int64)) (Report, error) {
	var steps atomic.Int64
	p := &pass{
		Service: s, set: s.settings.Load(), began: s.Now(), tick: func() { progress(steps.Add(1)) }, removal: hosted.NewRemoval(by),
		report:   Report{Applied: apply, Removed: []Verdict{}, Spared: []Verdict{}, Notes: []string{}, Problems: []string{}},
		versions: map[place]*version{}, projects: map[project][]*version{}, needs: newNeeds(),
	}
	var err error
	switch {
	case !p.set.hasRules:
		return p.report, nil
	case !apply:
		err = p.plan(ctx)
	case s.pruning.TryLock():
		defer s.pruning.Unlock()
		err = s.exclusively(ctx, p.apply)
	default:
		err = errBusy("on this server")
	}
	if err != nil {
		return Report{}, err
	}
	return p.conclude(), nil
}

// plan leaves doomed the versions for which a rule holds, and that nothing spares.
func (p *pass) plan(ctx context.Context) error {
	if _, err := p.refreshFleet(ctx, true); err != nil {
		return err
	} else if err := p.takeInventory(ctx); err != nil {
		return err
	} else if err := p.judge(ctx); err != nil {
		return err
	}
	return p.follow(ctx)
}

// maxNotes bounds each of a report's lists of sentences.
const maxNotes = 100

func addOnce(to []string, sentence string) []string {
	switch {
	case len(to) > maxNotes || slices.Contains(to, sentence):
		return to
	case len(to) == maxNotes:
		return append(to, "and more of the kind")
	}
	return append(to, sentence)
}

func (p *pass) note(format string, args ...any) {
	p.report.Notes = addOnce(p.report.Notes, fmt.Sprintf(format, args...))
}

func (p *pass) skip(format string, args ...any) {
	p.report.Problems = addOnce(p.report.Problems, fmt.Sprintf(format, args...))
}

func (p *pass) conclude() Report {
	r := &p.report
	if p.describeFleet(); p.unknown > 0 {
		p.note("%d of the other upstreams' versions that hosted ones lead to are not cached, and are taken to need nothing hosted", p.unknown)
	}
	for _, rules := range p.set.rules {
		r.Rules += len(rules)
	}
	r.Versions = len(p.versions)
	for _, v := range p.judged {
		verdict := Verdict{Repository: v.repository, Coordinates: v.String(), Files: len(v.stamps), Reason: v.rule}
		for _, file := range v.stamps {
			verdict.Bytes += file.Size
		}
		switch {
		case v.removed, v.doomed && !r.Applied:
			r.Removed, r.Bytes = append(r.Removed, verdict), r.Bytes+verdict.Bytes
		case v.rule != "" && !v.doomed:
			verdict.Reason = v.spared
			r.Spared = append(r.Spared, verdict)
		}
	}
	if r.Applied && len(r.Removed) > 0 {
		r.ID = p.removal.ID
	}
	return *r
}
