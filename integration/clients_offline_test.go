//go:build clients

package integration

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// offlineBuild builds the project of splitWorld, plus the given dependencies.
type offlineBuild func(w *workstation, added ...gav)

func mavenBuild(w *workstation, added ...gav) {
	var deps string
	for _, dep := range added {
		deps += "<dependency><groupId>" + dep.group + "</groupId><artifactId>" + dep.artifact + "</artifactId><version>" + dep.version + "</version></dependency>"
	}
	w.write("pom.xml", strings.Replace(mavenProject(w.t), "</dependencies>", deps+"</dependencies>", 1))
	w.write("src/main/java/App.java", `class App { Object list = com.google.common.collect.ImmutableList.of(); }`)
	w.maven("package", "dependency:copy-dependencies", "-DoutputDirectory=lib")
}

func gradleBuild(w *workstation, added ...gav) {
	script := copyToLib
	for _, dep := range append(dependencies(), added...) {
		script += "dependencies.add('fetched', '" + dep.group + ":" + dep.artifact + ":" + dep.version + "')\n"
	}
	w.write("settings.gradle", "")
	w.write("build.gradle", script)
	w.gradle("fetch")
}

func TestRecordedBuildCrossesAnAirGap(t *testing.T) {
	t.Parallel()
	for client, build := range map[string]offlineBuild{"maven": mavenBuild, "gradle": gradleBuild} {
		t.Run(client, func(t *testing.T) {
			world, offline := newSplitWorld(t), startOffline(t, "corp", "public")
			build(newWorkstation(t, world.server, client, "--tag", "app"))
			first := world.server.export("--tag", "app")
			offline.admin("import", first).wantExit(t, 0)

			w := newWorkstation(t, offline, client)
			build(w)
			w.wantJars(world.jars)
			if lacking := offline.admin("missing").wantExit(t, 0).stdout; lacking != "" {
				t.Errorf("the build passed, but missed:\n%s", lacking)
			}

			added := gav{"org.example", "added", "1.0"}
			world.jars["added"] = publish(world.public, "org.example:added:1.0", "org.example:needed:1.0")
			world.jars["needed"] = publish(world.public, "org.example:needed:1.0")
			w = newWorkstation(t, offline, client)
			w.exitCode = 1
			build(w, added)
			list := writeFile(t, t.TempDir(), "missing.txt", offline.admin("missing").wantExit(t, 0).stdout)
			world.server.admin("warm", list, "--tag", "app").wantExit(t, 0)
			second := world.server.export("--tag", "app", "--since", first)
			offline.admin("import", second).wantExit(t, 0)

			w = newWorkstation(t, offline, client)
			build(w, added)
			w.wantJars(world.jars)
			members := slices.DeleteFunc(strings.Fields(w.run("tar", "-tf", second).stdout), func(name string) bool { return strings.HasSuffix(name, ".sha1") })
			if diff := cmp.Diff([]string{
				".repoproxy/manifest.jsonl",
				"org/example/added/1.0/added-1.0.jar", "org/example/added/1.0/added-1.0.pom",
				"org/example/needed/1.0/needed-1.0.jar", "org/example/needed/1.0/needed-1.0.pom",
			}, members); diff != "" {
				t.Errorf("second bundle (-want +got):\n%s", diff)
			}
		})
	}
}

func TestMavenBuildsFromAnUnpackedBundleAndAnImportedLocalRepository(t *testing.T) {
	world := newSplitWorld(t)
	recorder := newWorkstation(t, world.server, "maven", "--tag", "app")
	mavenBuild(recorder)
	unpacked := t.TempDir()
	startProcess(t, exec.Command("tar", "-xf", world.server.export("--tag", "app"), "-C", unpacked)).wait().wantExit(t, 0)
	world.server.stop()

	direct := newWorkstation(t, world.server, "maven")
	settings := strings.ReplaceAll(readFile(t, direct.home, ".m2/settings.xml"), world.server.url()+"/maven2", "file://"+unpacked)
	writeFile(t, direct.home, ".m2/settings.xml", settings)
	mavenBuild(direct)
	direct.wantJars(world.jars)

	offline := startOffline(t, "only")
	offline.admin("import", filepath.Join(recorder.home, ".m2", "repository")).wantExit(t, 0)
	seeded := newWorkstation(t, offline, "maven")
	mavenBuild(seeded)
	seeded.wantJars(world.jars)
}
