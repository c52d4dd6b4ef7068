package layout

import (
	"net/url"
	"strings"
	"testing"
)

func TestOldPaths(t *testing.T) {
	const jar = "/repository/libs/g/a/1/a-1.jar"
	for path, want := range map[string]string{
		"/content/repositories/libs/g/a/1/a-1.jar":                          jar,
		"/nexus/content/groups/libs/g/a/1/a-1.jar":                          jar,
		"/tools/nexus/repository/libs/g/a/1/a-1.jar":                        jar,
		"/artifactory//libs/g/a/1/a-1.jar":                                  jar,
		"/artifactory/libs-cache/g/a/1/a-1.jar":                             jar,
		"/artifactory/libs;a=1;b=2/g/a/1/a-1.jar":                           jar,
		"/artifactory/libs/;a=1/g/a/1/a-1.jar":                              jar,
		"/artifactory/libs%3Ba%3Dx.y/g/a/1/a-1.jar%3bb%3d2":                 jar,
		"/artifactory/libs;branch=fix%2Fit;who={me}/g/a/1/a-1.jar":          jar,
		"/artifactory/libs/g;a=1/a/1/a-1.jar;":                              jar,
		"/artifactory/libs/g/a/1/a-1.jar;vcs=https://git.example/a.git;b=2": jar,
		"/artifactory/my.libs;a=1/g/":                                       "/repository/my.libs/g/",
		"/artifactory/libs;a=1":                                             "/repository/libs",
		"/artifactory/libs/g/;a=1":                                          "/repository/libs/g/",
		"/artifactory/libs/g/a;b.jar":                                       "/repository/libs/g/a;b.jar",
		"/artifactory/libs/..;a=1/other/":                                   "/repository/libs/../other/",
		"/content/groups/libs-cache/g;a=1":                                  "/repository/libs-cache/g;a=1",
		"/artifactory/":                                                     "",
		"/content/sites/libs/":                                              "",
		"/artifactory/repository/libs/":                                     "",
		"/maven2/org/artifactory/client/":                                   "",
	} {
		address, err := url.Parse("http://host" + path)
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if old, ok := FindOldPath(address); ok {
			got = old.In(old.Remote())
		}
		if got != want {
			t.Errorf("%s is %q, want %q", path, got, want)
		}
	}
}

func TestPastedOldURLsLoseTheirParameters(t *testing.T) {
	for _, path := range []string{
		"/artifactory/libs;key=hunter2/g/a/1/a-1.jar", "/artifactory/libs/g/a/1/a-1.jar%3Bkey=hunter2?token=hunter2",
		"/nexus/content/groups/public/g/a/1/a-1.jar", "/artifactory/repository/libs/g/a/1/a-1.jar",
	} {
		if c, err := ParseCoordinates("https://host" + path); err != nil || c.GAV() != "g:a:1" {
			t.Errorf("%s is %v, %v", path, c, err)
		}
		if shown := WithoutSecrets("from libs (https://host" + path + "): 404"); strings.Contains(shown, "hunter2") || !strings.HasSuffix(shown, "/a-1.jar): 404") {
			t.Errorf("%s is shown as %s", path, shown)
		}
	}
}
