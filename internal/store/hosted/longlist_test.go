package hosted

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/maven/version"
	"repoproxy/merge"
)

func TestSummarizeAgreesWithMerge(t *testing.T) {
	const list = "<versions>\n <version>2</version><version>1</version> <version>2</version></versions>"
	for name, test := range map[string]struct {
		body string
		cut  bool
	}{
		"ordinary":     {"<versioning>" + list + "</versioning><plugins><plugin><prefix>p</prefix></plugin></plugins>", true},
		"misplaced":    {list, true},
		"unclosed":     {"<versioning>" + list, true},
		"in a comment": {"<!-- " + list + " --><versioning><versions><version>2</version></versions></versioning>", false},
		"twice":        {"<versioning>" + list + "<versions><version>3</version></versions></versioning>", false},
		"escaped":      {"<versioning><versions><version>1</version><version>a&amp;b</version></versions></versioning>", false},
		"padded":       {"<versioning><versions><version>1</version><version> 2 </version></versions></versioning>", false},
		"broken":       {"<versioning><versions><version>1</version><version>2</versions></versioning>", false},
		"empty":        {"<versioning><versions></versions></versioning>", false},
	} {
		document := []byte("<metadata>" + test.body + "</metadata>")
		want, wantErr := merge.Summarize(document)
		got, err := summarize(document)
		version.Sort(got.Versions)
		got.Versions = slices.Compact(got.Versions)
		if diff := cmp.Diff(want, got); diff != "" || (err == nil) != (wantErr == nil) {
			t.Errorf("%s: error %v, want %v; (-want +got):\n%s", name, err, wantErr, diff)
		}
		if short, _ := cutVersions(document); (short != nil) != test.cut {
			t.Errorf("%s: cut to %q", name, short)
		}
	}
}

func TestRenderAgreesWithRenderWhole(t *testing.T) {
	date := regexp.MustCompile(`\d{14}|\d{4}-[-\d]+T[\d:.]+Z`)
	undated := func(document []byte) string { return string(date.ReplaceAll(document, nil)) }
	for name, versions := range map[string][]string{
		"one":            {"1"},
		"releases":       {"1.10", "1.2", "1.0", "1", "1.2"},
		"snapshots":      {"2-SNAPSHOT", "1-SNAPSHOT"},
		"snapshot above": {"3-SNAPSHOT", "1", "2", "2.5-SNAPSHOT"},
		"escaped":        {"1", "2", `1.5"&`, "1.6é"},
	} {
		c := content{dir: pathOf(t, "com/acme/lib/"), versions: versions, projects: []string{"p"}, plugins: []merge.Plugin{{Prefix: "x", ArtifactID: "p"}}}
		oldJSON := []byte("{\n  \"artifact\": [\n    \"0\"\n  ],\n  \"org.example:key\": {\"artifact\": [\"kept\"]}\n}")
		wantXML, wantJSON, _ := c.renderWhole(nil, oldJSON)
		gotXML, gotJSON, err := c.render(nil, oldJSON)
		if diff := cmp.Diff(undated(wantXML)+undated(wantJSON), undated(gotXML)+undated(gotJSON)); diff != "" || err != nil {
			t.Errorf("%s: error %v; (-want +got):\n%s", name, err, diff)
		}
		if xmlList().paste(wantXML, nil) == nil || jsonList().paste(wantJSON, nil) == nil {
			t.Errorf("%s: package merge writes lists in another form:\n%s%s", name, wantXML, wantJSON)
		}
	}
}

func TestRenderDatesOnlyAChange(t *testing.T) {
	c := content{dir: pathOf(t, "com/acme/lib/"), versions: []string{"1", "3", "4"}}
	old, _, _ := c.render(nil, nil)
	old = lastUpdated.ReplaceAll(old, []byte("<lastUpdated>20200101000000<"))
	for added, wantOldDate := range map[string]bool{"3": true, "2": false, "5": false} {
		next := c
		next.versions = append(slices.Clone(c.versions), added)
		got, _, err := next.render(old, nil)
		if err != nil || bytes.Contains(got, []byte("20200101000000")) != wantOldDate || !bytes.Contains(got, fmt.Appendf(nil, "<version>%s<", added)) {
			t.Errorf("adding %s: error %v, and\n%s", added, err, got)
		}
	}
}
