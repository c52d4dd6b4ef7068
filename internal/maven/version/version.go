// Package version orders Maven versions and matches them against ranges, by the
// rules of Maven Resolver's generic version scheme.
//
// Every string is a version. It is read as alternating runs of numbers and of
// words, so 1.2-rc-3 is (1 2) (rc) (3). Two versions are compared run by run,
// and the shorter run is padded with 0 or with "ga".
package version

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// Compare returns -1, 0 or +1 as a is older than, equivalent to or newer than b.
// Different strings can be equivalent: 1, 1.0 and 1-GA all are.
func Compare(a, b string) int {
	var x, y [64]byte // Ordinary versions need no allocation.
	return appendTokens(x[:0], a).compare(appendTokens(y[:0], b))
}

// Sort puts versions in ascending order. Equivalent versions are ordered as
// strings, so the result does not depend on the order of the input.
func Sort(versions []string) {
	SortBy(versions, func(v string) string { return v })
}

// SortBy puts items in the order that Sort gives their versions, and keeps the
// order of those whose versions are the same string. It parses each version
// once, but calls versionOf several times.
func SortBy[T any](items []T, versionOf func(T) string) {
	if len(items) < 2 {
		return
	}
	type entry struct {
		start, end int // in parsed
		item       T
	}
	size := 0
	for _, item := range items {
		size += encodedSize(versionOf(item))
	}
	parsed, entries := make(tokens, 0, size), make([]entry, len(items))
	for i, item := range items {
		start := len(parsed)
		parsed = appendTokens(parsed, versionOf(item))
		entries[i] = entry{start, len(parsed), item}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if order := parsed[a.start:a.end].compare(parsed[b.start:b.end]); order != 0 {
			return order
		}
		return cmp.Or(strings.Compare(versionOf(a.item), versionOf(b.item)), a.start-b.start)
	})
	for i, e := range entries {
		items[i] = e.item
	}
}

var timestampedSuffix = regexp.MustCompile(`(^|-)\d{8}\.\d{6}-\d+$`)

// IsSnapshot reports whether v is a snapshot, either as 1.0-SNAPSHOT or as one
// of its builds, 1.0-20240101.120000-3. Like Maven, it asks for upper case but
// not for the dash.
func IsSnapshot(v string) bool {
	return strings.HasSuffix(v, "SNAPSHOT") || timestampedSuffix.MatchString(v)
}
