// Package tags records what a build asked for under a name, so that just that
// can be pinned or exported.
package tags

import (
	"errors"
	"fmt"
	"hash/maphash"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// Anybody who may read can record, so recording is bounded. A large build has
// some 10,000 entries. An import is an admin's, and exempt from the last two.
const (
	maxTags         = 256
	maxEntries      = 100_000
	maxTotalEntries = 2_000_000
)

// Tag describes one tag.
type Tag struct {
	Name   string `json:"name"`
	Pinned bool   `json:"pinned"`
	// Overflowed is set once a request was left out for lack of room.
	Overflowed bool `json:"overflowed"`
	// Updated is when the latest entry was added.
	Updated time.Time `json:"updated"`
	Entries int       `json:"entries"`
}

// entry says whether its key was a file when it was last asked for.
type entry = bool

// Tags holds all tags. It is safe for concurrent use.
type Tags struct {
	store     *cache.Store
	log       *slog.Logger
	table     cache.Table[Tag]
	entries   cache.Table[entry] // by tag, path and upstream
	lists     cache.Table[list]  // likewise
	listBytes cache.Table[int]   // by tag

	mu  sync.Mutex
	all map[string]Tag
	// limits are fields so that tests can reach them.
	maxTags, maxEntries int
}

// Open loads the tags. The caller registers Observe with the proxy, and Pinned with the store.
func Open(store *cache.Store, log *slog.Logger) (*Tags, error) {
	t := &Tags{
		store: store, log: log, all: map[string]Tag{}, maxTags: maxTags, maxEntries: maxEntries,
		table: cache.NewTable[Tag](store, "tags", 0), entries: cache.NewTable[entry](store, "tagged", 0),
		lists: cache.NewTable[list](store, "tagged.lists", 0), listBytes: cache.NewTable[int](store, "tagged.bytes", 0),
	}
	err := t.table.Scan("", func(name string, tag Tag) bool {
		t.all[name] = tag
		return true
	})
	if store.Err() != nil {
		return t, nil // the server runs on a damaged index, and the tags go with it
	}
	return t, err
}

func entryKey(name string, key cache.Key) string {
	return name + "\x00" + key.Path + "\x00" + key.Upstream
}

// Observe records what a tagged request's answer rests on.
func (t *Tags) Observe(event proxy.Event) {
	if event.Tag == "" {
		return
	}
	for _, key := range event.Keys {
		if err := t.record(event, key); err != nil && !errors.Is(err, cache.ErrNoSpace) {
			t.log.Warn("could not record a request", "tag", event.Tag, "error", err)
		}
	}
}

func (t *Tags) record(event proxy.Event, key cache.Key) error {
	served := slices.Contains(event.Upstreams, key.Upstream)
	if wasFile, recorded := t.entries.Get(entryKey(event.Tag, key)); !recorded || wasFile != served {
		// A hosted file has no record, and a large one is served before its record is written.
		record, ok := t.store.Get(key)
		isFile := ok && !record.Absent || !ok && (served || wasFile)
		err := t.add(event.Tag, false, Item{key, isFile})
		if err == nil && served && event.Shares == nil && event.Path.Kind() != layout.Metadata {
			err = t.supersede(event.Tag, key)
		}
		if err != nil {
			return err
		}
	}
	share, known := event.Shares[key]
	if event.Path.Kind() == layout.Metadata && event.Status == http.StatusNotFound {
		known = true
	} else if !known && event.Path.Kind() != layout.Metadata {
		return nil
	} else if _, kept := t.lists.Get(entryKey(event.Tag, key)); kept && event.Path.Kind() == layout.Checksum {
		return nil // the client has the document that it asked for before
	}
	return t.keepList(event.Tag, key, share, known)
}

// supersede stops a tag from needing the copies of a path that are no longer cached,
// now that another upstream has served it.
func (t *Tags) supersede(name string, winner cache.Key) error {
	var batch cache.Batch
	prefix := entryKey(name, cache.Key{Path: winner.Path})
	err := t.entries.Scan(prefix, func(text string, wasFile entry) bool {
		other := cache.Key{Upstream: text[len(prefix):], Path: winner.Path}
		if record, ok := t.store.Get(other); wasFile && other != winner && (!ok || record.Absent) {
			t.entries.SetIn(&batch, text, false)
		}
		return true
	})
	return errors.Join(err, t.store.Apply(&batch))
}

// Item is a key, and whether it is that of a file or of an absence.
type Item struct {
	Key    cache.Key
	IsFile bool
}

// Keep adds keys to a tag, which it creates if need be, and pins the tag. What is
// cached under a key from now on takes the place of any share that the tag has.
func (t *Tags) Keep(name string, items ...Item) error {
	// With the longest paths, these many still make a batch that is atomic.
	for some := range slices.Chunk(items, 128) {
		if err := t.add(name, true, some...); err != nil {
			return err
		}
	}
	if _, hasLists := t.listBytes.Get(name); !hasLists {
		return nil
	}
	for _, item := range items {
		if err := t.keepList(name, item.Key, nil, false); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tags) add(name string, keep bool, items ...Item) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	tag, exists := t.all[name]
	if !exists {
		if err := t.makeRoom(); err != nil {
			return err
		}
	}
	was := tag
	tag.Name, tag.Pinned = name, tag.Pinned || keep
	var batch cache.Batch
	inBatch := map[cache.Key]entry{}
	for _, item := range items {
		wasFile, recorded := inBatch[item.Key]
		if !recorded {
			wasFile, recorded = t.entries.Get(entryKey(name, item.Key))
		}
		switch {
		case recorded && (wasFile == item.IsFile || keep && wasFile):
			continue
		case recorded:
		case !keep && (tag.Entries >= t.maxEntries || t.totalEntries() >= maxTotalEntries):
			tag.Overflowed = true
			continue
		default:
			tag.Entries++
		}
		tag.Updated, inBatch[item.Key] = time.Now().UTC(), item.IsFile
		t.entries.SetIn(&batch, entryKey(name, item.Key), item.IsFile)
	}
	if tag == was && len(inBatch) == 0 {
		return nil
	}
	t.table.SetIn(&batch, name, tag)
	err := t.store.Apply(&batch)
	if err != nil {
		tag = was
		tag.Name, tag.Overflowed = name, true
	}
	t.all[name] = tag
	return err
}

func (t *Tags) totalEntries() (total int) {
	for _, tag := range t.all {
		total += tag.Entries
	}
	return total
}

// makeRoom drops the unpinned tags that were added to longest ago, so that a CI
// system with a tag for each build never has to clean up.
func (t *Tags) makeRoom() error {
	for len(t.all) >= t.maxTags || t.totalEntries() > maxTotalEntries-t.maxEntries {
		unpinned := slices.DeleteFunc(slices.Collect(maps.Values(t.all)), func(tag Tag) bool { return tag.Pinned })
		if len(unpinned) == 0 && len(t.all) < t.maxTags {
			return nil
		} else if len(unpinned) == 0 {
			return fmt.Errorf("there are %d pinned tags, which is the limit; unpin one", len(t.all))
		}
		oldest := slices.MinFunc(unpinned, func(a, b Tag) int { return a.Updated.Compare(b.Updated) })
		t.log.Info("dropping the oldest unpinned tag to make room", "tag", oldest.Name)
		if err := t.remove(oldest.Name); err != nil {
			return err
		}
	}
	return nil
}

// Get returns a tag, or a *proxy.Error that says there is none.
func (t *Tags) Get(name string) (Tag, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.get(name)
}

func (t *Tags) get(name string) (Tag, error) {
	if tag, ok := t.all[name]; ok {
		return tag, nil
	}
	return Tag{}, &proxy.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("no tag is named %q; 'repoproxy tags' lists them", name)}
}

