package gradle

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// Constraint is what Gradle calls a rich version.
type Constraint struct {
	Strictly string `json:"strictly"`
	Requires string `json:"requires"`
	Prefers  string `json:"prefers"`
	// Rejects are versions or ranges.
	Rejects []string `json:"rejects"`
}

// Selector returns the version or range that Gradle starts from, or "" if there is none.
func (c Constraint) Selector() string {
	if required := cmp.Or(c.Strictly, c.Requires); required != "" && (c.Prefers == "" || !IsDynamic(required)) {
		return required
	}
	return c.Prefers
}

// Range returns what is required, if that is settled by a list of versions.
func (c Constraint) Range() string {
	if required := cmp.Or(c.Strictly, c.Requires); IsDynamic(required) {
		return required
	}
	return ""
}

// IsDynamic reports whether a selector is settled by a list of versions.
func IsDynamic(selector string) bool {
	return strings.IndexAny(selector, "[](") == 0 || strings.HasSuffix(selector, "+") || strings.HasPrefix(selector, "latest.")
}

var versionPart = regexp.MustCompile(`\d+|[^\d.\-_+]+`)

// Compare returns -1, 0 or +1 as Gradle holds a to be older than, the same as or
// newer than b. Unlike in Maven, 1.0-jre is older than 1.0, and 1.0.0 is newer.
func Compare(a, b string) int {
	if a == b {
		return 0
	}
	x, y := versionPart.FindAllString(a, -1), versionPart.FindAllString(b, -1)
	shared := min(len(x), len(y))
	if order := slices.CompareFunc(x[:shared], y[:shared], compareParts); order != 0 {
		return order
	}
	return cmp.Compare(weightOfRest(x[shared:]), weightOfRest(y[shared:]))
}

// weightOfRest says what the parts that only one version has do to it.
func weightOfRest(parts []string) int {
	switch {
	case len(parts) == 0:
		return 0
	case isNumber(parts[0]):
		return +1
	}
	return -1
}

func isNumber(part string) bool { return '0' <= part[0] && part[0] <= '9' }

func compareParts(a, b string) int {
	switch {
	case isNumber(a) && isNumber(b):
		a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
		return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	case rank(a) == 0 && rank(b) == 0:
		return strings.Compare(a, b)
	}
	return cmp.Compare(rank(a), rank(b))
}

// rank is 0 for a word that has no meaning to Gradle.
func rank(part string) int {
	ascending := []string{"rc", "snapshot", "final", "ga", "release", "sp"}
	switch {
	case isNumber(part):
		return len(ascending) + 1
	case strings.EqualFold(part, "dev"):
		return -1
	}
	return slices.Index(ascending, strings.ToLower(part)) + 1
}
