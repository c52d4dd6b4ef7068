package integration

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/maven/checksum"
)

// sequence is one row of TestDeploySequences, as it runs.
type sequence struct {
	deployServer
	hostedVersion
	agent, packaging string
	// bodies has what was last sent, by build and kind, and kinds has each build's.
	bodies map[string][]byte
	kinds  map[string][]string
	sent   int
}

// deployStep is a request, or a check of what readers get.
type deployStep func(*testing.T, *sequence)

// Among the kinds that sends takes, these stand for uploads of metadata.
const (
	// withMetadata is the snapshot's, if it is one, and then the project's.
	withMetadata = "metadata"
	// withLegacyMetadata is the same, but the snapshot's does not add the build's files.
	withLegacyMetadata = "legacy metadata"
)

func (q *sequence) newBody(build, kind string) []byte {
	q.sent++
	q.bodies[build+kind] = q.content(kind, q.packaging, fmt.Sprintf("%s upload %d ", build, q.sent))
	q.kinds[build] = append(q.kinds[build], kind)
	return q.bodies[build+kind]
}

func (q *sequence) put(t *testing.T, target string, body []byte) {
	t.Helper()
	q.send(http.MethodPut, target, q.agent, body).wantStatus(t, http.StatusCreated)
	q.send(http.MethodPut, target+".sha1", q.agent, []byte(hexDigest(checksum.SHA1, body))).wantStatus(t, http.StatusCreated)
}

// views are the version in its own repository and in the group.
func (q *sequence) views() []hostedVersion { return []hostedVersion{q.hostedVersion, q.in("all")} }

func sends(build string, kinds ...string) deployStep {
	return func(t *testing.T, q *sequence) {
		for _, kind := range kinds {
			if kind != withMetadata && kind != withLegacyMetadata {
				q.put(t, q.file(build, kind), q.newBody(build, kind))
				continue
			}
			var listed []string
			if kind == withMetadata {
				listed = q.kinds[build]
			}
			if q.isSnapshot() {
				q.put(t, q.dir()+"maven-metadata.xml", q.metadata(t, q.dir()).withBuild(q.hostedVersion, build, listed))
			}
			q.put(t, q.project()+"maven-metadata.xml", q.metadata(t, q.project()).withVersion(q.hostedVersion))
		}
	}
}

func sendsAgain(build, kind string) deployStep {
	return func(t *testing.T, q *sequence) {
		q.send(http.MethodPut, q.file(build, kind), q.agent, q.bodies[build+kind]).wantStatus(t, http.StatusOK)
	}
}

// promises has the build's next metadata name a file that was not sent.
func promises(build, kind string) deployStep {
	return func(_ *testing.T, q *sequence) { q.kinds[build] = append(q.kinds[build], kind) }
}

func ivyMisses(build string, kinds ...string) deployStep {
	return func(t *testing.T, q *sequence) {
		for _, kind := range kinds {
			q.send(http.MethodHead, q.file(build, kind), ivyAgent, nil).wantStatus(t, http.StatusNotFound)
		}
	}
}

func isMendedByARepeat(kind string) deployStep {
	return func(t *testing.T, q *sequence) {
		target := q.file("", kind)
		must(t, os.Truncate(q.onDisk(filepath.Base(target)), 30))
		q.send(http.MethodPut, target, q.agent, q.bodies[kind]).wantStatus(t, http.StatusCreated)
	}
}

func breaksOff(build, kind string) deployStep {
	return func(t *testing.T, q *sequence) { q.breakOff(t, q.file(build, kind), q.content(kind, "", "broken")) }
}

func sendsNamed(name string) deployStep {
	return func(t *testing.T, q *sequence) {
		q.put(t, q.dir()+name, q.content(filepath.Ext(name), q.packaging, name))
	}
}

func deletes(build, kind string) deployStep {
	return func(t *testing.T, q *sequence) {
		q.send(http.MethodDelete, q.file(build, kind), "", nil).wantStatus(t, http.StatusOK)
		lacks(build, kind)(t, q)
	}
}

func deletesMetadata(t *testing.T, q *sequence) {
	q.send(http.MethodDelete, q.project()+"maven-metadata.xml", "", nil).wantStatus(t, http.StatusOK)
}

func (q *sequence) onDisk(name string) string {
	return filepath.Join(q.store.root(q.server), strings.TrimPrefix(q.dir(), "/repository/"), name)
}

