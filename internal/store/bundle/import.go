package bundle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/platform"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
)

// defaultTag pins what has no other tag.
const defaultTag = "imported"

// ImportOptions say where a bundle's content goes.
type ImportOptions struct {
	// Tag replaces the bundle's own.
	Tag string
	// Into names the upstream that gets the bundle's root, whatever it came from.
	Into string
	// RawOnly refuses the import unless the upstream that gets the root is raw.
	RawOnly bool
}

// Imported says what became of a bundle's files.
type Imported struct {
	Tag string `json:"tag"`
	// Stored files were new, or changed what was cached. Bytes is their size.
	Stored int64 `json:"stored"`
	Bytes  int64 `json:"bytes"`
	// Hosted counts those of them that went into hosted repositories.
	Hosted int64 `json:"hosted,omitempty"`
	// Present files were cached already, or superseded by what was.
	Present  int64 `json:"present"`
	Absences int64 `json:"absences"`
	// Hidden files are cached, but the server's rules keep them from being served.
	Hidden  Problems `json:"hidden"`
	Skipped Problems `json:"skipped"`
}

// Import stores and pins a bundle's content. Each file is verified before it is
// stored, so an error leaves the cache sound, with the files that came before.
// Imports must not overlap, or one could undo the other's merging.
func (c Cache) Import(ctx context.Context, stream io.Reader, opts ImportOptions) (Imported, error) {
	m := &importer{holdings: c.holdings(ctx), into: opts.Into, bulk: c.Store.NewBulk(), deploys: map[string]*hosted.Import{}, brought: map[cache.Key]string{}}
	err := m.run(ctx, stream, opts)
	for _, deploy := range m.deploys {
		err = errors.Join(err, deploy.Finish(ctx))
	}
	if c.Store.Err() == nil && errors.Is(err, cache.ErrNoSpace) || platform.IsFull(err) {
		err = fmt.Errorf("%w; stored files stay (%d), so free disk space, or change cache.min_free or cache.max_size, and import again", err, m.report.Stored)
	}
	return m.report, err
}

type importer struct {
	holdings
	into    string
	bulk    *cache.Bulk
	deploys map[string]*hosted.Import // by repository
	report  Imported
	// served are the releases that were served at the path in hand before the import.
	servedAt layout.Path
	served   []lookup.Served
	// disputed has, by a version's directory, the releases served here that differ from the bundle's.
	disputed map[layout.Path][]lookup.Served
	// brought has the SHA-256 of the bundle's latest files, for the signatures that follow them.
	brought map[cache.Key]string
}

func (m *importer) run(ctx context.Context, stream io.Reader, opts ImportOptions) error {
	scratch, err := storeScratch(m.Store)
	if err != nil {
		return err
	}
	defer scratch.Close()
	r, err := newReader(ctx, stream, scratch)
	if err != nil {
		return err
	}
	m.report.Tag = cmp.Or(opts.Tag, r.Tag, defaultTag)
	if err := cmp.Or(proxy.CheckTag(m.report.Tag), m.checkUpstreams(r.upstreams)); err != nil {
		return err
	}
	if u := m.routing.Upstream(m.into); opts.RawOnly && (u == nil || !u.Layout().IsRaw()) {
		return refused("nothing was imported, since only an upstream with 'layout: raw' takes other files; name one with --into")
	}
	if err := m.findDisputes(r); err != nil {
		return err
	}
	if err := r.each(batchBytes, m.prepare, m.addAll); err != nil {
		return err
	}
	return m.bulk.Sync()
}

// checkUpstreams also chooses the upstream for a plain folder.
func (m *importer) checkUpstreams(used []string) error {
	var known []string
	for _, u := range m.routing.Upstreams {
		if !u.Hosted() {
			known = append(known, u.Name())
		} else if u.Name() == m.into {
			return refused("%s is a hosted repository here, which takes only its own files from a bundle; choose another with --into NAME, or deploy the files", u.Name())
		}
	}
	choices := strings.Join(known, ", ")
	unknown := slices.DeleteFunc(slices.Clone(used), func(name string) bool { return m.all.Has(name) })
	switch {
	case m.into != "" && !slices.Contains(known, m.into):
		return refused("--into: the server has no upstream named %q, only %s", m.into, choices)
	case m.into != "" || len(unknown) == 0:
		return nil
	case unknown[0] != "":
		return refused("the server has no upstream named %s; configure the same names, or put everything into one of its own (%s) with --into NAME", strings.Join(unknown, " or "), choices)
	case len(known)-len(m.routing.Standalone) != 1:
		return refused("a folder does not say which upstream its files are from; choose one of %s with --into NAME", choices)
	}
	m.into = known[0]
	return nil
}

