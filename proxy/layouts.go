package proxy

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
	"repoproxy/upstream"
)

func (r Request) layout() (l layout.Layout) {
	if r.Layout != "" && l.UnmarshalText([]byte(r.Layout)) != nil {
		return layout.Layout{}
	}
	return l
}

// LayoutOf is the Request.Layout for a path as an upstream names it.
func LayoutOf(u *upstream.Upstream) string {
	if u.Layout().Equal(layout.Layout{}) {
		return ""
	}
	return u.Layout().String()
}

// translate turns a request for a file in another layout into one in Maven 2's,
// so that it meets the same cache entries and rules. Of a name's readings, the
// first that exists counts. The last is the path as it stands, for what a layout
// leaves opaque. The response is nil if nothing had to be looked up.
func (p *Proxy) translate(ctx context.Context, v *view, request Request, deadline time.Time) (Request, *response, error) {
	l := request.layout()
	if !l.Translates() || request.Path.Kind() == layout.Directory {
		return request, nil, nil
	}
	ctx, cancel := context.WithDeadlineCause(ctx, deadline, errDeadline)
	defer cancel()
	meanings := l.Meanings(request.Path)
	if !slices.Contains(meanings, request.Path) {
		meanings = append(meanings, request.Path)
	}
	request.Layout = ""
	var absence error
	for _, request.Path = range meanings {
		// A less likely reading must not take the name where the likeliest may not go.
		if slices.ContainsFunc(v.members, func(u *upstream.Upstream) bool {
			return v.refusal(u, meanings[0]) != "" && v.refusal(u, request.Path) == ""
		}) {
			continue
		}
		found, err := p.lookup(ctx, v, request)
		if !isNotFound(err) {
			return request, found, err
		}
		absence = cmp.Or(absence, err)
	}
	request.Path = meanings[0]
	return request, nil, absence
}

// redirectLatest sends asf's "latest" to a project's highest version, a release
// if there is one, and reports whether it did.
func (p *Proxy) redirectLatest(w http.ResponseWriter, r *http.Request, v *view, request Request) bool {
	const latest = "latest"
	segments := strings.Split(request.Path.String(), "/")
	at := slices.Index(segments, latest)
	if !request.layout().HasVersionDirs() || at < 2 {
		return false
	}
	project := strings.Join(segments[:at], "/")
	path, err := layout.Parse(strings.TrimSuffix(project, "/release") + "/" + layout.MavenMetadata)
	if err != nil {
		return false
	}
	ctx, cancel := context.WithTimeoutCause(r.Context(), p.timing.Answer, errDeadline)
	defer cancel()
	list, err := p.lookup(ctx, v, Request{Path: path})
	if isNotFound(err) {
		return false // the upstream may have a directory of that name
	} else if err != nil {
		p.Refuse(w, r, request, err)
		return true
	}
	summary, _ := merge.Summarize(list.body) // it was written by merge
	versions := slices.DeleteFunc(summary.Versions, func(name string) bool {
		_, err := path.Child(name)
		return err != nil || strings.Contains(name, "/")
	})
	if releases := slices.DeleteFunc(slices.Clone(versions), layout.IsSnapshot); len(releases) > 0 {
		versions = releases
	} else if len(versions) == 0 {
		return false
	}
	highest, rest := versions[len(versions)-1], strings.Join(segments[at+1:], "/")
	up := strings.Repeat("../", len(segments)-1-at)
	w.Header().Set("Location", "./"+up+layout.Escape(highest+"/"+strings.Replace(rest, "-"+latest, "-"+highest, 1)))
	w.WriteHeader(http.StatusFound)
	p.report(Event{Request: Request{Path: path, Tag: request.Tag}, Status: http.StatusOK, Outcome: list.outcome, Upstreams: list.upstreams, Keys: list.keys})
	return true
}
