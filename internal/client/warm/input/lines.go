package input

import (
	"iter"
	"regexp"
	"strings"
	"unicode"
)

const (
	dateTime = `(\d{4}[-/]\d\d[-/]\d\d[T ]|\d\d-\w{3}-\d{4} )?\d\d:\d\d:\d\d([.,]\d+)?(Z|[+-]\d\d:?\d\d)?`
	// maxTimestamp bounds the search, and leaves room for a job's name in front.
	maxTimestamp = 200
)

// timestamp matches what CI services put before a line. "gh run view" and Bamboo
// add columns before it, and GitLab and TeamCity a mark for the stream after it.
var timestamp = regexp.MustCompile(`^([^\t]*\t){0,2}(\[` + dateTime + `\]([ iWE]:)?|` + dateTime + `( [0-9a-f]{2}[OE]\+?)?)([ \t]|$)`)

// dockerStep is what "docker build" puts before a line of a step's output.
var dockerStep = regexp.MustCompile(`^#\d+ \d+\.\d+ `)

// withoutWrapping removes what a CI service, a web page or a chat adds to a text:
// timestamps, Docker's steps, spaces that do not break or have no width, and code
// fences. Each line keeps its number.
func withoutWrapping(text string) string {
	// Files that were joined have a byte order mark at each seam.
	text = strings.NewReplacer("\u00a0", " ", "\u200b", "", "\ufeff", "").Replace(text)
	var stripped strings.Builder
	stripped.Grow(len(text))
	for line := range strings.Lines(text) {
		if head := strings.TrimSuffix(line[:min(len(line), maxTimestamp)], "\n"); hasClock(head) {
			line = line[len(timestamp.FindString(head)):]
		}
		if strings.HasPrefix(line, "#") {
			line = line[len(dockerStep.FindString(line)):]
		}
		if strings.HasPrefix(line, "```") && !strings.Contains(line, ":") {
			line = "\n"
		}
		stripped.WriteString(line)
	}
	return stripped.String()
}

// hasClock spares most lines the regular expression.
func hasClock(text string) bool {
	for i := 0; i+len(":00:") <= len(text); i++ {
		if text[i] == ':' && text[i+3] == ':' && '0' <= text[i+1] && text[i+1] <= '5' {
			return true
		}
	}
	return false
}

// lines yields the lines that are neither blank nor comments, with their numbers
// and their indentation.
func lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			line = strings.TrimRightFunc(line, isBlank)
			if line != "" && !isComment(line) && !yield(number, line) {
				return
			}
		}
	}
}

func isComment(line string) bool {
	start := strings.TrimLeftFunc(line, isBlank)
	return strings.HasPrefix(start, "#") || strings.HasPrefix(start, "// ")
}

// entries is lines without indentation and the comments at their ends.
func entries(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for number, line := range lines(text) {
			if line = withoutComment(line); line != "" && !yield(number, line) {
				return
			}
		}
	}
}

func withoutComment(line string) string {
	for i := range len(line) {
		if line[i] == '#' && (i == 0 || line[i-1] == ' ' || line[i-1] == '\t') {
			line = line[:i]
			break
		}
	}
	return strings.TrimFunc(line, isBlank)
}

// firstLine is "" if there are only blanks and comments.
func firstLine(text string) string {
	for _, line := range lines(text) {
		return strings.TrimLeftFunc(line, isBlank)
	}
	return ""
}

func hasLine(text string, matches func(line string) bool) bool {
	for _, line := range lines(text) {
		if matches(line) {
			return true
		}
	}
	return false
}

// isBlank includes what has no width, and comes along with pasted text.
func isBlank(r rune) bool {
	return r <= ' ' || r > '~' && (unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Cc))
}
