package catalog

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"strings"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/testkit/proxytest"
)

func TestVersionHasTheModelsProperties(t *testing.T) {
	f := newFixture(t)
	f.put("g:base:1", tag("organization", tag("name", "Org"), tag("url", "http://org")), tag("licenses/license", tag("name", "MIT"), tag("url", "http://mit")))
	f.put("g:a:1", parent("g:base:1"), tag("name", "A ${v}"), tag("description", "Does"), tag("url", "http://a"), tag("properties/v", "2"),
		tag("scm", tag("connection", "scm:c"), tag("developerConnection", "scm:d"), tag("url", "http://scm")),
		tag("ciManagement", tag("system", "ci"), tag("url", "http://ci")), tag("issueManagement", tag("system", "bugs"), tag("url", "http://bugs")),
		tag("developers/developer", tag("id", "dev"), tag("name", "Dev"), tag("email", "dev@example.org"), tag("timezone", "+1"), tag("roles/role", "lead")),
		tag("mailingLists/mailingList", tag("name", "L"), tag("post", "p"), tag("subscribe", "s"), tag("unsubscribe", "u"), tag("archive", "a"), tag("otherArchives/otherArchive", "o")),
		needs("g:d:${v}", tag("classifier", "c"), tag("optional", "true")), tag("distributionManagement/relocation/groupId", "h"),
		tag("build", tag("extensions/extension", gav("g:e:3")), tag("plugins/plugin", gav("g:p:4"))),
		tag("repositories/repository", tag("id", "r"), tag("name", "R"), tag("url", "http://r"), tag("layout", "default"), tag("snapshots/enabled", "false")))
	v := f.version("g:a:1")
	record, _ := f.store.Get(pomKey("central", "g:a:1"))
	stored := record.Created.Format(time.RFC3339)
	wantEqual(t, "properties", Properties{
		"name": "A 2", "description": "Does", "url": "http://a", "created": stored, "updated": stored,
		"organization.name": "Org", "organization.url": "http://org", "licenses.0.name": "MIT", "licenses.0.url": "http://mit",
		"scm.connection": "scm:c", "scm.developerConnection": "scm:d", "scm.url": "http://scm",
		"ciManagement.system": "ci", "ciManagement.url": "http://ci", "issueManagement.system": "bugs", "issueManagement.url": "http://bugs",
		"individuals.0.name": "Dev", "individuals.0.email": "dev@example.org", "individuals.0.timezone": "+1",
		"individuals.0.roles.0": "lead", "individuals.0.properties.scmId": "dev",
		"mailingLists.0.name": "L", "mailingLists.0.postAddress": "p", "mailingLists.0.subscribeAddress": "s",
		"mailingLists.0.unsubscribeAddress": "u", "mailingLists.0.mainArchiveUrl": "a", "mailingLists.0.otherArchives.0": "o",
		"dependencies.0.groupId": "g", "dependencies.0.artifactId": "d", "dependencies.0.version": "2", "dependencies.0.classifier": "c",
		"dependencies.0.type": "jar", "dependencies.0.scope": "compile", "dependencies.0.optional": "true",
		"relocatedTo.namespace": "h", "relocatedTo.project": "a", "relocatedTo.projectVersion": "1",
		"maven:groupId": "g", "maven:artifactId": "a", "maven:packaging": "jar", "maven:properties.v": "2",
		"maven:parent.groupId": "g", "maven:parent.artifactId": "base", "maven:parent.version": "1",
		"maven:buildExtensions.0.groupId": "g", "maven:buildExtensions.0.artifactId": "e", "maven:buildExtensions.0.version": "3",
		"maven:plugins.0.groupId": "g", "maven:plugins.0.artifactId": "p", "maven:plugins.0.version": "4", "maven:plugins.0.reporting": "false",
		"maven:repositories.0.id": "r", "maven:repositories.0.name": "R", "maven:repositories.0.url": "http://r", "maven:repositories.0.layout": "default",
		"maven:repositories.0.plugins": "false", "maven:repositories.0.releases": "true", "maven:repositories.0.snapshots": "false",
	}, v.Properties())
}

func TestChecksumsAndSignaturesAreProperties(t *testing.T) {
	f := newFixture(t)
	id, name, body := idIn("central", "org.g:a:1-SNAPSHOT"), "a-1-20240101.120000-7-tests.jar", []byte("bytes")
	record, err := f.store.Put(id.file(name), cache.Record{Imported: true}, body)
	proxytest.Must(t, err)
	f.all()
	for _, other := range []string{name + ".asc", name + ".sha1", name + ".asc.md5", "maven-metadata.xml"} {
		f.putFile(id.file(other), "signed")
	}
	f.putFile(cache.Key{Upstream: "central", Path: "org/g/a/maven-metadata.xml"}, "<metadata/>")
	artifacts, stored := f.version(id.String()).Artifacts, record.Created.Format(time.RFC3339)
	if len(artifacts) != 1 {
		t.Fatalf("want one artifact: %+v", artifacts)
	}
	wantEqual(t, "properties", Properties{
		"version": "1-20240101.120000-7", "size": "5", "asc": "signed", "created": stored, "updated": stored, "origin": "import",
		"md5": fmt.Sprintf("%x", md5.Sum(body)), "sha1": fmt.Sprintf("%x", sha1.Sum(body)),
		"sha256": fmt.Sprintf("%x", sha256.Sum256(body)), "sha512": fmt.Sprintf("%x", sha512.Sum512(body)),
		"maven:classifier": "tests", "maven:type": "jar", "maven:timestamp": "20240101.120000", "maven:buildNumber": "7",
	}, artifacts[0].Properties())
	wantEqual(t, "projects", []string{id.String()}, found(t, f.all(), "org"))
}

