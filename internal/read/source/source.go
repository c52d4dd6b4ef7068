// Package source says what one upstream has. A remote upstream and a hosted
// repository are each a Source; offline mode and the shared cache wrap one.
package source

import (
	"context"
	"io"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
)

// Source is safe for concurrent use.
type Source interface {
	// Known reports what is known of a file without using the network.
	Known(Query) Knowledge
	// Recall improves on that where it can at less cost than Get. It is called
	// for all sources before any is asked, unless a release is pinned.
	Recall(context.Context, Query, Knowledge) Knowledge
	// Get is a fetch.Get, for when what is known does not suffice.
	Get(context.Context, fetch.Request) (fetch.Body, cache.Record, error)
	// List names a directory's entries, subdirectories with a slash, if the source
	// can be asked for them. What is cached is listed anyway.
	List(context.Context, layout.Path) ([]string, error)
}

// Query asks about a file.
type Query struct {
	fetch.File
	// MetadataTTL is how long what can change is believed, and NotFoundTTL an absence.
	MetadataTTL, NotFoundTTL time.Duration
	// Expired ends both early, for what was checked before it.
	Expired time.Time
}

// Knowledge is what resolution needs, and the way to the bytes.
type Knowledge struct {
	resolve.Knowledge
	// Open, if set, gives a body that the source keeps outside the cache, verified.
	// It fails with cache.ErrGone if the file has changed since.
	Open func() (io.ReadSeekCloser, error)
}

// Expired is a time long past. A record would store the epoch itself as no time at all.
func Expired() time.Time { return time.Unix(1, 0) }

// Cached returns what the cache knows of a file that can change. It expires with its TTL.
func Cached(store *cache.Store, q Query) Knowledge {
	record, ok := store.Get(q.Key)
	if !ok {
		return Knowledge{}
	}
	return Knowledge{Knowledge: q.learn(record)}
}

func (q Query) learn(record cache.Record) resolve.Knowledge {
	k := resolve.Knowledge{State: resolve.Present, Record: record, Expires: record.Checked.Add(q.MetadataTTL)}
	if record.Absent {
		k.State, k.Expires = resolve.Missing, record.Checked.Add(q.NotFoundTTL)
	}
	if record.Checked.Before(q.Expired) {
		k.Expires = Expired()
	}
	if record.Source != q.Source || record.Checked.After(time.Now()) {
		// What another address said was absent proves nothing, even in an outage.
		if k.Expires = Expired(); record.Absent {
			k.State = resolve.Unknown
		}
	}
	return k
}

// AsHosted makes the cache's knowledge that of a hosted repository, whose releases
// can be deleted. If it is replicated, another server may take a deploy at any moment.
func (k Knowledge) AsHosted(immutable, replicated bool) Knowledge {
	k.Immutable, k.Overrides = immutable, true
	k.Volatile = replicated && (k.State != resolve.Present || !immutable)
	if k.Volatile && !immutable {
		k.Expires = Expired()
	}
	return k
}
