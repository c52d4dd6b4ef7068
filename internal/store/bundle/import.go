package bundle

import (
	"bytes"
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
	"repoproxy/internal/platform"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/store/hosted"
	"repoproxy/merge"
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
	if err := r.each(m.add); err != nil {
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
	case len(known) != 1:
		return refused("a folder does not say which upstream its files are from; choose one of %s with --into NAME", choices)
	}
	m.into = known[0]
	return nil
}

func (m *importer) add(e entry, body io.Reader) error {
	key := cache.Key{Upstream: cmp.Or(m.into, e.Upstream), Path: e.Path}
	if m.into == "" && e.Merged || m.into != "" && !e.Absent && !e.inRoot() {
		return nil // either the shares count, or the root does
	}
	if _, isHosted := m.hosted(key.Upstream); isHosted && e.Absent {
		return nil // it knows what it lacks
	}
	// Pinning comes first, so that eviction never sees the file unprotected.
	err := m.Tags.Keep(m.report.Tag, key, !e.Absent)
	if err == nil && e.Absent {
		err = m.addAbsence(key)
	} else if err == nil {
		if err = m.addFile(key, e, body); err == nil && m.all.Verdict(key).Refuses() {
			m.report.Hidden.add(Problem{key.Path, key.Upstream, "a rule of the server keeps it from this upstream"})
		}
	}
	if _, named := errors.AsType[*RefusedError](err); err != nil && !named {
		return fmt.Errorf("%s: %w", e.Path, err)
	}
	return err
}

func (m *importer) addAbsence(key cache.Key) error {
	cached, ok := m.Store.Get(key)
	if !ok || cached.Absent {
		m.report.Absences++
	}
	if ok && !m.all.IsContradicted(key) {
		return nil
	}
	return m.Store.PutAbsence(key, 0) // with no source, a connected server asks again
}

func (m *importer) skip(key cache.Key, reason string) {
	m.report.Skipped.add(Problem{key.Path, key.Upstream, reason})
}

func (m *importer) addFile(key cache.Key, e entry, body io.Reader) error {
	if m.into != "" {
		e.Outranks, e.ServedIn = nil, nil
	}
	e.Outranks = slices.DeleteFunc(e.Outranks, func(name string) bool { return !m.all.Has(name) })
	path, _ := layout.Parse(e.Path) // the manifest's reader has checked it
	if path.Kind() == layout.Checksum && !m.routing.Upstream(key.Upstream).Layout().IsRaw() {
		return nil // it is computed here
	}
	format, merged := m.routing.Format(path)
	immutable := !merged && m.routing.Upstream(key.Upstream).Immutable(path.Verbatim())
	skipped := m.report.Skipped.Count
	signs, belongs := m.signs(key, path, e)
	if !belongs {
		return nil // its file has been reported, or is superseded
	}
	if immutable {
		if mayStore, err := m.keepServed(key, path, &e); !mayStore {
			return err
		} else if !m.yieldVersion(key, path, &e) {
			return nil
		}
	}
	if repository, isHosted := m.hosted(key.Upstream); isHosted {
		return m.addHosted(repository, key, path, e, body)
	}
	cached, has, err := m.soundCopy(key)
	if err != nil {
		return err
	}
	record := cache.Record{Size: e.Size, Modified: e.Modified, Imported: true, Outranks: e.Outranks, Repositories: e.ServedIn, Signs: signs}
	switch {
	case has && cached.Sums.Hex(checksum.SHA256) == e.SHA256:
		m.report.Present++
		return errors.Join(m.exempt(key, cached), m.addMarks(key, cached, e))
	case merged:
		return m.addShare(key, record, format, body)
	case has && immutable:
		if m.report.Skipped.Count == skipped {
			m.skip(key, "differs from the cached release, which stays; 'repoproxy purge' removes that")
		}
		return nil
	case has && !record.Modified.IsZero() && cached.Modified.After(record.Modified):
		m.report.Present++
		return nil
	}
	return m.put(key, record, body)
}