// losesRecord leaves the directory as the first release wrote it.
func losesRecord(t *testing.T, q *sequence) { must(t, os.Remove(q.onDisk(".builds.json"))) }

// losesHiddenFiles leaves the directory as a copy by an S3 tool would be, with new dates.
func losesHiddenFiles(t *testing.T, q *sequence) {
	entries, err := os.ReadDir(q.onDisk(""))
	must(t, err)
	for _, entry := range entries {
		name := q.onDisk(entry.Name())
		body, err := os.ReadFile(name)
		must(t, errors.Join(err, os.Remove(name)))
		if !strings.HasPrefix(entry.Name(), ".") {
			must(t, os.WriteFile(name, body, 0o600))
		}
	}
}

// storesUnannounced puts a file where a request has it before it turns to the metadata.
func storesUnannounced(build, kind string) deployStep {
	return func(t *testing.T, q *sequence) {
		must(t, os.WriteFile(q.onDisk(filepath.Base(q.file(build, kind))), q.newBody(build, kind), 0o600))
	}
}

// mavenGets checks that the version is listed, and that Maven is led to a build's files.
func mavenGets(build string, kinds ...string) deployStep {
	return func(t *testing.T, q *sequence) {
		isListed(true)(t, q)
		q.wantFiles(t, build, kinds, clientMetadata.mavenBuild)
	}
}

// resolves is mavenGets for Gradle and Ivy too.
func resolves(build string, kinds ...string) deployStep {
	return func(t *testing.T, q *sequence) {
		mavenGets(build, kinds...)(t, q)
		q.wantFiles(t, build, kinds, func(m clientMetadata, _ hostedVersion, _ string) string { return m.gradleBuild() })
	}
}

// keeps checks a build's files at their own paths.
func keeps(build string, kinds ...string) deployStep {
	return func(t *testing.T, q *sequence) {
		q.wantFiles(t, build, kinds, func(clientMetadata, hostedVersion, string) string { return build })
	}
}

// standsIn checks what a reader gets whose metadata names another build, which lacks the file.
func standsIn(build, kind, other string) deployStep {
	return func(t *testing.T, q *sequence) {
		q.wantFiles(t, build, []string{kind}, func(clientMetadata, hostedVersion, string) string { return other })
	}
}

func (q *sequence) wantFiles(t *testing.T, build string, kinds []string, choose func(clientMetadata, hostedVersion, string) string) {
	t.Helper()
	for _, v := range q.views() {
		m := q.metadata(t, v.dir())
		for _, kind := range kinds {
			target, body := v.file("", kind), q.bodies[build+kind]
			if v.isSnapshot() {
				target = v.file(choose(m, v, kind), kind)
			}
			if got := q.fetch(target); got.status != http.StatusOK || got.body != string(body) {
				t.Fatalf("%s: status %d, and not the file of %q; the metadata is %+v", got.request, got.status, build, m)
			}
			q.fetch(target+".sha1").wantFile(t, []byte(hexDigest(checksum.SHA1, body)))
		}
	}
}

func lacks(build string, kinds ...string) deployStep {
	return func(t *testing.T, q *sequence) {
		for _, v := range q.views() {
			m := q.metadata(t, v.dir())
			for _, kind := range kinds {
				q.fetch(v.file(build, kind)).wantStatus(t, http.StatusNotFound)
				if build != plainBuild && m.mavenBuild(v, kind) == build {
					t.Fatalf("the metadata names %s: %+v", v.file(build, kind), m)
				}
			}
		}
	}
}

func isListed(want bool) deployStep {
	return func(t *testing.T, q *sequence) {
		for _, v := range q.views() {
			inXML := slices.Contains(q.metadata(t, v.project()).Versions, v.version)
			inJSON := strings.Contains(q.fetch(v.project()+"repo-metadata.json").body, `"`+v.version+`"`)
			if inXML != want || inJSON != want {
				t.Fatalf("%s: listed in XML: %t, in JSON: %t, want %t", v.dir(), inXML, inJSON, want)
			}
			if m := q.metadata(t, v.dir()); !want && m.Timestamp != "" {
				t.Fatalf("%s names a build: %+v", v.dir(), m)
			}
		}
	}
}

// waits sets two deploys apart, by more than a bucket's whole seconds can blur.
func waits(*testing.T, *sequence) { time.Sleep(3 * time.Second) }
