package version

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Range is a union of version intervals. The zero Range contains nothing.
type Range struct {
	intervals []interval
}

// interval is unbounded on a side whose tokens are nil.
type interval struct {
	lower, upper                 tokens
	includesLower, includesUpper bool
}

// IsRange reports whether s is written as a range and not as a single version.
// It does not check that the range is valid.
func IsRange(s string) bool {
	return strings.HasPrefix(s, "[") || strings.HasPrefix(s, "(")
}

// ParseRange reads one or more comma-separated intervals: "[1,2)", "(,1.0]",
// "[1,2),[3,)", the single version "[1.0]", or "[1.*]" for all that starts with 1.
func ParseRange(s string) (Range, error) {
	var r Range
	rest := strings.TrimSpace(s)
	for {
		next, after, err := cutInterval(rest)
		if err != nil {
			return Range{}, fmt.Errorf("version range %q: %w", s, err)
		}
		r.intervals = append(r.intervals, next)
		// Maven lets the comma between intervals be left out, or trail.
		rest = strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(after), ","))
		if rest == "" {
			return r, nil
		}
	}
}

// Contains reports whether v lies in the range. As in Maven, pre-releases get
// no special treatment: [1,2) contains 2-alpha and 2-SNAPSHOT.
func (r Range) Contains(v string) bool {
	parsed := parse(v)
	return slices.ContainsFunc(r.intervals, func(i interval) bool { return i.contains(parsed) })
}

func (i interval) contains(v tokens) bool {
	return precedes(i.lower, v, i.includesLower) && precedes(v, i.upper, i.includesUpper)
}

func precedes(a, b tokens, orEquals bool) bool {
	if a == nil || b == nil {
		return true
	}
	order := a.compare(b)
	return order < 0 || order == 0 && orEquals
}

// cutInterval reads the interval at the start of s and returns what follows it.
func cutInterval(s string) (i interval, rest string, err error) {
	if !IsRange(s) {
		return interval{}, "", fmt.Errorf("expected [ or ( at %q", s)
	}
	end := 1 + strings.IndexAny(s[1:], "[]()")
	if end == 0 || IsRange(s[end:]) {
		return interval{}, "", errors.New("missing closing ] or )")
	}
	i = interval{includesLower: s[0] == '[', includesUpper: s[end] == ']'}
	bounds := strings.Split(s[1:end], ",")
	switch len(bounds) {
	case 1:
		err = i.setSingle(strings.TrimSpace(bounds[0]))
	case 2:
		err = i.setBounds(strings.TrimSpace(bounds[0]), strings.TrimSpace(bounds[1]))
	default:
		err = errors.New("an interval has more than two bounds")
	}
	return i, s[end+1:], err
}

func (i *interval) setSingle(v string) error {
	if v == "" {
		return errors.New("no version between the brackets")
	}
	if !i.includesLower || !i.includesUpper {
		return fmt.Errorf("a single version needs square brackets, as in [%s]", v)
	}
	if prefix, ok := strings.CutSuffix(v, ".*"); ok {
		return i.setBounds(prefix+".min", prefix+".max")
	}
	return i.setBounds(v, v)
}

func (i *interval) setBounds(lower, upper string) error {
	if lower != "" {
		i.lower = parse(lower)
	}
	if upper != "" {
		i.upper = parse(upper)
	}
	if !precedes(i.lower, i.upper, true) {
		return fmt.Errorf("lower bound %s is above upper bound %s", lower, upper)
	}
	return nil
}
