package fakerepo_test

import (
	"archive/zip"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	helloSHA1 = "aaf4c61ddcc5e8a2dabede0f3b482cd9aea9434d"
	helloMD5  = "5d41402abc4b2a76b9719d911017c592"
)

type answer struct {
	status int
	header http.Header
	body   string
}

func get(t *testing.T, repo *fakerepo.Repo, path string, header http.Header) answer {
	t.Helper()
	req, err := http.NewRequest(http.MethodGet, repo.URL()+"/"+path, nil)
	check(t, err)
	req.Header = header
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	check(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	check(t, err)
	return answer{resp.StatusCode, resp.Header, string(body)}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestServeFile(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put("a/b.txt", []byte("hello"))
	repo.Put("a/c.txt", []byte("old"))
	firstDate := get(t, repo, "a/c.txt", nil).header.Get("Last-Modified")
	repo.Put("a/c.txt", []byte("new"))
	repo.Put("a/c.txt.sha1", []byte("wrong"))
	repo.Put("a/d.txt", nil)
	repo.Delete("a/d.txt")

	tests := []struct {
		name, path string
		header     http.Header
		status     int
		body       string
	}{
		{"file", "a/b.txt", nil, 200, "hello"},
		{"range", "a/b.txt", http.Header{"Range": {"bytes=3-"}}, 206, "lo"},
		{"unchanged", "a/b.txt", http.Header{"If-None-Match": {`"` + helloMD5 + `"`}}, 304, ""},
		{"replaced at once", "a/c.txt", http.Header{"If-Modified-Since": {firstDate}}, 200, "new"},
		{"computed sidecar", "a/b.txt.md5", nil, 200, helloMD5},
		{"explicit sidecar", "a/c.txt.sha1", nil, 200, "wrong"},
		{"deleted", "a/d.txt", nil, 404, "404 page not found\n"},
		{"directory", "a/", nil, 404, "404 page not found\n"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := get(t, repo, tt.path, tt.header); got.status != tt.status || got.body != tt.body {
				t.Errorf("got %d %q, want %d %q", got.status, got.body, tt.status, tt.body)
			}
		})
	}
}

func TestChecksumModes(t *testing.T) {
	tests := []struct {
		name          string
		mode          fakerepo.ChecksumMode
		header        string
		sidecarStatus int
	}{
		{"headers", fakerepo.Headers, helloSHA1, 200},
		{"sidecars only", fakerepo.SidecarsOnly, "", 200},
		{"none", fakerepo.None, "", 404},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			repo := fakerepo.New(t)
			repo.Put("f", []byte("hello"))
			repo.SetChecksums(tt.mode)
			if got := get(t, repo, "f", nil).header.Get("X-Checksum-Sha1"); got != tt.header {
				t.Errorf("X-Checksum-Sha1 = %q, want %q", got, tt.header)
			}
			if got := get(t, repo, "f.sha1", nil).status; got != tt.sidecarStatus {
				t.Errorf("sidecar status = %d, want %d", got, tt.sidecarStatus)
			}
		})
	}
}

func TestScriptsAndRecording(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put("a+b", []byte("hello"))
	repo.Script("", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(503) })
	repo.Script("a+b", repo.ServeFile)
	statuses := []int{get(t, repo, "a%2Bb", nil).status, get(t, repo, "other", nil).status}
	repo.Script("", nil)
	statuses = append(statuses, get(t, repo, "other", nil).status)

	if diff := cmp.Diff([]int{200, 503, 404}, statuses); diff != "" {
		t.Errorf("statuses (-want +got):\n%s", diff)
	}
	if first := repo.Requests()[0]; first.Path != "a+b" || first.RawPath != "a%2Bb" {
		t.Errorf("first request = %+v", first)
	}
	if count, total := repo.Count("other"), repo.Total(); count != 2 || total != 3 {
		t.Errorf("Count, Total = %d, %d, want 2, 3", count, total)
	}
	repo.Reset()
	if total := repo.Total(); total != 0 {
		t.Errorf("Total after Reset = %d", total)
	}
}

