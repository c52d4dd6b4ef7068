package settings

import (
	"bytes"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

func mustParse(t *testing.T, file string) *Document {
	t.Helper()
	d, err := Parse([]byte(file))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestEditsKeepTheEncoding(t *testing.T) {
	for name, c := range map[string]struct {
		charset      encoding.Encoding
		prolog, word string
	}{
		"UTF-8 with a mark":        {unicode.UTF8, "\ufeff", "Jörg"},
		"UTF-16LE":                 {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), `<?xml version="1.0" encoding="UTF-16"?>`, "Jörg😀"},
		"UTF-16BE without a mark":  {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "", "Jörg"},
		"Latin-1":                  {charmap.ISO8859_1, `<?xml version='1.1' encoding='ISO-8859-1'?>`, "Jörg"},
		"Latin-1 said to be UTF-8": {charmap.ISO8859_1, `<?xml version="1.0" encoding="UTF-8"?>`, "Jörg\u0081"},
		"Shift JIS":                {japanese.ShiftJIS, `<?xml version="1.0" encoding="Shift_JIS"?>`, "表示"},
	} {
		t.Run(name, func(t *testing.T) {
			file, err := c.charset.NewEncoder().String(c.prolog + "<settings>\r\n\t<a>" + c.word + "</a>\r\n\t<mirrors>\r\n\t</mirrors>\r\n</settings>")
			if err != nil {
				t.Fatal(err)
			}
			d := mustParse(t, file)
			if err := d.Prepend("mirrors", "<mirror>\n  <id>ж</id>\n</mirror>"); err != nil {
				t.Fatal(err)
			}
			d = mustParse(t, string(d.Bytes()))
			if theirs, ours := d.Root().Value("a"), d.Root().Value("mirrors", "mirror", "id"); theirs != c.word || ours != "ж" {
				t.Errorf("read %q and %q", theirs, ours)
			}
			if err := d.Remove(d.Root().Find("mirrors", "mirror").Range); err != nil || !bytes.Equal(d.Bytes(), []byte(file)) {
				t.Errorf("got %q, %v; want %q", d.Bytes(), err, file)
			}
		})
	}
}

func TestPrepend(t *testing.T) {
	for before, want := range map[string]string{
		"<s/>":                            "<s>\n  <m>\n    <x/>\n  </m>\n</s>",
		"<s>\r\n\t<m />\r\n</s>":          "<s>\r\n\t<m >\r\n\t\t<x/>\r\n\t</m>\r\n</s>",
		"<s>\n <m>\n  <y/>\n </m>\n</s>":  "<s>\n <m>\n  <x/>\n  <y/>\n </m>\n</s>",
		"<s>\n  <!-- <m></m> -->\n</s>":   "<s>\n  <!-- <m></m> -->\n  <m>\n    <x/>\n  </m>\n</s>",
		"<s><p><m/></p><m a='>'></m></s>": "<s><p><m/></p><m a='>'>\n  <x/></m></s>",
	} {
		d := mustParse(t, before)
		if err := d.Prepend("m", "<x/>"); err != nil || d.Text() != want {
			t.Errorf("%q became %q, %v; want %q", before, d.Text(), err, want)
		}
	}
}

func TestMalformedFilesAreRefusedWithoutQuotingThem(t *testing.T) {
	for file, want := range map[string]string{
		"<s>\n<p>a&secret</p></s>": `line 2: a "&"`,
		"<s>\n<m>\n</s>":           "line 3: <m> is closed by </s>",
		"<s>\n<m/>":                "line 1: <s> is never closed",
		"<s/>\n<s/>":               "line 2: there is a second root",
		"<s/></s>":                 "closes nothing",
		"secret":                   "text outside",
		"\xff\xfe<\x00s":           "UTF-16",
		strings.Repeat("<s>", 200): "nested",
	} {
		if _, err := Parse([]byte(file)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.30q: got %v, want %q", file, err, want)
		}
	}
	d := mustParse(t, "<s/>")
	if err := d.Prepend("m", "<x>"); err == nil || d.Root().Find("m", "x") != nil {
		t.Errorf("a malformed edit gave %q, %v", d.Text(), err)
	}
}
