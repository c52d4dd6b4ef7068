package lookup

import (
	"errors"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
	"repoproxy/upstream"
)

// This file answers from what the server holds, asking nobody: for listings, tags and bundles.

// marks are the parts of a record that resolve.Decision.Mark sets.
type marks struct {
	Repositories []string `json:"repositories,omitempty"`
	Outranks     []string `json:"outranks,omitempty"`
	Provisional  bool     `json:"provisional,omitempty"`
}

func marksKey(key cache.Key) string { return key.Upstream + "/" + key.Path }

// known is a source's knowledge, with the marks of a file that it keeps outside the cache.
func (rs *Routes) known(m *member, path layout.Path) source.Knowledge {
	q := rs.query(m, path)
	k := m.files.Known(q)
	if k.Open != nil || k.Err != nil {
		kept, ok := rs.reader.marks.Get(marksKey(q.Key))
		if !ok { // the first release cached such files, and kept this in their records
			copied, _ := rs.reader.store.Get(q.Key)
			kept.Outranks = copied.Outranks
		}
		k.Record.Repositories, k.Record.Outranks, k.Record.Provisional = kept.Repositories, kept.Outranks, kept.Provisional
	}
	return k
}

// Mark changes a file's marks, if it still has the bytes of was.
func (rs *Routes) Mark(key cache.Key, was cache.Record, change func(*cache.Record)) error {
	rs.reader.marking.Lock()
	defer rs.reader.marking.Unlock()
	k := rs.knownAt(key)
	if k.Open == nil {
		return rs.reader.store.Update(key, was, change)
	}
	change(&k.Record)
	return rs.reader.marks.Set(marksKey(key), marks{k.Record.Repositories, k.Record.Outranks, k.Record.Provisional})
}

// Unmark forgets which repositories have served the chosen files that lie outside the
// cache, as removing a record does for a cached one.
func (r *Reader) Unmark(chosen func(cache.Key) bool) error {
	r.marking.Lock()
	defer r.marking.Unlock()
	var batch cache.Batch
	var paths []string
	err := r.marks.Scan("", func(text string, _ marks) bool {
		if name, path, _ := strings.Cut(text, "/"); chosen(cache.Key{Upstream: name, Path: path}) {
			r.marks.DeleteIn(&batch, text)
			paths = append(paths, path)
		}
		return true
	})
	err = errors.Join(err, r.store.Apply(&batch))
	for _, path := range paths {
		r.store.Changed(path)
	}
	return err
}

func (rs *Routes) knownAt(key cache.Key) source.Knowledge {
	if path, err := layout.Parse(key.Path); err == nil && rs.members[key.Upstream] != nil {
		return rs.known(rs.members[key.Upstream], path)
	}
	return source.Knowledge{}
}

// Held returns the file or the absence that the server has for a key.
func (rs *Routes) Held(key cache.Key) (cache.Record, bool) {
	k := rs.knownAt(key)
	return k.Record, k.State == resolve.Present || k.Record.Absent
}

// IsContradicted reports whether the server holds an absence under a key that it no longer believes.
func (rs *Routes) IsContradicted(key cache.Key) bool {
	record, ok := rs.reader.store.Get(key)
	path, err := layout.Parse(key.Path)
	m := rs.members[key.Upstream]
	return ok && record.Absent && err == nil && m != nil && source.Contradicted(rs.reader.store, rs.query(m, path), record)
}

// Verdict says whether what is held under a key counts in the repository, by today's rules.
func (v *View) Verdict(key cache.Key) policy.Verdict {
	path, err := layout.Parse(key.Path)
	if err != nil || !v.Has(key.Upstream) {
		return policy.Verdict{Rule: "no upstream is named " + key.Upstream}
	}
	check := v.Policy.For(path)
	if verdict := check.Client(); verdict.Refuses() {
		return verdict
	}
	verdict := check.Source(key.Upstream)
	signed, isSignature := path.Signed()
	if verdict.Refuses() || !isSignature && !check.NeedsAge(key.Upstream) {
		return verdict
	}
	record, ok := v.Held(key)
	if !ok || record.Absent {
		return verdict
	} else if !isSignature {
		return v.age(check, v.members[key.Upstream], path, record)
	}
	key.Path = signed.String()
	if file, ok := v.Held(key); ok && !file.Absent && signsOther(record, file) {
		return policy.Verdict{Rule: "it is the signature of other bytes"}
	}
	return v.Verdict(key)
}

