package settings

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"repoproxy/internal/maven/xmltext"
)

const maxNesting = 128

var (
	prolog          = regexp.MustCompile(`^\x{FEFF}?\s*(<\?xml\s[^>]*\?>)?`)
	declaredCharset = regexp.MustCompile(`^\s*<\?xml\s[^>]*encoding\s*=\s*["']([^"']+)["']`)
)

// decode returns the text, and an encoding that turns it into the very same bytes again.
func decode(file []byte) (string, encoding.Encoding, error) {
	for _, charset := range likelyEncodings(file) {
		text, err := charset.NewDecoder().Bytes(file)
		if err != nil {
			continue
		}
		if again, err := charset.NewEncoder().Bytes(text); err == nil && bytes.Equal(again, file) {
			return string(text), charset, nil
		}
	}
	return "", nil, errors.New("it starts as UTF-16, but is not")
}

func likelyEncodings(file []byte) (likely []encoding.Encoding) {
	switch {
	case len(file) < 2:
	case file[0] == 0xff && file[1] == 0xfe, file[0] != 0 && file[1] == 0:
		return []encoding.Encoding{unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	case file[0] == 0xfe && file[1] == 0xff, file[0] == 0 && file[1] != 0:
		return []encoding.Encoding{unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	}
	// A declaration that could be read as ASCII is wrong to claim UTF-16.
	if match := declaredCharset.FindSubmatch(file); match != nil && !bytes.HasPrefix(bytes.ToLower(match[1]), []byte("utf")) {
		if declared, err := htmlindex.Get(string(match[1])); err == nil {
			likely = append(likely, declared)
		}
	}
	// Latin-1 has a character for every byte, so a file that misstates its charset still loses none.
	return append(likely, unicode.UTF8, charmap.ISO8859_1)
}

// readElements returns the root element. Its errors give a line, and quote no text, which may be a password.
func readElements(text string) (*Element, error) {
	// encoding/xml would refuse the declaration's charset. The second mark is UTF-8's, read as Latin-1.
	base := len(text) - len(strings.TrimPrefix(text, "\u00ef\u00bb\u00bf"))
	base += len(prolog.FindString(text[base:]))
	decoder := xml.NewDecoder(strings.NewReader(text[base:]))
	decoder.Entity = xml.HTMLEntity // as in Maven
	offset := func() int { return base + int(decoder.InputOffset()) }
	malformed := func(at int, format string, args ...any) error {
		return fmt.Errorf("line %d: %s", 1+strings.Count(text[:at], "\n"), fmt.Sprintf(format, args...))
	}
	document := &Element{}
	open := []*Element{document}
	for {
		start, current := offset(), open[len(open)-1]
		token, err := decoder.RawToken()
		switch {
		case errors.Is(err, io.EOF) && current != document:
			return nil, malformed(current.Start, "<%.40s> is never closed", current.Name)
		case errors.Is(err, io.EOF) && len(document.Children) == 0:
			return nil, nil
		case errors.Is(err, io.EOF):
			return document.Children[0], nil
		case err != nil:
			return nil, malformed(offset(), "%s", describe(err))
		}
		switch token := token.(type) {
		case xml.StartElement:
			if current == document && len(document.Children) > 0 {
				return nil, malformed(start, "there is a second root element")
			}
			if len(open) > maxNesting {
				return nil, malformed(start, "elements are nested more than %d deep", maxNesting)
			}
			child := newElement(token, Range{start, offset()})
			current.Children, open = append(current.Children, child), append(open, child)
		case xml.EndElement:
			if current == document {
				return nil, malformed(start, "</%.40s> closes nothing", nameOf(token.Name))
			}
			if nameOf(token.Name) != current.Name {
				return nil, malformed(start, "<%.40s> is closed by </%.40s>", current.Name, nameOf(token.Name))
			}
			current.Content.End, current.End, current.Text = start, offset(), strings.Trim(current.Text, xmltext.Space)
			open = open[:len(open)-1]
		case xml.Comment:
			current.Comments = append(current.Comments, Range{start, offset()})
		case xml.CharData:
			if current == document && len(bytes.Trim(token, xmltext.Space)) > 0 {
				return nil, malformed(offset(), "there is text outside the root element")
			}
			current.Text += string(token)
		}
	}
}

func newElement(token xml.StartElement, tag Range) *Element {
	e := &Element{Name: nameOf(token.Name), Range: tag, Content: Range{tag.End, tag.End}, Attributes: map[string]string{}}
	for _, attribute := range token.Attr {
		e.Attributes[nameOf(attribute.Name)] = attribute.Value
	}
	return e
}

func nameOf(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}

func describe(err error) string {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	switch {
	case !ok:
		return "an XML declaration is out of place"
	case strings.Contains(syntax.Msg, "entity"):
		return `a "&" starts no known reference; write it as "&amp;"`
	case strings.Contains(syntax.Msg, "XML name"):
		return `a "<" starts no tag; write it as "&lt;"`
	default:
		return syntax.Msg
	}
}
