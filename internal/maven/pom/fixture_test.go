package pom

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// tag wraps content in nested elements: tag("a/b", "x") is <a><b>x</b></a>.
func tag(path string, content ...string) string {
	name, inner, nested := strings.Cut(path, "/")
	text := strings.Join(content, "")
	if nested {
		text = tag(inner, text)
	}
	return "<" + name + ">" + text + "</" + name + ">"
}

// gav writes "group:artifact:version:scope" as elements, without the blanks.
func gav(text string) string {
	names, out := []string{"groupId", "artifactId", "version", "scope"}, ""
	for i, part := range strings.Split(text, ":") {
		if part != "" {
			out += tag(names[i], part)
		}
	}
	return out
}

func projectXML(id string, content ...string) string {
	return tag("project", gav(id), strings.Join(content, ""))
}

func parentXML(id string) string { return tag("parent", gav(id)) }

func depXML(id string, content ...string) string {
	return tag("dependency", gav(id), strings.Join(content, ""))
}

func importXML(id string) string { return depXML(id+":import", tag("type", "pom")) }

func dependsOn(entries ...string) string { return tag("dependencies", entries...) }

func manages(entries ...string) string { return tag("dependencyManagement/dependencies", entries...) }

func mustParse(t *testing.T, doc string) *Project {
	t.Helper()
	p, err := Parse([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// shelf holds the POMs that a Builder can load, and counts its requests.
type shelf struct {
	projects map[ID]*Project
	loads    int
}

func (s *shelf) put(t *testing.T, docs ...string) {
	t.Helper()
	if s.projects == nil {
		s.projects = make(map[ID]*Project)
	}
	for _, doc := range docs {
		p := mustParse(t, doc)
		s.projects[lineage{p}.id()] = p
	}
}

func (s *shelf) load(id ID) (*Project, error) {
	s.loads++
	if p := s.projects[id]; p != nil {
		return p, nil
	}
	return nil, fs.ErrNotExist
}

// buildFirst builds the first document, and lets it load all of them.
func buildFirst(t *testing.T, docs ...string) *Model {
	t.Helper()
	var s shelf
	s.put(t, docs...)
	return NewBuilder(s.load).Build(mustParse(t, docs[0]))
}

func briefly(dependencies []Dependency) string {
	return strings.Join(mapList(dependencies, func(d Dependency) string { return fmt.Sprint(d.ID, ":", d.Scope) }), " ")
}

func wantEqual[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
