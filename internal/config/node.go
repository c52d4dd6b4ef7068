package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// layer ranks the sources: a later one beats an earlier one.
type layer int

const (
	fromDefault layer = iota
	fromFile
	fromVariable
	fromFlag
)

// origin says where something was written.
type origin struct {
	layer layer
	place string // "file:line", or the name of a flag or variable
	dir   string // the base of relative paths; empty for the working directory
}

// errorf returns a one-line error that starts with the place.
func (o origin) errorf(format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if o.place != "" {
		message = o.place + ": " + message
	}
	return errors.New(strings.NewReplacer("\n", `\n`, "\r", `\r`).Replace(message))
}

func (o origin) scalar(text string) *node {
	return &node{origin: o, kind: scalarNode, text: text}
}

type nodeKind int

const (
	nullNode nodeKind = iota
	scalarNode
	listNode
	mappingNode
)

// node is a value that has not been decoded yet. YAML aliases share nodes, so a
// node is never changed once it is built.
type node struct {
	origin
	kind    nodeKind
	text    string
	items   []*node
	entries []entry
	// cutFrom is the scalar of whose expanded text this one is a part.
	cutFrom *node
	// isPreset marks an upstream that was given by a preset's name alone.
	isPreset bool
	// flaw is reported only when the node is decoded, so that a mistake in a
	// part of the file that is not used stops nothing.
	flaw error
}

// entry is one key of a mapping.
type entry struct {
	origin
	key   string
	value *node
	// stray marks a key without a value inside { }. It is usually the tail of
	// an unquoted value with a comma, perhaps a password, and is never printed.
	stray bool
}

func emptyMapping() *node { return &node{kind: mappingNode} }

// part returns a scalar for a piece of n's expanded text.
func (n *node) part(text string) *node {
	piece := n.scalar(text)
	piece.cutFrom = cmp.Or(n.cutFrom, n)
	return piece
}

func (n *node) isUnset() bool { return n == nil || n.kind == nullNode && n.flaw == nil }

func (n *node) indexOf(key string) int {
	if n == nil {
		return -1
	}
	return slices.IndexFunc(n.entries, func(e entry) bool { return e.key == key })
}

// get returns the value of key, or nil. The receiver may be nil.
func (n *node) get(key string) *node {
	if i := n.indexOf(key); i >= 0 {
		return n.entries[i].value
	}
	return nil
}

// with returns a copy of a mapping, or of nothing, in which key has the value.
// A nil value changes nothing.
func (n *node) with(key string, value *node) *node {
	if value == nil {
		return n
	}
	if n.isUnset() {
		n = emptyMapping()
	}
	changed := *n
	changed.entries = slices.Clone(n.entries)
	if i := n.indexOf(key); i >= 0 {
		changed.entries[i].value = value
	} else {
		changed.entries = append(changed.entries, entry{origin: value.origin, key: key, value: value})
	}
	return &changed
}

// danglingKey returns the key that a document ends with, if that has no value.
func (n *node) danglingKey() string {
	switch {
	case len(n.items) > 0:
		return n.items[len(n.items)-1].danglingKey()
	case len(n.entries) == 0:
		return ""
	}
	last := n.entries[len(n.entries)-1]
	if last.value.isUnset() {
		return last.key
	}
	return last.value.danglingKey()
}
