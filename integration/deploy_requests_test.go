package integration

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/testkit/fakerepo"
)

// TestDeployRequests has the cases that are no plain sequence of whole requests.
func TestDeployRequests(t *testing.T) {
	t.Parallel()
	onEachStore(t, func(t *testing.T, store hostedStore) {
		s := startDeployServer(t, store)
		for name, test := range map[string]func(*testing.T, deployServer, hostedVersion){
			"challenge":      challengeFollowsALargeUpload,
			"ivy":            ivyFindsItsChecksumsAbsent,
			"early-checksum": checksumWaitsForItsFile,
			"large-keys":     keysBeyondTheLimitLoseNothing,
			"side-by-side":   platformsDeploySideBySide,
			"stray-file":     anyOneFileCanBeDeleted,
		} {
			t.Run(name, func(t *testing.T) { test(t, s, hostedVersion{"keep0", name, "1"}) })
		}
	})
}

// Ivy writes the whole body before it reads, and has credentials only once challenged.
func challengeFollowsALargeUpload(t *testing.T, s deployServer, v hostedVersion) {
	target, body := v.file("", ".jar"), fakerepo.Jar("filler="+strings.Repeat("x", 20<<20))
	u := s.beginUpload(t, target, len(body), http.Header{"User-Agent": {ivyAgent}})
	u.write(body)
	wantContains(t, u.answer().wantStatus(t, http.StatusUnauthorized).header.Get("WWW-Authenticate"), "Basic")
	s.send(http.MethodPut, target, ivyAgent, body).wantStatus(t, http.StatusCreated)
	s.fetch(target).wantFile(t, body)
}

func ivyFindsItsChecksumsAbsent(t *testing.T, s deployServer, v hostedVersion) {
	publish := func(target string, body []byte) {
		t.Helper()
		s.send(http.MethodHead, target, ivyAgent, nil).wantStatus(t, http.StatusNotFound)
		s.send(http.MethodPut, target, ivyAgent, body).wantStatus(t, http.StatusCreated)
		s.send(http.MethodHead, target, ivyAgent, nil).wantStatus(t, http.StatusOK)
	}
	for target, body := range map[string][]byte{
		v.file("", ".jar"):    v.content(".jar", "", ""),
		v.file("", ".pom"):    v.content(".pom", "", ""),
		v.dir() + "ivy-1.xml": []byte(`<ivy-module version="2.0"/>`),
	} {
		publish(target, body)
		for _, a := range []checksum.Algorithm{checksum.SHA1, checksum.MD5} {
			sidecar, digest := target+"."+a.String(), []byte(hexDigest(a, body))
			s.fetch(sidecar).wantFile(t, digest)
			s.send(http.MethodHead, sidecar, mavenAgent, nil).wantStatus(t, http.StatusOK)
			publish(sidecar, digest)
		}
	}
}

func checksumWaitsForItsFile(t *testing.T, s deployServer, v hostedVersion) {
	target, body := v.file("", ".jar"), v.content(".jar", "", "")
	u := s.beginUpload(t, target, len(body), asBasic("ci", tokenFor("ci")))
	u.write(body[:10])
	right, wrong := make(chan response, 1), make(chan response, 1)
	go func() { right <- s.send(http.MethodPut, target+".sha1", "", []byte(hexDigest(checksum.SHA1, body))) }()
	go func() { wrong <- s.send(http.MethodPut, target+".md5", "", []byte(hexDigest(checksum.MD5, nil))) }()
	// Those two have outwaited this one, whose file is not on its way.
	s.send(http.MethodPut, v.file("", ".zip.sha1"), "", []byte(hexDigest(checksum.SHA1, body))).wantStatus(t, http.StatusConflict)
	time.Sleep(500 * time.Millisecond)
	u.write(body[10:])
	u.answer().wantStatus(t, http.StatusCreated)
	(<-right).wantStatus(t, http.StatusCreated)
	(<-wrong).wantStatus(t, http.StatusBadRequest)
}

