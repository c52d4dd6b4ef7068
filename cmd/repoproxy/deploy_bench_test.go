package main

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// BenchmarkDeploy reports how much longer a new version takes to deploy to a project with
// 2,000 versions than to one with 20. The two take turns, and their medians are compared.
func BenchmarkDeploy(b *testing.B) {
	for _, suffix := range []string{"", "-SNAPSHOT"} {
		for _, metadata := range []bool{true, false} {
			b.Run(fmt.Sprintf("snapshot=%t/metadata=%t", suffix != "", metadata), func(b *testing.B) {
				s := startWired(b, b.TempDir(), fmt.Appendf(nil, `
cache: {min_free: 1MB}
upstreams: [{name: team, hosted: true}]
auth: {users: [{name: %s, token: %s, can: [admin]}]}`, operator, tokenOf(operator)))
				defer s.stop()
				few, many := newBenchProject(b, s, 20, suffix), newBenchProject(b, s, 2000, suffix)
				for b.Loop() {
					few.deploy("2.0"+suffix, metadata)
					many.deploy("2.0"+suffix, metadata)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(few.medianMillis(), "ms/20")
				b.ReportMetric(many.medianMillis(), "ms/2000")
				b.ReportMetric(many.medianMillis()/few.medianMillis(), "ratio")
			})
		}
	}
}

type benchProject struct {
	*wiredServer
	artifact string
	took     []time.Duration
}

func newBenchProject(b *testing.B, s *wiredServer, versions int, suffix string) *benchProject {
	p := &benchProject{wiredServer: s, artifact: fmt.Sprint("lib", versions)}
	repository, err := s.app.hosted.Get("team")
	must(b, err)
	for i := range versions {
		version := fmt.Sprintf("1.%d.%d%s", i/20, i%20, suffix)
		dir := filepath.Join(s.dir, "hosted", "team", "com", "acme", p.artifact, version)
		must(b, os.MkdirAll(dir, 0o700))
		must(b, os.WriteFile(filepath.Join(dir, p.artifact+"-"+version+".jar"), fakerepo.Jar(), 0o600))
	}
	must(b, repository.Reindex(b.Context()))
	if listed := bytes.Count(p.send(http.MethodGet, "maven-metadata.xml", nil, http.StatusOK), []byte("<version>")); listed != versions {
		b.Fatalf("%d versions are listed, want %d", listed, versions)
	}
	for s.app.api.Catalog.Behind() {
		time.Sleep(10 * time.Millisecond)
	}
	return p
}

func (p *benchProject) send(method, path string, body []byte, want int) []byte {
	request, err := http.NewRequest(method, p.url+"/repository/team/com/acme/"+p.artifact+"/"+path, bytes.NewReader(body))
	must(p.t, err)
	request.Header.Set("Authorization", "Bearer "+tokenOf(operator))
	response, err := p.client.Do(request)
	must(p.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != want {
		p.t.Fatalf("%s %s: status %d, %v: %s", method, path, response.StatusCode, err, answer)
	}
	return answer
}

func (p *benchProject) upload(path string, body []byte) {
	p.send(http.MethodPut, path, body, http.StatusCreated)
	p.send(http.MethodPut, path+".sha1", fmt.Appendf(nil, "%x", sha1.Sum(body)), http.StatusCreated)
	p.send(http.MethodPut, path+".md5", fmt.Appendf(nil, "%x", md5.Sum(body)), http.StatusCreated)
}

// deploy times Maven's requests, and then deletes the version so that the project keeps its size.
func (p *benchProject) deploy(version string, metadata bool) {
	stem := version + "/" + p.artifact + "-" + strings.Replace(version, "SNAPSHOT", "20240101.120000-1", 1)
	withBuilds := metadata && strings.HasSuffix(version, "SNAPSHOT")
	start := time.Now()
	if withBuilds {
		p.send(http.MethodGet, version+"/maven-metadata.xml", nil, http.StatusNotFound)
	}
	p.upload(stem+".pom", fakerepo.POM("com.acme:"+p.artifact+":"+version))
	p.upload(stem+".jar", fakerepo.Jar("version="+version))
	if withBuilds {
		p.upload(version+"/maven-metadata.xml", fakerepo.SnapshotMetadata("com.acme", p.artifact, version, "20240101.120000", 1))
	}
	if metadata {
		listed := p.send(http.MethodGet, "maven-metadata.xml", nil, http.StatusOK) // it has the new version already
		p.send(http.MethodGet, "maven-metadata.xml.sha1", nil, http.StatusOK)
		p.upload("maven-metadata.xml", listed)
	}
	p.took = append(p.took, time.Since(start))
	p.send(http.MethodDelete, version+"/", nil, http.StatusOK)
}

func (p *benchProject) medianMillis() float64 {
	slices.Sort(p.took)
	return p.took[len(p.took)/2].Seconds() * 1000
}
