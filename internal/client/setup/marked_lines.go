package setup

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// In a file that is not XML, our lines lie between two comments. The first has their fingerprint.
// A line that would clash with them is made a comment, after markOff.
const (
	markBegin = "begin "
	markEnd   = "end"
	markOff   = "replaced | "
)

const utf8BOM = "\ufeff"

// lineFile is a file in any charset that extends ASCII.
type lineFile struct {
	bom string
	// lines have their line breaks.
	lines []string
	// mark starts each of our comments.
	mark  string
	isNew bool
}

func readLines(file []byte, comment string) (*lineFile, error) {
	if bytes.IndexByte(file, 0) >= 0 {
		return nil, errors.New("it is in UTF-16 or is not text, so the build tool cannot read it either; save it as UTF-8")
	}
	f := &lineFile{mark: comment + " " + markPrefix, isNew: file == nil}
	text, hasBOM := strings.CutPrefix(string(file), utf8BOM)
	if hasBOM {
		f.bom = utf8BOM
	}
	f.lines = slices.Collect(strings.Lines(text))
	return f, nil
}

func (f *lineFile) bytes() []byte { return append([]byte{}, f.bom+strings.Join(f.lines, "")...) }

func (f *lineFile) turnOff(i int) { f.lines[i] = f.mark + markOff + f.lines[i] }

// insert puts text, which ends in a line break, before line i.
func (f *lineFile) insert(i int, text string) {
	begin := f.mark + markBegin + fingerprint(text)
	if f.isNew {
		begin += " " + markFile
	}
	block := begin + "\n" + text + f.mark + markEnd
	if i > 0 && !strings.HasSuffix(f.lines[i-1], "\n") {
		block = "\n" + block
	} else {
		block += "\n"
	}
	if len(f.lines) > 0 && strings.HasSuffix(f.lines[0], "\r\n") {
		block = strings.ReplaceAll(block, "\n", "\r\n")
	}
	f.lines = slices.Insert(f.lines, i, block)
}

// find returns the first line from i on that has the mark, or -1.
func (f *lineFile) find(i int, mark string) int {
	for ; i < len(f.lines); i++ {
		if strings.HasPrefix(strings.TrimSpace(f.lines[i]), f.mark+mark) {
			return i
		}
	}
	return -1
}

// withoutMarkedLines reverses insert and turnOff. If keep is set, it picks the lines between the marks
// that have to stay, given those after them.
func withoutMarkedLines(file []byte, comment string, keep func(inside, after []string) []string) (own theirs, err error) {
	f, err := readLines(file, comment)
	if err != nil {
		return own, err
	}
	for begin := f.find(0, markBegin); begin >= 0; begin = f.find(begin, markBegin) {
		end := f.find(begin, markEnd)
		if end < 0 {
			return own, errors.New(`the line "` + f.mark + markEnd + `" is missing; put it back, or take out the lines that --write added`)
		}
		inside := f.lines[begin+1 : end]
		own.hadOurs = true
		own.oursEdited = own.oursEdited || !strings.Contains(f.lines[begin], fingerprint(strings.Join(inside, "")))
		f.isNew = strings.Contains(f.lines[begin], markFile)
		var kept []string
		if keep != nil {
			kept = keep(inside, f.lines[end+1:])
		}
		if begin > 0 && len(kept) == 0 && !strings.HasSuffix(f.lines[end], "\n") {
			f.lines[begin-1] = strings.TrimSuffix(strings.TrimSuffix(f.lines[begin-1], "\n"), "\r")
		}
		f.lines = slices.Concat(f.lines[:begin], kept, f.lines[end+1:])
	}
	for i, line := range f.lines {
		f.lines[i] = strings.TrimPrefix(line, f.mark+markOff)
	}
	if !f.isNew || len(f.lines) > 0 {
		own.content = f.bytes()
	}
	return own, nil
}