func keysBeyondTheLimitLoseNothing(t *testing.T, s deployServer, v hostedVersion) {
	target := v.project() + "repo-metadata.json"
	key := func(name string) []byte {
		return fmt.Appendf(nil, `{"org.example:%s": "%s"}`, name, strings.Repeat("x", 3<<20))
	}
	s.send(http.MethodPut, target, "", key("a")).wantStatus(t, http.StatusCreated)
	s.send(http.MethodPut, target, "", key("b")).wantStatus(t, http.StatusCreated)
	s.send(http.MethodPut, target, "", key("c")).wantStatus(t, http.StatusRequestEntityTooLarge)
	s.beginUpload(t, target, 8<<20+1, asBasic("ci", tokenFor("ci"))).answer().wantStatus(t, http.StatusRequestEntityTooLarge)
	s.send(http.MethodPut, v.file("", ".jar"), "", v.content(".jar", "", "")).wantStatus(t, http.StatusCreated)
	stored := s.fetch(target).wantStatus(t, http.StatusOK).body
	for part, want := range map[string]bool{"example:a": true, "example:b": true, "example:c": false, `"1"`: true} {
		if strings.Contains(stored, part) != want {
			t.Errorf("has %s: %t, want %t", part, !want, want)
		}
	}
}

func anyOneFileCanBeDeleted(t *testing.T, s deployServer, v hostedVersion) {
	const root = "/repository/keep0/"
	for _, target := range []string{v.project() + v.version, root + "tools/install.sh", root + "KEYS", root + "org/g/2x/1", v.project() + "2-SNAPSHOT/notes.txt"} {
		for _, text := range []string{"first", "second"} {
			s.send(http.MethodPut, target, "", []byte(text)).wantStatus(t, http.StatusCreated)
			s.fetch(target).wantFile(t, []byte(text))
			s.request(http.MethodDelete, target, nil).wantStatus(t, http.StatusUnauthorized)
			s.send(http.MethodDelete, target, "", nil).wantStatus(t, http.StatusOK)
			s.fetch(target).wantStatus(t, http.StatusNotFound)
			s.send(http.MethodDelete, target, "", nil).wantStatus(t, http.StatusNotFound)
		}
	}
	s.send(http.MethodPut, v.file("", ".jar"), "", v.content(".jar", "", "")).wantStatus(t, http.StatusCreated)
	if listed := s.metadata(t, v.project()).Versions; len(listed) != 1 || listed[0] != v.version {
		t.Errorf("the versions are %v", listed)
	}
	s.fetch(root+"org/g/maven-metadata.xml").wantStatus(t, http.StatusNotFound)
}

func platformsDeploySideBySide(t *testing.T, s deployServer, v hostedVersion) {
	v.repository, v.version = "keep1", "1-SNAPSHOT"
	const platforms = 8
	kindOf := func(platform int) string { return fmt.Sprintf("-platform%d.jar", platform) }
	put := func(target string, body []byte) {
		if r := s.send(http.MethodPut, target, mavenAgent, body); r.status != http.StatusCreated {
			t.Errorf("%s: status %d: %s", r.request, r.status, r.body)
		}
	}
	var deploys sync.WaitGroup
	for i := range platforms {
		deploys.Go(func() {
			build, kinds := fmt.Sprintf("20240101.10000%d-1", i), []string{".pom", ".jar", kindOf(i)}
			var files sync.WaitGroup
			for _, kind := range kinds {
				files.Go(func() { put(v.file(build, kind), v.content(kind, "", "")) })
			}
			files.Wait()
			put(v.dir()+"maven-metadata.xml", clientMetadata{}.withBuild(v, build, kinds))
		})
	}
	deploys.Wait()
	kinds, m := []string{".pom", ".jar"}, s.metadata(t, v.dir())
	for i := range platforms {
		kinds = append(kinds, kindOf(i))
	}
	for _, kind := range kinds {
		s.fetch(v.file(m.mavenBuild(v, kind), kind)).wantFile(t, v.content(kind, "", ""))
		s.fetch(v.file(m.gradleBuild(), kind)).wantFile(t, v.content(kind, "", ""))
	}
}
