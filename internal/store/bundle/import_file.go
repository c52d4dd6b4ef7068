package bundle

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/merge"
	"repoproxy/proxy"
)

func (m *importer) addFile(key cache.Key, it *item) error {
	e := it.entry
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
		return m.addHosted(repository, key, path, e, it.body())
	}
	checked := ""
	if it.sound {
		checked = e.SHA256
	}
	cached, has, err := m.soundCopy(key, checked)
	if err != nil {
		return err
	}
	record := cache.Record{Size: e.Size, Modified: e.Modified, Imported: true, Outranks: e.Outranks, Repositories: e.ServedIn, Signs: signs}
	switch {
	case has && cached.Sums.Hex(checksum.SHA256) == e.SHA256:
		m.report.Present++
		return errors.Join(m.exempt(key, cached), m.addMarks(key, cached, e))
	case merged:
		return m.addShare(key, record, format, it)
	case has && immutable:
		if m.report.Skipped.Count == skipped {
			m.skip(key, "differs from the cached release, which stays; 'repoproxy purge' removes that")
		}
		return nil
	case has && !record.Modified.IsZero() && cached.Modified.After(record.Modified):
		m.report.Present++
		return nil
	}
	return m.put(key, record, it)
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
// It does not read one again that has the SHA-256 checked.
func (m *importer) soundCopy(key cache.Key, checked string) (_ cache.Record, has bool, _ error) {
	record, ok := m.Store.Get(key)
	if !ok || record.Absent {
		return cache.Record{}, false, nil
	} else if record.Sums.Hex(checksum.SHA256) == checked {
		return record, true, nil
	}
	body, err := m.Store.Open(key, record)
	if errors.Is(err, cache.ErrGone) {
		return cache.Record{}, false, nil
	} else if err != nil {
		return cache.Record{}, false, err
	}
	return record, true, body.Close()
}

func (m *importer) put(key cache.Key, record cache.Record, it *item) error {
	if it.stream == nil {
		if it.staged == nil {
			it.staged = m.Store.Stage(it.data)
		}
		m.bulk.Add(key, record, it.staged)
		return nil
	}
	if err := m.bulk.Put(key, record, it.stream); err != nil {
		return err
	}
	m.report.Stored, m.report.Bytes = m.report.Stored+1, m.report.Bytes+record.Size
	return nil
}

// addShare merges a document with the cached one, so that an older bundle never
// takes away the versions that a newer one brought.
func (m *importer) addShare(key cache.Key, record cache.Record, format merge.Format, it *item) error {
	if record.Size > maxDocument {
		m.skip(key, fmt.Sprintf("metadata is larger than %d MiB", maxDocument>>20))
		return nil
	}
	document, err := io.ReadAll(it.body())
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
	if !bytes.Equal(document, it.data) {
		it.replace(document)
	}
	return m.put(key, record, it)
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
