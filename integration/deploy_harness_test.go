package integration

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	mavenAgent  = "Apache-Maven/3.9.9 (Java 21; Linux)"
	gradleAgent = "Gradle/8.14 (Linux)"
	ivyAgent    = "Apache Ivy/2.5.2"
	// plainBuild stands where a build's timestamp and number would, in a file that has none.
	plainBuild = "SNAPSHOT"
)

// hostedStore is a folder or a bucket.
type hostedStore struct {
	option option
	// root is the directory in which its repositories lie.
	root func(*server) string
}

func folderStore() hostedStore {
	return hostedStore{withEnv(), func(s *server) string { return filepath.Join(s.dataDir, "hosted") }}
}

// deployServer has the hosted repositories keep0, keep1 and keep2, named after their
// keep_snapshots, and the group "all" of them and a public upstream.
type deployServer struct {
	*server
	store hostedStore
	// base outlasts restarts, and any goroutine may read it.
	base string
}

func startDeployServer(t *testing.T, store hostedStore) deployServer {
	t.Helper()
	s := startServer(t, store.option, withConfig(fmt.Sprintf(`
prefetch: false
upstreams:
  - {name: keep0, hosted: true}
  - {name: keep1, hosted: true, keep_snapshots: 1}
  - {name: keep2, hosted: true, keep_snapshots: 2}
  - {name: public, url: %q}
groups: {all: [keep0, keep1, keep2, public]}
auth: {users: [{name: ci, token: %s, can: [admin]}]}`, fakerepo.New(t).URL(), tokenFor("ci"))))
	return deployServer{s, store, s.url()}
}

// send makes a request as "ci". The status is 0 if no whole answer came. Any goroutine may call it.
func (s deployServer) send(method, target, agent string, body []byte) response {
	r := response{request: method + " " + target}
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.base+target, bytes.NewReader(body))
	if err != nil {
		return r
	}
	request.Header = asBasic("ci", tokenFor("ci"))
	request.Header.Set("User-Agent", agent)
	answer, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}).Do(request)
	if err != nil {
		return r
	}
	defer answer.Body.Close()
	if text, err := io.ReadAll(answer.Body); err == nil {
		r.status, r.header, r.body = answer.StatusCode, answer.Header, string(text)
	}
	return r
}

func (s deployServer) fetch(target string) response { return s.send(http.MethodGet, target, "", nil) }

// openUpload is a PUT whose body the test writes as it pleases.
type openUpload struct {
	*net.TCPConn
	t *testing.T
}

func (s deployServer) beginUpload(t *testing.T, target string, length int, header http.Header) openUpload {
	t.Helper()
	conn, err := net.Dial("tcp", s.addr)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	var head bytes.Buffer
	fmt.Fprintf(&head, "PUT %s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n", target, s.addr, length)
	must(t, header.Write(&head))
	u := openUpload{conn.(*net.TCPConn), t}
	u.write(append(head.Bytes(), "\r\n"...))
	return u
}

func (u openUpload) write(part []byte) {
	u.t.Helper()
	_, err := u.Write(part)
	must(u.t, err)
}

func (u openUpload) answer() response {
	u.t.Helper()
	defer u.Close()
	answer, err := http.ReadResponse(bufio.NewReader(u), nil)
	must(u.t, err)
	defer answer.Body.Close()
	text, err := io.ReadAll(answer.Body)
	must(u.t, err)
	return response{"PUT", answer.StatusCode, answer.Header, string(text)}
}

// breakOff sends half of a file and hangs up.
func (s deployServer) breakOff(t *testing.T, target string, body []byte) {
	t.Helper()
	u := s.beginUpload(t, target, len(body), asBasic("ci", tokenFor("ci")))
	u.write(body[:len(body)/2])
	must(t, u.CloseWrite())
	u.answer().wantStatus(t, http.StatusBadRequest)
}

// hostedVersion is a version of a project in the group com.acme. A file of it has a
// kind, "[-classifier].extension", and a build, which is empty in a release.
type hostedVersion struct{ repository, artifact, version string }

func (v hostedVersion) in(repository string) hostedVersion {
	v.repository = repository
	return v
}

