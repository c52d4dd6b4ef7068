package settings

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

// Mirror is a <mirror>.
type Mirror struct {
	Entry
	URL, Of, Layout, OfLayouts string
	Blocked                    bool
}

// Mirrors returns all of them, in the order in which Maven tries them.
func (s Settings) Mirrors() (mirrors []Mirror) {
	for _, entry := range s.entries("mirrors", "mirror") {
		e := entry.element
		mirrors = append(mirrors, Mirror{
			Entry: entry, URL: s.value(e, "url"), Of: s.value(e, "mirrorOf"), Layout: cmp.Or(s.value(e, "layout"), "default"),
			OfLayouts: cmp.Or(s.value(e, "mirrorOfLayouts"), "default,legacy"), Blocked: strings.EqualFold(s.value(e, "blocked"), "true"),
		})
	}
	return mirrors
}

// MirrorOf returns the index of the mirror that Maven asks in place of a repository, or -1.
// One that names just that repository comes before all the others.
func MirrorOf(mirrors []Mirror, id, address, layout string) int {
	takesLayout := func(m Mirror) bool {
		return selects(m.OfLayouts, layout, func(item string) bool { return item == "*" })
	}
	if i := slices.IndexFunc(mirrors, func(m Mirror) bool { return m.Of == id && takesLayout(m) }); i >= 0 {
		return i
	}
	parsed, err := url.Parse(address)
	external := err == nil && parsed.Scheme != "file" && parsed.Hostname() != "localhost" && parsed.Hostname() != "127.0.0.1"
	return slices.IndexFunc(mirrors, func(m Mirror) bool {
		return takesLayout(m) && selects(m.Of, id, func(item string) bool {
			return item == "*" || external && (item == "external:*" || item == "external:http:*" && strings.HasSuffix(parsed.Scheme, "http"))
		})
	})
}

// selects reads a list such as "*,!corp". The first item that names the thing decides, and otherwise any wildcard.
func selects(list, name string, wildcard func(item string) bool) (selected bool) {
	for item := range strings.SplitSeq(list, ",") {
		if item == name || item == "!"+name {
			return item == name
		}
		selected = selected || wildcard(item)
	}
	return selected
}
