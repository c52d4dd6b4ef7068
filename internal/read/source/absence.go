package source

import (
	"bytes"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
)

// Contradicted reports whether a cached absence proves nothing any more, since a later list
// names its version. An imported one, which has no source, has no time but that of its import.
func Contradicted(store *cache.Store, q Query, absence cache.Record) bool {
	return absence.Source != 0 && doubt(store, q, Knowledge{Knowledge: resolve.Knowledge{State: resolve.Missing, Record: absence}}).State == resolve.Unknown
}

// doubt expires an absence that is older than a list of the same upstream that names
// the version, or the snapshot's build: it was noted before that was published.
// If no build can have relied on it, it is no proof in an outage either.
func doubt(store *cache.Store, q Query, k Knowledge) Knowledge {
	if k.State != resolve.Missing || k.Record.RefersTo != "" {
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
		listedAt, listed := listedSince(store, q, dir.Parent(), version, since)
		if listed && !hasIn(store, q, dir, func(file cache.Record) bool { return file.Created.Before(listedAt) }) {
			k.State, k.Expires = resolve.Unknown, Expired()
		} else if listed || named && (lists(store, q, dir, c.Version, since) || lists(store, q, dir, stamp, since)) {
			k.Expires = Expired()
		}
	} else if project, ok := q.Path.Project(); ok {
		listedAt, listed := listedSince(store, q, dir.Parent(), version, since)
		if !listed {
			return k
		}
		pom, _ := project.POM()
		if record, ok := store.Get(cache.Key{Upstream: q.Key.Upstream, Path: pom.String()}); ok && !record.Absent && !record.Created.After(since) {
			return k
		}
		// A build that found the version without this list needs its absences in an outage.
		if k.Expires = Expired(); !hasIn(store, q, dir, func(file cache.Record) bool {
			return file.Created.Before(since) || file.Created.Before(listedAt) && !file.Modified.After(since)
		}) {
			k.State = resolve.Unknown
		}
	}
	return k
}

// hasIn reports whether one of a directory's cached artifacts is chosen.
func hasIn(store *cache.Store, q Query, dir layout.Path, chosen func(cache.Record) bool) (found bool) {
	err := store.Files(dir.String(), func(key cache.Key, record cache.Record) bool {
		path, _ := layout.Parse(key.Path)
		found = key.Upstream == q.Key.Upstream && path.Kind() != layout.Metadata && chosen(record)
		return !found
	})
	return found && err == nil
}

func lists(store *cache.Store, q Query, dir layout.Path, version string, since time.Time) bool {
	_, listed := listedSince(store, q, dir, version, since)
	return listed
}

// listedSince returns when a directory's metadata came, if it has changed since a time and names
// a version. It only searches the text, since a false match costs just one request.
func listedSince(store *cache.Store, q Query, dir layout.Path, version string, since time.Time) (at time.Time, _ bool) {
	for name, quoted := range map[string]string{layout.MavenMetadata: ">" + version + "<", layout.RepoMetadata: `"` + version + `"`} {
		key := cache.Key{Upstream: q.Key.Upstream, Path: dir.String() + name}
		if record, ok := store.Get(key); ok && !record.Absent && record.Created.After(since) {
			if record.Size > fetch.SmallDocument {
				return record.Created, true
			}
			text, _ := store.Read(key, record) // one that is gone names nothing
			// White space may surround a version, and UTF-16 has zeros between its letters.
			if bytes.Contains(bytes.Join(bytes.FieldsFunc(text, func(r rune) bool { return r <= ' ' }), nil), []byte(quoted)) {
				return record.Created, true
			}
		}
	}
	return at, false
}
