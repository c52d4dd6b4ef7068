package main

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rivo/uniseg"
)

func TestTableMovesColumnsBelowTheirRow(t *testing.T) {
	var out table
	out.header("USED BY", "AS", "TAGS", "THROUGH")
	out.row("org.springframework.boot:spring-boot-starter-log4j2:2.6.1", "compile", "nightly", "org.apache.logging.log4j:log4j-core:2.14.1")
	out.row("g:a:1", "test", "", "g:b:1")
	want := `USED BY                                                    AS       TAGS
org.springframework.boot:spring-boot-starter-log4j2:2.6.1  compile  nightly
    through: org.apache.logging.log4j:log4j-core:2.14.1
g:a:1                                                      test
    through: g:b:1
`
	if diff := cmp.Diff(want, out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestTableFitsAndDropsNothing(t *testing.T) {
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), "") }
	cells := []string{"", "ok", strings.Repeat("x", 79), strings.Repeat("org/apache/", 20), strings.Repeat("a long error ", 20), strings.Repeat("日本", 50)}
	for _, a := range cells {
		for _, b := range cells {
			for _, c := range cells {
				var out table
				out.row(a, b, c)
				out.text(a + b)
				if got := squeeze(out.String()); got != squeeze(a+b+c+a+b) {
					t.Fatalf("%q, %q and %q give\n%s", a, b, c, &out)
				}
				for line := range strings.SplitSeq(out.String(), "\n") {
					if uniseg.StringWidth(line) > lineWidth {
						t.Fatalf("too wide: %q", line)
					}
				}
			}
		}
	}
}

func TestALineForAProgramStaysWhole(t *testing.T) {
	var out table
	line := strings.Repeat("org/apache/", 20)
	if out.row(line); out.String() != line+"\n" {
		t.Error(&out)
	}
}
