package merge

import "encoding/xml"

// indentPerElement is the indentation, in bytes, that elements may have on
// average. Maven's own formats take up to 11.
const indentPerElement = 12

// writeXML renders a document in UTF-8, indented as Maven does unless that
// would take more than its elements are allowed.
func writeXML(root *element) []byte {
	size := measureXML(root)
	w := xmlWriter{indented: size.indentation <= indentAllowance+indentPerElement*size.elements}
	if w.indented {
		size.content += size.indentation
	}
	w.out = append(make([]byte, 0, len(xml.Header)+size.content+1), xml.Header...)
	w.element(root, 0, false)
	return append(w.out, '\n')
}

type xmlSize struct {
	elements             int
	content, indentation int // in bytes
}

func measureXML(root *element) xmlSize {
	var w xmlWriter
	w.element(root, 0, false)
	return w.xmlSize
}

// xmlWriter only counts if out is nil.
type xmlWriter struct {
	xmlSize
	out      []byte
	indented bool
}

// element writes e. Within mixed content, added space would change the text.
func (w *xmlWriter) element(e *element, depth int, inMixed bool) {
	w.elements++
	w.write("<", e.name)
	for _, attr := range e.attrs() {
		w.write(" ", attr.name, `="`)
		w.escape(attr.value, true)
		w.write(`"`)
	}
	w.write(">")
	if len(e.children()) == 0 || e.inner.mixed || inMixed {
		w.escape(e.text, false)
		for _, child := range e.children() {
			w.element(child, depth+1, true)
			w.escape(child.tail, false)
		}
	} else {
		for _, child := range e.children() {
			w.newline(depth + 1)
			w.element(child, depth+1, false)
		}
		w.newline(depth)
	}
	w.write("</", e.name, ">")
}

func (w *xmlWriter) newline(depth int) {
	w.indentation += 1 + 2*depth
	if w.indented {
		w.out = appendNewline(w.out, depth)
	}
}

// escape writes text as encoding/xml does.
func (w *xmlWriter) escape(text string, inAttribute bool) {
	start := 0
	for i := range len(text) {
		if escaped := xmlEscape(text[i]); escaped != "" && (inAttribute || text[i] != '\n') {
			w.write(text[start:i], escaped)
			start = i + 1
		}
	}
	w.write(text[start:])
}

func xmlEscape(c byte) string {
	switch c {
	case '"':
		return "&#34;"
	case '\'':
		return "&#39;"
	case '&':
		return "&amp;"
	case '<':
		return "&lt;"
	case '>':
		return "&gt;"
	case '\t':
		return "&#x9;"
	case '\n':
		return "&#xA;"
	case '\r':
		return "&#xD;"
	default:
		return ""
	}
}

func (w *xmlWriter) write(parts ...string) {
	for _, part := range parts {
		w.content += len(part)
		if w.out != nil {
			w.out = append(w.out, part...)
		}
	}
}
