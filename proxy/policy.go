package proxy

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Policy keeps versions from clients, whether or not they are cached.
type Policy struct {
	Deny []pattern.Pattern
	// AllowYoung exempts from the upstreams' MinAge.
	AllowYoung []pattern.Pattern
}

// denial returns the 403 for a denied file. Lists are filtered instead.
func (r *routes) denial(path layout.Path) error {
	if kind := path.Kind(); kind == layout.Metadata || kind == layout.Directory || kind == layout.Checksum {
		return nil
	}
	rule, denied := pattern.FirstCovering(r.Policy.Deny, path)
	for i := 0; i < len(r.Upstreams) && !denied && len(r.Policy.Deny) > 0; i++ {
		for _, alias := range aliases(r.Upstreams[i].Layout(), path) {
			if rule, denied = pattern.FirstCovering(r.Policy.Deny, alias); denied {
				break
			}
		}
	}
	if !denied {
		return nil
	}
	return &Error{Status: http.StatusForbidden, Message: fmt.Sprintf(
		"refused by policy.deny %q; use a version that the rule does not cover, or ask this server's operator to change it", rule)}
}

// aliases lists the likelier names of the file that an upstream would give for path.
func aliases(l layout.Layout, path layout.Path) []layout.Path {
	if !l.Translates() {
		return nil
	}
	location := path
	if locations := l.Locations(path); len(locations) > 0 {
		location, _ = layout.Parse(locations[0])
	}
	meanings := l.Meanings(location)
	if own := slices.Index(meanings, path); own >= 0 {
		return meanings[:own]
	}
	return meanings
}

// needsAge reports whether min_age applies to a file. It does not to snapshots,
// whose newest build is always young.
func (r *routes) needsAge(minAge time.Duration, path layout.Path) bool {
	project, ok := path.Project()
	if minAge <= 0 || !ok || layout.IsSnapshot(project.Version) {
		return false
	}
	_, allowed := pattern.FirstCovering(r.Policy.AllowYoung, path)
	return !allowed
}

// checkAge returns the 403 for a file that is too young. A file added to an old
// version is young, and so is every file of a version whose POM is.
func (p *Proxy) checkAge(r *routes, path layout.Path, a answer) error {
	u := r.Upstream(a.key.Upstream)
	if a.record.Imported || !r.needsAge(u.MinAge(), path) {
		return nil
	}
	record := a.record
	if a.download != nil && record.Created.IsZero() {
		record.Modified = a.download.modified
	}
	project, _ := path.Project()
	published := p.published(u.Name(), path, record)
	if pom, err := pomOf(project); err == nil && pom != path {
		if record, ok := p.store.Get(cache.Key{Upstream: u.Name(), Path: pom.String()}); ok && !record.Absent && record.Modified.After(published) {
			published = p.published(u.Name(), pom, record)
		}
	}
	allowed := published.Add(u.MinAge())
	if !time.Now().Before(allowed) {
		return nil
	}
	name := strings.Join([]string{project.Group, project.Artifact, project.Version}, ":")
	return &Error{Status: http.StatusForbidden, Outcome: a.outcome, Message: fmt.Sprintf(
		"refused by min_age %s of upstream %s: %s dates from %s and will be allowed at %s; to allow it now, add %q to policy.allow_young",
		u.MinAge(), u.Name(), name, published.UTC().Format(time.RFC3339), allowed.UTC().Add(time.Second-1).Format(time.RFC3339), name)}
}

func pomOf(project layout.Coordinates) (layout.Path, error) {
	project.Extension = "pom"
	return project.Path()
}

// published dates a file by its Last-Modified, else by when its version was first
// seen, and never later than when it was stored.
func (p *Proxy) published(upstream string, path layout.Path, record cache.Record) time.Time {
	date := record.Modified
	if date.IsZero() {
		date = p.firstSeen(upstream, path)[0]
	}
	return earliest(earliest(date, record.Created), time.Now())
}

// firstSeen returns when each file's version was first seen, noting the new ones.
func (p *Proxy) firstSeen(upstream string, paths ...layout.Path) []time.Time {
	var batch cache.Batch
	times := make([]time.Time, len(paths))
	for i, path := range paths {
		key, known := upstream+"/"+path.Dir().String(), false
		if times[i], known = p.seen.Get(key); !known {
			times[i] = time.Now().UTC()
			p.seen.SetIn(&batch, key, times[i])
		}
	}
	p.logStoreError(p.store.Apply(&batch))
	return times
}

// shows reports whether a cached file is part of the view under today's rules.
func (p *Proxy) shows(v *view, key cache.Key) bool {
	for _, u := range v.members {
		if u.Name() != key.Upstream {
			continue
		}
		path, err := layout.Parse(key.Path)
		if err != nil || v.refusal(u, path) != "" || v.denial(path) != nil {
			return false
		}
		if !v.needsAge(u.MinAge(), path) {
			return true
		}
		record, ok := p.store.Get(key)
		return !ok || record.Absent || p.checkAge(v.routes, path, answer{key: key, record: record}) == nil
	}
	return false
}
