package proxy

import (
	"context"
	"net/http"
	"slices"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/upstream"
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
// describes each upstream's part. Observers are not told.
func (p *Proxy) Explain(ctx context.Context, request Request) (Explanation, error) {
	v, err := p.view(request.Repository)
	if err != nil {
		return Explanation{}, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, p.timing.Answer, errDeadline)
	defer cancel()
	request, _, _ = p.translate(ctx, v, request, time.Now().Add(p.timing.Answer)) // a failure repeats below
	e := Explanation{Repository: v.name, Path: request.Path.String(), Kind: request.Path.Kind().String(), Status: http.StatusOK, ServedBy: []string{}}
	if found, err := p.lookupWhole(ctx, v, request); err != nil {
		e.Status, e.Reason = AsError(err).Status, err.Error()
	} else if e.Outcome, e.ServedBy = found.outcome.String(), append(e.ServedBy, found.upstreams...); found.cause != nil {
		e.Reason = found.cause.Error()
	}
	subject, _ := request.Path.Subject()
	for _, u := range v.members {
		e.Upstreams = append(e.Upstreams, p.verdict(v, u, subject, slices.Contains(e.ServedBy, u.Name())))
	}
	return e, nil
}

func (p *Proxy) verdict(v *view, u *upstream.Upstream, path layout.Path, served bool) Verdict {
	verdict := Verdict{Upstream: u.Name(), Rule: v.refusal(u, path)}
	if verdict.Rule != "" {
		verdict.Answer = "skipped"
		return verdict
	}
	if claim, owns := u.Owns(path); owns {
		verdict.Rule = "owns " + claim.String()
	}
	s := p.source(v.routes, u, path)
	running, failure := p.fetches.status(s.key)
	if failure != nil {
		verdict.Error = failure.Error()
	}
	if s.known {
		verdict.Checked = s.record.Checked
	}
	if s.has() {
		verdict.Size, verdict.SHA1 = s.record.Size, s.record.Sums.Hex(checksum.SHA1)
	}
	switch {
	case s.has() || served:
		verdict.Answer = "found"
	case s.unasked:
		verdict.Answer, verdict.Rule = "skipped", "offline, and nothing is cached"
	case s.known:
		verdict.Answer = "absent"
	case failure != nil:
		verdict.Answer = "failed"
	case running:
		verdict.Answer = "pending"
	default:
		verdict.Answer = "not needed"
	}
	return verdict
}
