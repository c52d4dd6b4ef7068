package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// setting is a value together with the key it was given for.
type setting struct {
	*node
	key string
}

// at returns the setting behind a pointer to a decoded field or list item.
func (l *loader) at(field any) setting { return l.settings[field] }

func (s setting) child(key string) string {
	return strings.TrimPrefix(s.key+"."+key, ".")
}

// errorf returns an error that names the place and, in the file, the key. The
// name of a flag or variable implies its key.
func (s setting) errorf(format string, args ...any) error {
	if s.key == "" || s.layer > fromFile {
		return s.origin.errorf(format, args...)
	}
	return s.origin.errorf("%s: %s", s.key, fmt.Sprintf(format, args...))
}

// mayHoldSecret matches text with a reference, credentials or a URL in it, and
// text into which YAML has folded a following line such as "password:abc".
var mayHoldSecret = regexp.MustCompile(`\$\{|@|://|\s\S+[:=]`)

// quote returns the value's text in a form that is safe to print.
func (s setting) quote(text string) string {
	written := cmp.Or(s.cutFrom, s.node).text
	switch {
	case written != "" && reference.FindString(written) == written:
		return "the value of ${" + reference.FindStringSubmatch(written)[1] + "}"
	case strings.Contains(written, "${"), mayHoldSecret.MatchString(text):
		return "the value"
	}
	return strconv.Quote(text)
}

// censor makes a parser's message about text safe to print.
func (s setting) censor(message, text string) string {
	quoted, safe := strconv.Quote(text), s.quote(text)
	if safe == quoted {
		return message
	}
	// Any other quotation may be a piece of the text.
	if message = strings.ReplaceAll(message, quoted, safe); strings.Contains(message, `"`) {
		return safe + " is not valid"
	}
	return message
}

const strayEntry = "an entry inside { } has no value; put a space after each colon, and quotes around a value with a comma"

// printableKey leaves the length to its caller: a counted repeat of all letters takes 5 ms to compile.
var printableKey = regexp.MustCompile(`^[\pL\d_. -]+$`)

// quotedKey returns a space and the quoted key, or nothing if the key looks
// like a value that slipped out of place.
func (e entry) quotedKey() string {
	if e.stray || len([]rune(e.key)) > 64 || !printableKey.MatchString(e.key) {
		return ""
	}
	return " " + strconv.Quote(e.key)
}

func unknownKey(e entry, valid []string) error {
	switch {
	case e.stray:
		return e.errorf("%s", strayEntry)
	case strings.HasPrefix(e.key, "\u00a0"):
		return e.errorf("%s", noBreakIndentation)
	}
	return e.errorf("unknown key%s; the nearest valid key here is %q", e.quotedKey(), nearest(e.key, valid))
}

// nearest returns the candidate most like word. One that contains the word or
// is contained in it wins, since "user" is nearer to "url" than to "username"
// by edit distance alone.
func nearest(word string, candidates []string) string {
	word = strings.ToLower(word)
	related := slices.DeleteFunc(slices.Clone(candidates), func(candidate string) bool {
		return !strings.Contains(candidate, word) && !strings.Contains(word, candidate)
	})
	closest := func(among []string) string {
		return slices.MinFunc(among, func(a, b string) int {
			return levenshtein.ComputeDistance(word, a) - levenshtein.ComputeDistance(word, b)
		})
	}
	best := closest(candidates)
	if len(related) > 0 && levenshtein.ComputeDistance(word, best) > 1 {
		return closest(related)
	}
	return best
}