// Choose decides on a file as an offline server would that has only the copies that
// held returns. The answer has no bytes.
func (v *View) Choose(path layout.Path, held func(cache.Key) (cache.Record, bool)) *Answer {
	var skip func(*upstream.Upstream) string
	signed, isSignature := path.Signed()
	if isSignature {
		if file := v.Choose(signed, held); file.Action == resolve.Serve {
			v, skip = file.view, signedBy(file.key.Upstream)
		} else if file.Action == resolve.Refused {
			return file
		}
	}
	r := v.begin(path, skip)
	r.anyAge = isSignature
	for i := 0; i < len(r.parts); i++ {
		k := &r.in.Sources[i].Knowledge
		*k = resolve.Knowledge{State: resolve.Unasked, Reply: resolve.Direct, Immutable: k.Immutable, Overrides: k.Overrides}
		if record, ok := held(r.parts[i].query.Key); ok && !record.Absent {
			k.State, k.Record = resolve.Present, record
		} else if ok {
			k.Record.RefersTo = record.RefersTo
			r.follow(i)
		}
	}
	return r.answer(r.decide(resolve.File))
}

// Served is a release that a repository has served, or that an offline one would.
type Served struct {
	*View
	Key    cache.Key
	Record cache.Record
}

// Served lists them for a path.
func (rs *Routes) Served(path layout.Path) (all []Served) {
	if !slices.ContainsFunc(rs.config.Upstreams, func(u *upstream.Upstream) bool { return rs.known(rs.members[u.Name()], path).State == resolve.Present }) {
		return nil
	}
	for _, v := range rs.Views {
		a := v.Choose(path, rs.Held)
		if a.Action == resolve.Serve && a.Sources[a.Winner].Immutable && (a.Pinned || a.Record.Provisional || rs.config.Offline) {
			all = append(all, Served{v, a.key, a.Record})
		}
	}
	return all
}

// Pin keeps the release the repository's answer, whatever other copies arrive.
func (s Served) Pin() error {
	return s.Mark(s.Key, s.Record, func(record *cache.Record) { resolve.Decision{Pinned: true}.Mark(s.Name, record) })
}

// hasServedGroup reports whether an upstream has served any file of the path's Maven
// group. A damaged index cannot rule that out.
func (r *Reader) hasServedGroup(upstream string, path layout.Path) bool {
	served := func(project layout.Coordinates, ok bool) bool {
		if ok {
			_, ok = r.served.Get(upstream + "/" + project.Group)
		}
		return ok
	}
	if path.Kind() == layout.Metadata && layout.IsSnapshot(strings.TrimSuffix(path.Dir().String(), "/")) {
		path, _ = path.Parent().Child(layout.MavenMetadata) // the project's, which is shorter
	}
	return served(path.Project()) || served(path.ListedProject()) || r.store.Err() != nil
}

func (r *Reader) noteServedGroup(upstream, group string) {
	if _, noted := r.served.Get(upstream + "/" + group); !noted {
		r.logWrite(r.served.Set(upstream+"/"+group, true))
	}
}

// servedFile returns a cached file that an upstream has given from its present address,
// looking in the first few groups that it has served.
func (r *Reader) servedFile(u *upstream.Upstream) (path layout.Path, found bool) {
	const maxGroups, maxFiles = 16, 1024
	var groups []string
	_ = r.served.Scan(u.Name()+"/", func(key string, _ bool) bool { // a damaged index shows none
		groups = append(groups, strings.TrimPrefix(key, u.Name()+"/"))
		return len(groups) < maxGroups
	})
	for i := 0; i < len(groups) && !found; i++ {
		seen := 0
		_ = r.store.Files(strings.ReplaceAll(groups[i], ".", "/")+"/", func(key cache.Key, record cache.Record) bool {
			path, _ = layout.Parse(key.Path)
			found = key.Upstream == u.Name() && record.Source == u.Source() && !path.IsListing()
			seen++
			return !found && seen < maxFiles
		})
	}
	return path, found
}
