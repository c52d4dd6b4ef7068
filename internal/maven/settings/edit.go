// Package settings reads and edits Maven's settings.xml, and keeps every byte that it is not told to change.
package settings

import (
	"errors"
	"strings"

	"golang.org/x/text/encoding"

	"repoproxy/internal/maven/xmltext"
)

// Document is an XML file that is being edited. An edit that would leave it malformed fails and
// changes nothing. One that succeeds outdates every Element and Range that was taken before.
type Document struct {
	text     string
	encoding encoding.Encoding
	root     *Element
}

// Range is a span of bytes in a Document's Text.
type Range struct{ Start, End int }

// Parse reads a well-formed document in any encoding. One with no element at all has a nil Root.
func Parse(file []byte) (*Document, error) {
	text, charset, err := decode(file)
	if err != nil {
		return nil, err
	}
	root, err := readElements(text)
	if err != nil {
		return nil, err
	}
	return &Document{text: text, encoding: charset, root: root}, nil
}

// Bytes returns the file in the encoding that it came in.
func (d *Document) Bytes() []byte {
	// It cannot fail: the file's own text was tried by Parse, and other characters become references.
	file, _ := encoding.HTMLEscapeUnsupported(d.encoding.NewEncoder()).Bytes([]byte(d.text))
	return file
}

// Text returns the whole document in UTF-8, with its byte order mark and declaration.
func (d *Document) Text() string { return d.text }

// Source returns a part of Text.
func (d *Document) Source(r Range) string { return d.text[r.Start:r.End] }

// Root returns the outermost element, whatever its name.
func (d *Document) Root() *Element { return d.root }

// Replace puts markup in the place of a range.
func (d *Document) Replace(r Range, markup string) error {
	text := d.text[:r.Start] + markup + d.text[r.End:]
	root, err := readElements(text)
	if err != nil {
		return err
	}
	d.text, d.root = text, root
	return nil
}

// Remove takes out a range. If it starts a line, the indentation and the line break before it go
// too, so that removing an element is the exact reverse of adding it.
func (d *Document) Remove(r Range) error {
	before := strings.TrimRight(d.text[:r.Start], " \t")
	if trimmed := strings.TrimSuffix(strings.TrimSuffix(before, "\n"), "\r"); trimmed != before {
		r.Start = len(trimmed)
	}
	return d.Replace(r, "")
}

// Prepend adds markup at the start of a top-level section such as "mirrors", which it creates if need be.
func (d *Document) Prepend(section, markup string) error {
	if d.root == nil {
		return errors.New("the document has no root element")
	}
	if parent := d.root.Find(section); parent != nil {
		return d.AddFirst(parent, markup)
	}
	return d.AddLast(d.root, "<"+section+">\n  "+strings.ReplaceAll(markup, "\n", "\n  ")+"\n</"+section+">")
}

// AddFirst adds markup before the content of parent, on lines of its own. Markup is written with
// "\n" and two spaces a level, and takes on the document's line breaks and indentation.
func (d *Document) AddFirst(parent *Element, markup string) error {
	return d.add(parent, parent.Content.Start, markup)
}

// AddLast is like AddFirst, but adds after the content.
func (d *Document) AddLast(parent *Element, markup string) error {
	return d.add(parent, parent.Content.Start+len(strings.TrimRight(d.Source(parent.Content), xmltext.Space)), markup)
}

func (d *Document) add(parent *Element, at int, markup string) error {
	newline, outer, step := d.Newline(), d.indentOf(parent), d.indentStep()
	var lines strings.Builder
	for line := range strings.SplitSeq(markup, "\n") {
		content := strings.TrimLeft(line, " ")
		lines.WriteString(newline + outer + strings.Repeat(step, 1+(len(line)-len(content))/2) + content)
	}
	if parent.SelfClosed() {
		return d.Replace(Range{parent.End - len("/>"), parent.End}, ">"+lines.String()+newline+outer+"</"+parent.Name+">")
	}
	return d.Replace(Range{at, at}, lines.String())
}

// Newline returns the document's first line break, or "\n".
func (d *Document) Newline() string {
	switch i := strings.IndexAny(d.text, "\r\n"); {
	case i < 0:
		return "\n"
	case strings.HasPrefix(d.text[i:], "\r\n"):
		return "\r\n"
	default:
		return d.text[i : i+1]
	}
}

// indentOf returns the white space that starts the element's line.
func (d *Document) indentOf(e *Element) string {
	line := d.text[strings.LastIndexAny(d.text[:e.Start], "\r\n")+1 : e.Start]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

func (d *Document) indentStep() string {
	for _, child := range d.root.Children {
		if step := strings.TrimPrefix(d.indentOf(child), d.indentOf(d.root)); step != "" {
			return step
		}
	}
	return "  "
}

// Element is an element and its place in the document. Its methods accept a nil receiver, which has nothing.
type Element struct {
	// Name includes any prefix. Maven 3 knows no namespaces, and takes <s:mirrors> for an unknown element.
	Name string
	// Range runs from the start tag through the end tag, and Content lies between the two.
	Range
	Content    Range
	Attributes map[string]string
	Children   []*Element
	// Comments are those directly inside it.
	Comments []Range
	// Text is the element's own character data, trimmed, with references resolved.
	Text string
}

// SelfClosed reports whether the element is written as <name/>.
func (e *Element) SelfClosed() bool { return e != nil && e.Content.End == e.End }

// All returns the descendants at a path of names, such as "mirrors", "mirror".
func (e *Element) All(path ...string) (found []*Element) {
	if e == nil {
		return nil
	}
	if len(path) == 0 {
		return []*Element{e}
	}
	for _, child := range e.Children {
		if child.Name == path[0] {
			found = append(found, child.All(path[1:]...)...)
		}
	}
	return found
}

// Find returns the first of All, or nil.
func (e *Element) Find(path ...string) *Element {
	if found := e.All(path...); len(found) > 0 {
		return found[0]
	}
	return nil
}

// Value returns the Text of what Find finds, or "".
func (e *Element) Value(path ...string) string {
	if found := e.Find(path...); found != nil {
		return found.Text
	}
	return ""
}
