package proxy

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// resolveMerged asks every eligible upstream and merges what they have. One that
// fails contributes its last good copy.
func (p *Proxy) resolveMerged(v *view, request Request, format merge.Format) (answer, error) {
	path := request.Path
	sources := p.sources(v, path)
	if len(sources) == 0 {
		return answer{}, v.noSource(path)
	}
	consulted := sources
	var xml []*source // what stands in for each source's repo-metadata.json
	if format == merge.RepoMetadata {
		xmlPath, err := path.Child(layout.MavenMetadata)
		if err != nil {
			return answer{}, err
		}
		for _, s := range sources {
			xml = append(xml, p.source(v.routes, s.Upstream, xmlPath))
		}
		consulted = slices.Concat(sources, xml)
	}
	p.consult(consulted)

	a := summarize(consulted)
	var shares []merge.Share
	for i, s := range sources {
		document, err := p.document(s)
		if document == nil && err == nil && xml != nil {
			document, err = p.derive(v, xml[i])
		}
		if document != nil && err == nil {
			document, err = p.filter(v, s, format, document, &a)
		}
		if err != nil {
			return answer{}, err
		} else if document != nil {
			shares = append(shares, merge.Share{Upstream: s.Name(), Doc: document})
		}
	}
	if len(shares) == 0 {
		if a.outcome == Partial {
			return answer{}, a.cause
		}
		return answer{}, absentFrom(consulted)
	}
	return p.combine(a, v, request, format, shares)
}

// consult asks all sources at once and waits for them, for as long as it takes
// only if none has anything to give.
func (p *Proxy) consult(sources []*source) {
	defer p.leave(sources)
	p.adoptShared(sources...)
	for _, s := range sources {
		if p.ask(s, false); s.fetch != nil {
			p.fetches.claim(s.fetch)
		}
	}
	for _, s := range sources {
		p.await(s, impatient)
	}
	for _, s := range sources {
		if errors.Is(s.err, errSlow) && !slices.ContainsFunc(sources, (*source).has) {
			p.await(s, patient)
		}
	}
}

// summarize gives the outcome and the lifetime of an answer made from sources.
func summarize(sources []*source) answer {
	a := answer{outcome: Hit, keys: keysOf(sources...)}
	for _, s := range sources {
		outcome := s.outcome
		if !s.known {
			outcome = Partial
		}
		if outcome > a.outcome {
			a.outcome, a.cause = outcome, s.err
		}
		a.expires = earliest(a.expires, s.expires)
	}
	return a
}

// document returns a source's own copy, or nil if it has none.
func (p *Proxy) document(s *source) ([]byte, error) {
	switch {
	case !s.has():
		return nil, nil
	case s.fetch != nil && s.err == nil && s.fetch.unstored:
		return s.fetch.document, nil
	}
	return p.store.Read(s.key, s.record)
}

// derive makes the repo-metadata.json of an upstream that publishes none, from
// its XML and the projects that were fetched from it. It is nil if nothing is known.
func (p *Proxy) derive(v *view, xml *source) ([]byte, error) {
	document, err := p.document(xml)
	if err != nil {
		return nil, err
	}
	dir := xml.path.Dir()
	projects, err := p.store.Children(dir.String(), func(key cache.Key) bool {
		return key.Upstream == xml.Name() && p.showsProjectIn(dir, key) && p.shows(v, key)
	})
	if err != nil || document == nil && len(projects) == 0 {
		return nil, err
	}
	for i, name := range projects {
		projects[i] = strings.Replace(strings.TrimSuffix(name, "/"), layout.PlatformSeparator, ":", 1)
	}
	slices.Sort(projects)
	return merge.DeriveRepoMetadata(document, projects)
}

// showsProjectIn reports whether a cached file belongs to a project of the group at dir.
func (p *Proxy) showsProjectIn(dir layout.Path, key cache.Key) bool {
	depth := strings.Count(key.Path[len(dir.String()):], "/")
	if depth == 1 && strings.HasSuffix(key.Path, "/"+layout.MavenMetadata) {
		record, _ := p.store.Get(key)
		document, _ := p.store.Read(key, record) // an unreadable one shows nothing
		summary, _ := merge.Summarize(document)
		return len(summary.Versions) > 0
	}
	if depth != 2 {
		return false
	}
	path, _ := layout.Parse(key.Path)
	_, inProject := path.Project()
	return inProject
}

func (p *Proxy) combine(a answer, v *view, request Request, format merge.Format, shares []merge.Share) (_ answer, err error) {
	var documents [][]byte
	for _, share := range shares {
		a.upstreams, documents = append(a.upstreams, share.Upstream), append(documents, share.Doc)
	}
	name := v.name + "/" + request.Path.String()
	if request.ByUpstream && format == merge.RepoMetadata {
		name += "?by=upstream"
		a.body, err = merge.ByUpstream(shares...)
	} else {
		a.body, err = format.Merge(documents...)
	}
	a.record = cache.Record{Size: int64(len(a.body)), Sums: checksum.Of(a.body)}
	if err == nil {
		a.record.Modified = p.stamp(name, a.record.Sums)
	}
	return a, err
}

// stamp is when a merged document last changed.
type stamp struct {
	Sum  string
	Time time.Time
}

// stamp dates a merged document. Coursier downloads one again only if its date
// is later, so the date moves by a second at least whenever the bytes differ.
func (p *Proxy) stamp(name string, sums checksum.Sums) time.Time {
	sum := hex.EncodeToString(sums.SHA256[:12])
	last, _ := p.stamps.Get(name)
	if last.Sum == sum {
		return last.Time
	}
	next := stamp{sum, time.Now().UTC().Truncate(time.Second)}
	if !next.Time.After(last.Time) {
		next.Time = last.Time.Add(time.Second)
	}
	p.logStoreError(p.stamps.Set(name, next))
	return next.Time
}
