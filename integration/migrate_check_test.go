package integration

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakeold"
	"repoproxy/internal/testkit/fakerepo"
)

func TestMigrateCheckGivesNoAllClearForWhatItDidNotSee(t *testing.T) {
	m := startMove(t, "")
	m.migrate("check", 1).wantError(t, "no file to compare")
	for i := range 120 {
		m.put("files/"+strings.Repeat("x", i+1), []byte("text"))
	}
	m.putRelease("com.acme:lib:1")
	m.put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1", "2"))
	m.migrate("files", 0)
	m.migrate("check", 0)

	refuse := func(part string) {
		m.old.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
			refused := strings.Contains(r.URL.String(), part)
			if refused {
				w.WriteHeader(http.StatusForbidden)
			}
			return refused
		})
	}
	refuse("continuationToken")
	m.wantProblems("check", "unread ")
	m.wantProblems("files", "unread ")
	refuse("maven-metadata.xml")
	m.wantProblems("check", "failed "+metadataPath)
	refuse("/lib/2/")
	m.wantProblems("check", "unread "+metadataPath)

	m.old.Intercept(nil)
	m.old.Add(fakeold.Repository{Name: "secret", Hidden: true})
	m.reconfigure("upstreams: [{name: team, hosted: true}, {name: secret, hosted: true}, {name: fresh, hosted: true}]")
	m.admin("reload").wantExit(t, 0)
	wantContains(t, m.migrate("check", 1).stdout, "unread: secret", "left out: fresh")
	m.old.Add(fakeold.Repository{Name: "all", Type: "group", Settings: fakeold.Settings{Members: []string{"team", "unheard-of"}}})
	wantContains(t, m.migrate("check", 1).stdout, "unread: unheard-of")
}

func TestMigrateCheckAsksAsABuildWould(t *testing.T) {
	m := startMove(t, "")
	jar := m.putRelease("com.acme:lib:1")
	m.put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1"))
	m.old.Add(fakeold.Repository{Name: "all", Type: "group", Settings: fakeold.Settings{Members: []string{"team"}}}, fakeold.Repository{Name: "central", Type: "proxy"})
	pom := strings.TrimSuffix(jar.path, "jar") + "pom"
	m.migrate("files", 0)
	m.release("com.acme:lib:2")
	wantContains(t, m.migrate("check", 0).stdout, "no repository: central", "only the new server lists 2")

	config := teamConfig(m.public, "")
	for changed, want := range map[string][]string{
		strings.Replace(config, "[team, public]", "[public]", 1): {"not served ", "not served " + pom},
		config + "policy: {deny: ['com.acme:lib:1']}":            {"refused " + jar.path, "refused " + pom, "not listed " + metadataPath},
	} {
		m.reconfigure(changed)
		m.admin("reload").wantExit(t, 0)
		m.wantProblems("check", want...)
	}

	m.stop()
	m.reconfigure(config)
	jar.body[len(jar.body)/2]++
	must(t, os.WriteFile(filepath.Join(m.folder(), jar.path), jar.body, 0o644))
	m.start()
	m.wantProblems("check", "not served "+jar.path)
}

func TestMigrateCheckComparesGroupsBeyondTheirHostedMembers(t *testing.T) {
	m := startMove(t, "")
	m.old.Add(fakeold.Repository{Name: "second"}, fakeold.Repository{Name: "public", Type: "proxy"},
		fakeold.Repository{Name: "all", Type: "group", Settings: fakeold.Settings{Members: []string{"team", "second", "public"}}})
	m.putRelease("com.acme:clash:1")
	const pom = "com/acme/clash/1/clash-1.pom"
	m.old.Put("second", pom, fakeold.File{Body: fakerepo.POM("com.acme:clash:1", "com.acme:other:1")})
	m.put("tools/sums.md5", []byte("text"))
	m.put("archetype-catalog.xml", []byte("<archetype-catalog><archetypes><archetype><groupId>a</groupId><artifactId>b</artifactId><version>1</version></archetype></archetypes></archetype-catalog>"))
	m.put("x/a;b.txt", []byte("text"))
	m.reconfigure(fmt.Sprintf("upstreams: [{name: team, hosted: true}, {name: second, hosted: true}, {name: public, url: %q}]\ngroups: {all: [second, team]}", m.old.URL+"/repository/public"))
	m.admin("reload").wantExit(t, 0)

	wantContains(t, m.migrate("files", 0, "--skip", "/x/a;b.txt").stdout, "tools/sums.md5")
	if again := m.migrate("files", 0, "--skip", "/x/a;b.txt").stdout; strings.Contains(again, "copied 1") {
		t.Errorf("the second run copied something: %s", again)
	}
	wantContains(t, m.migrate("check", 1, "--skip", "/x/a;b.txt").stdout, pom+": the old group serves", "other bytes",
		"only the old group has the member public", "order was team, second and is now second, team", "url is at the old server")
}

func TestMigrateCheckReadsTheBucketAndNotItsCache(t *testing.T) {
	f := newFleet(t)
	m := newMove(t, f.hosting(), fakeold.Options{Kind: fakeold.Nexus})
	jar := m.putRelease("com.acme:lib:1")
	m.migrate("files", 0)
	m.viaGroup(jar.path).wantFile(t, jar.body)
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
		answer := httptest.NewRecorder()
		if bucket.ServeHTTP(answer, r); r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, jar.path) {
			answer.Body.Bytes()[10]++
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	})
	m.wantProblems("check", "not served "+jar.path)
}
