package integration

import (
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/testkit/fakerepo"
)

// prose undoes the wrapping of a command's output.
func (r result) prose() string { return strings.Join(strings.Fields(r.stdout), " ") }

func TestCommandsTakePastedCoordinates(t *testing.T) {
	s, jar := startCatalogued(t)
	const treeLine = "[INFO] +- com.acme:lib:jar:1.0:compile"
	wantContains(t, s.admin("used-by", treeLine).wantExit(t, 0).stdout, "com.acme:mid:1.0")
	wantContains(t, s.admin("used-by", "lib").wantExit(t, 0).stdout, "lib stands for com.acme:lib", "com.acme:mid:1.0")
	wantContains(t, s.admin("used-by", "com.acne:lib").wantExit(t, 0).prose(), "knows nothing of com.acne:lib", "it does know com.acme:lib")
	if !askCatalog[api.Usage](s, "used-by?coordinates=com.acne:lib").Unknown || askCatalog[api.Usage](s, "used-by?coordinates=com.acme:app").Unknown {
		t.Error("an unknown project and an unused one are not told apart")
	}
	wantContains(t, s.admin("search", `implementation("com.acme:lib:1.+")`).wantExit(t, 0).stdout, "com.acme:lib:1.0")
	wantContains(t, s.admin("explain", "Could not find artifact com.acme:lib:jar:1.0 in central (https://repo.example/maven2)").wantExit(t, 0).stdout, jarPath, "200 OK")
	if got := s.admin("get", "https://mvnrepository.com/artifact/com.acme/lib/1.0", "-o", "-").wantExit(t, 0).stdout; got != string(jar) {
		t.Errorf("got %.50q", got)
	}
	wantContains(t, s.admin("used-by", "com.acme:lib:<v2").wantExit(t, 0).prose(), "no matching version is cached", "the highest: 1.0")
	for _, text := range []string{`C:\Users\me\lib\lib-1.0.jar`, "[INFO] Downloaded from central: https://repo.example/maven2/" + jarPath + " (2 kB at 9 kB/s)"} {
		wantContains(t, s.admin("search", text).wantExit(t, 0).stdout, "com.acme:lib:1.0")
	}
	wantContains(t, s.admin("purge", "com/acme/mid/1.0/mid-1.0.pom").wantExit(t, 0).stdout, "purged 1 file")
	wantContains(t, s.admin("purge", "lib").wantExit(t, 0).stderr, "read as a group")
	wantContains(t, s.admin("purge", treeLine).wantExit(t, 0).stdout, "purged 2 files")
}

func TestScalaVersionIsNeverGuessed(t *testing.T) {
	repo := fakerepo.New(t)
	for _, coords := range []string{"com.acme:cats_2.12:1.0", "com.acme:cats_2.12:2.0", "com.acme:cats_3:2.0"} {
		jar := releaseJar(coords)
		repo.Put(jar.path, jar.body)
		repo.Put(strings.TrimSuffix(jar.path, "jar")+"pom", fakerepo.POM(coords))
	}
	s := startServer(t, withUpstream("corp", repo))
	s.admin("get", `"com.acme" %% "cats" % "1.0"`).wantExit(t, 0).wantOneLine(t, "took com.acme:cats_2.12:1.0")
	s.admin("get", `"com.acme" %% "cats" % "2.0"`).wantExit(t, 1).wantOneLine(t, "com.acme:cats_3:2.0, com.acme:cats_2.12:2.0")
	wantContains(t, s.admin("explain", `"com.acme" %% "cats" % "1.0"`).wantExit(t, 0).stdout, "cats_2.12-1.0.jar", "200 OK")
	s.admin("delete", `"com.acme" %% "cats" % "1.0"`).wantExit(t, 1).wantOneLine(t, "Scala version")
}

func TestDeleteFindsTheRepository(t *testing.T) {
	s := teamServer{server: startServer(t, withConfig(`upstreams: [{name: team, hosted: true}, {name: old, hosted: true}]
policy: {deny: ["com.acme:lib:>=3"]}
auth: {users: [{name: ci, token: `+tokenFor("ci")+`, can: [read, deploy]}]}`))}
	for _, coords := range []string{"com.acme:lib:1.0", "com.acme:lib:2.0"} {
		jar := releaseJar(coords)
		s.tryUpload("/repository/old/"+jar.path, jar.body).wantStatus(t, 201)
	}
	s.release("com.acme:lib:2.0")
	s.upload("tools/install.sh", []byte("#!/bin/sh"))
	writeFile(t, s.folder(), "com/acme/lib/3.0/lib-3.0.pom", string(fakerepo.POM("com.acme:lib:3.0")))
	s.admin("reindex").wantExit(t, 0)

	for _, vague := range []string{"com.acme:lib:1.+", "com.acme:lib:2.0 -> 1.0", "com.acme:lib:1.0@pom", "https://h/maven2/" + jarPath} {
		s.admin("delete", vague).wantExit(t, 1).wantOneLine(t, "one whole version")
	}
	s.admin("delete", "https://nexus.example/repository/old/com/acme/lib/1.0/").wantExit(t, 1).wantOneLine(t, "another server")
	s.admin("export", "config.yaml").wantExit(t, 2).wantOneLine(t, "--config")
	s.admin("delete", "com.acme:lib:2.0").wantExit(t, 1).wantOneLine(t, "team, old", "--repository")
	for target, want := range map[string]string{
		"com.acme:lib:jar:1.0:compile": "com.acme:lib:1.0 from old", "tools/install.sh": "from team", "com.acme:lib:3.0": "from team",
		s.url() + "/repository/old/com/acme/lib/2.0/": "from old",
	} {
		wantContains(t, s.admin("delete", target).wantExit(t, 0).stdout, want)
	}
	s.admin("delete", "com.acme:lib:1.0").wantExit(t, 1).wantOneLine(t, "none of the hosted repositories")
}

func TestOnlyARawUpstreamTakesAFolderThatIsNoRepository(t *testing.T) {
	address := fakerepo.New(t).URL()
	s := startServer(t, withFlags("--offline"), withConfig(`upstreams: [{name: corp, url: "`+address+`"}, {name: files, url: "`+address+`/f", layout: raw}]`))
	folder := filepath.Dir(writeFile(t, t.TempDir(), "notes.txt", "private"))
	s.admin("import", folder, "--into", "corp").wantExit(t, 1).wantOneLine(t, "not a Maven repository", "nothing was imported")
	s.request("GET", "/repository/corp/notes.txt", nil).wantStatus(t, 404)
	s.admin("import", folder, "--into", "files").wantExit(t, 0)
	s.request("GET", "/repository/files/notes.txt", nil).wantFile(t, []byte("private"))
}
