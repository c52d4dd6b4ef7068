package pom

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/maven/layout"
)

func TestParseIsLenient(t *testing.T) {
	named := func(name string) string { return tag("project/name", name) }
	for name, c := range map[string]struct{ doc, want string }{
		"Latin-1":              {`<?xml version="1.0" encoding="ISO-8859-1"?>` + named("\xf8"), "ø"},
		"other charset":        {`<?xml version="1.0" encoding="KOI8-R"?>` + named("\xc4"), "д"},
		"undeclared charset":   {named("\xf8"), "ø"},
		"byte order mark":      {"\ufeff" + named("x"), "x"},
		"UTF-16":               {"\xff\xfe" + strings.Join(strings.Split(named("x"), ""), "\x00") + "\x00", "x"},
		"leading white space":  {"\n <?xml version='1.0'?>" + named("x"), "x"},
		"entities":             {named("&oslash;&amp;&lt;&apos;&quot;&#65;&#x42;"), `ø&<'"AB`},
		"stray ampersands":     {named("a & b &nope; &#0; &"), "a & b &nope; &#0; &"},
		"comment and CDATA":    {named(" a<!-- <b> -->b<![CDATA[<&amp;>]]>\r\nc\n"), "ab<&amp;>\nc"},
		"DOCTYPE not expanded": {`<!DOCTYPE project [<!-- it's --><!ENTITY e "a>b"> ]>` + named("&e;"), "&e;"},
		"text for children":    {tag("project", "junk", tag("licenses", "MIT"), tag("name", "x")), "x"},
		"unknown element":      {tag("project", tag("name", "x"), tag("other/name", "y")), "x"},
		"repeated element":     {tag("project", tag("name", "y"), tag("name", "x")), "x"},
		"attributes":           {`<project a="/>" b='"'><url /><name >x</name ></project>`, "x"},
		"trailing junk":        {named("x") + "\x00</project><", "x"},
		"other root":           {tag("model", gav("g:a:1"), tag("name", "x")), "x"},
	} {
		t.Run(name, func(t *testing.T) { wantEqual(t, "name", c.want, buildFirst(t, c.doc).Name) })
	}
}

func TestParseRejects(t *testing.T) {
	for name, c := range map[string]struct{ doc, want string }{
		"nothing":       {"", "ends too early"},
		"text":          {"Not Found", "not XML"},
		"HTML":          {"<!DOCTYPE html>" + tag("html/body", "Sign in"), "not <project>"},
		"unused root":   {"<configuration/>", "not <project>"},
		"cut in text":   {"<project><name>x", "ends too early"},
		"cut in a tag":  {"<project></project", "ends too early"},
		"wrong nesting": {"<project><a></b></project>", "<a> is closed by </b>"},
		"too deep":      {"<project><configuration>" + strings.Repeat("<a>", maxNesting), "nested"},
		"too many":      {tag("project", strings.Repeat("<a/>", maxElements)), "elements"},
		"too large":     {tag("project", strings.Repeat(" ", MaxSize)), "larger"},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := Parse([]byte(c.doc)); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func TestIDAndPath(t *testing.T) {
	for _, id := range []ID{{"org.g", "a", "1"}, {"g", "a", "1-20240101.120000-3"}} {
		path, err := id.Path()
		if got, ok := IDOf(path); err != nil || !ok || got != id {
			t.Errorf("%v came back as %v, %v", id, got, err)
		}
	}
	for _, id := range []ID{{"g", "a", ""}, {"g", "a", "${v}"}, {"g", "a", "[1,2)"}, {"g", "../a", "1"}} {
		if path, err := id.Path(); err == nil {
			t.Errorf("%v has the path %v", id, path)
		}
	}
}

func TestFileOfEachType(t *testing.T) {
	for kind, want := range map[string]string{
		"jar": "a-1.jar", "bundle": "a-1.jar", "ejb": "a-1.jar", "maven-plugin": "a-1.jar", "war": "a-1.war",
		"test-jar": "a-1-tests.jar", "ejb-client": "a-1-client.jar", "java-source": "a-1-sources.jar", "javadoc": "a-1-javadoc.jar",
	} {
		c := Dependency{ID: ID{"g", "a", "1"}, Type: kind}.Coordinates()
		wantEqual(t, kind, want, c.FileName())
		path, _ := c.Path()
		if _, ok := IDOf(path); ok {
			t.Errorf("%s is taken for a POM", want)
		}
	}
}

func TestExclusionWildcards(t *testing.T) {
	for e, want := range map[Exclusion]bool{
		{"g", "a"}: true, {"*", "a"}: true, {"g", "*"}: true, {"*", "*"}: true, {"h", "*"}: false, {"g", ""}: false, {"g*", "a"}: false,
	} {
		wantEqual(t, e.Group+":"+e.Artifact, want, e.Matches(ID{"g", "a", "1"}))
	}
}

func FuzzParseAndBuild(f *testing.F) {
	f.Add(projectXML("g:a:1", parentXML("g:p:1"), manages(importXML("g:b:${version}")), dependsOn(depXML("g:d:${x}"))))
	f.Add(projectXML("g:a:1", tag("properties", tag("x", "${y}"), tag("y", "${x}${")), tag("url", "a/../../b")))
	f.Add(`<!DOCTYPE p [<!ENTITY e "x">]><project a='>'><name>&#x41;<![CDATA[]]></name></project>`)
	f.Fuzz(func(t *testing.T, doc string) {
		p, err := Parse([]byte(doc))
		if err != nil {
			return
		}
		load := func(ID) (*Project, error) { return p, nil }
		wantEqual(t, "second build", NewBuilder(load).Build(p), NewBuilder(load).Build(p))
	})
}

func TestCorpusIsReadAndBuilt(t *testing.T) {
	corpus := os.Getenv("REPOPROXY_CORPUS")
	if corpus == "" {
		t.Skip("REPOPROXY_CORPUS is not set")
	}
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "tar", "-xf", filepath.Join(corpus, "central-poms.tar.xz"), "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("tar: %v\n%s", err, out)
	}
	files, projects := os.DirFS(dir), make(map[string]*Project)
	err := fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".pom") {
			return err
		}
		doc, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		if projects[name], err = Parse(doc); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		return nil
	})
	if err != nil || len(projects) == 0 || t.Failed() {
		t.Fatalf("read %d files: %v", len(projects), err)
	}
	s := shelf{projects: make(map[ID]*Project)}
	for name, p := range projects {
		path, _ := layout.Parse(name)
		if id, ok := IDOf(path); ok {
			s.projects[id] = p
		}
	}
	builder, incomplete := NewBuilder(s.load), 0
	for name, p := range projects {
		m := builder.Build(p)
		if m.Truncated || m.Artifact == "" {
			t.Errorf("%s: built as %v, truncated: %t", name, m.ID, m.Truncated)
		}
		if len(m.Missing) > 0 {
			incomplete++
		}
	}
	t.Logf("%d files, of which %d need a POM that the corpus lacks", len(projects), incomplete)
}
