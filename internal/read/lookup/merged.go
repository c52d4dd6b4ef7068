package lookup

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// maxShares bounds Answer.Shares, in bytes.
const maxShares = 2 << 20

// Share is one upstream's copy of a merged document.
type Share struct {
	Key      cache.Key
	Record   cache.Record
	Document []byte
}

// merged asks every eligible upstream, and merges what they have.
func (v *View) merged(request Request, format merge.Format) *Answer {
	r := v.begin(request.Path, nil)
	if format == merge.RepoMetadata {
		// An upstream's XML stands in for the JSON that it lacks. Those sources follow the others.
		xml, _ := request.Path.Child(layout.MavenMetadata) // it is no longer
		rules := map[string]string{}
		for _, s := range r.in.Sources {
			rules[s.Name] = s.Excluded.Rule
		}
		r.add(xml, func(u *upstream.Upstream) string { return rules[u.Name()] })
	}
	d := r.settle(resolve.Merged)
	if d.Action == resolve.Refused {
		return r.answer(d)
	}
	var size int64
	for _, s := range r.in.Sources {
		size += s.Record.Size
	}
	release, err := v.reader.memory.Loaded.Take(v.reader.ctx, size)
	if err != nil {
		return r.answer(d).failing(resolve.Unavailable, err)
	}
	defer release()
	a, err := r.merge(d, request, format)
	if err != nil && !errors.Is(err, cache.ErrGone) && !errors.Is(err, fetch.ErrBusy) && r.dropUnreadable() {
		d = r.decide(resolve.Merged)
		a, err = r.merge(d, request, format)
	}
	if err != nil {
		return r.answer(d).failing(resolve.Unavailable, err)
	}
	return a
}

// document returns a source's own copy.
func (r *resolution) document(i int) ([]byte, error) {
	p := r.parts[i]
	if p.inFetch {
		result, _ := p.fetch.Result() // a document never streams
		return result.Document, nil
	}
	return (&Answer{Record: r.in.Sources[i].Record, key: p.query.Key, open: p.open, store: r.reader.store}).Read(r.reader.ctx)
}

// dropUnreadable counts as failed the copies that no download has checked, such as one
// put into a hosted folder by hand, if they cannot be merged. It reports whether it found any.
func (r *resolution) dropUnreadable() (found bool) {
	for i, p := range r.parts {
		if s := &r.in.Sources[i]; s.State == resolve.Present {
			document, err := r.document(i)
			if err == nil {
				err = r.reader.memory.Parse(r.reader.ctx, *p.query.Format, [][]byte{document}, func() error { return p.query.Format.Check(document) })
			}
			if err != nil {
				found, s.State, s.Reply = true, resolve.Unknown, resolve.Failed
				s.Err = &upstream.Failure{Upstream: s.Name, Corrupt: true, Err: fmt.Errorf("unreadable metadata: %w", err)}
			}
		}
	}
	return found
}

// shares loads each upstream's copy: its own if it has one, or else its XML.
func (r *resolution) shares() (shares []Share, _ error) {
	chosen := map[string]int{}
	for i, s := range r.in.Sources {
		if _, hasOne := chosen[s.Name]; s.State == resolve.Present && !s.Excluded.Refuses() && (!hasOne || r.parts[i].query.Path == r.parts[0].query.Path) {
			chosen[s.Name] = i
		}
	}
	for _, u := range r.Upstreams {
		if i, ok := chosen[u.Name()]; ok {
			s, q := r.in.Sources[i], r.parts[i].query
			document, err := r.document(i)
			if err != nil {
				return nil, err
			}
			if s.Reply == resolve.Fetched {
				r.noteProject(s.Name, q.Path, document)
			}
			shares = append(shares, Share{q.Key, s.Record, document})
		}
	}
	return shares, nil
}

// mayContribute reports whether no rule keeps an upstream out of the resolution.
func (r *resolution) mayContribute(name string) bool {
	return slices.ContainsFunc(r.in.Sources, func(s resolve.Source) bool { return s.Name == name && !s.Excluded.Refuses() })
}

// noteProject counts a project's list as a file of its group. Only the document can
// tell a project's directory from a group's.
func (r *resolution) noteProject(upstream string, path layout.Path, document []byte) {
	project, ok := path.ListedProject()
	if ok && bytes.Contains(document, []byte("<groupId>"+project.Group+"<")) && bytes.Contains(document, []byte("<artifactId>"+project.Artifact+"<")) {
		r.reader.noteServedGroup(upstream, project.Group)
	}
}

