package merge

import (
	"slices"
	"strings"
)

// element is a node of an XML document. Unlike a struct per schema, a tree
// holds on to whatever a future schema adds.
type element struct {
	name     string // has a prefix only if that differs from the root's
	attrs    []attribute
	text     string // before the first child
	children []*element
	tail     string // between this element and its next sibling
	mixed    bool   // has text among its children, so white space matters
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
	for _, child := range e.children {
		if child.name == name && child.value() != "" {
			return child.value()
		}
	}
	return ""
}

func (e *element) setAttribute(name, value string) {
	for i := range e.attrs {
		if e.attrs[i].name == name {
			e.attrs[i].value = value
			return
		}
	}
	e.attrs = append(e.attrs, attribute{name, value})
}

// elements are the counterparts of one element in several documents, or the
// entries of their lists, with the highest priority first.
type elements []*element

// all returns the descendants at a path of names.
func (es elements) all(path ...string) elements {
	for _, name := range path {
		var found elements
		for _, e := range es {
			for _, child := range e.children {
				if child.name == name {
					found = append(found, child)
				}
			}
		}
		es = found
	}
	return es
}

// values returns the values that are not empty.
func (es elements) values() []string {
	var values []string
	for _, e := range es {
		if value := e.value(); value != "" {
			values = append(values, value)
		}
	}
	return values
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
		for _, attr := range e.attrs {
			if !seen[attr.name] {
				seen[attr.name] = true
				union = append(union, attr)
			}
		}
	}
	return union
}

// builder assembles the merger of its sources. The caller settles the children
// that have rules of their own, in output order; finish adds all the others.
type builder struct {
	name     string
	sources  elements
	settled  []string
	children []*element
}

func build(name string, sources elements) *builder {
	return &builder{name: name, sources: sources}
}

// set settles which children of this name the result has. A nil one is left out.
func (b *builder) set(name string, children ...*element) {
	b.settled = append(b.settled, name)
	for _, child := range children {
		if child != nil {
			b.children = append(b.children, child)
		}
	}
}

// setField settles a child that holds only text. An empty one is left out.
func (b *builder) setField(name, value string) {
	if value == "" {
		b.set(name)
		return
	}
	b.set(name, &element{name: name, attrs: b.sources.all(name).attributes(), text: value})
}

// setByPriority settles each field with the first value that a source has.
func (b *builder) setByPriority(names ...string) {
	for _, name := range names {
		b.setField(name, b.sources.field(name))
	}
}

// finish returns the merged element, or nil if there is neither a source nor a
// child. The unsettled children of each name come whole from the first source
// that has any: without a schema, a list cannot be told from a record.
func (b *builder) finish() *element {
	if len(b.sources) == 0 && len(b.children) == 0 {
		return nil
	}
	suppliers := make(map[string]*element)
	for _, source := range b.sources {
		for _, child := range source.children {
			if slices.Contains(b.settled, child.name) {
				continue
			}
			if suppliers[child.name] == nil {
				suppliers[child.name] = source
			}
			if suppliers[child.name] == source {
				b.children = append(b.children, child)
			}
		}
	}
	return &element{name: b.name, attrs: b.sources.attributes(), children: b.children}
}
