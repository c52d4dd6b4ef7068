//go:build clients

package integration

import (
	"fmt"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// rangeProject is a POM that needs com.acme:lib:[1.0,2.0), and the goal that copies it to lib.
func rangeProject(t *testing.T) (pom, goal string) {
	t.Helper()
	return `<project><modelVersion>4.0.0</modelVersion>
  <groupId>com.acme</groupId><artifactId>app</artifactId><version>1</version>
  <dependencies><dependency><groupId>com.acme</groupId><artifactId>lib</artifactId><version>[1.0,2.0)</version></dependency></dependencies>
</project>`, "org.apache.maven.plugins:maven-dependency-plugin:" + installedVersion(t, "maven-dependency-plugin") + ":copy-dependencies"
}

func TestMavenResolvesARangeToTheOlderReleaseUnderMinAge(t *testing.T) {
	t.Parallel()
	corp, plugins := fakerepo.New(t), fakerepo.New(t)
	plugins.ServeDir(debianRepository)
	older, lastMonth := fakerepo.Jar("older"), time.Now().AddDate(0, -1, 0)
	corp.PutAt(jarPath, older, lastMonth)
	corp.PutAt(pomPath, fakerepo.POM("com.acme:lib:1.0"), lastMonth)
	publish(corp, "com.acme:lib:1.1")
	corp.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0", "1.1"))
	s := startServer(t, withUpstream("corp", corp), withUpstream("plugins", plugins), withEnv("REPOPROXY_UPSTREAM_CORP_MIN_AGE=3d"))
	w := newWorkstation(t, s, "maven")
	pom, goal := rangeProject(t)
	w.write("pom.xml", pom)

	w.maven(goal, "-DoutputDirectory=lib")

	w.wantJars(map[string][]byte{"lib 1.0": older})
}

func TestClientsLogInWithTheTokenInTheirEnvironment(t *testing.T) {
	t.Parallel()
	pom, goal := rangeProject(t)
	for client, c := range map[string]struct {
		file, text string
		command    []string
	}{
		"maven": {"pom.xml", pom, []string{"mvn", "--batch-mode", "--strict-checksums", goal, "-DoutputDirectory=lib"}},
		"gradle": {
			"build.gradle", copyToLib + "dependencies { fetched 'com.acme:lib:[1.0,2.0)' }",
			[]string{"gradle", "--no-daemon", "--console=plain", "fetch"},
		},
		"ivy": {
			"ivy.xml", `<ivy-module version="2.0"><info organisation="com.acme" module="app"/>
<dependencies><dependency org="com.acme" name="lib" rev="[1.0,2.0)" conf="default->default"/></dependencies></ivy-module>`,
			[]string{"java", "-jar", ivyJar, "-settings", "ivysettings.xml", "-ivy", "ivy.xml", "-retrieve", "lib/[artifact].[ext]"},
		},
	} {
		t.Run(client, func(t *testing.T) {
			repo := fakerepo.New(t)
			repo.ServeDir(debianRepository)
			jar := publish(repo, "com.acme:lib:1.0")
			repo.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
			s := startServer(t, withUpstream("corp", repo),
				withConfig(fmt.Sprintf("auth: {anonymous: none, users: [{name: ci, token: %s, can: [read]}]}", tokenFor("ci"))))
			s.get(jarPath).wantStatus(t, 401)
			w := newWorkstation(t, s, client, "--user", "ci")
			w.write(c.file, c.text)

			w.run("env", append([]string{"REPOPROXY_TOKEN=" + tokenFor("ci")}, c.command...)...)

			w.wantJars(map[string][]byte{"lib": jar})
		})
	}
}
