package catalog

import (
	"bytes"
	"encoding/xml"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html/charset"

	"repoproxy/cache"
	"repoproxy/internal/testkit/proxytest"
)

// loadCorpus caches the corpus's POMs, and returns them by path.
func loadCorpus(t testing.TB) (*fixture, map[string][]byte) {
	corpus := os.Getenv("REPOPROXY_CORPUS")
	if corpus == "" {
		t.Skip("REPOPROXY_CORPUS is not set")
	}
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "tar", "-xf", filepath.Join(corpus, "central-poms.tar.xz"), "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("tar: %v\n%s", err, out)
	}
	f, poms := newFixture(t), map[string][]byte{}
	bulk := f.store.NewBulk()
	proxytest.Must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".pom") {
			return err
		}
		if poms[name], err = os.ReadFile(filepath.Join(dir, name)); err != nil {
			return err
		}
		return bulk.Put(cache.Key{Upstream: "central", Path: name}, cache.Record{Size: int64(len(poms[name]))}, bytes.NewReader(poms[name]))
	}))
	return f, poms
}

// plainPOM is what encoding/xml reads of a POM, with no help from the product.
type plainPOM struct {
	Parent       plainID   `xml:"parent"`
	Dependencies []plainID `xml:"dependencies>dependency"`
	InProfiles   []plainID `xml:"profiles>profile>dependencies>dependency"`
}

type plainID struct {
	Group    string `xml:"groupId"`
	Artifact string `xml:"artifactId"`
	Version  string `xml:"version"`
}

func (id plainID) dir() string {
	return path.Join(strings.ReplaceAll(id.Group, ".", "/"), id.Artifact, id.Version)
}

// declares looks for a library in a POM and its parents. It cannot tell whether
// a profile is active, or what a property stands for, so those are only a maybe.
func declares(poms map[string]plainPOM, dir string, library plainID) (surely, maybe bool) {
	is := func(d plainID) bool { return d.Group == library.Group && d.Artifact == library.Artifact }
	mayBe := func(d plainID) bool {
		return is(d) || d.Artifact == library.Artifact && strings.Contains(d.Group, "${")
	}
	for p, ok := poms[dir]; ok; p, ok = poms[p.Parent.dir()] {
		surely = surely || slices.ContainsFunc(p.Dependencies, is)
		maybe = maybe || slices.ContainsFunc(slices.Concat(p.Dependencies, p.InProfiles), mayBe)
	}
	return surely, maybe
}

func TestCorpusUsedByAgreesWithAnIndependentReading(t *testing.T) {
	f, files := loadCorpus(t)
	poms := map[string]plainPOM{}
	for name, body := range files {
		decoder := xml.NewDecoder(bytes.NewReader(body))
		decoder.CharsetReader, decoder.Entity, decoder.Strict = charset.NewReaderLabel, xml.HTMLEntity, false
		var p plainPOM
		if err := decoder.Decode(&p); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		poms[path.Dir(name)] = p
	}
	for _, library := range []plainID{
		{Group: "org.slf4j", Artifact: "slf4j-api"}, {Group: "com.google.guava", Artifact: "guava"},
		{Group: "junit", Artifact: "junit"}, {Group: "com.fasterxml.jackson.core", Artifact: "jackson-databind"},
	} {
		uses, err := f.all().UsedBy(t.Context(), library.Group, library.Artifact, "", false)
		proxytest.Must(t, err)
		listed, certain := map[string]bool{}, 0
		for _, use := range uses {
			listed[path.Clean(use.Dir())] = true
		}
		for dir := range poms {
			surely, maybe := declares(poms, dir, library)
			if surely {
				certain++
			}
			if surely && !listed[dir] || listed[dir] && !maybe {
				t.Errorf("%s in %s: listed is %t", library.Artifact, dir, listed[dir])
			}
		}
		if t.Logf("%s: %d users in %d POMs, %d of them certain", library.Artifact, len(uses), len(poms), certain); certain == 0 {
			t.Errorf("the corpus has no user of %s", library.Artifact)
		}
	}
}
