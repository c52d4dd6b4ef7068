package warm_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

// scene is a real proxy over one upstream, all of whose projects are in group g.
type scene struct {
	t       *testing.T
	repo    *fakerepo.Repo
	proxy   http.Handler
	options warm.Options
	// published has the paths that the upstream has.
	published []string
}

func newScene(t *testing.T) *scene {
	rig := proxytest.New(t, upstream.Config{Name: "central"})
	server := httptest.NewServer(rig.Proxy)
	t.Cleanup(server.Close)
	return &scene{t: t, repo: rig.Repos[0], proxy: rig.Proxy, options: warm.Options{Server: server.URL, HTTP: server.Client()}}
}

// id returns the elements that name "ARTIFACT:VERSION".
func id(name string) string {
	artifact, version, _ := strings.Cut(name, ":")
	return fmt.Sprintf("<groupId>g</groupId><artifactId>%s</artifactId><version>%s</version>", artifact, version)
}

func tag(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func dep(name string, more ...string) string { return tag("dependency", append(more, id(name))...) }
func deps(list ...string) string             { return tag("dependencies", list...) }
func project(name string, more ...string) string {
	return tag("project", append(more, id(name))...)
}

func (s *scene) put(file string, body []byte) {
	s.repo.Put(file, body)
	s.published = append(s.published, file)
}

// attach publishes a file of "ARTIFACT:VERSION" whose name ends in suffix.
func (s *scene) attach(name, suffix, body string) {
	artifact, version, _ := strings.Cut(name, ":")
	s.put("g/"+artifact+"/"+version+"/"+artifact+"-"+version+suffix, []byte(body))
}

func (s *scene) publishPOM(name string, more ...string) {
	s.attach(name, ".pom", project(name, more...))
}

func (s *scene) publish(name string, more ...string) {
	s.publishPOM(name, more...)
	s.attach(name, ".jar", string(fakerepo.Jar(name)))
}

func (s *scene) warm(text string) warm.Report {
	s.t.Helper()
	var input warm.Input
	proxytest.Must(s.t, input.AddStream("input", strings.NewReader(text)))
	return s.run(&input)
}

func (s *scene) run(input *warm.Input) warm.Report {
	s.t.Helper()
	report, err := warm.Run(s.t.Context(), input, s.options)
	proxytest.Must(s.t, err)
	return report
}

// wantFetched checks for success, and the names of the published files that were asked for.
func (s *scene) wantFetched(report warm.Report, names string) {
	s.t.Helper()
	if len(report.Problems) > 0 {
		s.t.Errorf("problems: %+v", report.Problems)
	}
	var got []string
	for _, file := range s.published {
		if s.repo.Count(file) > 0 {
			got = append(got, path.Base(file))
		}
	}
	slices.Sort(got)
	if diff := cmp.Diff(slices.Sorted(strings.FieldsSeq(names)), got, cmpopts.EquateEmpty()); diff != "" {
		s.t.Errorf("fetched (-want +got):\n%s", diff)
	}
}

// wantProblems checks what could not be had.
func (s *scene) wantProblems(report warm.Report, whats string) {
	s.t.Helper()
	var got []string
	for _, problem := range report.Problems {
		got = append(got, problem.What)
	}
	if !slices.Equal(got, strings.Fields(whats)) {
		s.t.Errorf("problems: %+v, want %s", report.Problems, whats)
	}
}

func writeTree(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		name = filepath.Join(dir, name)
		proxytest.Must(t, os.MkdirAll(filepath.Dir(name), 0o755))
		proxytest.Must(t, os.WriteFile(name, []byte(text), 0o644))
	}
	return dir
}
