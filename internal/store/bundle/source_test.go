package bundle

import (
	"bytes"
	"crypto/sha1"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

func streamOf(t *testing.T, name string, opts SourceOptions) ([]byte, Problems) {
	t.Helper()
	source, err := Open(t.Context(), name, opts)
	proxytest.Must(t, err)
	defer source.Close()
	var packed bytes.Buffer
	proxytest.Must(t, source.Stream(t.Context(), &packed))
	return packed.Bytes(), source.Skipped
}

func TestLocalRepository(t *testing.T) {
	const version = "com/acme/lib/1.0/"
	files := []member{
		{name: jarPath, body: "PK jar"},
		{name: jarPath + ".sha1", body: fmt.Sprintf("%x  lib-1.0.jar\n", sha1.Sum([]byte("PK jar")))},
		{name: pomPath, body: "<project/>"},
		{name: pomPath + ".md5", body: strings.Repeat("0", 32)},
		{name: version + "lib-1.0-empty.jar"},
		{name: version + "lib-1.0-portal.jar", body: "<html>Please log in</html>"},
		{name: "com/acme/lib/maven-metadata-broken.xml", body: "<metadata>"},
		{name: "com/acme/lib/maven-metadata-central.xml", body: string(fakerepo.Metadata("com.acme", "lib", "1.0"))},
		{name: "com/acme/lib/maven-metadata-central.xml.sha1", body: strings.Repeat("0", 40)},
		{name: "com/acme/lib/maven-metadata-local.xml", body: string(fakerepo.Metadata("com.acme", "lib", "1.1"))},
	}
	for _, name := range []string{"_remote.repositories", "resolver-status.properties", "x.jar.lastUpdated", "x.jar.part", "x.lock", ".cache/x"} {
		files = append(files, member{name: version + name, body: "bookkeeping"})
	}

	packed, skipped := streamOf(t, writeFolder(t, files...), SourceOptions{})

	wantEqual(t, "members", names(unpack(t, packed)), []string{manifestMember, jarPath, metadataPath})
	wantEqual(t, "skipped", skippedPaths(skipped), []string{
		version + "lib-1.0-empty.jar", version + "lib-1.0-portal.jar", pomPath, "com/acme/lib/maven-metadata-broken.xml",
	})
	target := newSite(t, "only").offline()
	target.load(packed, ImportOptions{})
	wantEqual(t, "versions", versions(t, target.body("/maven2/"+metadataPath)), []string{"1.0", "1.1"})
	_, err := newSite(t, "corp", "central").cache.Import(t.Context(), bytes.NewReader(packed), ImportOptions{})
	wantError(t, err, "--into", "corp, central")
}

func TestLinks(t *testing.T) {
	outside := filepath.Join(writeFolder(t, member{name: "x.jar", body: "PK outside"}), "x.jar")
	dir := writeFolder(t,
		member{name: "a/file.jar", body: "PK inside"}, member{name: "a/inside.jar", link: "file.jar"},
		member{name: "a/loop", link: ".."}, member{name: "a/nowhere.jar", link: "gone"}, member{name: "a/outside.jar", link: outside})

	packed, skipped := streamOf(t, dir, SourceOptions{})
	wantEqual(t, "members", names(unpack(t, packed))[1:], []string{"a/file.jar", "a/inside.jar"})
	wantEqual(t, "skipped", skippedPaths(skipped), []string{"a/loop", "a/nowhere.jar", "a/outside.jar"})

	packed, _ = streamOf(t, dir, SourceOptions{FollowLinks: true})
	wantEqual(t, "followed", find(t, unpack(t, packed), "a/outside.jar").body, "PK outside")
}

func TestUnpackedBundleStreamsAsItWas(t *testing.T) {
	want := recordedSite(t).bundle("app")

	packed, _ := streamOf(t, writeFolder(t, unpack(t, want)...), SourceOptions{})

	wantEqual(t, "same bytes", bytes.Equal(packed, want), true)
}

func TestRefusedFolders(t *testing.T) {
	members := unpack(t, recordedSite(t).bundle("app"))
	altered := slices.Clone(members)
	pom := find(t, altered, pomPath)
	pom.body = strings.Replace(pom.body, "acme", "emca", 1)
	for want, files := range map[string][]member{
		"no files":               nil,
		"Gradle's own folder":    {{name: "caches/modules-2/files-2.1/g/a/1/0a1b/a-1.jar", body: "PK"}},
		"home directory":         {{name: ".m2/repository/" + jarPath, body: "PK"}, {name: "notes.txt"}},
		"Maven's own folder":     {{name: "settings.xml"}, {name: "repository/" + jarPath, body: "PK"}},
		pomPath + " was altered": altered,
		jarPath:                  slices.Delete(slices.Clone(members), 1, 2),
		"lacks 1 of":             append(slices.Clone(members), member{name: "from/another/1/another-1.jar"}),
	} {
		_, err := Open(t.Context(), writeFolder(t, files...), SourceOptions{})
		wantError(t, err, want)
	}
}

func TestFoldersThatAreNoMavenRepository(t *testing.T) {
	jar, pom := member{name: jarPath, body: "PK"}, string(fakerepo.POM("com.acme:lib:1.0"))
	for _, test := range []struct {
		want  string
		files []member
	}{
		{"", []member{jar, {name: pomPath, body: pom}, {name: "README"}, {name: "index.html"}}},
		{"", []member{{name: "com/acme/x_2.12_1.0/1.0/x-1.0.pom", body: pom}}},
		{"has no POM", []member{{name: "tools/node/18.0/node-18.0.tar.gz", body: "PK"}, {name: "keys/id_rsa"}, {name: "a.pdf"}, {name: "b.pdf"}, {name: "c.pdf"}, {name: "d.pdf"}, {name: "e.pdf"}}},
		{"such as pom.xml", []member{{name: "pom.xml"}, {name: "lib/" + jarPath, body: "PK"}}},
		{"such as app/src/A.java", []member{jar, {name: "app/src/A.java"}}},
		{"none of its files", []member{{name: "lib-1.0.jar", body: "PK"}, {name: "com.acme/lib/1.0/0a1b/lib-1.0.jar", body: "PK"}}},
		{"holds com/", []member{{name: "backup/" + pomPath, body: pom}}},
		{"holds com/", []member{{name: strings.TrimPrefix(pomPath, "com/"), body: pom}}},
	} {
		source, err := Open(t.Context(), writeFolder(t, test.files...), SourceOptions{})
		proxytest.Must(t, err)
		if source.Close(); (source.NotMaven == "") != (test.want == "") || !strings.Contains(source.NotMaven, test.want) {
			t.Errorf("%s: the objection is %q, want %q", test.files[0].name, source.NotMaven, test.want)
		}
	}
}