// List returns the tags by name.
func (t *Tags) List() []Tag {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.SortedFunc(maps.Values(t.all), func(a, b Tag) int { return strings.Compare(a.Name, b.Name) })
}

// SetPinned exempts a tag's files from eviction, or ends that.
func (t *Tags) SetPinned(name string, pinned bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	tag, err := t.get(name)
	if tag.Pinned = pinned; err == nil {
		err = t.table.Set(name, tag)
	}
	if err == nil {
		t.all[name] = tag
	}
	return err
}

// Delete forgets a tag. Its files stay cached until they are evicted.
func (t *Tags) Delete(name string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, err := t.get(name); err != nil {
		return err
	}
	return t.remove(name)
}

// remove takes the entries first, so that a crash leaves none without their tag.
func (t *Tags) remove(name string) error {
	if err := errors.Join(t.lists.Clear(name+"\x00"), t.entries.Clear(name+"\x00")); err != nil {
		return err
	}
	var batch cache.Batch
	t.table.DeleteIn(&batch, name)
	t.listBytes.DeleteIn(&batch, name)
	delete(t.all, name)
	return t.store.Apply(&batch)
}

// Walk visits a tag's keys in order of path and then upstream, until visit returns
// false. wasFile tells a file that is no longer cached from a forgotten absence.
func (t *Tags) Walk(name string, visit func(key cache.Key, wasFile bool) bool) error {
	return t.entries.Scan(name+"\x00", func(text string, wasFile entry) bool {
		path, upstream, _ := strings.Cut(text[len(name)+1:], "\x00")
		return visit(cache.Key{Upstream: upstream, Path: path}, wasFile)
	})
}

// Has reports whether a key is in a tag.
func (t *Tags) Has(name string, key cache.Key) bool {
	_, recorded := t.entries.Get(entryKey(name, key))
	return recorded
}

// Holding names the tags that have a file of an upstream in a directory.
func (t *Tags) Holding(upstream, dir string) ([]string, error) {
	names := []string{}
	for _, tag := range t.List() {
		held := false
		if err := t.entries.Scan(tag.Name+"\x00"+dir, func(key string, wasFile entry) bool {
			held = wasFile && strings.HasSuffix(key, "\x00"+upstream)
			return !held
		}); err != nil {
			return nil, err
		}
		if held {
			names = append(names, tag.Name)
		}
	}
	return names, nil
}

// Pinned is a cache.Protector. It keeps hashes, of 8 bytes a key; a collision
// only spares a file that could have gone.
func (t *Tags) Pinned() (func(cache.Key) bool, error) {
	seed := maphash.MakeSeed()
	var hashes []uint64
	for _, tag := range t.List() {
		if !tag.Pinned {
			continue
		}
		if err := t.Walk(tag.Name, func(key cache.Key, _ bool) bool {
			hashes = append(hashes, maphash.Comparable(seed, key))
			return true
		}); err != nil {
			return nil, err
		}
	}
	slices.Sort(hashes)
	return func(key cache.Key) bool {
		_, found := slices.BinarySearch(hashes, maphash.Comparable(seed, key))
		return found
	}, nil
}
