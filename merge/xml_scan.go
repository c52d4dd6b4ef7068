package merge

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"unicode/utf8"
)

// scanXML feeds body to tree. Nearly all of a large document is bare tags and
// plain text, which are cut from body without a copy. encoding/xml reads the
// rest, and so decides what is malformed.
func scanXML(body string, tree *treeReader) error {
	source := strings.NewReader(body)
	decoder := xml.NewDecoder(source)
	decoder.Entity = xml.HTMLEntity
	pending := false // whether the decoder holds the start of the next token
	for at := 0; ; {
		if !pending {
			n, err := scanPlain(body[at:], tree)
			if err != nil {
				return err
			}
			at += n
			source.Reset(body[at:])
		}
		before := decoder.InputOffset()
		// Token would replace prefixes, which the output needs, with their URIs.
		token, err := decoder.RawToken()
		at += int(decoder.InputOffset() - before)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			syntax.Line = 1 + strings.Count(body[:at], "\n") // The decoder has seen only some.
		}
		if err != nil {
			return err
		}
		if err := tree.add(token); err != nil {
			return err
		}
		_, started := token.(xml.StartElement)
		pending = source.Len() < len(body)-at || started && body[at-2] == '/'
	}
}

// scanPlain feeds tree the bare tags, each with the plain text before it, that
// text starts with, and returns their length.
func scanPlain(text string, tree *treeReader) (n int, err error) {
	for err == nil && len(tree.open) > 0 && len(tree.decoded) == 0 {
		open := n
		for open < len(text) && isPlain(text[open]) {
			open++
		}
		if !strings.HasPrefix(text[open:], "<") {
			break
		}
		tag, closing := strings.CutPrefix(text[open+1:], "/")
		end := 0
		for end < len(tag) && (isLetter(tag[end]) || end > 0 && isDigit(tag[end])) {
			end++
		}
		if end == 0 || !strings.HasPrefix(tag[end:], ">") {
			break
		}
		tree.plain, n = text[n:open], len(text)-len(tag)+end+1
		if name := (xml.Name{Local: tag[:end]}); closing {
			err = tree.end(name)
		} else {
			err = tree.start(xml.StartElement{Name: name})
		}
	}
	return n, err
}

func isPlain(c byte) bool {
	return c >= ' ' && c < utf8.RuneSelf && c != '<' && c != '>' && c != '&' || c == '\n' || c == '\t'
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
