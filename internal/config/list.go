package config

import (
	"regexp"
	"strings"
	"unicode"
)

// comparisons are the versions of a pattern such as g:a:>= 2.0, < 2.17.1.
var comparisons = regexp.MustCompile(`[:@](?:[<>=≤≥]=?\s*[^\s,<>=:]+(?:\s*(?:,|&&|\|\||and\b)?\s*[<>=≤≥]=?\s*[^\s,<>=:]+)*)`)

// splitList cuts one string into the items of a list: at commas and, outside
// the file, at white space. Version ranges such as [1,2),[3,4) or >=1,<2 and
// globs such as {a,b} stay whole.
func splitList(text string, source layer) []string {
	var items []string
	add := func(item string) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	start, depth, whole := 0, 0, comparisons.FindAllStringIndex(text, -1)
	for i, r := range text {
		if len(whole) > 0 && i >= whole[0][1] {
			whole = whole[1:]
		}
		switch {
		case len(whole) > 0 && i >= whole[0][0]:
		case strings.ContainsRune("[({", r):
			depth++
		case strings.ContainsRune("])}", r):
			depth = max(depth-1, 0)
		case depth > 0 || startsInterval(text[i:]):
		case r == ',' || unicode.IsSpace(r) && source != fromFile:
			add(text[start:i])
			start = i + len(string(r))
		}
	}
	add(text[start:])
	return items
}

func startsInterval(text string) bool {
	return strings.IndexAny(strings.TrimLeft(text, ", "), "[(") == 0
}
