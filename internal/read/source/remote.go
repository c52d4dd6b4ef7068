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
		if listed := r.lists(q, dir.Parent(), version, since); listed && !r.hasIn(q, dir, func(cache.Record) bool { return true }) {
			k.State, k.Expires = resolve.Unknown, Expired()
		} else if listed || named && (r.lists(q, dir, c.Version, since) || r.lists(q, dir, stamp, since)) {
			k.Expires = Expired()
		}
	} else if project, ok := q.Path.Project(); ok {
		listedAt, listed := r.listed(q, dir.Parent(), version, since)
		if !listed {
			return k
		}
		pom, _ := project.POM()
		if record, ok := r.Store.Get(cache.Key{Upstream: q.Key.Upstream, Path: pom.String()}); ok && !record.Absent && !record.Created.After(since) {
			return k
		}
		// A build that found the version without this list needs its absences in an outage.
		if k.Expires = Expired(); !r.hasIn(q, dir, func(file cache.Record) bool {
			return file.Created.Before(since) || file.Created.Before(listedAt) && !file.Modified.After(since)
		}) {
			k.State = resolve.Unknown
		}
	}
	return k
}

// hasIn reports whether one of a directory's cached artifacts is chosen.
func (r Remote) hasIn(q Query, dir layout.Path, chosen func(cache.Record) bool) (found bool) {
	err := r.Store.Files(dir.String(), func(key cache.Key, record cache.Record) bool {
		path, _ := layout.Parse(key.Path)
		found = key.Upstream == q.Key.Upstream && path.Kind() != layout.Metadata && chosen(record)
		return !found
	})
	return found && err == nil
}

func (r Remote) lists(q Query, dir layout.Path, version string, since time.Time) bool {
	_, listed := r.listed(q, dir, version, since)
	return listed
}

// listed returns when a directory's metadata came, if it has changed since a time and names
// a version. It only searches the text, since a false match costs just one request.
func (r Remote) listed(q Query, dir layout.Path, version string, since time.Time) (at time.Time, _ bool) {
	for name, quoted := range map[string]string{layout.MavenMetadata: ">" + version + "<", layout.RepoMetadata: `"` + version + `"`} {
		key := cache.Key{Upstream: q.Key.Upstream, Path: dir.String() + name}
		if record, ok := r.Store.Get(key); ok && !record.Absent && record.Created.After(since) {
			if record.Size > fetch.SmallDocument {
				return record.Created, true
			}
			text, _ := r.Store.Read(key, record) // one that is gone names nothing
			// White space may surround a version, and UTF-16 has zeros between its letters.
			if bytes.Contains(bytes.Join(bytes.FieldsFunc(text, func(r rune) bool { return r <= ' ' }), nil), []byte(quoted)) {
				return record.Created, true
			}
		}
	}
	return at, false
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