// exempt lifts min_age from a copy that was cached, and perhaps refused, before the bundle brought it too.
func (m *importer) exempt(key cache.Key, cached cache.Record) error {
	if cached.Imported || m.routing.Upstream(key.Upstream).MinAge() == 0 {
		return nil
	}
	return m.Store.Update(key, cached, func(record *cache.Record) { record.Imported = true })
}

func (m *importer) addHosted(repository hosted.Source, key cache.Key, path layout.Path, e entry, body io.Reader) error {
	if m.deploys[key.Upstream] == nil {
		m.deploys[key.Upstream] = repository.StartImport()
	}
	var format *merge.Format
	if f, merged := m.routing.Format(path); merged {
		format = &f
	}
	stored, err := m.deploys[key.Upstream].Add(m.ctx, path, body, e.Modified, format)
	if refusal, refused := errors.AsType[*proxy.Error](err); refused {
		m.skip(key, refusal.Message)
		return nil
	} else if err != nil {
		return err
	} else if stored {
		m.report.Stored, m.report.Hosted, m.report.Bytes = m.report.Stored+1, m.report.Hosted+1, m.report.Bytes+e.Size
	} else {
		m.report.Present++
	}
	record, _ := m.all.Held(key)
	return m.addMarks(key, record, e)
}

// soundCopy returns the cached file unless it is damaged, so that importing again mends it.
func (m *importer) soundCopy(key cache.Key) (_ cache.Record, has bool, _ error) {
	record, ok := m.Store.Get(key)
	if !ok || record.Absent {
		return cache.Record{}, false, nil
	}
	body, err := m.Store.Open(key, record)
	if errors.Is(err, cache.ErrGone) {
		return cache.Record{}, false, nil
	} else if err != nil {
		return cache.Record{}, false, err
	}
	return record, true, body.Close()
}

func (m *importer) put(key cache.Key, record cache.Record, body io.Reader) error {
	if err := m.bulk.Put(key, record, body); err != nil {
		return err
	}
	m.report.Stored, m.report.Bytes = m.report.Stored+1, m.report.Bytes+record.Size
	return nil
}

// addShare merges a document with the cached one, so that an older bundle never
// takes away the versions that a newer one brought.
func (m *importer) addShare(key cache.Key, record cache.Record, format merge.Format, body io.Reader) error {
	if record.Size > maxDocument {
		m.skip(key, fmt.Sprintf("metadata is larger than %d MiB", maxDocument>>20))
		return nil
	}
	document, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	if err := format.Check(document); err != nil {
		m.skip(key, "unreadable metadata: "+err.Error())
		return nil
	}
	if cached, ok := m.Store.Get(key); ok && !cached.Absent {
		old, err := m.Store.Read(key, cached)
		if err != nil && !errors.Is(err, cache.ErrGone) {
			return err
		}
		newer, older := old, document
		if record.Modified.After(cached.Modified) || record.Modified.IsZero() {
			newer, older = document, old
		}
		if cached.Modified.After(record.Modified) {
			record.Modified = cached.Modified
		}
		if format.Check(old) == nil {
			if document, err = union(format, newer, older); err != nil {
				return err
			}
		}
		if bytes.Equal(document, old) {
			m.report.Present++
			return nil
		}
	}
	record.Size = int64(len(document))
	return m.put(key, record, bytes.NewReader(document))
}

// union merges two documents. If one says it all, it is returned as it is.
func union(format merge.Format, newer, older []byte) ([]byte, error) {
	both, err := format.Merge(newer, older)
	if err != nil {
		return nil, err
	}
	for _, document := range [][]byte{newer, older} {
		if alone, err := format.Merge(document); err == nil && bytes.Equal(alone, both) {
			return document, nil
		}
	}
	return both, nil
}
