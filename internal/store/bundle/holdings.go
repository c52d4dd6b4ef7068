package bundle

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// holdings are the server's files, cached or hosted, under one routing.
type holdings struct {
	Cache
	ctx     context.Context
	routing proxy.Routing
	// all is the repository of every upstream.
	all *lookup.View
}

func (c Cache) holdings(ctx context.Context) holdings {
	return holdings{c, ctx, c.Proxy.Routing(), c.Proxy.Routes().All}
}

func (s holdings) hosted(upstream string) (hosted.Source, bool) {
	repository, ok := s.routing.Sources[upstream].(hosted.Source)
	return repository, ok
}

// held is what the server has for one key.
type held struct {
	cache.Key
	cache.Record
	// lost, if set, says why a file that belongs in the bundle cannot be had.
	lost string
}

// find looks up a key of a file, or of an absence unless wasFile.
func (s holdings) find(key cache.Key, wasFile bool) held {
	record, ok := s.Store.Get(key)
	if repository, isHosted := s.hosted(key.Upstream); isHosted {
		path, _ := layout.Parse(key.Path)
		stat, err := repository.Stat(s.ctx, path)
		if wasFile && errors.Is(err, upstream.ErrAbsent) {
			return held{Key: key, lost: "no longer hosted"}
		} else if wasFile && err != nil {
			return held{Key: key, lost: err.Error()}
		}
		marked, _ := s.all.Held(key)
		stat.Repositories, stat.Outranks = marked.Repositories, marked.Outranks
		record, ok = stat, err == nil
	}
	if ok && !record.Absent {
		return held{Key: key, Record: record}
	} else if wasFile {
		return held{Key: key, lost: "no longer cached"}
	}
	return held{Key: key, Record: cache.Record{Absent: true, RefersTo: record.RefersTo}}
}

// open gives the bytes of a file that has that SHA-256, or of a merged document if it is empty.
func (s holdings) open(key cache.Key, sha256 string) (io.ReadCloser, error) {
	h := s.find(key, true)
	if h.lost != "" || sha256 != "" && h.Sums.Hex(checksum.SHA256) != sha256 {
		return nil, cmp.Or(s.Store.Err(), errChanged)
	}
	if repository, isHosted := s.hosted(key.Upstream); isHosted {
		path, _ := layout.Parse(key.Path)
		body, _, err := repository.Open(s.ctx, path) // the bundle's reader verifies it
		return body, err
	}
	return s.Store.Open(key, h.Record)
}

var errChanged = errors.New("it was evicted or replaced meanwhile; export again")

// walker visits keys in order of path, until visit returns false.
type walker func(visit func(held) bool) error

func (s holdings) walkTag(tag string) walker {
	return func(visit func(held) bool) error {
		return s.Tags.Walk(tag, func(key cache.Key, wasFile bool) bool { return visit(s.find(key, wasFile)) })
	}
}

// walkAll visits what is cached, and all that is hosted.
func (s holdings) walkAll() walker {
	var walkers []walker
	for _, walk := range [...]func(string, func(cache.Key, cache.Record) bool) error{s.Store.Files, s.Store.Absences} {
		walkers = append(walkers, func(visit func(held) bool) error {
			return walk("", func(key cache.Key, record cache.Record) bool {
				_, isHosted := s.hosted(key.Upstream)
				return isHosted || visit(held{Key: key, Record: record})
			})
		})
	}
	for name := range s.routing.Sources {
		if repository, isHosted := s.hosted(name); isHosted {
			walkers = append(walkers, func(visit func(held) bool) error {
				return repository.Walk(s.ctx, func(path layout.Path) bool {
					return visit(s.find(cache.Key{Upstream: name, Path: path.String()}, true))
				})
			})
		}
	}
	return interleave(walkers)
}

func interleave(walkers []walker) walker {
	if len(walkers) == 1 {
		return walkers[0]
	}
	return func(visit func(held) bool) error {
		var firstErr error
		next, stop := iter.Pull(func(yield func(held) bool) { firstErr = walkers[0](yield) })
		defer stop()
		ahead, pending := next()
		more := true
		err := interleave(walkers[1:])(func(h held) bool {
			for ; more && pending && ahead.Path <= h.Path; ahead, pending = next() {
				more = visit(ahead)
			}
			more = more && visit(h)
			return more
		})
		for ; more && pending && err == nil; ahead, pending = next() {
			more = visit(ahead)
		}
		return cmp.Or(err, firstErr)
	}
}
