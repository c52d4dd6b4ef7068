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
	return parse(a).compare(parse(b))
}

// Sort puts versions in ascending order. Equivalent versions are ordered as
// strings, so the result does not depend on the order of the input.
func Sort(versions []string) {
	type entry struct {
		text   string
		tokens tokens
	}
	entries := make([]entry, len(versions))
	for i, v := range versions {
		entries[i] = entry{v, parse(v)}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if order := a.tokens.compare(b.tokens); order != 0 {
			return order
		}
		return strings.Compare(a.text, b.text)
	})
	for i, e := range entries {
		versions[i] = e.text
	}
}

var timestampedSuffix = regexp.MustCompile(`(^|-)\d{8}\.\d{6}-\d+$`)

// IsSnapshot reports whether v is a snapshot, either as 1.0-SNAPSHOT or as one
// of its builds, 1.0-20240101.120000-3. Like Maven, it asks for upper case but
// not for the dash.
func IsSnapshot(v string) bool {
	return strings.HasSuffix(v, "SNAPSHOT") || timestampedSuffix.MatchString(v)
}

// rank orders the classes of token, lowest first.
type rank uint8

const (
	rankMin rank = iota
	rankAlpha
	rankBeta
	rankMilestone
	rankCandidate
	rankSnapshot
	rankRelease
	rankServicePack
	rankWord
	rankNumber
	rankMax
)

type token struct {
	rank rank
	// text is a rankWord in lower case, or a rankNumber without leading zeros
	// (so zero is empty). Numbers stay text because they have no size limit.
	text string
}

func (t token) numeric() bool {
	return t.rank == rankMin || t.rank >= rankNumber
}

func (t token) compare(other token) int {
	switch {
	case t.rank != other.rank:
		return cmp.Compare(t.rank, other.rank)
	case t.rank == rankNumber && len(t.text) != len(other.text):
		return cmp.Compare(len(t.text), len(other.text))
	default:
		return strings.Compare(t.text, other.text)
	}
}

// tokens is a parsed version. It is never empty.
type tokens []token

func (a tokens) compare(b tokens) int {
	// Padding would put "v1" among the versions that start with 0.
	if a[0].numeric() != b[0].numeric() {
		return a[0].compare(b[0])
	}
	padding, nextPadding := token{rank: rankNumber}, token{rank: rankRelease}
	for len(a) > 0 || len(b) > 0 {
		x, restA := a.nextInRun(padding)
		y, restB := b.nextInRun(padding)
		if order := x.compare(y); order != 0 {
			return order
		}
		if len(restA) == len(a) && len(restB) == len(b) {
			padding, nextPadding = nextPadding, padding
		}
		a, b = restA, restB
	}
	return 0
}

// nextInRun takes the first token if it is of the same sort as padding. Once
// the run is over it returns padding and takes nothing.
func (a tokens) nextInRun(padding token) (token, tokens) {
	if len(a) > 0 && a[0].numeric() == padding.numeric() {
		return a[0], a[1:]
	}
	return padding, a
}

// parse splits v at separators and wherever digits meet other characters.
// Nothing between two separators counts as zero, as does the empty version.
func parse(v string) tokens {
	rest := strings.ToLower(v)
	parsed := make(tokens, 0, 4)
	for rest != "" || len(parsed) == 0 {
		end := 0
		for end < len(rest) && !isSeparator(rest[end]) && isDigit(rest[end]) == isDigit(rest[0]) {
			end++
		}
		text := rest[:end]
		rest = rest[end:]
		beforeDigit := rest != "" && isDigit(rest[0])
		if rest != "" && isSeparator(rest[0]) {
			rest = rest[1:]
		}
		parsed = append(parsed, classify(text, beforeDigit, rest == ""))
	}
	return parsed
}

func classify(text string, beforeDigit, last bool) token {
	switch {
	case text == "" || isDigit(text[0]):
		return token{rank: rankNumber, text: strings.TrimLeft(text, "0")}
	case text == "alpha", text == "a" && beforeDigit:
		return token{rank: rankAlpha}
	case text == "beta", text == "b" && beforeDigit:
		return token{rank: rankBeta}
	case text == "milestone", text == "m" && beforeDigit:
		return token{rank: rankMilestone}
	case text == "rc", text == "cr":
		return token{rank: rankCandidate}
	case text == "snapshot":
		return token{rank: rankSnapshot}
	case text == "ga", text == "final", text == "release":
		return token{rank: rankRelease}
	case text == "sp":
		return token{rank: rankServicePack}
	case text == "min" && last:
		return token{rank: rankMin}
	case text == "max" && last:
		return token{rank: rankMax}
	default:
		return token{rank: rankWord, text: text}
	}
}

func isSeparator(c byte) bool { return c == '.' || c == '-' || c == '_' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
