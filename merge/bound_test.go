package merge_test

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"

	"repoproxy/merge"
)

// checkBound holds every function to the bound in the package's doc. A document
// may be refused only for its escapes and prefixes, and then by Check too.
func checkBound(t *testing.T, format merge.Format, doc []byte) {
	t.Helper()
	if err := format.Check(doc); err != nil {
		if !strings.Contains(err.Error(), "3 times") {
			t.Fatalf("Check: %v", err)
		}
		return
	}
	for _, c := range callsOf(format) {
		out, err := c.run(doc)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		if len(out) > 6*len(doc)+64<<10 {
			t.Fatalf("%s made %d bytes from %d: %.200q", c.name, len(out), len(doc), doc)
		}
		if c.name != "Merge" {
			continue
		}
		if again, err := format.Merge(out); err != nil || !bytes.Equal(out, again) {
			t.Fatalf("merging the result changed it (%v): %.200q", err, doc)
		}
	}
}

func TestOutputIsBoundedForHostileShapes(t *testing.T) {
	for _, s := range hostileShapes() {
		t.Run(s.name, func(t *testing.T) { checkBound(t, s.format, []byte(s.make(64<<10))) })
	}
}

func TestOutputIsBoundedForRandomShapes(t *testing.T) {
	for seed := range uint64(40) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		repeat := func(pieces ...string) string {
			unit := g.pick(pieces...) + strings.Join(g.upTo(3, func() string { return g.pick(pieces...) }), "")
			return strings.Repeat(unit, 1+g.IntN(64<<10)/len(unit))
		}
		depth := g.IntN(1 + g.IntN(60))
		nest := func(before, inner, after string) string {
			return strings.Repeat(before, depth) + inner + strings.Repeat(after, depth)
		}
		texts := []string{"x", "1.", `"`, ">", "\t", `\`, "\x80", "&lt;", "<![CDATA[&&&&]]>"}
		unknown := nest("<n>", repeat("<a/>", "<p:a/>", `<a q:b='"'/>`, "<a>\x80\x80\x80</a>", "<a><b/></a>", g.pick(texts...)), "</n>")
		checkBound(t, merge.ArchetypeCatalog, []byte(catalog(archetype("g", "a", "1", unknown))))
		checkBound(t, merge.MavenMetadata, []byte(tag("metadata", g.pick(unknown,
			tag("versioning", versions(repeat(texts...))), tag("plugins", plugin("p", repeat(texts...)))))))

		values := nest(g.pick("[", "[0,"), "["+repeat("0,", "[],", "[0],", `{"":0},`, "\"\u2028\u2028\",", `"\ud800",`)+"0]", "]")
		checkBound(t, merge.JSON, []byte(values))
		checkBound(t, merge.RepoMetadata, []byte(`{"`+g.pick("group", "artifact", "x")+`":`+values+"}"))
	}
}

func TestOnlyExcessiveIndentationIsLeftOut(t *testing.T) {
	for _, tc := range []struct {
		name     string
		format   merge.Format
		doc      string
		indented bool
	}{
		{"small deep XML", merge.MavenMetadata, nestedXML(64), true},
		{"small deep JSON", merge.JSON, nestedJSON(64), true},
		{"long list", merge.MavenMetadata, fill(openVersions, "<version>#</version>", closeVersions)(1 << 20), true},
		{"long JSON list", merge.RepoMetadata, fill(`{"artifact":[`, `"#",`, `"1"]}`)(1 << 20), true},
		{"large deep XML", merge.MavenMetadata, tag("metadata", strings.Repeat(nestedXML(63), 100)), false},
		{"large deep JSON", merge.JSON, "[" + strings.Repeat(nestedJSON(63)+",", 100) + "0]", false},
	} {
		if got := strings.Contains(mustMerge(t, tc.format, tc.doc), "\n  "); got != tc.indented {
			t.Errorf("%s: indented = %t, want %t", tc.name, got, tc.indented)
		}
	}
}

func TestOverlongVersionIsListedButNeverLatest(t *testing.T) {
	long := strings.Repeat("9", 1025)
	runMergeCases(t, merge.MavenMetadata, []mergeCase{{
		"listed", []string{versioning(versions(long, "1"))},
		versioning(tag("latest", "1"), tag("release", "1"), versions("1", long)),
	}})
}

func TestDocumentThatWouldSwellIsRefused(t *testing.T) {
	for _, unit := range []string{`"`, "<p:a/>", "<![CDATA[" + strings.Repeat("&", 50) + "]]>"} {
		mustMerge(t, merge.MavenMetadata, tag("metadata", tag("x", strings.Repeat(unit, 20))))
		err := merge.MavenMetadata.Check([]byte(tag("metadata", tag("x", strings.Repeat(unit, 10_000)))))
		if err == nil || !strings.Contains(err.Error(), "more than 3 times as long") {
			t.Errorf("Check of many %s = %v, want an error that names the limit", unit, err)
		}
	}
}
