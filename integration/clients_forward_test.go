//go:build clients

package integration

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// forwardedBuild runs script in a new home, after nothing but the output of "setup --forward".
func forwardedBuild(t *testing.T, s *server, setupArgs []string, files map[string]string, script string) *workstation {
	t.Helper()
	w := &workstation{t: t, home: t.TempDir(), project: t.TempDir()}
	for name, text := range files {
		writeFile(t, w.project, name, text)
	}
	exports := s.admin(append([]string{"setup", "--forward"}, setupArgs...)...).wantExit(t, 0).stdout
	hostname, err := os.Hostname()
	must(t, err)
	// This file replaces DNS, so no name leads off the machine.
	hosts := writeFile(t, w.home, "hosts", "127.0.0.1 localhost "+hostname+"\n")
	cmd := exec.Command("sh", "-ec", exports+"exec "+script)
	cmd.Dir = w.project
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + w.home, "JAVA_HOME=" + os.Getenv("JAVA_HOME"), "LC_ALL=C.UTF-8", "REPOPROXY_TOKEN=ci-token",
		"JAVA_TOOL_OPTIONS=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Duser.home=" + w.home + " -Djdk.net.hosts.file=" + hosts,
	}
	startProcess(t, cmd).wait().wantExit(t, 0)
	return w
}

func startInterceptor(t *testing.T, repo *fakerepo.Repo, url, more string) *server {
	t.Helper()
	return startServer(t, withConfig(fmt.Sprintf(`
forward: {enabled: true, intercept: true}
cache: {metadata_ttl: 1ms, not_found_ttl: 1ms}
upstreams: [{name: secure, url: %q, ca_file: %q}]
%s`, url, repo.CAFile(), more)))
}

func TestForwardedMavenBuildsAndThenBuildsWithoutItsUpstream(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		repo := fakerepo.NewTLS(t)
		repo.ServeDir(debianRepository)
		jars := map[string][]byte{"lib": publish(repo, "com.acme:lib:1.0")}
		s := startInterceptor(t, repo, repo.URL(), "")
		central := "<id>central</id><url>" + repo.URL() + "</url>"
		pom := `<project><modelVersion>4.0.0</modelVersion><groupId>com.acme</groupId><artifactId>app</artifactId><version>1</version>
  <repositories><repository>` + central + `</repository></repositories>
  <pluginRepositories><pluginRepository>` + central + `</pluginRepository></pluginRepositories>
  <dependencies><dependency><groupId>com.acme</groupId><artifactId>lib</artifactId><version>1.0</version></dependency></dependencies>
</project>`
		goal := "org.apache.maven.plugins:maven-dependency-plugin:" + installedVersion(t, "maven-dependency-plugin") + ":copy-dependencies"
		for range 2 {
			forwardedBuild(t, s, []string{"maven"}, map[string]string{"pom.xml": pom, "empty.xml": "<settings/>"},
				tools.command(t, "mvn")+" --batch-mode --strict-checksums --global-settings empty.xml -DoutputDirectory=lib "+goal).wantJars(jars)
			repo.Stop()
		}
	})
}

// Gradle's upstream has a name where Maven's has an address, so that Java meets both kinds of constraint.
func TestForwardedGradleLogsInAndThenBuildsWithoutItsUpstream(t *testing.T) {
	t.Parallel()
	repo := fakerepo.NewTLS(t)
	url := strings.Replace(repo.URL(), "127.0.0.1", "localhost", 1)
	jars := map[string][]byte{"lib": publish(repo, "com.acme:lib:1.0")}
	s := startInterceptor(t, repo, url, "auth: {anonymous: none, users: [{name: ci, token: ci-token}]}")
	script := "repositories { maven { url '" + url + "' } }" + copyToLib + "dependencies { fetched 'com.acme:lib:1.0' }"
	for range 2 {
		forwardedBuild(t, s, []string{"gradle", "--user", "ci", "--truststore", filepath.Join(t.TempDir(), "trust.jks")},
			map[string]string{"settings.gradle": "", "build.gradle": script}, "gradle --no-daemon --console=plain fetch").wantJars(jars)
		repo.Stop()
	}
}
