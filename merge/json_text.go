package merge

import (
	"encoding/json"
	"iter"
	"strings"
	"unicode/utf8"
)

// A JSON value is held as its text, which takes a fraction of the memory of a
// decoded one. The functions here take such text apart and put it together.
// They rely on its being valid, and on having no white space around it.

func isObject(value string) bool { return strings.HasPrefix(value, "{") }

func isArray(value string) bool { return strings.HasPrefix(value, "[") }

func isString(value string) bool { return strings.HasPrefix(value, `"`) }

// stringEnd returns the length of the string that text starts with.
func stringEnd(text string) int {
	i := 1
	for ; text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i + 1
}

// cutValue splits text after the value that it starts with, and the separator
// and white space that follow.
func cutValue(text string) (value, rest string) {
	end := 0
	for depth := 0; depth > 0 || !endsValue(text[end]); end++ {
		switch text[end] {
		case '"':
			end += stringEnd(text[end:]) - 1
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		}
	}
	return text[:end], skipSeparators(text[end:])
}

func endsValue(c byte) bool { return isSeparator(c) || c == ']' || c == '}' }

func isSeparator(c byte) bool { return c <= ' ' || c == ',' || c == ':' }

func skipSeparators(text string) string {
	for isSeparator(text[0]) {
		text = text[1:]
	}
	return text
}

// entriesOf yields the entries of those values that are arrays.
func entriesOf(values ...string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, value := range values {
			if !isArray(value) {
				continue
			}
			for rest := skipSeparators(value[1:]); rest[0] != ']'; {
				var entry string
				if entry, rest = cutValue(rest); !yield(entry) {
					return
				}
			}
		}
	}
}

// membersOf yields the decoded keys and the values of an object as it lists
// them, and nothing for any other value.
func membersOf(object string) iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		if !isObject(object) {
			return
		}
		for rest := skipSeparators(object[1:]); rest[0] != '}'; {
			var key, value string
			key, rest = cutValue(rest)
			if value, rest = cutValue(rest); !yield(unquote(key), value) {
				return
			}
		}
	}
}

// unquote decodes a string. Any other value gives an empty one.
func unquote(value string) string {
	if !isString(value) {
		return ""
	}
	if !strings.Contains(value, `\`) {
		return value[1 : len(value)-1]
	}
	var text string
	_ = json.Unmarshal([]byte(value), &text) // It is valid.
	return text
}

// quote encodes a string as encoding/json does, leaving HTML alone.
func quote(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' || r >= utf8.RuneSelf }) {
		return `"` + text + `"`
	}
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // Every string can be encoded.
	return strings.TrimSuffix(out.String(), "\n")
}

// quoteAll encodes texts in place.
func quoteAll(texts []string) []string {
	for i, text := range texts {
		texts[i] = quote(text)
	}
	return texts
}

// join puts parts between brackets, with commas. It copies each part once.
func join(open string, parts []string, end string) string {
	size := len(open) + len(parts) + len(end)
	for _, part := range parts {
		size += len(part)
	}
	var out strings.Builder
	out.Grow(size)
	out.WriteString(open)
	for i, part := range parts {
		if i > 0 {
			out.WriteByte(',')
		}
		out.WriteString(part)
	}
	out.WriteString(end)
	return out.String()
}
