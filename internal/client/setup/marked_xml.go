package setup

import (
	"fmt"
	"regexp"
	"strings"

	"repoproxy/internal/maven/settings"
)

// A mark is a comment directly inside an element. It says one of these of the element.
const (
	markAdded    = "added"        // it is ours, and a fingerprint follows
	markCreated  = "created"      // it goes when it is empty again
	markFile     = "created-file" // so does the file
	markOpened   = "opened"       // it was self-closed
	markPrefixed = "prefixed"     // its text starts with what follows
)

const xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>`

var xmlMarkPattern = regexp.MustCompile(`^<!--\s*` + markPrefix + `(\S+)(?:\s+(\S+))?\s*-->$`)

func xmlMark(words ...string) string {
	return "<!-- " + markPrefix + strings.Join(words, " ") + " -->"
}

// markedXML adds to a document in ways that withoutMarkedElements reverses. It keeps its first error.
type markedXML struct {
	*settings.Document
	err error
}

// openXML parses a file, which may be nil or blank. The root element of a new one is <name attributes>.
func openXML(file []byte, name, attributes string) (*markedXML, error) {
	root := func(mark, newline string) string {
		return newline + "<" + name + attributes + ">" + xmlMark(mark) + newline + "</" + name + ">"
	}
	if file == nil {
		file = []byte(xmlDeclaration + root(markFile, "\n") + "\n")
	}
	doc, err := settings.Parse(file)
	if err != nil {
		return nil, err
	}
	if end := len(doc.Text()); doc.Root() == nil {
		err = doc.Replace(settings.Range{Start: end, End: end}, root(markCreated, doc.Newline()))
	} else if found := doc.Root().Name; found != name && !strings.HasSuffix(found, ":"+name) {
		err = fmt.Errorf("its root element is <%.40s>, not <%s>", found, name)
	}
	return &markedXML{Document: doc}, err
}

// marked returns an element's markup with the mark of ours.
func marked(element string) string {
	if tag, selfClosed := strings.CutSuffix(element, "/>"); selfClosed {
		element = tag + "></" + strings.Fields(tag[1:])[0] + ">"
	}
	at := strings.Index(element, "\n")
	if at < 0 {
		at = strings.LastIndex(element, "</")
	}
	return element[:at] + xmlMark(markAdded, fingerprint(element)) + element[at:]
}

func indent(markup string) string { return "  " + strings.ReplaceAll(markup, "\n", "\n  ") }

// prepend puts elements first in a top-level section.
func (x *markedXML) prepend(section string, elements ...string) {
	var all []string
	for _, element := range elements {
		all = append(all, marked(element))
	}
	markup := strings.Join(all, "\n")
	if parent := x.Root().Find(section); parent != nil {
		x.add(parent, markup, x.AddFirst)
	} else {
		x.add(x.Root(), "<"+section+">"+xmlMark(markCreated)+"\n"+indent(markup)+"\n</"+section+">", x.AddLast)
	}
}

// append puts an element last in parent.
func (x *markedXML) append(parent *settings.Element, element string) {
	x.add(parent, marked(element), x.AddLast)
}

func (x *markedXML) add(parent *settings.Element, markup string, place func(*settings.Element, string) error) {
	if x.err == nil {
		x.err = place(parent, markup)
	}
	if at := parent.End - len("/"); x.err == nil && parent.SelfClosed() {
		x.err = x.Replace(settings.Range{Start: at, End: at}, xmlMark(markOpened))
	}
}

// prefix puts a word, which needs no escaping, before the text of an element.
func (x *markedXML) prefix(e *settings.Element, word string) {
	at, markup := settings.Range{Start: e.Content.Start, End: e.Content.Start}, xmlMark(markPrefixed, word)+word
	if e.SelfClosed() {
		at, markup = settings.Range{Start: e.End - len("/>"), End: e.End}, ">"+markup+xmlMark(markOpened)+"</"+e.Name+">"
	} else { // Maven trims the whole text, but not its parts
		at.Start = e.Content.End - len(strings.TrimLeft(x.Source(e.Content), " \t\r\n"))
		at.End = at.Start
	}
	if x.err == nil {
		x.err = x.Replace(at, markup)
	}
}

func withoutMarkedElements(file []byte) (own theirs, err error) {
	if file == nil {
		return own, nil
	}
	doc, err := settings.Parse(file)
	if err != nil {
		return own, err
	}
	for {
		e, comment, kind, detail := nextMark(doc, doc.Root())
		if e == nil {
			own.content = append([]byte{}, doc.Bytes()...)
			return own, nil
		}
		own.hadOurs = true
		text := doc.Text()
		empty := strings.TrimSpace(text[e.Content.Start:comment.Start]+text[comment.End:e.Content.End]) == ""
		switch {
		case kind == markAdded:
			own.oursEdited = own.oursEdited || detail != fingerprint(text[e.Start:comment.Start]+text[comment.End:e.End])
			err = doc.Remove(e.Range)
		case kind == markFile && empty && strings.TrimSpace(text[:e.Start]+text[e.End:]) == xmlDeclaration:
			return own, nil
		case kind == markCreated && empty:
			err = doc.Remove(e.Range)
		case kind == markOpened && empty:
			err = doc.Replace(settings.Range{Start: e.Content.Start - len(">"), End: e.End}, "/>")
		case kind == markPrefixed && strings.HasPrefix(text[comment.End:], detail):
			err = doc.Replace(settings.Range{Start: comment.Start, End: comment.End + len(detail)}, "")
		default: // the element has the user's own content now
			err = doc.Replace(comment, "")
		}
		if err != nil {
			return own, err
		}
	}
}

// nextMark returns the innermost mark, or a nil element.
func nextMark(doc *settings.Document, e *settings.Element) (_ *settings.Element, comment settings.Range, kind, detail string) {
	if e == nil {
		return nil, comment, "", ""
	}
	for _, child := range e.Children {
		if found, comment, kind, detail := nextMark(doc, child); found != nil {
			return found, comment, kind, detail
		}
	}
	for _, comment := range e.Comments {
		match := xmlMarkPattern.FindStringSubmatch(doc.Source(comment))
		if match != nil && (match[1] != markAdded || !renamed(e)) {
			return e, comment, match[1], match[2]
		}
	}
	return nil, comment, "", ""
}

// renamed is true of an entry that the user made by copying one of ours, mark and all.
func renamed(e *settings.Element) bool {
	id := e.Value("id")
	if e.Name == "activeProfile" {
		id = e.Text
	}
	return id != "" && !strings.HasPrefix(id, ourID)
}

// templateOf returns the client's whole file, from which a merge takes its entries.
func templateOf(client string, o Options) (*settings.Document, error) {
	snippet, err := Render(client, o)
	if err != nil {
		return nil, err
	}
	return settings.Parse([]byte(snippet.Text))
}

// markupAt returns an element of a template, moved to the left margin, or "".
func markupAt(template *settings.Document, path ...string) string {
	e := template.Root().Find(path...)
	if e == nil {
		return ""
	}
	return strings.ReplaceAll(template.Source(e.Range), "\n"+strings.Repeat("  ", len(path)), "\n")
}
