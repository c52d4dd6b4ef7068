package lookup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"html"
	"maps"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
)

// listing lists what the server holds in a directory, and the versions that its metadata
// names or, for an upstream that has none, what its own page does.
func (v *View) listing(l layout.Layout, dir layout.Path) *Answer {
	a, names := &Answer{Decision: resolve.Decision{Winner: -1}}, []string(nil)
	var failure error
	if listsVersions(l) {
		var list *Answer
		if names, list = v.Versions(v.reader.ctx, dir); list.Action == resolve.Serve {
			a.Outcome, a.Cause, a.Keys, a.Shares, a.Upstreams = list.Outcome, list.Cause, list.Keys, list.Shares, slices.Clone(list.Upstreams)
		} else if list.Action == resolve.Unavailable {
			failure = list.Cause
		}
		a.Sources = list.Sources
		for i := range names {
			names[i] += "/"
		}
	}
	linked, pageErr := v.pages(l, dir, a)
	held, err := v.children(l, dir, a)
	if names, failure = slices.Concat(names, linked, held), cmp.Or(err, failure, pageErr); failure != nil && len(names) == 0 {
		return a.failing(resolve.Unavailable, failure)
	} else if failure != nil {
		a.Outcome, a.Cause = resolve.Partial, failure
	}
	if len(names) == 0 && dir.String() != "" && (!listsVersions(l) || !v.isListedVersion(dir)) {
		return a.failing(resolve.Absent, errors.New("nothing in this directory is known yet"))
	}
	slices.SortFunc(a.Upstreams, func(x, y string) int { return cmp.Compare(uint(v.Rank(x)), uint(v.Rank(y))) }) // one that was referred to has -1
	// Any change below the directory may alter it, so it expires at once.
	a.Action, a.Expires = resolve.Serve, source.Expired()
	return a.withBody(renderListing(dir.String(), names), time.Time{})
}

// isListedVersion reports whether the listing above links to a directory as a version.
func (v *View) isListedVersion(dir layout.Path) bool {
	versions, _ := v.Versions(v.reader.ctx, dir.Parent()) // a failure has shown for the directory itself
	return slices.Contains(versions, strings.TrimSuffix(dir.String()[len(dir.Parent().String()):], "/"))
}

func listsVersions(l layout.Layout) bool {
	return !l.IsRaw() && (!l.Translates() || l.HasVersionDirs())
}

// Versions returns those that a directory's metadata lists and that can be a
// directory's name, ascending, and the answer for that metadata.
func (v *View) Versions(ctx context.Context, dir layout.Path) ([]string, *Answer) {
	path, err := dir.Child(layout.MavenMetadata)
	if err != nil || len(dir.Segments()) < 2 {
		return nil, new(Answer).failing(resolve.Absent, errors.New("it is no project's directory"))
	}
	list := v.Lookup(ctx, Request{Path: path})
	if list.Action != resolve.Serve {
		return nil, list
	}
	versions, err := v.reader.versionsIn(list.Body)
	if err != nil {
		return nil, list.failing(resolve.Unavailable, err)
	}
	return slices.DeleteFunc(versions, func(name string) bool {
		_, err := dir.Child(name)
		return err != nil || strings.Contains(name, "/")
	}), list
}

// HasEntries reports whether the server holds anything in a directory of a layout.
func (v *View) HasEntries(l layout.Layout, dir layout.Path) bool {
	names, _ := v.children(l, dir, new(Answer))
	return len(names) > 0
}

// offers reports whether a listing may name a file that is held: asking for it must
// not be refused, nor find nothing.
func (v *View) offers(key cache.Key) bool {
	path, _ := layout.Parse(key.Path)
	signed, isSignature := path.Signed()
	if _, merged := v.config.Format(signed); isSignature && merged || path.IsListing() {
		return false
	}
	return v.mayList(key) && v.Choose(path, v.Held).Action == resolve.Serve
}

// mayList reports whether the rules let clients be led to what is under a key.
func (v *View) mayList(key cache.Key) bool {
	path, _ := layout.Parse(key.Path)
	return !v.Verdict(key).Refuses() && !v.Policy.For(path).Listed().Refuses()
}

// offersEntry is offers for what a source lists. A version goes by its POM.
func (v *View) offersEntry(upstream string, dir layout.Path, name string) bool {
	key := cache.Key{Upstream: upstream, Path: dir.String() + name}
	if !v.mayList(key) {
		return false
	} else if version, isDir := strings.CutSuffix(name, "/"); isDir && len(dir.Segments()) >= 2 {
		key.Path += path.Base(dir.String()) + "-" + version + ".pom"
		_, hasPOM := v.Held(key)
		return !hasPOM && !isVersionDir(name) || v.mayList(key)
	}
	return true
}

// maxTranslated bounds the files looked at for one listing in another layout.
const maxTranslated = 200_000

// children lists what is held in a directory of a layout, adding its upstreams to a.
func (v *View) children(l layout.Layout, dir layout.Path, a *Answer) (names []string, _ error) {
	shown := func(upstream string) bool {
		if !slices.Contains(a.Upstreams, upstream) {
			a.Upstreams = append(a.Upstreams, upstream)
		}
		return true
	}
	visible := func(key cache.Key) bool { return v.offers(key) && shown(key.Upstream) }
	if l.Translates() {
		return v.translatedChildren(l, dir, visible)
	}
	names, failure := v.reader.store.Children(dir.String(), visible)
	check := v.Policy.For(dir)
	for _, u := range v.Upstreams {
		if !check.Source(u.Name()).Refuses() {
			entries, err := v.members[u.Name()].files.List(v.reader.ctx, dir)
			failure = cmp.Or(failure, err)
			for _, name := range entries {
				if v.offersEntry(u.Name(), dir, name) && shown(u.Name()) {
					names = append(names, name)
				}
			}
		}
	}
	return names, failure
}

func (v *View) translatedChildren(l layout.Layout, dir layout.Path, visible func(cache.Key) bool) ([]string, error) {
	names, seen := map[string]bool{}, 0
	err := v.reader.store.Files(l.Scope(dir), func(key cache.Key, _ cache.Record) bool {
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

func isVersionDir(name string) bool {
	return name[0] >= '0' && name[0] <= '9' && strings.HasSuffix(name, "/")
}

// renderListing writes relative links whose text equals their target, the one
// form that Gradle, Ivy and Coursier all read.
func renderListing(dir string, names []string) []byte {
	slices.Sort(names)
	names = slices.Compact(names)
	var versions []string
	for _, name := range names {
		if isVersionDir(name) {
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
	for _, name := range append(versions, slices.DeleteFunc(names, isVersionDir)...) {
		// String adds "./" to a name that would otherwise read as a scheme.
		link := url.URL{Path: name}
		fmt.Fprintf(&page, "<a href=\"%s\">%s</a>\n", html.EscapeString(link.String()), html.EscapeString(name))
	}
	page.WriteString("</pre></body></html>\n")
	return page.Bytes()
}
