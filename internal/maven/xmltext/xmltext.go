// Package xmltext decodes the bytes of the XML files found in Maven
// repositories, which often misstate their charset or do not state it.
package xmltext

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
)

// Space holds the characters that XML counts as white space.
const Space = " \t\r\n"

const utf8BOM = "\xef\xbb\xbf"

var (
	declarationPattern = regexp.MustCompile(`^<\?xml\s[^>]*\?>`)
	declaredCharset    = regexp.MustCompile(`\sencoding\s*=\s*["']([^"']+)["']`)
)

// Body returns doc in UTF-8, without its byte order mark and declaration.
func Body(doc []byte) ([]byte, error) {
	label := charsetOfFirstBytes(doc)
	if label != "" {
		var err error
		if doc, err = toUTF8(doc, label); err != nil {
			return nil, err
		}
	}
	doc = bytes.TrimLeft(bytes.TrimPrefix(doc, []byte(utf8BOM)), Space)
	declaration := declarationPattern.Find(doc)
	body := doc[len(declaration):]
	if label != "" {
		return body, nil
	}
	// A declaration that could be read as ASCII is wrong to claim UTF-16.
	if match := declaredCharset.FindSubmatch(declaration); match != nil {
		if declared := strings.ToLower(string(match[1])); !strings.HasPrefix(declared, "utf") {
			return toUTF8(body, declared)
		}
	}
	if !utf8.Valid(body) {
		// Old tools wrote the platform's charset, which was nearly always this.
		return toUTF8(body, "windows-1252")
	}
	return body, nil
}

// charsetOfFirstBytes returns the charset that the start of doc proves, if any.
func charsetOfFirstBytes(doc []byte) string {
	switch {
	case bytes.HasPrefix(doc, []byte(utf8BOM)):
		return "utf-8"
	case len(doc) < 2:
		return ""
	case doc[0] == 0xff && doc[1] == 0xfe, doc[0] != 0 && doc[1] == 0:
		return "utf-16le"
	case doc[0] == 0xfe && doc[1] == 0xff, doc[0] == 0 && doc[1] != 0:
		return "utf-16be"
	default:
		return ""
	}
}

func toUTF8(text []byte, label string) ([]byte, error) {
	encoding, _ := charset.Lookup(label)
	if encoding == nil {
		return nil, fmt.Errorf("unknown charset %.100q", label)
	}
	decoded, err := encoding.NewDecoder().Bytes(text)
	if err != nil {
		return nil, fmt.Errorf("decoding %s: %w", label, err)
	}
	return decoded, nil
}
