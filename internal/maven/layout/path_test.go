package layout

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestKindsAndCoordinates(t *testing.T) {
	for _, test := range []struct {
		path string
		kind Kind
		want Coordinates
	}{
		{"", Directory, Coordinates{}},
		{"org/x/", Directory, Coordinates{}},
		{"org/x/lib/1.0/lib-1.0.jar", Release, Coordinates{Group: "org.x", Artifact: "lib", Version: "1.0", Extension: "jar"}},
		{"g/lib/r09/lib-r09-bin.tar.gz", Release, Coordinates{Group: "g", Artifact: "lib", Version: "r09", Classifier: "bin", Extension: "tar.gz"}},
		{"g/lib/1/lib-1-jdk1.5.jar", Release, Coordinates{Group: "g", Artifact: "lib", Version: "1", Classifier: "jdk1.5", Extension: "jar"}},
		{"g/lib/1/lib-1-x.7z", Release, Coordinates{Group: "g", Artifact: "lib", Version: "1", Classifier: "x", Extension: "7z"}},
		{"g/lib/1-SNAPSHOT/lib-1-20260101.120000-3.pom", Release, Coordinates{Group: "g", Artifact: "lib", Version: "1-20260101.120000-3", Extension: "pom"}},
		{"g/lib/1-SNAPSHOT/lib-1-SNAPSHOT.pom", Snapshot, Coordinates{Group: "g", Artifact: "lib", Version: "1-SNAPSHOT", Extension: "pom"}},
		{"g/x_2.12_1.0/1.0/x-1.0.jar", Release, Coordinates{}},
		{"g/lib/1-SNAPSHOT/maven-metadata.xml", Metadata, Coordinates{}},
		{"g/lib/1.0/maven-metadata.xml.asc", Loose, Coordinates{}},
		{"archetype-catalog.xml", Metadata, Coordinates{}},
		{"g/lib/1/lib-1.jar.asc.sha256", Checksum, Coordinates{}},
		{"com/android/tools/group-index.xml", Loose, Coordinates{}},
	} {
		path, err := Parse(test.path)
		got, named := path.Coordinates()
		if err != nil || path.Kind() != test.kind || named && got != test.want || named != (test.want != Coordinates{}) {
			t.Errorf("%q: %v, %+v, error %v; want %v, %+v", test.path, path.Kind(), got, err, test.kind, test.want)
		}
		if back, err := got.Path(); named && (err != nil || back != path) {
			t.Errorf("%+v maps to %q, error %v; want %q", got, back, err, path)
		}
	}
}

func TestSigned(t *testing.T) {
	for text, want := range map[string]string{
		"g/a/1/a-1.jar.asc": "g/a/1/a-1.jar", "g/a/1/a-1.jar.sigstore.json": "g/a/1/a-1.jar", "dist/x.tar.gz.asc": "dist/x.tar.gz",
		"g/a/1/a-1.asc": "", "KEYS.asc": "", "g/a/1/.asc": "", "g/a/1/..asc": "", "g/a/1/...asc": "",
	} {
		path, _ := Parse(text)
		if got, ok := path.Signed(); ok != (want != "") || ok && got.String() != want {
			t.Errorf("%s signs %q, %v; want %q", text, got, ok, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"g/a/1/a-1.jar", "g/a/1-SNAPSHOT/a-1-20260101.120000-3-x.pom.sha1", "a/../b", "a/...sha1", "a/%2e%2e/b", "/a/", "a/..;x/b", "g/a/1/...asc"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		path, err := Parse(text)
		if err != nil {
			return
		}
		subject, _ := path.Subject()
		signed, _ := path.Signed()
		for _, derived := range []Path{path, subject, signed, path.Dir(), path.Parent()} {
			if name := strings.TrimSuffix(derived.String(), "/"); name != "" && (!filepath.IsLocal(name) || filepath.Clean(name) != filepath.FromSlash(name)) {
				t.Fatalf("%q leads to %q, which is not a clean local path", text, derived)
			}
			if again, err := Parse(derived.String()); err != nil || again != derived {
				t.Fatalf("%q leads to %q, which parses as %q, error %v", text, derived, again, err)
			}
		}
		if c, ok := path.Coordinates(); ok && c.FileName() != path.Name() {
			t.Fatalf("%q has coordinates %+v, of another name", text, c)
		}
	})
}