func (v hostedVersion) isSnapshot() bool { return strings.HasSuffix(v.version, plainBuild) }
func (v hostedVersion) project() string {
	return "/repository/" + v.repository + "/com/acme/" + v.artifact + "/"
}
func (v hostedVersion) dir() string { return v.project() + v.version + "/" }
func (v hostedVersion) value(build string) string {
	return strings.TrimSuffix(v.version, plainBuild) + build
}

func (v hostedVersion) file(build, kind string) string {
	return v.dir() + v.artifact + "-" + v.value(build) + kind
}

// content is a file that has mark in it.
func (v hostedVersion) content(kind, packaging, mark string) []byte {
	if kind != ".pom" {
		return fakerepo.Jar("mark=" + mark + kind)
	}
	if packaging != "" {
		packaging = "<packaging>" + packaging + "</packaging>"
	}
	return fmt.Appendf(nil, "<project><groupId>com.acme</groupId><artifactId>%s</artifactId><version>%s</version>%s<name>%s</name></project>",
		v.artifact, v.version, packaging, mark)
}

// clientMetadata is a maven-metadata.xml as clients read and write it.
type clientMetadata struct {
	XMLName   xml.Name      `xml:"metadata"`
	Versions  []string      `xml:"versioning>versions>version"`
	Timestamp string        `xml:"versioning>snapshot>timestamp,omitempty"`
	Number    string        `xml:"versioning>snapshot>buildNumber,omitempty"`
	Files     []clientEntry `xml:"versioning>snapshotVersions>snapshotVersion"`
}

type clientEntry struct {
	Classifier string `xml:"classifier,omitempty"`
	Extension  string `xml:"extension"`
	Value      string `xml:"value"`
	Updated    string `xml:"updated"`
}

func entryOfKind(kind string) clientEntry {
	unsigned := strings.TrimSuffix(kind, ".asc")
	dot := strings.LastIndexByte(strings.TrimSuffix(unsigned, ".gz"), '.')
	return clientEntry{Classifier: strings.TrimPrefix(kind[:dot], "-"), Extension: kind[dot+1:]}
}

func (e clientEntry) isFor(kind string) bool {
	return clientEntry{Classifier: e.Classifier, Extension: e.Extension} == entryOfKind(kind)
}

// metadataIn reads an answer. Absent metadata says nothing.
func metadataIn(r response) (m clientMetadata, _ error) {
	switch r.status {
	case http.StatusNotFound:
		return m, nil
	case http.StatusOK:
		err := xml.Unmarshal([]byte(r.body), &m)
		return m, err
	}
	return m, fmt.Errorf("%s: status %d: %s", r.request, r.status, r.body)
}

func (s deployServer) metadata(t *testing.T, dir string) clientMetadata {
	t.Helper()
	m, err := metadataIn(s.fetch(dir + "maven-metadata.xml"))
	must(t, err)
	return m
}

// withBuild is the document that Maven uploads after a build's files.
func (m clientMetadata) withBuild(v hostedVersion, build string, kinds []string) []byte {
	m.Timestamp, m.Number, _ = strings.Cut(build, "-")
	for _, kind := range kinds {
		entry := entryOfKind(kind)
		entry.Value, entry.Updated = v.value(build), strings.Replace(m.Timestamp, ".", "", 1)
		m.Files = append(slices.DeleteFunc(m.Files, func(e clientEntry) bool { return e.isFor(kind) }), entry)
	}
	text, _ := xml.Marshal(m) // it has only plain fields
	return text
}

func (m clientMetadata) withVersion(v hostedVersion) []byte {
	return fakerepo.Metadata("com.acme", v.artifact, append(m.Versions, v.version)...)
}

// gradleBuild is the build under which Gradle and Ivy ask for every file.
func (m clientMetadata) gradleBuild() string {
	if m.Timestamp == "" {
		return plainBuild
	}
	return m.Timestamp + "-" + m.Number
}

// mavenBuild is the build under which Maven asks for a kind of file.
func (m clientMetadata) mavenBuild(v hostedVersion, kind string) string {
	if len(m.Files) == 0 {
		return m.gradleBuild()
	}
	var value string
	if i := slices.IndexFunc(m.Files, func(e clientEntry) bool { return e.isFor(kind) }); i >= 0 {
		value = m.Files[i].Value
	}
	return cmp.Or(strings.TrimPrefix(value, v.value("")), plainBuild)
}
