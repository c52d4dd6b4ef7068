package source

import (
	"bytes"
	"context"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// Remote is an upstream that is asked over HTTP, and whose answers are cached.
type Remote struct {
	Upstream *upstream.Upstream
	Store    *cache.Store
}

// Known implements Source.
func (r Remote) Known(q Query) Knowledge {
	k, immutable := Cached(r.Store, q), q.Format == nil && r.Upstream.Immutable(q.Path)
	if r.Upstream.Hosted() { // by upstream.Config.Hosted
		return k.AsHosted(immutable, r.Upstream.Replicated())
	}
	if k.Immutable = immutable; immutable && k.State == resolve.Present {
		k.Expires = time.Time{}
	}
	return k
}

// Recall doubts an absence that is older than a list of the same upstream that names
// the version, or the snapshot's build: it was noted before that was published.
func (r Remote) Recall(_ context.Context, q Query, k Knowledge) Knowledge {
	if k.State != resolve.Missing {
		return k
	}
	dir, since := q.Path.Dir(), k.Record.Checked
	segments := dir.Segments()
	if len(segments) < 3 {
		return k
	}
	version := segments[len(segments)-1]
	if c, named := q.Path.Coordinates(); layout.IsSnapshot(version) {
		// Clients probe for names that a snapshot never has, and need those absences in an outage.
		// A list of builds may give just the timestamp, which follows the version's base.
		stamp, _, _ := strings.Cut(strings.TrimPrefix(c.Version, strings.TrimSuffix(version, "SNAPSHOT")), "-")
		if listed := r.lists(q, dir.Parent(), version, since); listed && !r.hasAnyIn(q, dir) {
			k.State, k.Expires = resolve.Unknown, Expired()
		} else if listed || named && (r.lists(q, dir, c.Version, since) || r.lists(q, dir, stamp, since)) {
			k.Expires = Expired()
		}
	} else if project, ok := q.Path.Project(); ok && r.lists(q, dir.Parent(), version, since) {
		pom, _ := project.POM()
		if record, ok := r.Store.Get(cache.Key{Upstream: q.Key.Upstream, Path: pom.String()}); !ok || record.Absent || record.Created.After(since) {
			k.State, k.Expires = resolve.Unknown, Expired()
		}
	}
	return k
}

// hasAnyIn reports whether an artifact in a directory is cached, so that a build may have used it.
func (r Remote) hasAnyIn(q Query, dir layout.Path) (found bool) {
	err := r.Store.Files(dir.String(), func(key cache.Key, _ cache.Record) bool {
		path, _ := layout.Parse(key.Path)
		found = key.Upstream == q.Key.Upstream && path.Kind() != layout.Metadata
		return !found
	})
	return found && err == nil
}

// lists reports whether a directory's metadata has changed since a time, and names a
// version. It only searches the text, since a false match costs just one request.
func (r Remote) lists(q Query, dir layout.Path, version string, since time.Time) bool {
	for name, quoted := range map[string]string{layout.MavenMetadata: ">" + version + "<", layout.RepoMetadata: `"` + version + `"`} {
		key := cache.Key{Upstream: q.Key.Upstream, Path: dir.String() + name}
		if record, ok := r.Store.Get(key); ok && !record.Absent && record.Created.After(since) {
			if record.Size > fetch.SmallDocument {
				return true
			}
			text, _ := r.Store.Read(key, record) // one that is gone names nothing
			// White space may surround a version, and UTF-16 has zeros between its letters.
			if bytes.Contains(bytes.Join(bytes.FieldsFunc(text, func(r rune) bool { return r <= ' ' }), nil), []byte(quoted)) {
				return true
			}
		}
	}
	return false
}

// Get implements Source. The request is conditional if there is a copy to revalidate.
func (r Remote) Get(ctx context.Context, request fetch.Request) (fetch.Body, cache.Record, error) {
	ask := upstream.Request{Path: request.Path, Likely: request.Likely}
	if cached := request.Cached; cached != nil && cached.Source == request.Source {
		ask.ETag = cached.ETag
		// A date has whole seconds, so it cannot show a change within the one it was read in.
		if cached.Checked.Sub(cached.Modified) >= time.Second {
			ask.Modified = cached.Modified
		}
	}
	response, err := r.Upstream.Get(ctx, ask)
	if err != nil {
		return nil, cache.Record{}, err
	}
	return response, cache.Record{ETag: response.ETag, Modified: response.Modified, Source: request.Source}, nil
}

// List never asks for a remote listing: Central takes that for scraping.
func (r Remote) List(ctx context.Context, dir layout.Path) ([]string, error) {
	if !r.Upstream.Hosted() {
		return nil, nil
	}
	return r.Upstream.List(ctx, dir.String())
}
