package integration

import (
	"crypto/sha1"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/testkit/fakerepo"
)

// startCatalogued has a build tagged "nightly" fetch app, which needs mid, which needs lib.
func startCatalogued(t *testing.T, options ...option) (_ *server, libJar []byte) {
	t.Helper()
	repo, jar := repoWithJar(t, "lib")
	repo.Put(pomPath, fakerepo.POM("com.acme:lib:1.0"))
	repo.Put("com/acme/mid/1.0/mid-1.0.pom", fakerepo.POM("com.acme:mid:1.0", "com.acme:lib:1.0"))
	repo.Put("com/acme/app/1.0/app-1.0.pom", fakerepo.POM("com.acme:app:1.0", "com.acme:mid:1.0"))
	s := startServer(t, append(options, withUpstream("corp", repo))...)
	for _, path := range []string{pomPath, jarPath, "com/acme/mid/1.0/mid-1.0.pom", "com/acme/app/1.0/app-1.0.pom"} {
		s.request(http.MethodGet, "/tag/nightly/maven2/"+path, asBearer(s.operatorToken())).wantStatus(t, 200)
	}
	s.awaitCatalog()
	return s, jar
}

func (s *server) operatorToken() string {
	return strings.TrimSpace(readFile(s.t, s.dataDir, "admin.token"))
}

func (s *server) awaitCatalog() {
	s.t.Helper()
	eventually(s.t, "the catalog has caught up", func() bool { return !askCatalog[api.Results[catalog.Match]](s, "search?q=x").Behind })
}

func askCatalog[T any](s *server, target string) (answer T) {
	s.t.Helper()
	r := s.request(http.MethodGet, api.Prefix+target, asBearer(s.operatorToken())).wantStatus(s.t, 200)
	must(s.t, json.Unmarshal([]byte(r.body), &answer))
	return answer
}

func TestSearchAndUsedByCommands(t *testing.T) {
	s, jar := startCatalogued(t)
	for command, want := range map[string]string{
		fmt.Sprintf("search %x", sha1.Sum(jar)): "com.acme:lib:1.0 lib-1.0.jar",
		"search acme --limit 1 --offset 1":      "com.acme:lib:1.0 and 1 more; go on with --offset 2",
		"search absent":                         "nothing cached matches",
		"used-by com.acme:lib:2.0":              "other versions are cached, of which these are the highest: 1.0 no matching version is cached nothing cached refers to it",
		"used-by com.acme:lib:[1,2) --transitive": "cached: com.acme:lib:1.0 from corp, fetched by nightly USED BY AS TAGS THROUGH " +
			"com.acme:mid:1.0 compile nightly com.acme:lib:1.0 com.acme:app:1.0 compile nightly com.acme:mid:1.0 > com.acme:lib:1.0",
	} {
		if r := s.admin(strings.Fields(command)...).wantExit(t, 0); strings.Join(strings.Fields(r.stdout), " ") != want {
			t.Errorf("want %q from %s", want, r)
		}
	}
	s.admin("used-by", "com.acme::1").wantExit(t, 1).wantOneLine(t, "bad coordinates")
	s.admin("search", "lib", "--limit", "1001").wantExit(t, 1).wantOneLine(t, "at most 1000")
	s.admin("purge", "com.acme:mid:1.0").wantExit(t, 0)
	s.awaitCatalog()
	wantContains(t, s.admin("used-by", "com.acme:lib").wantExit(t, 0).stdout, "nothing cached refers to it")
}

func TestCatalogSurvivesRestartKillAndReindex(t *testing.T) {
	s, _ := startCatalogued(t)
	const lib = "version?coordinates=com.acme:lib:1.0"
	want := askCatalog[catalog.Version](s, lib)
	if len(want.Artifacts) != 2 || !want.Artifacts[0].Requested {
		t.Fatalf("want a requested jar and a POM: %+v", want)
	}
	for _, step := range []func(){
		func() { s.stop(); s.start() },
		func() { s.kill(); s.start() },
		func() { wantContains(t, s.admin("reindex").wantExit(t, 0).stdout, "rebuilt the catalog") },
	} {
		step()
		s.awaitCatalog()
		if diff := cmp.Diff(want, askCatalog[catalog.Version](s, lib)); diff != "" {
			t.Fatalf("version (-before +after):\n%s", diff)
		}
	}
}

