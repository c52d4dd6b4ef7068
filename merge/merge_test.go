package merge_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/merge"
)

type mergeCase struct {
	name string
	docs []string
	want string // in compact form
}

func runMergeCases(t *testing.T, format merge.Format, cases []mergeCase) {
	t.Helper()
	for _, tc := range cases {
		t.Run(tc.name, func(t *testing.T) {
			got := mustMerge(t, format, tc.docs...)
			wantCompact(t, tc.want, got)
			if diff := cmp.Diff(got, mustMerge(t, format, got)); diff != "" {
				t.Errorf("merging the result changed it:\n%s", diff)
			}
		})
	}
}

func mustMerge(tb testing.TB, format merge.Format, docs ...string) string {
	tb.Helper()
	var raw [][]byte
	for _, doc := range docs {
		raw = append(raw, []byte(doc))
	}
	merged, err := format.Merge(raw...)
	if err != nil {
		tb.Fatalf("Merge(%q): %v", docs, err)
	}
	return string(merged)
}

var xmlLayout = regexp.MustCompile(`^<\?xml.*\?>|\n *`)

// wantCompact compares got without its indentation and XML declaration.
func wantCompact(t *testing.T, want, got string) {
	t.Helper()
	var compact bytes.Buffer
	if json.Compact(&compact, []byte(got)) != nil {
		compact.WriteString(xmlLayout.ReplaceAllString(got, ""))
	}
	if compact.String() != want {
		t.Errorf("\n got %s\nwant %s", &compact, want)
	}
}

func tag(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func TestCheckRejects(t *testing.T) {
	for _, tc := range []struct {
		name       string
		format     merge.Format
		doc, cause string
	}{
		{"empty XML", merge.MavenMetadata, " \n", "empty"},
		{"declaration only", merge.MavenMetadata, `<?xml version="1.0"?>`, "empty"},
		{"cut between tags", merge.MavenMetadata, "<metadata><versioning>", "truncated inside <versioning>"},
		{"cut in a tag", merge.MavenMetadata, "<metadata></meta", "unexpected EOF"},
		{"crossed tags", merge.MavenMetadata, "<metadata><a></metadata></a>", "unexpected </metadata>"},
		{"trailing text", merge.MavenMetadata, "<metadata/>oops", "text outside"},
		{"second root", merge.MavenMetadata, "<metadata/><metadata/>", "follows the end"},
		{"HTML page", merge.MavenMetadata, "<!DOCTYPE html><html><body>Log in</body></html>", "<html>"},
		{"other format", merge.ArchetypeCatalog, "<metadata/>", "not <archetype-catalog>"},
		{"repeated attribute", merge.MavenMetadata, `<metadata a="1" a="2"/>`, "repeats an attribute"},
		{"custom entity", merge.MavenMetadata, `<!DOCTYPE metadata [<!ENTITY e "x">]><metadata>&e;</metadata>`, "entity"},
		{"unknown charset", merge.MavenMetadata, `<?xml version="1.0" encoding="runes"?><metadata/>`, `"runes"`},
		{"deep XML", merge.MavenMetadata, nestedXML(65), "deeper than 64"},
		{"empty JSON", merge.JSON, "", "empty"},
		{"cut JSON", merge.JSON, `{"a":[1`, "truncated"},
		{"second value", merge.JSON, `{} {}`, "follows"},
		{"trailing bracket", merge.JSON, `{}]`, "follows"},
		{"HTML for JSON", merge.JSON, "<html></html>", "invalid JSON"},
		{"Latin-1 JSON", merge.JSON, "\"\xe9\"", "UTF-8"},
		{"deep JSON", merge.JSON, nestedJSON(65), "deeper than 64"},
		{"no object", merge.RepoMetadata, `["1.0"]`, "not a JSON object"},
		{"unknown format", merge.Format(99), "{}", "unknown"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if err := tc.format.Check([]byte(tc.doc)); err == nil || !strings.Contains(err.Error(), tc.cause) {
				t.Errorf("Check = %v, want an error with %q", err, tc.cause)
			}
			if _, err := tc.format.Merge([]byte(tc.doc)); err == nil {
				t.Error("Merge succeeded")
			}
		})
	}
}

func nestedXML(depth int) string {
	return tag("metadata", strings.Repeat("<a>", depth-1), strings.Repeat("</a>", depth-1))
}

