package proxy

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/read/resolve"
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
func (p *Proxy) translate(ctx context.Context, v *lookup.View, request Request) (Request, *response, error) {
	l := request.layout()
	if !l.Translates() || request.Path.Kind() == layout.Directory {
		return request, nil, nil
	}
	meanings := l.Meanings(request.Path)
	if !slices.Contains(meanings, request.Path) {
		meanings = append(meanings, request.Path)
	}
	request.Layout = ""
	likeliest := v.Policy.For(meanings[0])
	var absence error
	for _, request.Path = range meanings {
		// A less likely reading must not take the name where the likeliest may not go.
		reading := v.Policy.For(request.Path)
		if slices.ContainsFunc(v.Upstreams, func(u *upstream.Upstream) bool {
			return likeliest.Source(u.Name()).Refuses() && !reading.Source(u.Name()).Refuses()
		}) {
			continue
		}
		found, err := retryIfGone(func() (*response, error) { return p.find(ctx, v, request) })
		if !isNotFound(err) {
			return request, found, err
		}
		absence = cmp.Or(absence, err)
	}
	request.Path = meanings[0]
	return request, nil, absence
}

var datedVersion = regexp.MustCompile(`^\d{6}`)

// latest returns where asf's "latest" leads: to a project's highest release, or else its
// highest snapshot. list is what that rests on or failed with, and nil for any other path.
func (p *Proxy) latest(ctx context.Context, v *lookup.View, request Request) (location string, list *lookup.Answer) {
	const latest = "latest"
	if !request.layout().HasVersionDirs() {
		return "", nil
	}
	segments := strings.Split(request.Path.String(), "/")
	at := slices.Index(segments, latest)
	if at < 2 {
		return "", nil
	}
	project, _ := layout.Parse(strings.TrimSuffix(strings.Join(segments[:at], "/"), "/release") + "/") // it is part of a path
	versions, list := v.Versions(ctx, project)
	if list.Action == resolve.Unavailable {
		return "", list
	} else if len(versions) == 0 {
		return "", nil // the upstream may have a directory of that name
	}
	if listed, _ := merge.Summarize(list.Body); slices.Contains(versions, listed.Release) { // it has just been read
		// A project that has given up dates for numbers still lists the dates, and they sort highest.
		versions = slices.DeleteFunc(versions, func(v string) bool {
			return version.IsSnapshot(v) || datedVersion.MatchString(v) && !datedVersion.MatchString(listed.Release)
		})
	}
	highest, rest := versions[len(versions)-1], strings.Join(segments[at+1:], "/")
	up := strings.Repeat("../", len(segments)-1-at)
	return "./" + up + layout.Escape(highest+"/"+strings.Replace(rest, "-"+latest, "-"+highest, 1)), list
}