func TestStopAndRestart(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put("f", []byte("hello"))
	repo.Stop()
	if _, err := http.Get(repo.URL() + "/f"); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("while stopped: %v, want a refused connection", err)
	}
	repo.Restart()
	if got := get(t, repo, "f", nil).body; got != "hello" {
		t.Errorf("after Restart: %q", got)
	}
}

func TestEachTLSRepositoryHasItsOwnAuthority(t *testing.T) {
	trusted, other := fakerepo.NewTLS(t), fakerepo.NewTLS(t)
	authority, err := os.ReadFile(trusted.CAFile())
	check(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}

	resp, err := client.Get(trusted.URL())
	check(t, err)
	resp.Body.Close()
	var refused *tls.CertificateVerificationError
	if _, err := client.Get(other.URL()); !errors.As(err, &refused) {
		t.Errorf("the other repository: %v, want a refused certificate", err)
	}
}

func TestServeDir(t *testing.T) {
	dir := t.TempDir()
	artifact := filepath.Join(dir, "org", "x", "maven-demo-plugin")
	target := filepath.Join(t.TempDir(), "linked")
	check(t, os.WriteFile(target, []byte("hello"), 0o600))
	for _, version := range []string{"1.9", "1.10", "debian"} {
		check(t, os.MkdirAll(filepath.Join(artifact, version), 0o700))
		check(t, os.Symlink(target, filepath.Join(artifact, version, "maven-demo-plugin-"+version+".pom")))
	}
	repo := fakerepo.New(t)
	repo.ServeDir(dir)
	repo.SetListings(true)
	repo.Put("org/y/f", nil)

	tests := []struct{ name, path, want string }{
		{"linked file", "org/x/maven-demo-plugin/1.9/maven-demo-plugin-1.9.pom", "hello"},
		{"checksum", "org/x/maven-demo-plugin/1.9/maven-demo-plugin-1.9.pom.sha1", helloSHA1},
		{"artifact metadata", "org/x/maven-demo-plugin/maven-metadata.xml",
			string(fakerepo.Metadata("org.x", "maven-demo-plugin", "debian", "1.9", "1.10"))},
		{"group metadata", "org/x/maven-metadata.xml", "<prefix>demo</prefix>"},
		{"no metadata", "org/maven-metadata.xml", "404"},
		{"listing of disk and memory", "org", "<a href=\"x/\">x/</a>\n<a href=\"y/\">y/</a>"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := get(t, repo, tt.path, nil).body; !strings.Contains(got, tt.want) {
				t.Errorf("got %q, want it to contain %q", got, tt.want)
			}
		})
	}
}

func TestJarIsAZip(t *testing.T) {
	jar := fakerepo.Jar("a/b.txt=x=y")
	archive, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	check(t, err)
	if got, err := fs.ReadFile(archive, "a/b.txt"); err != nil || string(got) != "x=y" {
		t.Errorf("entry = %q, %v", got, err)
	}
}

func TestMetadataHasOnlyItsOwnLevel(t *testing.T) {
	tests := []struct {
		name          string
		document      []byte
		want, without string
	}{
		{"artifact", fakerepo.Metadata("g", "a", "1", "2-SNAPSHOT"), "<release>1</release>", "<plugins"},
		{"snapshot", fakerepo.SnapshotMetadata("g", "a", "2-SNAPSHOT", "20240131.235959", 7),
			"<value>2-20240131.235959-7</value>", "<versions"},
		{"group", fakerepo.PluginMetadata("exec-maven-plugin"), "<prefix>exec</prefix>", "<versioning"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := string(tt.document); !strings.Contains(got, tt.want) || strings.Contains(got, tt.without) {
				t.Errorf("want %s and no %s in:\n%s", tt.want, tt.without, got)
			}
		})
	}
}