func TestReferencesCreateNoProject(t *testing.T) {
	f := newFixture(t)
	f.put("g:a:1", parent("x:parent:1"), imports("x:bom:1"), needs("x:lib:1"))
	root, err := f.all().Namespace("")
	proxytest.Must(t, err)
	wantEqual(t, "root", Namespace{[]string{"g"}, []string{}}, root)
	for _, coords := range []string{"x:parent:1", "x:bom:1", "x:lib:1"} {
		wantEqual(t, "search", nil, found(t, f.all(), coords))
		wantEqual(t, "users", []string{"g:a:1 > " + coords}, users(t, f.all(), coords, false))
	}
}

func TestSnapshotHasTheFactsOfItsNewestBuild(t *testing.T) {
	f := newFixture(t)
	id := idIn("central", "g:a:1-SNAPSHOT")
	f.put("g:child:1", parent(id.String()))
	for _, c := range []struct{ build, want string }{{"9", "9"}, {"10", "10"}, {"8", "10"}} {
		f.putFile(id.file("a-1-20240101.120000-"+c.build+".pom"), project(id.String(), tag("description", c.build)))
		wantEqual(t, "description", c.want, f.version(id.String()).Description)
		wantEqual(t, "its child's", c.want, f.version("g:child:1").Description)
	}
	wantEqual(t, "builds", 3, len(f.version(id.String()).Artifacts))
}

func TestLateInputsCompleteAVersion(t *testing.T) {
	f := newFixture(t)
	f.put("g:child:1", parent("g:parent:1"), needs("g:lib:"))
	for _, next := range []struct{ artifact, content string }{
		{"parent", parent("g:grandparent:1")},
		{"grandparent", imports("g:bom:1") + tag("description", "inherited")},
		{"bom", tag("dependencyManagement", needs("g:lib:7"))},
	} {
		wantEqual(t, "missing", []pom.ID{{Group: "g", Artifact: next.artifact, Version: "1"}}, f.version("g:child:1").Missing)
		coords := "g:" + next.artifact + ":1"
		f.putFile(pomKey("corp", coords), project(coords, next.content))
	}
	child := f.version("g:child:1")
	wantEqual(t, "missing", nil, child.Missing)
	wantEqual(t, "description", "inherited", child.Description)
	wantEqual(t, "users", []string{"g:child:1 > g:lib:7"}, users(t, f.all(), "g:lib:", false))
}

func TestHostilePOMsAreListedAndRemoved(t *testing.T) {
	huge := strings.Repeat("x", 70_000)
	var many strings.Builder
	for i := range 10_000 {
		many.WriteString(dep(fmt.Sprintf("g:d%d:1", i)))
	}
	for name, c := range map[string]struct {
		body      string
		truncated bool
	}{
		"not XML":           {"\x00\xff", false},
		"too large":         {project("g:a:1", strings.Repeat(" ", pom.MaxSize)), false},
		"its own parent":    {project("g:a:1", parent("g:a:1")), true},
		"huge description":  {project("g:a:1", tag("description", strings.Repeat("é&lt;", 200_000))), true},
		"many dependencies": {project("g:a:1", tag("dependencies", many.String())), true},
		"huge parent name":  {project("g:a:1", parent("g:"+huge+":1")), false},
		"huge dependency":   {project("g:a:1", needs("g:"+huge+":1")), false},
		"forged key":        {project("g:a:1", needs("x\x00lib\x00g\x00forged\x001:central:1")), false},
		"other coordinates": {project("x:lib:1"), false},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.putFile(pomKey("central", "g:a:1"), c.body)
			v := f.version("g:a:1")
			wantEqual(t, "files", 1, len(v.Artifacts))
			wantEqual(t, "truncated", c.truncated, v.Truncated)
			wantEqual(t, "forged users", nil, users(t, f.all(), "x:lib:", false))
			wantEqual(t, "forged project", nil, found(t, f.all(), "x:lib"))
			_, err := f.store.Remove(pomKey("central", "g:a:1"))
			proxytest.Must(t, err)
			wantEqual(t, "entries left", 0, len(f.dump()))
		})
	}
}

func TestSbtPluginHasItsFacts(t *testing.T) {
	f := newFixture(t)
	f.putFile(idIn("central", "g:plugin_2.12_1.0:1").file("plugin-1.pom"), project("g:plugin:1", tag("name", "Plugin")))
	wantEqual(t, "name", "Plugin", f.version("g:plugin_2.12_1.0:1").Name)
}
