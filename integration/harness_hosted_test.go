package integration

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	teamURL = "/repository/team/"
	allURL  = "/repository/all/"
)

// teamServer has the hosted upstream "team" above "public", both in the group
// "all". The user "ci" may deploy.
type teamServer struct {
	*server
	public *fakerepo.Repo
}

// teamConfig gives the hosted upstream keys, such as "keep_snapshots: 2".
func teamConfig(public *fakerepo.Repo, keys string) string {
	return fmt.Sprintf(`upstreams: [{name: team, hosted: true, %s}, {name: public, url: %q}]
groups: {all: [team, public]}
auth: {users: [{name: ci, token: %s, can: [read, deploy]}]}
`, keys, public.URL(), tokenFor("ci"))
}

func startTeam(t *testing.T, keys string, options ...option) teamServer {
	t.Helper()
	public := fakerepo.New(t)
	return teamServer{startServer(t, append(options, withConfig(teamConfig(public, keys)))...), public}
}

// tryUpload is a PUT by "ci", with pairs of a header and its value. Any goroutine
// may call it. The status is 0 if there was no answer.
func (s teamServer) tryUpload(target string, body []byte, headers ...string) response {
	failed := func(err error) response { return response{request: "PUT " + target, body: err.Error()} }
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPut, s.url()+target, bytes.NewReader(body))
	if err != nil {
		return failed(err)
	}
	request.Header = asBasic("ci", tokenFor("ci"))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	answer, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}).Do(request)
	if err != nil {
		return failed(err)
	}
	defer answer.Body.Close()
	text, _ := io.ReadAll(answer.Body) // the status is the acknowledgement
	return response{"PUT " + target, answer.StatusCode, answer.Header, string(text)}
}

func (s teamServer) upload(path string, body []byte) {
	s.t.Helper()
	s.tryUpload(teamURL+path, body).wantStatus(s.t, http.StatusCreated)
}

// release deploys a jar and a POM, and no metadata.
func (s teamServer) release(coords string, deps ...string) artifact {
	s.t.Helper()
	jar := releaseJar(coords)
	s.upload(jar.path, jar.body)
	s.upload(strings.TrimSuffix(jar.path, "jar")+"pom", fakerepo.POM(coords, deps...))
	return jar
}

func releaseJar(coords string) artifact {
	g := parseGAV(coords)
	return artifact{g.versionDir() + g.artifact + "-" + g.version + ".jar", fakerepo.Jar("coordinates=" + coords)}
}

func (s teamServer) viaGroup(path string) response {
	s.t.Helper()
	return s.request(http.MethodGet, allURL+path, nil)
}

func (s teamServer) text(path string) string {
	s.t.Helper()
	return s.viaGroup(path).wantStatus(s.t, http.StatusOK).body
}

func (s teamServer) listed(path string) []string {
	s.t.Helper()
	var metadata struct {
		Versions []string `xml:"versioning>versions>version"`
	}
	must(s.t, xml.Unmarshal([]byte(s.text(path)), &metadata))
	return metadata.Versions
}

func (s teamServer) wantListed(path string, versions ...string) {
	s.t.Helper()
	if diff := cmp.Diff(versions, s.listed(path)); diff != "" {
		s.t.Errorf("%s (-want +got):\n%s", path, diff)
	}
}

func (s teamServer) wantNotIn(path, part string) {
	s.t.Helper()
	if text := s.text(path); strings.Contains(text, part) {
		s.t.Errorf("%q is in %s:\n%s", part, path, text)
	}
}

func (s teamServer) folder() string { return filepath.Join(s.dataDir, "hosted", "team") }

// leftovers lists all that lies in the repository's folder and in that for uploads.
func (s teamServer) leftovers() (paths []string) {
	s.t.Helper()
	root := filepath.Dir(s.folder())
	must(s.t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if path != root && filepath.Dir(path) != root {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}
