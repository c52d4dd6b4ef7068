package bundle

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/lookup"
	"repoproxy/upstream"
)

// isRival reports whether storing an entry under an upstream could change what is served.
func isRival(served lookup.Served, into string, e entry) bool {
	return served.Record.Sums.Hex(checksum.SHA256) != e.SHA256 && served.Key.Upstream != into && served.Has(into)
}

// findDisputes looks through the manifest first, since a version's conflict may come after its other files.
func (m *importer) findDisputes(r *reader) error {
	if m.Store.Usage().Files == 0 && !slices.ContainsFunc(m.routing.Upstreams, (*upstream.Upstream).Hosted) {
		return nil // nothing has been served
	}
	entries, err := readManifest(fromStart(r.manifest))
	if err != nil {
		return err
	}
	m.disputed = map[layout.Path][]lookup.Served{}
	return entries.each(func(e entry) error {
		path, _ := layout.Parse(e.Path) // the manifest's reader has checked it
		if _, inVersion := path.Project(); inVersion && e.inRoot() && m.heldOtherwise(e) {
			for _, served := range m.all.Served(path) {
				if isRival(served, cmp.Or(m.into, e.Upstream), e) {
					m.disputed[path.Dir()] = append(m.disputed[path.Dir()], served)
				}
			}
		}
		return m.ctx.Err()
	})
}

// heldOtherwise reports whether another upstream has other bytes at an entry's path. Only
// those can be a rival, and this is much quicker than asking what is served.
func (m *importer) heldOtherwise(e entry) bool {
	return slices.ContainsFunc(m.routing.Upstreams, func(u *upstream.Upstream) bool {
		if u.Name() == cmp.Or(m.into, e.Upstream) {
			return false
		}
		record, ok := m.all.Held(cache.Key{Upstream: u.Name(), Path: e.Path})
		return ok && !record.Absent && record.Sums.Hex(checksum.SHA256) != e.SHA256
	})
}

// yieldVersion keeps a file of a disputed version from displacing that of the upstream
// that has served the version, or builds would get one's jar with the other's POM. It
// returns false for a hosted file that would all the same.
func (m *importer) yieldVersion(key cache.Key, path layout.Path, e *entry) (mayStore bool) {
	_, isHosted := m.hosted(key.Upstream)
	for _, served := range m.disputed[path.Dir()] {
		if served.Key.Upstream == key.Upstream || !served.Has(key.Upstream) {
			continue
		} else if isHosted && served.Rank(key.Upstream) < served.Rank(served.Key.Upstream) && m.find(key, true).lost != "" {
			m.skip(key, "belongs to a version that is served here from "+served.Key.Upstream+" with other bytes")
			return false
		}
		e.Outranks = slices.DeleteFunc(e.Outranks, func(name string) bool { return name == served.Key.Upstream })
		e.ServedIn = slices.DeleteFunc(e.ServedIn, func(name string) bool { return name == served.Name })
	}
	return true
}

// keepServed pins the releases that repositories have served with other bytes than an
// entry's, so that storing it changes no answer, and reports the conflict. It returns
// false for a hosted file that would override one all the same.
func (m *importer) keepServed(key cache.Key, path layout.Path, e *entry) (mayStore bool, _ error) {
	if len(m.routing.Upstreams) == 1 {
		return true, nil // a rival is another upstream's
	}
	if m.servedAt != path { // what the bundle's own earlier entries bring has not been served
		m.servedAt, m.served = path, m.all.Served(path)
	}
	_, isHosted := m.hosted(key.Upstream)
	mayStore = true
	var rival *lookup.Served
	for i, served := range m.served {
		if !isRival(served, key.Upstream, *e) {
			continue
		}
		if err := served.Pin(); err != nil {
			return false, err
		}
		e.ServedIn = slices.DeleteFunc(e.ServedIn, func(name string) bool { return name == served.Name })
		rival, mayStore = &m.served[i], mayStore && (!isHosted || served.Rank(key.Upstream) > served.Rank(served.Key.Upstream))
	}
	// The root's copy is the one that the bundle's builds got. Another has lost there too.
	agrees := slices.ContainsFunc(m.served, func(served lookup.Served) bool {
		return served.Name == "" && served.Record.Sums.Hex(checksum.SHA256) == e.SHA256
	})
	if rival != nil && (e.inRoot() && !agrees || !mayStore) {
		m.skip(key, "differs from the release of "+rival.Key.Upstream+" that is served here, which stays; 'repoproxy purge' removes that")
	}
	return mayStore, nil
}

// addMarks lets a copy that is here win wherever the bundle's does.
func (m *importer) addMarks(key cache.Key, record cache.Record, e entry) error {
	union := func(have, more []string) []string {
		return slices.Compact(slices.Sorted(slices.Values(slices.Concat(have, more))))
	}
	if len(union(record.Outranks, e.Outranks)) == len(record.Outranks) && len(union(record.Repositories, e.ServedIn)) == len(record.Repositories) {
		return nil
	}
	return m.all.Mark(key, record, func(r *cache.Record) {
		r.Outranks, r.Repositories = union(r.Outranks, e.Outranks), union(r.Repositories, e.ServedIn)
	})
}

// signs returns what a signature's record says of its file, and false if the server has
// kept other bytes than those that the bundle brought with it.
func (m *importer) signs(key cache.Key, path layout.Path, e entry) (fingerprint uint64, belongs bool) {
	signed, isSignature := path.Signed()
	if !isSignature {
		// In order of path, a file's signature comes before any name that does not start with the file's.
		maps.DeleteFunc(m.brought, func(earlier cache.Key, _ string) bool { return !strings.HasPrefix(key.Path, earlier.Path) })
		m.brought[key] = e.SHA256
		return 0, true
	}
	key.Path = signed.String()
	if m.brought[key] == "" {
		return 0, true
	}
	file := m.find(key, true)
	return lookup.Fingerprint(file.Record), file.Sums.Hex(checksum.SHA256) == m.brought[key]
}
