package version

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// Notations names what Normalize reads, for error messages.
const Notations = "2.14.1, [2.0,2.17.1), <2.17.1, >=2.0,<2.17.1, 2.14.+ or 2.14.*"

// All is the range of every version.
const All = "(,)"

var (
	comparison = regexp.MustCompile(`^(<=|>=|==|<|>|=)\s*([^\s,<>=&|]+)\s*(?:,|&&|and\s)?\s*`)
	// Gradle and Ivy turn a bracket outwards to leave its bound out.
	outwardRange = regexp.MustCompile(`^[\[\](][^\[\]()]*,[^\[\]()]*[\[\])]$`)
	series       = regexp.MustCompile(`^(\d+(?:\.\d+)*)(?:\.[xX])+$`)
	span         = regexp.MustCompile(`^(\d+\.\d.*)-(\d{1,4}(?:\.\d+)+)$`)
)

// IsKeyword reports whether s is Maven's word for the highest version or release.
func IsKeyword(s string) bool {
	return s == "latest" || s == "LATEST" || s == "release" || s == "RELEASE"
}

// Normalize turns a version as Maven, Gradle or an advisory writes it into
// Maven's notation: one version, a keyword, or a range for ParseRange.
func Normalize(text string) (string, error) {
	text = strings.NewReplacer("≤", "<=", "≥", ">=").Replace(strings.TrimSpace(text))
	text = strings.TrimSuffix(text, "!!") // Gradle's "strictly"
	switch text {
	case "+", "*":
		return All, nil
	case "latest.integration":
		return "latest", nil
	case "latest.release":
		return "release", nil
	}
	if outwardRange.MatchString(text) {
		last := len(text) - 1
		text = strings.Replace(text[:1], "]", "(", 1) + text[1:last] + strings.Replace(text[last:], "[", ")", 1)
	}
	var err error
	switch {
	case IsRange(text):
		err = checkRange(text)
	case strings.IndexAny(text, "<>=") == 0:
		text, err = fromComparisons(text)
	case strings.HasSuffix(text, ".+"), strings.HasSuffix(text, ".*"):
		prefix := text[:len(text)-len(".+")]
		text, err = "["+prefix+".*]", checkSingle(prefix)
	default:
		err = checkSingle(text)
	}
	if err != nil {
		return "", err
	}
	return text, nil
}

// checkSingle refuses other tools' notations, which would pass for one version that nothing has.
func checkSingle(v string) error {
	foreign := strings.ContainsFunc(v, func(r rune) bool { return !isAlphanumeric(r) && !strings.ContainsRune(".-_+~", r) })
	switch start, open := strings.CutSuffix(v, "+"); {
	case foreign, v == "", strings.IndexAny(v, ".+~") == 0, strings.Contains(v, ".."), strings.HasSuffix(v, "."), strings.HasPrefix(v, "latest."):
		return fmt.Errorf("the version %.100q is none of the known forms (%s)", v, Notations)
	case open:
		start = strings.TrimRight(start, ".-")
		return fmt.Errorf("the version %s can be read in two ways: write %s.+ for all that start with %[2]s, or >=%[2]s for all from there on", v, start)
	}
	return nil
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// checkRange also looks at the bounds, for which ParseRange takes any text.
func checkRange(text string) error {
	if _, err := ParseRange(text); err != nil {
		return err
	}
	for bound := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune("[](),", r) }) {
		if bound = strings.TrimSpace(bound); strings.ContainsAny(bound, "$<>=^|/ ") {
			return checkSingle(bound)
		}
	}
	return nil
}

// fromComparisons reads "<2.17.1", ">= 2.0, < 2.17.1" and alternatives joined by "||".
func fromComparisons(text string) (string, error) {
	var intervals []string
	for alternative := range strings.SplitSeq(text, "||") {
		next, err := intervalOf(strings.TrimSpace(alternative))
		if err != nil {
			return "", err
		}
		intervals = append(intervals, next)
	}
	if len(intervals) == 1 && !strings.Contains(intervals[0], ",") {
		return strings.Trim(intervals[0], "[]"), nil // "=1.0" needs no list of versions
	}
	return strings.Join(intervals, ","), nil
}

func intervalOf(text string) (string, error) {
	var lower, upper string // each with its bracket
	for rest := text; rest != "" || lower+upper == ""; {
		match := comparison.FindStringSubmatch(rest)
		if match == nil {
			return "", fmt.Errorf("the version %.100q is none of the known forms (%s)", text, Notations)
		}
		operator, bound := match[1], match[2]
		if err := checkSingle(bound); err != nil {
			return "", err
		} else if series.MatchString(bound) || IsKeyword(bound) || operator[0] != '=' && !strings.ContainsFunc(bound, unicode.IsDigit) {
			return "", fmt.Errorf("%s needs one version to compare with, not %s", operator, bound)
		}
		switch rest = rest[len(match[0]):]; {
		case operator[0] == '=' && rest == "" && lower+upper == "":
			return "[" + bound + "]", nil
		case operator == ">" && lower == "":
			lower = "(" + bound
		case operator == ">=" && lower == "":
			lower = "[" + bound
		case operator == "<" && upper == "":
			upper = bound + ")"
		case operator == "<=" && upper == "":
			upper = bound + "]"
		default:
			return "", errors.New("give at most one lower and one upper bound, and join alternatives with ||")
		}
	}
	if lower == "" {
		return "(," + upper, nil
	} else if upper == "" {
		return lower + ",)", nil
	}
	if order := Compare(lower[1:], upper[:len(upper)-1]); order > 0 || order == 0 && (lower[0] == '(' || strings.HasSuffix(upper, ")")) {
		return "", fmt.Errorf("no version is %s; join alternatives with ||", text)
	}
	return lower + "," + upper, nil
}

// Selection reads a normalized version where it selects versions and does not
// name a file. There 2.14.x is the whole series, which includes a version of
// that very name, as Debian has them. 2.0-2.14 is refused: it is far more often
// meant as a range than it is one version.
func Selection(v string) (string, error) {
	if match := series.FindStringSubmatch(v); match != nil {
		return "[" + match[1] + ".*]", nil
	}
	if from, to, ok := Span(v); ok && strings.HasPrefix(to, from[:strings.IndexByte(from, '.')+1]) {
		return "", fmt.Errorf("the version %s can be read in two ways: write [%s,%s] for the range, or [%[1]s] for the one version of that name", v, from, to)
	}
	return v, nil
}

// Span splits a version that reads like two in ascending order, joined by a
// dash. Some real ones do, as 0.3.19-1.5.7.
func Span(v string) (from, to string, ok bool) {
	match := span.FindStringSubmatch(v)
	if match == nil || Compare(match[1], match[2]) >= 0 {
		return "", "", false
	}
	return match[1], match[2], true
}