// keyOf returns where an entry goes, and false if it goes nowhere.
func (m *importer) keyOf(e entry) (cache.Key, bool) {
	key := cache.Key{Upstream: cmp.Or(m.into, e.Upstream), Path: e.Path}
	if m.into == "" && e.Merged || m.into != "" && !e.Absent && !e.inRoot() {
		return key, false // either the shares count, or the root does
	}
	_, isHosted := m.hosted(key.Upstream)
	return key, !isHosted || !e.Absent // it knows what it lacks
}

// prepare does the slow part of addFile ahead of it, and decides nothing. It runs on
// several goroutines, so it changes only the item.
func (m *importer) prepare(it *item) {
	key, wanted := m.keyOf(it.entry)
	if _, isHosted := m.hosted(key.Upstream); !wanted || isHosted {
		return
	}
	cached, has, _ := m.soundCopy(key, "") // addFile meets the error again
	if it.sound = has && cached.Sums.Hex(checksum.SHA256) == it.SHA256; !has {
		it.staged = m.Store.Stage(it.data)
	}
}

// addAll stores a batch, up to its first error.
func (m *importer) addAll(items []item) error {
	var pins []tags.Item
	for _, it := range items {
		if key, wanted := m.keyOf(it.entry); wanted {
			pins = append(pins, tags.Item{Key: key, IsFile: !it.Absent})
		}
	}
	// Pinning comes first, so that eviction never sees a file unprotected.
	if err := m.Tags.Keep(m.report.Tag, pins...); err != nil {
		return fmt.Errorf("%s: %w", pins[0].Key.Path, err)
	}
	var err error
	for i := 0; i < len(items) && err == nil; i++ {
		err = m.add(&items[i])
	}
	if err = cmp.Or(m.flush(), err); err != nil {
		return err
	}
	for _, pin := range pins {
		if pin.IsFile && m.all.Verdict(pin.Key).Refuses() {
			m.report.Hidden.add(Problem{pin.Key.Path, pin.Key.Upstream, "a rule of the server keeps it from this upstream"})
		}
	}
	return nil
}

func (m *importer) flush() error {
	stored, err := m.bulk.Flush()
	m.report.Stored, m.report.Bytes = m.report.Stored+stored.Files, m.report.Bytes+stored.Bytes
	return err
}

func (m *importer) add(it *item) error {
	key, wanted := m.keyOf(it.entry)
	if !wanted {
		return nil
	}
	if m.restsOnQueue(key, it.Absent) {
		if err := m.flush(); err != nil {
			return err
		}
	}
	if it.Absent {
		m.addAbsence(key, it.RefersTo)
		return nil
	}
	err := m.addFile(key, it)
	if _, named := errors.AsType[*RefusedError](err); err != nil && !named {
		return fmt.Errorf("%s: %w", key.Path, err)
	}
	return err
}

// restsOnQueue reports whether what becomes of an entry may depend on one that is not stored yet.
func (m *importer) restsOnQueue(key cache.Key, absent bool) bool {
	if absent {
		_, known := m.Store.Get(key) // any list may contradict it
		return m.bulk.Queued(func(queued cache.Key) bool { return known || queued == key })
	}
	// A signature's name starts with its file's.
	return m.bulk.Queued(func(queued cache.Key) bool { return strings.HasPrefix(key.Path, queued.Path) })
}

func (m *importer) addAbsence(key cache.Key, refersTo string) {
	if m.into != "" {
		refersTo = ""
	}
	cached, ok := m.Store.Get(key)
	if !ok || cached.Absent {
		m.report.Absences++
	}
	if bringsReferral := cached.Absent && refersTo != "" && refersTo != cached.RefersTo; !ok || bringsReferral || m.all.IsContradicted(key) {
		m.bulk.Add(key, cache.Record{RefersTo: refersTo}, nil) // with no source, a connected server asks again
	}
}

func (m *importer) skip(key cache.Key, reason string) {
	m.report.Skipped.add(Problem{key.Path, key.Upstream, reason})
}
