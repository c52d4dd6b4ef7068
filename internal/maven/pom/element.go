package pom

import (
	"strings"

	"repoproxy/internal/maven/xmltext"
)

// element is a node of the XML tree. A nil one stands for an absent element,
// and has no children and no values.
type element struct {
	name       string
	attributes string // as written
	text       string // empty if there are children
	children   []*element
}

// child returns the last child of that name.
func (e *element) child(name string) *element {
	if e == nil {
		return nil
	}
	for i := len(e.children) - 1; i >= 0; i-- {
		if e.children[i].name == name {
			return e.children[i]
		}
	}
	return nil
}

func (e *element) value(name string) string {
	if child := e.child(name); child != nil {
		return child.text
	}
	return ""
}

// switchedOff reports whether the child that defaults to true says otherwise.
func (e *element) switchedOff(name string) bool {
	value := e.value(name)
	return value != "" && !isTrue(value)
}

func isTrue(value string) bool { return strings.EqualFold(value, "true") }

func (e *element) attribute(name string) string {
	if e == nil {
		return ""
	}
	_, rest, _ := strings.Cut(e.attributes, name)
	rest = strings.TrimLeft(rest, xmltext.Space+"=")
	if rest == "" {
		return ""
	}
	value, _, _ := strings.Cut(rest[1:], rest[:1])
	return value
}

// properties returns the values in e's <properties>, or nil if it has none.
func (e *element) properties() map[string]string {
	list := e.child("properties")
	if list == nil || len(list.children) == 0 {
		return nil
	}
	values := make(map[string]string, len(list.children))
	for _, property := range list.children {
		values[strings.Clone(property.name)] = property.text
	}
	return values
}

// readList reads every <item> in every <list> child of e.
func readList[T any](e *element, list, item string, read func(*element) T) []T {
	if e == nil {
		return nil
	}
	var items []T
	for _, container := range e.children {
		if container.name != list {
			continue
		}
		for _, child := range container.children {
			if child.name == item {
				items = append(items, read(child))
			}
		}
	}
	return items
}

func readText(e *element) string { return e.text }
