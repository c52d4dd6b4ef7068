package merge

import (
	"bytes"
	"encoding/xml"
	"fmt"
)

// writeXML renders a document in UTF-8, indented as Maven does.
func writeXML(root *element) ([]byte, error) {
	out := bytes.NewBufferString(xml.Header)
	w := xmlWriter{encoder: xml.NewEncoder(out)}
	w.element(root, "\n")
	if w.err == nil {
		w.err = w.encoder.Close()
	}
	if w.err != nil {
		return nil, fmt.Errorf("writing XML: %w", w.err)
	}
	return append(out.Bytes(), '\n'), nil
}

// xmlWriter remembers its first error and writes nothing after it.
type xmlWriter struct {
	encoder *xml.Encoder
	err     error
}

// element writes e. newline is the line break and indentation that e stands
// after. It is empty within mixed content, where added space would change the text.
func (w *xmlWriter) element(e *element, newline string) {
	start := xml.StartElement{Name: xml.Name{Local: e.name}}
	for _, attr := range e.attrs {
		start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: attr.name}, Value: attr.value})
	}
	w.token(start)
	if len(e.children) == 0 || e.mixed || newline == "" {
		w.token(xml.CharData(e.text))
		for _, child := range e.children {
			w.element(child, "")
			w.token(xml.CharData(child.tail))
		}
	} else {
		indented := newline + "  "
		for _, child := range e.children {
			w.token(xml.CharData(indented))
			w.element(child, indented)
		}
		w.token(xml.CharData(newline))
	}
	w.token(start.End())
}

func (w *xmlWriter) token(token xml.Token) {
	if w.err == nil {
		w.err = w.encoder.EncodeToken(token)
	}
}
