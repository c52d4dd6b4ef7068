package merge

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"repoproxy/internal/maven/xmltext"
)

// readXML parses a document whose root must have the given local name.
// Comments, processing instructions and the DOCTYPE are skipped.
func readXML(doc []byte, rootName string) (*element, error) {
	if err := MavenMetadata.checkCost(doc); err != nil {
		return nil, err
	}
	body, err := xmltext.Body(doc)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.Entity = xml.HTMLEntity
	tree := treeReader{rootName: rootName, bindings: map[string]int{"": 1, "xml": 1, "xmlns": 1}}
	for {
		// Token would replace prefixes, which the output needs, with their URIs.
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return tree.finish()
		}
		if err != nil {
			return nil, err
		}
		if err := tree.add(token); err != nil {
			return nil, err
		}
	}
}

// treeReader builds elements from raw tokens, and checks their nesting.
type treeReader struct {
	rootName   string
	rootPrefix string
	root       *element
	open       []openElement
	text       []byte         // since the last tag
	bindings   map[string]int // by prefix, how many open elements declare it
}

type openElement struct {
	*element
	tag      xml.Name
	declares []string
}

func (r *treeReader) add(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return r.start(token)
	case xml.EndElement:
		return r.end(token.Name)
	case xml.CharData:
		if len(r.open) > 0 {
			r.text = append(r.text, token...)
		} else if len(bytes.Trim(token, xmltext.Space)) > 0 {
			return fmt.Errorf("text outside <%s>", r.rootName)
		}
	}
	return nil
}

func (r *treeReader) start(tag xml.StartElement) error {
	e := &element{}
	switch {
	case len(r.open) == maxDepth:
		return errTooDeep
	case len(r.open) > 0:
		parent := r.flushText()
		parent.children = append(parent.children, e)
	case r.root != nil:
		return fmt.Errorf("<%s> follows the end of <%s>", qualified(tag.Name), r.rootName)
	case tag.Name.Local != r.rootName:
		return fmt.Errorf("the root element is <%s>, not <%s>", qualified(tag.Name), r.rootName)
	default:
		r.root, r.rootPrefix = e, tag.Name.Space
	}

	name := tag.Name
	// A local name such as the 1 of m:1 cannot stand alone.
	if name.Space == r.rootPrefix && name.Local[0] < utf8.RuneSelf && unicode.IsLetter(rune(name.Local[0])) {
		name.Space = ""
	}
	e.name = qualified(name)
	for _, attr := range tag.Attr {
		e.attrs = append(e.attrs, attribute{qualified(attr.Name), attr.Value})
	}
	if len(e.attrs) > 1 && len(elements{e}.attributes()) < len(e.attrs) {
		return fmt.Errorf("<%s> repeats an attribute", e.name)
	}
	r.open = append(r.open, openElement{e, tag.Name, r.bindPrefixes(e, tag)})
	return nil
}

// bindPrefixes brings the tag's namespace declarations into scope and returns
// their prefixes. It declares those that the tag uses unbound: Maven accepts
// that, but a stricter client would reject the whole merged document.
func (r *treeReader) bindPrefixes(e *element, tag xml.StartElement) (declared []string) {
	for _, attr := range tag.Attr {
		if attr.Name.Space == "xmlns" {
			r.bindings[attr.Name.Local]++
			declared = append(declared, attr.Name.Local)
		}
	}
	use := func(prefix string) {
		if r.bindings[prefix] == 0 {
			r.bindings[prefix]++
			declared = append(declared, prefix)
			e.attrs = append(e.attrs, attribute{"xmlns:" + prefix, "urn:undeclared:" + prefix})
		}
	}
	use(tag.Name.Space)
	for _, attr := range tag.Attr {
		use(attr.Name.Space)
	}
	return declared
}

func (r *treeReader) end(tag xml.Name) error {
	last := len(r.open) - 1
	if last < 0 || r.open[last].tag != tag {
		return fmt.Errorf("unexpected </%s>", qualified(tag))
	}
	r.flushText()
	for _, prefix := range r.open[last].declares {
		r.bindings[prefix]--
	}
	r.open = r.open[:last]
	return nil
}

// flushText gives the pending text to the innermost open element, and returns it.
func (r *treeReader) flushText() *element {
	e := r.open[len(r.open)-1].element
	if n := len(e.children); n == 0 {
		e.text = string(r.text)
	} else {
		e.children[n-1].tail = string(r.text)
		e.mixed = e.mixed || len(bytes.Trim(r.text, xmltext.Space)) > 0 || n == 1 && strings.Trim(e.text, xmltext.Space) != ""
	}
	r.text = r.text[:0]
	return e
}

func (r *treeReader) finish() (*element, error) {
	switch {
	case r.root == nil:
		return nil, errEmpty
	case len(r.open) > 0:
		return nil, fmt.Errorf("the document is truncated inside <%s>", r.open[len(r.open)-1].name)
	default:
		return r.root, nil
	}
}

func qualified(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}
