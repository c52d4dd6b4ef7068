package warm_test

import (
	"fmt"
	"io"
	"net/http"
	"path"
	"runtime"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/client/warm"
)

// endlessRepository has every jar and POM. Each library depends on two of the same
// few, so the graph below it is of one size however many the input names.
type endlessRepository struct{}

func (endlessRepository) RoundTrip(r *http.Request) (*http.Response, error) {
	var body string
	var n int
	if _, err := fmt.Sscanf(path.Base(r.URL.Path), "a%d-1.pom", &n); err == nil {
		below := func(divisor int) string { return dep(fmt.Sprintf("a%d:1", n%64/divisor)) }
		body = project(fmt.Sprintf("a%d:1", n), deps(below(2), below(3)))
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}, nil
}

// BenchmarkTenfold reports how many times as long it takes to read and warm 3,000
// libraries as 300, without the network.
func BenchmarkTenfold(b *testing.B) {
	for _, kind := range []struct{ name, start, entry, end string }{
		{"list", "", "g:a#:1\n", ""},
		{"pom", "<project><dependencies>", dep("a#:1"), "</dependencies></project>"},
		{"snippet", "", dep("a#:1"), ""},
		{"maven-list", "The following files have been resolved:\n", "   g:a#:jar:1:compile\n", ""},
		{"maven-tree", "", "2026-01-02T03:04:05Z [\x1b[1;34mINFO\x1b[m] +- g:a#:jar:1:compile\n", ""},
		{"maven-errors", "", "[ERROR] Could not find artifact g:a#:jar:1 in m\n", ""},
		{"gradle-report", "", "+--- g:a#:1\n", ""},
		{"gradle-lockfile", "", "g:a#:1=runtimeClasspath\n", ""},
		{"catalog", "[libraries]\n", "a# = 'g:a#:1'\n", ""},
		{"verification", "<verification-metadata><components>", `<component group="g" name="a#" version="1"><artifact name="a#-1.jar"/></component>`, "</components></verification-metadata>"},
		{"cyclonedx-xml", "<bom><components>", "<component><purl>pkg:maven/g/a#@1</purl></component>", "</components></bom>"},
		{"cyclonedx-json", `{"bomFormat": "CycloneDX", "components": [`, `{"purl": "pkg:maven/g/a#@1"},`, "{}]}"},
		{"spdx", `{"spdxVersion": "SPDX-2.3", "packages": [`, `{"externalRefs": [{"referenceLocator": "pkg:maven/g/a#@1"}]},`, "{}]}"},
		{"bazel", `{"artifacts": {`, `"g:a#": {"version": "1", "shasums": {"jar": "0"}},`, `"g:a0": {"version": "1"}}}`},
	} {
		measure := func(b *testing.B, libraries int) time.Duration {
			var text strings.Builder
			for n := range libraries {
				text.WriteString(strings.ReplaceAll(kind.entry, "#", fmt.Sprint(n+1)))
			}
			runtime.GC()
			start := time.Now()
			var input warm.Input
			if err := input.AddStream("input", strings.NewReader(kind.start+text.String()+kind.end)); err != nil {
				b.Fatal(err)
			}
			report, err := warm.Run(b.Context(), &input, warm.Options{Server: "http://127.0.0.1", HTTP: &http.Client{Transport: endlessRepository{}}})
			if err != nil || len(report.Problems) > 0 || report.Files < 2*libraries {
				b.Fatalf("%d files, %d problems, %v", report.Files, len(report.Problems), err)
			}
			return time.Since(start)
		}
		b.Run(kind.name, func(b *testing.B) {
			// Ten small runs last as long as a large one, so other work disturbs both alike.
			var tenUsual, large time.Duration
			for b.Loop() {
				for range 10 {
					tenUsual += measure(b, 300)
				}
				large += measure(b, 3_000)
			}
			b.ReportMetric(tenUsual.Seconds()*100/float64(b.N), "ms/300")
			b.ReportMetric(10*float64(large)/float64(tenUsual), "ratio")
		})
	}
}
