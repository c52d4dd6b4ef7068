package newconfig

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// kind is a note's heading.
type kind string

const (
	lost    kind = "Not carried over"
	guessed kind = "Guessed"
)

// note is something that the reader has to know. Its text may hold the old server's.
type note struct {
	kind kind
	// about is nil for the server as a whole.
	about *repository
	text  string
}

func (p *plan) note(k kind, about *repository, format string, args ...any) {
	if n := (note{k, about, fmt.Sprintf(format, args...)}); !slices.Contains(p.notes, n) {
		p.notes = append(p.notes, n)
	}
}

// page is text of which only this package's own words can end a line.
type page struct{ strings.Builder }

func (w *page) line(format string, args ...any) { fmt.Fprintf(w, format+"\n", args...) }

// paragraph wraps any text, with first before its first line and next before the others.
func (w *page) paragraph(first, next, text string) {
	const width = 110
	line, isEmpty := first, true
	for word := range strings.FieldsSeq(inert(text)) {
		if !isEmpty && len(line)+len(word) >= width {
			w.line("%s", line)
			line = next + word
		} else if isEmpty {
			line += word
		} else {
			line += " " + word
		}
		isEmpty = false
	}
	w.line("%s", line)
}

// inert escapes what could end a comment, steer a terminal, or be taken for a variable.
func inert(text string) string {
	var out strings.Builder
	for _, r := range strings.ReplaceAll(text, "${", `$\{`) {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// list writes the notes under their headings. Those with the same text become one.
func (w *page) list(margin string, notes []note) {
	for _, k := range []kind{lost, guessed} {
		var texts []string
		names := map[string][]string{}
		for _, n := range notes {
			if n.kind == k && !slices.Contains(texts, n.text) {
				texts = append(texts, n.text)
			}
			if n.kind == k && n.about != nil {
				names[n.text] = append(names[n.text], n.about.old.Name)
			}
		}
		if len(texts) > 0 {
			w.line("%s%s:", margin, k)
		}
		for _, text := range texts {
			if about := names[text]; about != nil {
				text = strings.Join(about, ", ") + ": " + text
			}
			w.paragraph(margin+"  - ", margin+"    ", text)
		}
	}
}

func (p *plan) summary() string {
	var w page
	hosted := len(slices.DeleteFunc(slices.Clone(p.upstreams), func(u *repository) bool { return !u.isHosted() }))
	w.paragraph("", "", fmt.Sprintf("Repositories from %s at %s: hosted %d, proxy %d, group %d.", p.server.Kind, p.server.URL, hosted, len(p.upstreams)-hosted, len(p.groups)))
	w.list("", p.notes)
	w.line("Before you start the server:")
	step := func(text string) { w.paragraph("  - ", "    ", text) }
	if len(p.variables) > 0 {
		step("Set " + strings.Join(p.variables, ", ") + ".")
	}
	if unowned := slices.Concat(slices.Collect(maps.Values(p.unowned))...); len(unowned) > 0 {
		step(fmt.Sprintf("Read the proposed owns. A comment names the hosted groups that it leaves out, such as patched public libraries: %d in all.", len(unowned)))
	} else if hosted > 0 {
		step("Read the proposed owns.")
	}
	step("Fill in data_dir, listen and auth, which are comments at the end of the file.")
	return w.String()
}
