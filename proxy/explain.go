package proxy

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/resolve"
)

// Explanation says what a request gets, and why.
type Explanation struct {
	Repository string `json:"repository,omitempty"`
	Path       string `json:"path"`
	Kind       string `json:"kind"`
	Status     int    `json:"status"`
	Outcome    string `json:"outcome,omitempty"`
	// Reason is the error, or what degrades the outcome.
	Reason    string    `json:"reason,omitempty"`
	ServedBy  []string  `json:"served_by"`
	Upstreams []Verdict `json:"upstreams"`
}

// Verdict is one upstream's part in an Explanation.
type Verdict struct {
	Upstream string `json:"upstream"`
	// Answer is "found", "absent", "failed", "pending", "skipped" or "not needed".
	Answer string `json:"answer"`
	// Rule is the setting that applied, and Error the latest failure.
	Rule    string    `json:"rule,omitempty"`
	Error   string    `json:"error,omitempty"`
	Checked time.Time `json:"checked,omitzero"`
	Size    int64     `json:"size,omitempty"`
	SHA1    string    `json:"sha1,omitempty"`
}

// Explain resolves a request as a client's would be, fetching if need be, and
// prints the decision with each upstream's part in it. Observers are not told.
func (p *Proxy) Explain(ctx context.Context, asked Request) (Explanation, error) {
	v, err := p.view(asked.Repository)
	if err != nil {
		return Explanation{}, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, v.AnswerTime(asked.Path, p.answerTime), errDeadline)
	defer cancel()
	request := asked
	location, a := p.latest(ctx, v, asked)
	if a == nil {
		request, _, _ = p.translate(ctx, v, asked) // a failure repeats below
		a, err = retryIfGone(func() (*lookup.Answer, error) {
			a := v.LookupWhole(ctx, request.lookup())
			return a, checkBody(a)
		})
	} else {
		err = failure(a)
	}
	e := Explanation{Repository: v.Name, Path: request.Path.String(), Kind: request.Path.Kind().String(), Status: http.StatusOK, ServedBy: []string{}}
	switch {
	case location != "":
		e.Status, e.Reason = http.StatusFound, "redirects to "+location
	case isNotFound(err) && isDirectory(v, asked):
		e.Status, e.Reason = http.StatusFound, "it is a directory, and redirects to its name with a slash"
	case err != nil:
		e.Status, e.Reason = AsError(err).Status, AsError(err).to(asked).Message
	default:
		if e.Outcome, e.ServedBy = Outcome(a.Outcome).String(), append(e.ServedBy, a.Upstreams...); a.Cause != nil {
			e.Reason = a.Cause.Error()
		}
	}
	check := v.Policy.For(request.Path)
	for _, s := range sourcesOf(v, a, check) {
		if owner := s.Excluded.Owner; asked.Confined && owner != "" && !v.Has(owner) {
			s.Excluded.Rule = policy.Undisclosed
		}
		e.Upstreams = append(e.Upstreams, verdictOf(s, check, slices.Contains(e.ServedBy, s.Name)))
	}
	return e, nil
}

// sourcesOf has one for each member, and then for each upstream that a member redirected to.
func sourcesOf(v *lookup.View, a *lookup.Answer, check *policy.Check) (all []resolve.Source) {
	for _, s := range a.Sources {
		if !slices.ContainsFunc(all, func(earlier resolve.Source) bool { return earlier.Name == s.Name }) {
			all = append(all, s)
		}
	}
	for _, u := range v.Upstreams[min(len(all), len(v.Upstreams)):] {
		s := resolve.Source{Name: u.Name(), Excluded: check.Source(u.Name())}
		if a.Cause == errDeadline { //nolint:errorlint // the context's own cause
			s.Reply = resolve.Slow
		}
		all = append(all, s)
	}
	return all
}

// checkBody is the error that sending an answer would meet.
func checkBody(a *lookup.Answer) error {
	if a.Action != resolve.Serve || a.Body != nil || a.Download != nil {
		return failure(a)
	}
	body, err := a.Open()
	if err != nil {
		return err
	}
	return body.Close()
}

func verdictOf(s resolve.Source, check *policy.Check, served bool) Verdict {
	if rule := cmp.Or(check.Client().Rule, s.Excluded.Rule); rule != "" {
		return Verdict{Upstream: s.Name, Answer: "skipped", Rule: rule}
	}
	verdict := Verdict{Upstream: s.Name, Answer: "not needed", Rule: s.Young.Rule, Checked: s.Record.Checked}
	if claim, owns := check.Owns(s.Name); owns && verdict.Rule == "" {
		verdict.Rule = "owns " + claim.String()
	}
	if to := s.Record.RefersTo; to != "" {
		verdict.Rule = "redirects to " + to
	}
	if s.Err != nil {
		verdict.Error = s.Err.Error()
	}
	if s.State == resolve.Present && s.Record.Sums.SHA1 != (checksum.Sums{}).SHA1 {
		verdict.Size, verdict.SHA1 = s.Record.Size, s.Record.Sums.Hex(checksum.SHA1)
	}
	switch {
	case s.State == resolve.Present || served:
		verdict.Answer = "found"
	case s.State == resolve.Unasked:
		verdict.Answer, verdict.Rule = "skipped", "offline, and nothing is cached"
	case s.State == resolve.Missing:
		verdict.Answer = "absent"
	case s.Reply == resolve.Failed:
		verdict.Answer = "failed"
	case s.Reply == resolve.Slow:
		verdict.Answer = "pending"
	}
	return verdict
}
