package hosted

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/maven/layout"
)

func pathOf(t *testing.T, text string) layout.Path {
	t.Helper()
	path, err := layout.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestParseFile(t *testing.T) {
	for _, test := range []struct {
		path, build, kind string
		isMain            bool
		// entries are the pairs that a snapshot's metadata gives it, as "classifier:extension".
		entries string
	}{
		{"lib/1/lib-1.jar", "", ".jar", true, ":jar"},
		{"lib/1/lib-1.pom", "", ".pom", false, ":pom"},
		{"lib/1/lib-1.module", "", ".module", false, ":module"},
		{"lib/1/lib-1.tar.gz", "", ".tar.gz", true, ":tar.gz"},
		{"lib/1/lib-1.jar.asc", "", ".jar.asc", false, ":jar.asc"},
		{"lib/1/lib-10.jar", "", "", false, ""},
		{"lib/1/ivy-1.xml", "", "", false, ""},
		{"lib/1-SNAPSHOT/lib-1-SNAPSHOT-sources.jar", "", "-sources.jar", false, "sources:jar"},
		{"lib/1-SNAPSHOT/lib-1-20240101.120000-12.war", "20240101.120000-12", ".war", true, ":war"},
		{"lib/1-SNAPSHOT/lib-1-20240101.120000-1-bin.tar.gz.asc", "20240101.120000-1", "-bin.tar.gz.asc", false, "bin:tar.gz.asc"},
		{"lib/1-SNAPSHOT/lib-1-20240101.120000-1-jdk1.8.jar", "20240101.120000-1", "-jdk1.8.jar", false, "jdk1.8:jar"},
		{"lib/1-SNAPSHOT/lib-1-20240101.120000-1-a.b.jar", "20240101.120000-1", "-a.b.jar", false, "a:b.jar a.b:jar"},
		{"lib/1-SNAPSHOT/lib-1-2024.jar", "", "", false, ""},
		{"x_2.12_1.0/1-SNAPSHOT/x-1-SNAPSHOT.jar", "", ".jar", true, ":jar"},
		{"x_2.12_1.0/1-SNAPSHOT/x-1-SNAPSHOT.asc", "", ".asc", false, ":asc"},
	} {
		f, ok := parseFile(pathOf(t, "com/acme/"+test.path))
		var entries []string
		if f.kind != "" {
			for _, dot := range extensionStarts(f) {
				entries = append(entries, strings.TrimPrefix(f.kind[:dot], "-")+":"+f.kind[dot+1:])
			}
		}
		if !ok || f.build != test.build || f.kind != test.kind || f.isMain() != test.isMain || strings.Join(entries, " ") != test.entries {
			t.Errorf("%s: ok %t, build %q, kind %q, main %t, entries %v", test.path, ok, f.build, f.kind, f.isMain(), entries)
		}
	}
}

const (
	build1, build2, build3 = "20240101.100000-1", "20240101.110000-2", "20240101.120000-3"
	slowBuild, fastBuild   = "20010101.000000-1", "20990101.000000-1"
	plainJar               = "lib-1-SNAPSHOT.jar"
)

// snapshotOf has files, each "BUILD[-classifier].extension", and publishes some within one second.
func snapshotOf(t *testing.T, files []string, published ...string) *snapshot {
	s := &snapshot{dir: pathOf(t, "com/acme/lib/1-SNAPSHOT/"), files: map[string][]file{}, publications: publications{Published: map[string]string{}}}
	for _, name := range files {
		f := s.file("lib-1-" + name)
		s.files[f.publication()] = append(s.files[f.publication()], f)
	}
	for _, name := range published {
		s.publish(name, time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	return s
}

func TestPublicationsKeepTheirOrderWhateverTheirNames(t *testing.T) {
	names := []string{build1, build2, slowBuild, fastBuild, "20240101.100000-10", "20241399.000000-1"}
	files := []string{"SNAPSHOT.jar"}
	for _, name := range names {
		files = append(files, name+".jar")
	}
	names = append(names, plainJar)
	for _, a := range names {
		for _, b := range names {
			for _, c := range names {
				if a == b || b == c || a == c {
					continue
				}
				if got := snapshotOf(t, files, a, b, c).order(); !slices.Equal(got, []string{a, b, c}) {
					t.Errorf("published %s, %s, %s; the order is %v", a, b, c, got)
				}
			}
		}
	}
}

func TestSurplus(t *testing.T) {
	jars := []string{build1 + ".jar", build2 + ".jar", build3 + ".jar"}
	for name, test := range map[string]struct {
		files, published []string
		keep             int
		recent           bool
		want             []string
	}{
		"no limit":                 {files: jars, published: []string{build1, build2, build3}},
		"beyond the limit":         {files: jars, published: []string{build1, build2, build3}, keep: 2, want: jars[:1]},
		"by publication, not name": {files: jars, published: []string{build3, build2, build1}, keep: 1, want: jars[1:]},
		"the last of its kind":     {files: append(jars, build1+"-linux.jar"), published: []string{build1, build2, build3}, keep: 1, want: jars[:2]},
		"plain files do not count": {files: append(jars[:1:1], "SNAPSHOT.jar"), published: []string{build1, plainJar}, keep: 1},
		"plain files stay":         {files: append(jars[:1:1], "SNAPSHOT.jar"), published: []string{plainJar, build1}, keep: 1},
		"on its way":               {files: jars, published: []string{build2}, keep: 1, recent: true},
		"abandoned and replaced":   {files: append(jars, build1+"-linux.jar"), published: []string{build2}, keep: 1, want: jars[:1]},
	} {
		var got []string
		for _, path := range snapshotOf(t, test.files, test.published...).surplus(test.keep, func(file) bool { return test.recent }) {
			got = append(got, strings.TrimPrefix(path.Name(), "lib-1-"))
		}
		slices.Sort(got)
		if diff := cmp.Diff(test.want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestRecordOfPrunedBuildsIsBounded(t *testing.T) {
	s := snapshotOf(t, []string{slowBuild + ".jar"}, slowBuild)
	var last string
	for day := range 300 {
		last = time.Date(2020, 1, day, 0, 0, 0, 0, time.UTC).Format("20060102.150405-1")
		s.publish(last, time.Now())
	}
	if s.forgetGone(); len(s.Published) != 101 || s.Published[slowBuild] == "" || s.Published[last] == "" {
		t.Errorf("the record has %v", s.Published)
	}
}
