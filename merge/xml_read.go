package merge

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"

	"repoproxy/internal/maven/xmltext"
)

// A document may take maxGrowth times its size when written without indentation,
// which is what a change of charset can need, and growthAllowance bytes more.
const (
	maxGrowth       = 3
	growthAllowance = 8 << 10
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
	tree := treeReader{rootName: rootName, bindings: map[string]int{"xml": 1, "xmlns": 1}}
	if err := scanXML(string(body), &tree); err != nil {
		return nil, err
	}
	root, err := tree.finish()
	if err != nil {
		return nil, err
	}
	if measureXML(root).content > maxGrowth*len(doc)+growthAllowance {
		return nil, fmt.Errorf("escaping its text and declaring its prefixes would make the document more than %d times as long", maxGrowth)
	}
	return root, nil
}

// treeReader builds elements from raw tokens, and checks their nesting.
type treeReader struct {
	rootName   string
	rootPrefix string
	root       *element
	open       []openElement
	plain      string         // the text since the last tag, if it needed no decoding
	decoded    []byte         // the same, if it did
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
			r.decoded = append(r.decoded, token...)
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
		parent.edit().children = append(parent.children(), e)
	case r.root != nil:
		return fmt.Errorf("<%.100s> follows the end of <%s>", qualified(tag.Name), r.rootName)
	case tag.Name.Local != r.rootName:
		return fmt.Errorf("the root element is <%.100s>, not <%s>", qualified(tag.Name), r.rootName)
	default:
		r.root, r.rootPrefix = e, tag.Name.Space
	}

	name := tag.Name
	// A local name such as the 1 of m:1 cannot stand alone.
	if name.Space == r.rootPrefix && isLetter(name.Local[0]) {
		name.Space = ""
	}
	e.name = qualified(name)
	for _, attr := range tag.Attr {
		e.edit().attrs = append(e.attrs(), attribute{qualified(attr.Name), attr.Value})
	}
	if len(tag.Attr) > 1 && len(elements{e}.attributes()) < len(tag.Attr) {
		return fmt.Errorf("<%.100s> repeats an attribute", e.name)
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
		if prefix != "" && r.bindings[prefix] == 0 {
			r.bindings[prefix]++
			declared = append(declared, prefix)
			e.edit().attrs = append(e.attrs(), attribute{"xmlns:" + prefix, "urn:undeclared:" + prefix})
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
		return fmt.Errorf("unexpected </%.100s>", qualified(tag))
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
	text := r.plain
	if len(r.decoded) > 0 {
		text = string(r.decoded)
	}
	if n := len(e.children()); n == 0 {
		e.text = text
	} else {
		e.inner.children[n-1].tail = text
		e.inner.mixed = e.inner.mixed || !isSpace(text) || n == 1 && !isSpace(e.text)
	}
	r.plain, r.decoded = "", r.decoded[:0]
	return e
}

func (r *treeReader) finish() (*element, error) {
	switch {
	case r.root == nil:
		return nil, errEmpty
	case len(r.open) > 0:
		return nil, fmt.Errorf("the document is truncated inside <%.100s>", r.open[len(r.open)-1].name)
	default:
		return r.root, nil
	}
}

func isSpace(text string) bool {
	return strings.TrimLeft(text, xmltext.Space) == ""
}

func qualified(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}
