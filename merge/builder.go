package merge

import "slices"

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
	b.children = slices.Grow(b.children, len(children))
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
	b.set(name, b.sources.all(name).asField(name, value))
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
		for _, child := range source.children() {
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
	return &element{name: b.name, inner: &inner{attrs: b.sources.attributes(), children: b.children}}
}
