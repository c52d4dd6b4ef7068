package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"repoproxy/internal/store/hosted"
	"repoproxy/internal/store/retention"
	"repoproxy/internal/testkit/fakerepo"
)

// BenchmarkPrune shows, applies and undoes a prune of 100 projects with 100 releases each. A release
// depends on three of other projects, which are each a version behind, so sparing goes on in chains.
func BenchmarkPrune(b *testing.B) {
	s := startWired(b, b.TempDir(), fmt.Appendf(nil, `
cache: {min_free: 1MB}
upstreams: [{name: team, hosted: true, retention: [{keep_releases: 20}]}]
auth: {users: [{name: %s, token: %s, can: [admin]}]}`, operator, tokenOf(operator)))
	defer s.stop()
	for i := range 10_000 {
		project, release := i/100, i%100
		var needs []string
		for other := project + 1; other <= project+3 && other/10 == project/10; other++ {
			needs = append(needs, fmt.Sprintf("com.acme:p%d:1.%d", other, max(release-1, 0)))
		}
		dir := filepath.Join(s.dir, "hosted", "team", "com", "acme", fmt.Sprint("p", project), fmt.Sprint("1.", release))
		stem := filepath.Join(dir, fmt.Sprintf("p%d-1.%d", project, release))
		must(b, os.MkdirAll(dir, 0o700))
		must(b, os.WriteFile(stem+".jar", fakerepo.Jar(), 0o600))
		must(b, os.WriteFile(stem+".pom", fakerepo.POM(fmt.Sprintf("com.acme:p%d:1.%d", project, release), needs...), 0o600))
	}
	s.command(http.MethodPost, "/api/v1/reindex", nil)
	for b.Loop() {
		timeTask[retention.Report](b, s, "s/plan", "prune")
		report := timeTask[retention.Report](b, s, "s/apply", "prune?apply=true")
		restored := timeTask[[]hosted.Restored](b, s, "s/restore", "restore?id="+report.ID)
		b.ReportMetric(float64(len(restored)), "removed")
		b.ReportMetric(float64(len(report.Spared)), "spared")
	}
	b.ReportMetric(0, "ns/op")
}

func timeTask[T any](b *testing.B, s *wiredServer, unit, operation string) T {
	began := time.Now()
	got := s.command(http.MethodPost, "/api/v1/"+operation, nil)
	b.ReportMetric(time.Since(began).Seconds(), unit)
	result := resultOf[T](got)
	if result == nil {
		b.Fatalf("%s gave %d %s", operation, got.status, got.body)
	}
	return *result
}

// resultOf is nil unless a long operation has succeeded.
func resultOf[T any](got reply) *T {
	lines := bytes.Split(bytes.TrimSpace(got.body), []byte("\n"))
	var last struct{ Result *T }
	_ = json.Unmarshal(lines[len(lines)-1], &last) // then it has no result
	return last.Result
}