func nestedJSON(depth int) string {
	return strings.Repeat("[", depth) + strings.Repeat("]", depth)
}

func TestDeepestAllowedNesting(t *testing.T) {
	mustMerge(t, merge.MavenMetadata, nestedXML(64))
	mustMerge(t, merge.JSON, nestedJSON(64))
}

func TestMergeNeedsADocument(t *testing.T) {
	if _, err := merge.JSON.Merge(); err == nil {
		t.Error("Merge succeeded")
	}
}

func TestFilter(t *testing.T) {
	keep := func(v string) bool { return !strings.HasPrefix(v, "2") }
	for _, tc := range []struct {
		name      string
		format    merge.Format
		doc, want string
	}{
		{
			"latest and release follow", merge.MavenMetadata,
			versioning(tag("latest", "2.0"), tag("release", "2.0"), versions("1.0", "1.1-SNAPSHOT", "2.0")),
			versioning(tag("latest", "1.1-SNAPSHOT"), tag("release", "1.0"), versions("1.0", "1.1-SNAPSHOT")),
		},
		{
			"nothing left, and release was not listed", merge.MavenMetadata,
			tag("metadata", tag("version", "2.0"), tag("versioning", tag("release", "1.0"), versions("2.0"))),
			versioning(versions()),
		},
		{
			"the next below takes the place of a hidden release", merge.MavenMetadata,
			versioning(tag("latest", "2.0"), tag("release", "2.0"), versions("1.0", "2.0", "19990203")),
			versioning(tag("latest", "1.0"), tag("release", "1.0"), versions("1.0", "19990203")),
		},
		{
			"a release that is not hidden stays", merge.MavenMetadata,
			versioning(tag("latest", "1.0"), tag("release", "1.0"), versions("1.0", "2.0", "3.0")),
			versioning(tag("latest", "1.0"), tag("release", "1.0"), versions("1.0", "3.0")),
		},
		{"release without a list", merge.MavenMetadata, versioning(tag("release", "2.0")), versioning()},
		{
			"a snapshot's own version stays", merge.MavenMetadata,
			tag("metadata", tag("version", "2-SNAPSHOT")), tag("metadata", tag("version", "2-SNAPSHOT")),
		},
		{"JSON list", merge.RepoMetadata, `{"artifact":["2.0","1.0"],"x":2}`, `{"artifact":["1.0"],"x":2}`},
		{"JSON list emptied", merge.RepoMetadata, `{"artifact":["2.0"]}`, `{}`},
		{"keyed JSON", merge.RepoMetadata, `{"a":{"artifact":["1.0","2.0"]}}`, `{"artifact":["1.0"]}`},
		{"plain JSON", merge.JSON, `{"artifact":["2.0"]}`, `{"artifact":["2.0"]}`},
		{"catalog", merge.ArchetypeCatalog, catalog(archetype("g", "a", "2.0")), catalog(archetype("g", "a", "2.0"))},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, err := tc.format.Filter([]byte(tc.doc), keep)
			if err != nil {
				t.Fatal(err)
			}
			wantCompact(t, tc.want, string(got))
		})
	}
}

// Each pair of sizes differs tenfold, and so should its times.
func BenchmarkMerge(b *testing.B) {
	run := func(name string, format merge.Format, doc string) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(2 * int64(len(doc)))
			for b.Loop() {
				mustMerge(b, format, doc, doc)
			}
		})
	}
	for _, n := range []int{7_000, 70_000} {
		entries := make([]string, n)
		for i := range entries {
			entries[i] = archetype(fmt.Sprint("org.example.g", i%997), "starter", fmt.Sprint("1.", i),
				tag("description", strings.Repeat("words ", 14)))
		}
		run(fmt.Sprint("archetypes=", n), merge.ArchetypeCatalog, catalog(entries...))
	}
	for _, n := range []int{10_000, 100_000} {
		list := make([]string, n)
		for i := range list {
			list[i] = fmt.Sprint(i%97, ".", i)
		}
		run(fmt.Sprint("xml-versions=", n), merge.MavenMetadata, versioning(versions(list...)))
		run(fmt.Sprint("json-versions=", n), merge.RepoMetadata, `{"artifact":["`+strings.Join(list, `","`)+`"]}`)
	}
}
