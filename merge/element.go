package merge

import (
	"slices"
	"strings"
)

// element is a node of an XML document. Unlike a struct per schema, a tree
// holds on to whatever a future schema adds.
type element struct {
	name  string // has a prefix only if that differs from the root's
	text  string // before the first child
	tail  string // between this element and its next sibling
	inner *inner // nil without attributes and children, which halves most elements
}

type inner struct {
	attrs    []attribute
	children []*element
	mixed    bool // has text among its children, so white space matters
}

func (e *element) attrs() []attribute {
	if e.inner == nil {
		return nil
	}
	return e.inner.attrs
}

func (e *element) children() []*element {
	if e.inner == nil {
		return nil
	}
	return e.inner.children
}

// edit returns e's attributes and children, to be changed.
func (e *element) edit() *inner {
	if e.inner == nil {
		e.inner = &inner{}
	}
	return e.inner
}

type attribute struct {
	name, value string
}

// value is the text of a field. Some tools write an unset version or time as
// "null"; in a name or a classifier, that word is taken literally.
func (e *element) value() string {
	text := strings.TrimSpace(e.text)
	if text == "null" && slices.Contains([]string{"version", "latest", "release", "timestamp"}, e.name) {
		return ""
	}
	return text
}

// field is the value of e's child of that name, or empty.
func (e *element) field(name string) string {
	for _, child := range e.children() {
		if child.name == name && child.value() != "" {
			return child.value()
		}
	}
	return ""
}

func (e *element) setAttribute(name, value string) {
	for i, attr := range e.attrs() {
		if attr.name == name {
			e.inner.attrs[i].value = value
			return
		}
	}
	e.edit().attrs = append(e.attrs(), attribute{name, value})
}

// elements are the counterparts of one element in several documents, or the
// entries of their lists, with the highest priority first.
type elements []*element

// all returns the descendants at a path of names.
func (es elements) all(path ...string) elements {
	for _, name := range path {
		var found elements
		for _, e := range es {
			for _, child := range e.children() {
				if child.name == name {
					found = append(found, child)
				}
			}
		}
		es = found
	}
	return es
}

// field is the value of the named child in the first element that has one.
func (es elements) field(name string) string {
	for _, e := range es {
		if value := e.field(name); value != "" {
			return value
		}
	}
	return ""
}

// attributes is the union of all attributes. It includes the namespace
// declarations, which keeps the prefixes of merged children bound.
func (es elements) attributes() []attribute {
	var union []attribute
	seen := make(map[string]bool)
	for _, e := range es {
		for _, attr := range e.attrs() {
			if !seen[attr.name] {
				seen[attr.name] = true
				union = append(union, attr)
			}
		}
	}
	return union
}

// asField merges es, of which there may be none, into an element that holds only text.
func (es elements) asField(name, text string) *element {
	attrs := es.attributes()
	switch {
	case len(attrs) > 0:
		return &element{name: name, text: text, inner: &inner{attrs: attrs}}
	case len(es) > 0 && es[0].inner == nil && es[0].text == text:
		return es[0]
	default:
		return &element{name: name, text: text}
	}
}