func (r *resolution) merge(d resolve.Decision, request Request, format merge.Format) (*Answer, error) {
	a := r.answer(d)
	shares, err := r.shares()
	if d.Action == resolve.Unavailable && len(shares) > 0 {
		return a, nil // they do not suffice
	}
	if err == nil {
		err = r.filter(request.Path, shares, true, &a.Decision)
	}
	if err != nil {
		return nil, err
	}
	var named []merge.Share
	var documents [][]byte
	rest := shares
	for _, u := range r.Upstreams {
		var share Share
		if len(rest) > 0 && rest[0].Key.Upstream == u.Name() {
			share, rest = rest[0], rest[1:]
		}
		if format == merge.RepoMetadata && share.Key.Path != request.Path.String() && r.mayContribute(u.Name()) {
			if share.Document, err = r.derive(u.Name(), request.Path.Dir(), share.Document); err != nil {
				return nil, err
			}
		}
		if share.Document != nil {
			a.Upstreams, documents = append(a.Upstreams, u.Name()), append(documents, share.Document)
			named = append(named, merge.Share{Upstream: u.Name(), Doc: share.Document})
		}
	}
	if len(documents) == 0 {
		return a, nil
	} else if d.Action != resolve.Serve { // all that there is was derived from cached files
		a.Action, a.Offline = resolve.Serve, false
		if a.Outcome = resolve.Partial; d.Action == resolve.Absent {
			a.Outcome, a.Cause = d.Outcome, d.Cause
		}
	}
	name, body := r.Name+"/"+request.Path.String(), []byte(nil)
	err = r.reader.memory.Parse(r.reader.ctx, format, documents, func() (err error) {
		if request.ByUpstream && format == merge.RepoMetadata {
			name += "?by=upstream"
			body, err = merge.ByUpstream(named...)
		} else {
			body, err = format.Merge(documents...)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	a = a.withBody(body, time.Time{})
	a.date, a.Shares = r.reader.stamp(name, a.Record.Sums, time.Now()), r.sharesByKey(shares)
	return a, nil
}

func (r *resolution) sharesByKey(shares []Share) map[cache.Key][]byte {
	byKey, size := map[cache.Key][]byte{}, 0
	for i, s := range r.in.Sources {
		if s.State == resolve.Missing {
			byKey[r.parts[i].query.Key] = nil
		}
	}
	for _, share := range shares {
		if byKey[share.Key], size = share.Document, size+len(share.Document); size > maxShares {
			return nil
		}
	}
	return byKey
}

// derive makes the repo-metadata.json of an upstream that publishes none, from its
// XML and the projects that were fetched from it. It is nil if nothing is known.
func (v *View) derive(upstream string, dir layout.Path, xml []byte) (derived []byte, _ error) {
	projects, err := v.reader.store.Children(dir.String(), func(key cache.Key) bool {
		return key.Upstream == upstream && v.reader.showsProjectIn(dir, key) && v.mayList(key)
	})
	if err != nil || xml == nil && len(projects) == 0 {
		return nil, err
	}
	for i, name := range projects {
		projects[i] = strings.Replace(strings.TrimSuffix(name, "/"), layout.PlatformSeparator, ":", 1)
	}
	slices.Sort(projects)
	err = v.reader.memory.Parse(v.reader.ctx, merge.MavenMetadata, [][]byte{xml}, func() (err error) {
		derived, err = merge.DeriveRepoMetadata(xml, projects)
		return err
	})
	return derived, err
}

// showsProjectIn reports whether a cached file belongs to a project of the group at dir.
func (r *Reader) showsProjectIn(dir layout.Path, key cache.Key) bool {
	depth := strings.Count(key.Path[len(dir.String()):], "/")
	if depth == 1 && strings.HasSuffix(key.Path, "/"+layout.MavenMetadata) {
		record, _ := r.store.Get(key)
		document, _ := r.store.Read(key, record) // an unreadable one shows nothing
		versions, _ := r.versionsIn(document)
		return len(versions) > 0
	}
	path, _ := layout.Parse(key.Path)
	_, inProject := path.Project()
	return depth == 2 && inProject
}

// versionsIn returns those that a maven-metadata.xml lists, ascending.
func (r *Reader) versionsIn(document []byte) (versions []string, _ error) {
	err := r.memory.Parse(r.ctx, merge.MavenMetadata, [][]byte{document}, func() error {
		summary, err := merge.Summarize(document)
		versions = summary.Versions
		return err
	})
	return versions, err
}
