package proxy

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/maven/version"
	"repoproxy/merge"
)

// resolveListing lists what is cached in a directory, and the versions that its
// metadata names. It never asks for an upstream's own listing: Central takes
// that for scraping.
func (p *Proxy) resolveListing(v *view, l layout.Layout, dir layout.Path) (answer, error) {
	a := answer{outcome: Hit}
	var names []string
	var metadataErr error
	if listsVersions(l) {
		names, metadataErr = p.listedVersions(v, dir, &a)
	}
	cached, err := p.children(v, l, dir, &a)
	if err != nil {
		return answer{}, err
	}
	if !l.Translates() {
		own, err := p.hostedEntries(v, dir, &a)
		names, metadataErr = append(names, own...), cmp.Or(err, metadataErr)
	}
	if names = append(names, cached...); metadataErr != nil && !isNotFound(metadataErr) {
		if len(names) == 0 {
			return answer{}, metadataErr
		}
		a.outcome, a.cause = Partial, metadataErr
	}
	if len(names) == 0 && dir.String() != "" && !p.isListedVersion(v, l, dir) {
		return answer{}, notFound("nothing in this directory is known yet")
	}
	// Any change below the directory may alter it, so it is not kept in memory.
	a.body, a.expires = renderListing(dir.String(), names), time.Unix(0, 0)
	a.record = cache.Record{Size: int64(len(a.body)), Sums: checksum.Of(a.body)}
	return a, nil
}

// isListedVersion reports whether the listing above links to a directory as a version.
func (p *Proxy) isListedVersion(v *view, l layout.Layout, dir layout.Path) bool {
	if !listsVersions(l) {
		return false
	}
	names, _ := p.listedVersions(v, dir.Parent(), &answer{}) // a failure has shown for the directory itself
	return slices.Contains(names, dir.String()[len(dir.Parent().String()):])
}

func listsVersions(l layout.Layout) bool {
	return !l.IsRaw() && (!l.Translates() || l.HasVersionDirs())
}

// hostedEntries lists a directory of the hosted members, of which all is known.
func (p *Proxy) hostedEntries(v *view, dir layout.Path, a *answer) (names []string, failure error) {
	for _, u := range v.members {
		if !u.Hosted() || v.refusal(u, dir) != "" {
			continue
		}
		entries, err := u.List(p.ctx, dir.String())
		if failure = cmp.Or(failure, err); len(entries) > 0 && !slices.Contains(a.upstreams, u.Name()) {
			a.upstreams = append(a.upstreams, u.Name())
		}
		for _, name := range entries {
			if path, err := dir.Child(name); err == nil && v.refusal(u, path) == "" {
				if _, denied := pattern.FirstCovering(v.Policy.Deny, path); !denied {
					names = append(names, name)
				}
			}
		}
	}
	return names, failure
}

// maxTranslated bounds the files looked at for one listing in another layout.
const maxTranslated = 200_000

// children lists what is cached in a directory of a layout, adding its upstreams to a.
func (p *Proxy) children(v *view, l layout.Layout, dir layout.Path, a *answer) ([]string, error) {
	visible := func(key cache.Key) bool {
		shown := p.shows(v, key)
		if shown && !slices.Contains(a.upstreams, key.Upstream) {
			a.upstreams = append(a.upstreams, key.Upstream)
		}
		return shown
	}
	if !l.Translates() {
		return p.store.Children(dir.String(), visible)
	}
	names, seen := map[string]bool{}, 0
	err := p.store.Files(l.Scope(dir), func(key cache.Key, _ cache.Record) bool {
		path, _ := layout.Parse(key.Path)
		// What has no coordinates has a place only where directories are Maven's.
		if _, named := path.Project(); named || l.HasVersionDirs() {
			if locations := l.Locations(path); len(locations) > 0 && strings.HasPrefix(locations[0], dir.String()) {
				name := strings.SplitAfterN(locations[0][len(dir.String()):], "/", 2)[0]
				if !names[name] && visible(key) {
					names[name] = true
				}
			}
		}
		seen++
		return seen < maxTranslated
	})
	return slices.Collect(maps.Keys(names)), err
}

func (p *Proxy) listedVersions(v *view, dir layout.Path, a *answer) ([]string, error) {
	path, err := dir.Child(layout.MavenMetadata)
	if err != nil || len(dir.Segments()) < 2 {
		return nil, nil
	}
	metadata, err := p.lookup(p.ctx, v, Request{Path: path})
	if err != nil {
		return nil, err
	}
	a.outcome, a.cause, a.keys, a.upstreams = metadata.outcome, metadata.cause, metadata.keys, slices.Clone(metadata.upstreams)
	summary, err := merge.Summarize(metadata.body)
	var names []string
	for _, listed := range summary.Versions {
		if _, err := dir.Child(listed); err == nil && !strings.Contains(listed, "/") {
			names = append(names, listed+"/")
		}
	}
	return names, err
}

// renderListing writes relative links whose text equals their target, the one
// form that Gradle, Ivy and Coursier all read.
func renderListing(dir string, names []string) []byte {
	slices.Sort(names)
	names = slices.Compact(names)
	isVersion := func(name string) bool { return name[0] >= '0' && name[0] <= '9' && strings.HasSuffix(name, "/") }
	var versions []string
	for _, name := range names {
		if isVersion(name) {
			versions = append(versions, strings.TrimSuffix(name, "/"))
		}
	}
	version.Sort(versions)
	for i := range versions {
		versions[i] += "/"
	}

	var page bytes.Buffer
	fmt.Fprintf(&page, "<!DOCTYPE html>\n<html><head><meta charset=\"utf-8\"><title>Index of /%[1]s</title></head>\n<body><h1>Index of /%[1]s</h1>\n<pre>\n", html.EscapeString(dir))
	if dir != "" {
		page.WriteString("<a href=\"../\">../</a>\n")
	}
	for _, name := range append(versions, slices.DeleteFunc(names, isVersion)...) {
		// String adds "./" to a name that would otherwise read as a scheme.
		link := url.URL{Path: name}
		fmt.Fprintf(&page, "<a href=\"%s\">%s</a>\n", html.EscapeString(link.String()), html.EscapeString(name))
	}
	page.WriteString("</pre></body></html>\n")
	return page.Bytes()
}