func TestCatalogMarksImportedFiles(t *testing.T) {
	s, folder := startServer(t, withUpstream("corp", fakerepo.New(t))), t.TempDir()
	writeFile(t, folder, pomPath, string(fakerepo.POM("com.acme:lib:1.0")))
	s.admin("import", folder, "--into", "corp").wantExit(t, 0)
	s.awaitCatalog()
	files := askCatalog[catalog.Version](s, "version?coordinates=com.acme:lib:1.0").Artifacts
	if len(files) != 1 || files[0].Origin != catalog.Imported || files[0].Requested {
		t.Errorf("want one file, imported and not requested: %+v", files)
	}
}

func TestCatalogHidesOtherUpstreamsFromALimitedUser(t *testing.T) {
	s, _ := startCatalogued(t, withUpstream("other", fakerepo.New(t)), withConfig(closedToStrangers(t)))
	for _, target := range []string{
		"search?q=acme", "namespace?group=com", "used-by?coordinates=com.acme:lib", "versions?coordinates=com.acme:lib",
		"version?coordinates=com.acme:lib:1.0", "properties?coordinates=com.acme:lib:1.0&repository=corp",
	} {
		wantContains(t, s.request(http.MethodGet, api.Prefix+target, asBearer(tokenFor("reader"))).wantStatus(t, 200).body, "com.acme")
		if r := s.request(http.MethodGet, api.Prefix+target, asBearer(tokenFor("limited"))); r.status != 404 && (r.status != 200 || strings.Contains(r.body, "acme")) {
			t.Errorf("%s: %d %s", target, r.status, r.body)
		}
	}
	wantContains(t, s.request(http.MethodGet, api.Prefix+"used-by?coordinates=com.acme:lib", asBearer(tokenFor("limited"))).body, "in the repositories that you may read")
}

func TestAnswersFitTheServedOpenAPIDocument(t *testing.T) {
	s, _ := startCatalogued(t)
	doc, err := openapi3.NewLoader().LoadFromData([]byte(s.request(http.MethodGet, api.Prefix+"openapi.json", nil).wantStatus(t, 200).body))
	must(t, err)
	const lib = "?coordinates=com.acme:lib:1.0"
	for _, c := range []struct {
		method, target string
		status         int
	}{
		{"GET", "status", 200}, {"GET", "explain?target=" + absentPath, 200}, {"GET", "resolve" + lib, 200},
		{"GET", "search?q=acme", 200}, {"GET", "search", 400}, {"GET", "search?q=a&offset=-1", 400}, {"GET", "used-by" + lib, 200},
		{"GET", "namespace", 200}, {"GET", "versions" + lib, 200}, {"GET", "version?coordinates=com.acme:mid:1.0", 200},
		{"GET", "properties" + lib, 200}, {"GET", "version" + lib + "1", 404}, {"POST", "reindex", 200}, {"POST", "verify", 200},
		{"GET", "missing", 200}, {"DELETE", "missing", 200}, {"GET", "tags", 200}, {"POST", "pin?tag=nightly", 200},
		{"POST", "unpin?tag=nightly", 200}, {"DELETE", "tags?tag=nightly", 200}, {"POST", "pin?tag=nightly", 404},
		{"POST", "import", 400}, {"POST", "purge?pattern=com.acme", 200},
	} {
		r := s.request(c.method, api.Prefix+c.target, asBearer(s.operatorToken())).wantStatus(t, c.status)
		path, _, _ := strings.Cut(c.target, "?")
		described := doc.Paths.Value("/" + path).GetOperation(c.method).Responses.Status(c.status)
		if described == nil || described.Value.Content[r.header.Get("Content-Type")] == nil {
			t.Fatalf("%s: %d with %s is not described", r.request, c.status, r.header.Get("Content-Type"))
		}
		for line := range strings.Lines(r.body) {
			var value any
			must(t, json.Unmarshal([]byte(line), &value))
			if err := described.Value.Content[r.header.Get("Content-Type")].Schema.Value.VisitJSON(value); err != nil {
				t.Errorf("%s: %v", r.request, err)
			}
		}
	}
}
