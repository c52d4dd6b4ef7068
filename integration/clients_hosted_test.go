//go:build clients

package integration

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	releaseRange    = "[1.0,1.5)" // found only through the metadata
	snapshotVersion = "2.0-SNAPSHOT"
)

// startPlugged is startTeam with Maven's plugins in "public".
func startPlugged(t *testing.T, keys string, options ...option) teamServer {
	t.Helper()
	s := startTeam(t, keys, options...)
	s.public.ServeDir(debianRepository)
	return s
}

func incompressible(size int) string {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it never fails
	return string(content)
}

func TestHostedTakesRealDeploysThatOtherBuildsResolve(t *testing.T) {
	t.Parallel()
	for name, tool := range map[string]struct {
		newDeployer func(*testing.T, teamServer) deployer
		// agent is how its User-Agent starts, from which the server knows what it will send.
		agent string
	}{
		"maven":       {mavenDeployer, "Apache-Maven/"},
		"deploy-file": {fileDeployer, "Apache-Maven/"},
		"gradle":      {gradleDeployer, "Gradle/"},
		"gradle-9":    {newerGradleDeployer, "Gradle/9"},
		"ivy":         {ivyDeployer, "Apache Ivy/"},
		"leiningen":   {leiningenDeployer, "Leiningen/"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			logs := t.TempDir()
			// Anybody may read, so an upload is the first request to be asked for a token.
			s := startPlugged(t, "", withEnv("REPOPROXY_LOG_ACCESS="+filepath.Join(logs, "access.log")))
			s.request(http.MethodPut, teamURL+pomPath, nil).wantStatus(t, http.StatusUnauthorized)
			deploy := tool.newDeployer(t, s)

			release := deploy("1.0", incompressible(20*mib))
			first := deploy(snapshotVersion, "first build")
			second := deploy(snapshotVersion, "the second build")

			if len(release) < 20*mib || bytes.Equal(first, second) {
				t.Fatalf("the tool built a release of %d bytes, or the same snapshot twice", len(release))
			}
			s.wantListed(metadataPath, "1.0", snapshotVersion)
			want := map[libJar][]byte{{version: releaseRange}: release, {version: snapshotVersion}: second}
			readWithMaven(t, s, want)
			readWithGradle(t, s, want)
			readWithIvy(t, s, want)
			s.stop() // which completes the log
			wantCleanUploads(t, readFile(t, logs, "access.log"), tool.agent)
		})
	}
}

// wantCleanUploads checks that the server took every upload of "ci", since a tool may
// pass over a refused checksum, and that each named its tool.
func wantCleanUploads(t *testing.T, accessLog, agent string) {
	t.Helper()
	uploads := 0
	for line := range strings.Lines(accessLog) {
		if strings.Contains(line, "method=PUT") && strings.Contains(line, "user=ci") {
			uploads++
			wantContains(t, line, "status=201", `agent="`+agent)
		}
	}
	if uploads == 0 {
		t.Errorf("no upload in:\n%s", accessLog)
	}
}

func TestHostedListsWhatDeployFileSendsWithoutAPOM(t *testing.T) {
	t.Parallel()
	const noPOM = "-DgeneratePom=false"
	s := startPlugged(t, "keep_snapshots: 1")
	deployFile(t, s, snapshotVersion, "with a POM")

	want := map[libJar][]byte{
		{snapshotVersion, ""}:      deployFile(t, s, snapshotVersion, "a new jar", noPOM),
		{snapshotVersion, "linux"}: deployFile(t, s, snapshotVersion, "a classifier", noPOM, "-Dclassifier=linux"),
		{releaseRange, ""}:         deployFile(t, s, "1.0", "a release", noPOM),
		{releaseRange, "linux"}:    deployFile(t, s, "1.0", "a release's classifier", noPOM, "-Dclassifier=linux"),
	}

	readWithMaven(t, s, want)
	readWithGradle(t, s, want)
}

func TestHostedKeepsEachPlatformsLatestBuild(t *testing.T) {
	t.Parallel()
	s := startPlugged(t, "keep_snapshots: 2")
	deployFile(t, s, snapshotVersion, "outdated", "-Dclassifier=linux")

	want := map[libJar][]byte{}
	for _, platform := range []string{"linux", "windows", "macos"} {
		want[libJar{snapshotVersion, platform}] = deployFile(t, s, snapshotVersion, platform, "-Dclassifier="+platform)
	}

	readWithMaven(t, s, want)
	readWithGradle(t, s, want)
	kept, err := fs.Glob(os.DirFS(s.folder()), "com/acme/lib/"+snapshotVersion+"/lib-*.jar")
	must(t, err)
	if len(kept) != len(want) {
		t.Errorf("want one jar for each platform, have %v", kept)
	}
}

func TestHostedTakesGradlesIvyPublishInMavensLayout(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	w := newWorkstation(t, s.server, "gradle")
	w.write("settings.gradle", "rootProject.name = 'lib'")
	w.write("build.gradle", fmt.Sprintf(`plugins { id 'java'; id 'ivy-publish' }
group = 'com.acme'
version = '1.0'
publishing {
    publications { lib(IvyPublication) { from components.java } }
    repositories { ivy { url = '%s'; layout 'maven'; credentials { username = 'ci'; password = '%s' } } }
}`, s.url()+teamURL, tokenFor("ci")))

	w.gradle("publish")

	s.viaGroup(jarPath).wantFile(t, []byte(readFile(t, w.project, "build/libs/lib-1.0.jar")))
	s.wantListed(metadataPath, "1.0")
}
