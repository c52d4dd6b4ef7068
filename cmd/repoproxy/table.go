package main

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

const (
	lineWidth = 80
	gap       = 2
	// indent starts a line that continues the one above.
	indent = "    "
	// narrowestWrap is the least room in which a last column is wrapped in place.
	narrowestWrap = 30
)

// table lays out a command's output in lineWidth columns, and drops nothing to do so.
// Consecutive rows are aligned. The columns for which there is no room go below
// their row, indented and named by their heading.
type table struct {
	lines    []string
	headings []string
	rows     [][]string
}

// header starts a run of rows that has headings.
func (t *table) header(headings ...string) {
	t.flush()
	t.headings = headings
}

// row adds a row. One of a single cell is a line that stays as it is however
// long, since a program may read it.
func (t *table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(cell)
	}
	if len(cells) > 1 {
		t.rows = append(t.rows, cells)
		return
	}
	t.flush()
	t.lines = append(t.lines, cells...)
}

// text adds a sentence, on as many lines as it takes.
func (t *table) text(sentence string) {
	t.flush()
	t.wrap("", indent, printable(sentence))
}

func (t *table) String() string {
	t.flush()
	var text strings.Builder
	for _, line := range t.lines {
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// flush lays out the run of rows.
func (t *table) flush() {
	rows, headings := t.rows, t.headings
	t.rows, t.headings = nil, nil
	starts := columnStarts(append(rows, headings))
	if headings != nil {
		t.addColumns(starts, headings)
	}
	for _, cells := range rows {
		t.addColumns(starts, cells)
		for i := len(starts); i < len(cells); i++ {
			if cells[i] != "" && i < len(headings) {
				t.wrap(indent, indent+"  ", strings.ToLower(headings[i])+": "+cells[i])
			} else if cells[i] != "" {
				t.wrap(indent, indent+"  ", cells[i])
			}
		}
	}
}

// columnStarts places the columns that fit side by side, which the first always does.
func columnStarts(rows [][]string) (starts []int) {
	columns := len(slices.MaxFunc(rows, func(a, b []string) int { return len(a) - len(b) }))
	for column, start := 0, 0; column < columns; column++ {
		widest, widestWord := 0, 0
		for _, cells := range rows {
			if column < len(cells) {
				widest = max(widest, uniseg.StringWidth(cells[column]))
				for word := range strings.FieldsSeq(cells[column]) {
					widestWord = max(widestWord, uniseg.StringWidth(word))
				}
			}
		}
		wraps := column == columns-1 && start+max(widestWord, narrowestWrap) <= lineWidth
		if column > 0 && start+widest > lineWidth && !wraps {
			break
		}
		starts, start = append(starts, start), start+widest+gap
	}
	return starts
}

func (t *table) addColumns(starts []int, cells []string) {
	line, last := "", min(len(starts), len(cells))-1
	for i, cell := range cells[:last] {
		line += cell + strings.Repeat(" ", starts[i+1]-starts[i]-uniseg.StringWidth(cell))
	}
	t.wrap(line, strings.Repeat(" ", max(starts[last], gap)), cells[last])
}

// wrap adds text after start, and on further lines after margin. It breaks at
// spaces, and inside a word only if no line could hold that.
func (t *table) wrap(start, margin, text string) {
	for {
		head, rest := cutToFit(text, lineWidth-uniseg.StringWidth(start), lineWidth-len(margin))
		if t.lines = append(t.lines, start+head); rest == "" {
			return
		}
		start, text = margin, rest
	}
}

// cutToFit takes up to room columns from text. nextRoom is what the next line has.
func cutToFit(text string, room, nextRoom int) (head, rest string) {
	end := 0
	for width, clusters := 0, uniseg.NewGraphemes(text); clusters.Next(); {
		if width += clusters.Width(); width > room && end > 0 {
			break
		}
		_, end = clusters.Positions()
	}
	if end == len(text) {
		return text, ""
	}
	space := strings.LastIndexByte(text[:end+1], ' ')
	if word, _, _ := strings.Cut(text[space+1:], " "); space > 0 && uniseg.StringWidth(word) <= nextRoom {
		return text[:space], text[space+1:]
	}
	if separator := strings.LastIndexAny(text[:end], "/:, "); separator > 0 {
		end = separator + 1
	}
	return text[:end], strings.TrimLeft(text[end:], " ")
}
