package plaintext

import (
	"regexp"
	"strings"
)

// escape matches a terminal's control sequence, window title or link, or choice of
// character set. Pagers and consoles that cannot obey one show a sign for its first byte.
var escape = regexp.MustCompile(`\x1b(\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(\x07|\x1b\\)?|[ -/]*[0-~])|(\^\[|␛|←)\[[0-9;?]*[A-Za-z]`)

// StripEscapes returns text without colour codes and other terminal escapes.
func StripEscapes(text string) string {
	if !hasEscapes(text) {
		return text
	}
	var stripped strings.Builder
	stripped.Grow(len(text))
	// The regular expression is quicker on short texts, and most lines need none.
	for line := range strings.Lines(text) {
		if hasEscapes(line) {
			line = escape.ReplaceAllString(line, "")
		}
		stripped.WriteString(line)
	}
	return stripped.String()
}

func hasEscapes(text string) bool {
	return strings.Contains(text, "\x1b") || strings.Contains(text, "^[[") || strings.Contains(text, "␛[") || strings.Contains(text, "←[")
}
