package pom

import (
	"encoding/xml"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"repoproxy/internal/maven/xmltext"
)

const (
	maxNesting   = 128
	maxElements  = 1 << 18
	maxEntityLen = 12
)

var errTruncated = errors.New("the document ends too early")

// scanner builds a tree of elements. It stands in for encoding/xml, which is
// slower, cannot skip a subtree without decoding it, and rejects characters
// that Maven accepts. Entities declared in a DOCTYPE are never expanded.
type scanner struct {
	rest     string
	elements int
	text     []byte // of the innermost element, since its last child
	// keepsAll is set to keep the unused elements too.
	keepsAll bool
}

// readTree returns the root element and ignores whatever follows it.
func readTree(doc string) (*element, error) { return (&scanner{rest: doc}).root() }

func (s *scanner) root() (*element, error) {
	for {
		s.rest = strings.TrimLeft(s.rest, xmltext.Space)
		switch {
		case s.rest == "":
			return nil, errTruncated
		case s.rest[0] != '<':
			return nil, errors.New("the document is not XML")
		case !s.skipMarkup():
			return s.element(1, true)
		}
	}
}

// element reads from a start tag to its end tag. Unless keep is set, it only
// checks the nesting and returns nil.
func (s *scanner) element(depth int, keep bool) (*element, error) {
	if depth > maxNesting {
		return nil, fmt.Errorf("elements are nested more than %d deep", maxNesting)
	}
	name, attributes, empty, err := s.startTag()
	if err != nil {
		return nil, err
	}
	var e *element
	if keep && (s.keepsAll || !isUnused(name)) {
		if s.elements++; s.elements > maxElements {
			return nil, fmt.Errorf("there are more than %d elements", maxElements)
		}
		e = &element{name: name, attributes: attributes}
	}
	if empty {
		return e, nil
	}
	if err := s.content(e, depth); err != nil {
		return nil, err
	}
	if closed := strings.TrimRight(s.through(">")[len("</"):], xmltext.Space+">"); closed != name {
		return nil, fmt.Errorf("<%.40s> is closed by </%.40s>", name, closed)
	}
	return e, nil
}

// isUnused picks out the bulky elements that no model needs.
func isUnused(name string) bool { return name == "configuration" }

// content reads up to the end tag of e, which is nil when it is being skipped.
func (s *scanner) content(e *element, depth int) error {
	s.text = s.text[:0]
	for {
		i := strings.IndexByte(s.rest, '<')
		if i < 0 {
			return errTruncated
		}
		isLeaf := e != nil && len(e.children) == 0
		if isLeaf {
			s.text = appendUnescaped(s.text, s.rest[:i])
		}
		s.rest = s.rest[i:]
		switch {
		case strings.HasPrefix(s.rest, "</"):
			if !strings.Contains(s.rest, ">") {
				return errTruncated
			}
			if isLeaf {
				e.text = cleanText(s.text)
			}
			return nil
		case strings.HasPrefix(s.rest, "<![CDATA["):
			s.text = append(s.text, strings.TrimSuffix(s.through("]]>")[len("<![CDATA["):], "]]>")...)
		case !s.skipMarkup():
			child, err := s.element(depth+1, e != nil)
			if err != nil {
				return err
			}
			if child != nil {
				e.children = append(e.children, child)
			}
		}
	}
}

func (s *scanner) startTag() (name, attributes string, empty bool, err error) {
	end := indexUnquoted(s.rest, '>', '>')
	if end < 0 {
		return "", "", false, errTruncated
	}
	name, empty = strings.CutSuffix(s.rest[1:end], "/")
	s.rest = s.rest[end+1:]
	for i := range len(name) {
		if name[i] <= ' ' {
			name, attributes = name[:i], name[i:]
			break
		}
	}
	if name == "" {
		return "", "", false, errors.New("a tag has no name")
	}
	return name, attributes, empty, nil
}

// skipMarkup passes over a comment, a processing instruction or a declaration,
// and reports whether there was one.
func (s *scanner) skipMarkup() bool {
	switch {
	case strings.HasPrefix(s.rest, "<!--"):
		s.rest = s.rest[len("<!--"):]
		s.through("-->")
	case strings.HasPrefix(s.rest, "<?"):
		s.through("?>")
	case strings.HasPrefix(s.rest, "<!"):
		// The declarations between a DOCTYPE's brackets are skipped one by one.
		end := indexUnquoted(s.rest, '>', '[')
		if end < 0 {
			end = len(s.rest) - 1
		}
		s.rest = s.rest[end+1:]
	default:
		return false
	}
	if after, ok := strings.CutPrefix(strings.TrimLeft(s.rest, xmltext.Space), "]"); ok && s.elements == 0 {
		s.rest = strings.TrimPrefix(strings.TrimLeft(after, xmltext.Space), ">")
	}
	return true
}

// through consumes and returns the input up to the end of delimiter, or all of it.
func (s *scanner) through(delimiter string) string {
	end := len(s.rest)
	if i := strings.Index(s.rest, delimiter); i >= 0 {
		end = i + len(delimiter)
	}
	consumed := s.rest[:end]
	s.rest = s.rest[end:]
	return consumed
}

// indexUnquoted finds the first a or b outside quotation marks, or returns -1.
func indexUnquoted(text string, a, b byte) int {
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case a, b:
			return i
		case '"', '\'':
			length := strings.IndexByte(text[i+1:], c)
			if length < 0 {
				return -1
			}
			i += length + 1
		}
	}
	return -1
}

// appendUnescaped resolves references. An ampersand that starts none stays.
func appendUnescaped(out []byte, text string) []byte {
	for {
		before, after, found := strings.Cut(text, "&")
		out = append(out, before...)
		if !found {
			return out
		}
		name, _, terminated := strings.Cut(after[:min(len(after), maxEntityLen)], ";")
		if value := entity(name); terminated && value != "" {
			out, text = append(out, value...), after[len(name)+1:]
		} else {
			out, text = append(out, '&'), after
		}
	}
}

func entity(name string) string {
	digits, numeric := strings.CutPrefix(name, "#")
	switch {
	case name == "apos":
		return "'"
	case !numeric:
		return xml.HTMLEntity[name]
	}
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseInt(digits, base, 32)
	if err != nil || code == 0 || !utf8.ValidRune(rune(code)) {
		return ""
	}
	return string(rune(code))
}

// cleanText trims as Java does, and copies, so that no value pins the document.
func cleanText(text []byte) string {
	for len(text) > 0 && text[0] <= ' ' {
		text = text[1:]
	}
	for len(text) > 0 && text[len(text)-1] <= ' ' {
		text = text[:len(text)-1]
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}
