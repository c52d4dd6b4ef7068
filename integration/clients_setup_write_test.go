//go:build clients

package integration

import (
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// Each of these would lead around the proxy, or fail: the mirrors, the saved output of setup, and the HTTP proxy.
const crowdedSettings = `<?xml version="1.0" encoding="ISO-8859-1"?>
<settings xmlns="http://maven.apache.org/SETTINGS/1.0.0">
	<!-- J` + "\xf6" + `rg's -->
	<proxies><proxy><id>office</id><host>127.0.0.1</host><port>PORT</port><nonProxyHosts>localhost</nonProxyHosts></proxy></proxies>
	<servers />
	<mirrors>
		<mirror><id>near</id><mirrorOf>central</mirrorOf><url>BYPASSED</url></mirror>
		<mirror><id>repoproxy</id><mirrorOf>*,!private</mirrorOf><url>BYPASSED</url></mirror>
	</mirrors>
	<profiles><profile>
		<id>repoproxy</id>
		<activation><activeByDefault>true</activeByDefault></activation>
		<repositories><repository><id>private</id><url>PRIVATE</url></repository></repositories>
	</profile></profiles>
</settings>`

func TestMavenGoesThroughTheProxyAfterWriteAndKeepsItsPrivateRepository(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		central, private := fakerepo.New(t), fakerepo.New(t)
		s := startServer(t, withUpstream("central", central))
		w := emptyWorkstation(t, "maven").using(tools)
		writeFile(t, w.home, ".m2/settings.xml", strings.NewReplacer("\n", "\r\n",
			"BYPASSED", w.bypassed.URL(), "PRIVATE", strings.Replace(private.URL(), "127.0.0.1", "localhost", 1),
			"PORT", w.bypassed.URL()[len("http://127.0.0.1:"):]).Replace(crowdedSettings))
		// Reading a chain of parents needs no plugin.
		parent := func(name, of string) []byte {
			if of != "" {
				of = "<parent><groupId>com.acme</groupId><artifactId>" + of + "</artifactId><version>1</version><relativePath/></parent>"
			}
			return []byte("<project><modelVersion>4.0.0</modelVersion>" + of + "<groupId>com.acme</groupId><artifactId>" + name +
				"</artifactId><version>1</version><packaging>pom</packaging></project>")
		}
		w.write("pom.xml", string(parent("app", "secret")))
		private.Put("com/acme/secret/1/secret-1.pom", parent("secret", "open"))
		central.Put("com/acme/open/1/open-1.pom", parent("open", ""))

		setupIn(t, w.home, "maven", "--write", "--server", s.url(), "--user", "ci").wantExit(t, 0)
		built := w.maven("validate")

		if central.Count("com/acme/open/1/open-1.pom") != 1 || strings.Contains(built.stdout, "WARNING") {
			t.Errorf("the upstream saw %v from %s", central.Requests(), built)
		}
	})
}

func TestGradleGoesThroughTheProxyAfterWriteOverASavedScript(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	jar := publish(repo, "com.acme:lib:1.0")
	s := startServer(t, withUpstream("central", repo))
	w := emptyWorkstation(t, "gradle").using(newerTools)
	w.env = []string{"GRADLE_USER_HOME=" + filepath.Join(w.home, "elsewhere")}
	saved := run(t, "setup", "gradle", "--server", s.url(), "--all").wantExit(t, 0).stdout
	writeFile(t, w.home, "elsewhere/init.d/repoproxy.gradle", strings.ReplaceAll(saved, s.url(), w.bypassed.URL())+"println 'their line'")
	w.write("settings.gradle", "")
	w.write("build.gradle", "repositories { mavenCentral() }"+copyToLib+"dependencies { fetched 'com.acme:lib:1.0' }")

	write := command(t, "setup", "gradle", "--write", "--server", s.url())
	write.Env = append(write.Env, w.env...)
	startProcess(t, write).wait().wantExit(t, 0)

	wantContains(t, w.gradle("fetch").stdout, "their line")
	w.wantJars(map[string][]byte{"lib": jar})
}

func TestIvyAsksTheProxyBetweenItsOwnResolversAfterWrite(t *testing.T) {
	t.Parallel()
	central, private := fakerepo.New(t), fakerepo.New(t)
	jars := map[string][]byte{"open": publish(central, "com.acme:open:1"), "secret": publish(private, "com.acme:secret:1"), "built": fakerepo.Jar("built=here")}
	publishJar(private, "com.acme:open:1", fakerepo.Jar("around=the proxy"))
	publish(central, "com.acme:built:1")
	s := startServer(t, withUpstream("central", central))
	w := emptyWorkstation(t, "ivy")
	w.write("mine/built-1.jar", string(jars["built"]))
	w.write("ivysettings.xml", `<ivysettings><settings defaultResolver="all" defaultConflictManager="strict"/><resolvers><chain name="all">
<filesystem name="mine"><artifact pattern="${ivy.settings.dir}/mine/[artifact]-[revision].[ext]"/></filesystem>
<ibiblio name="private" m2compatible="true" root="`+private.URL()+`"/></chain></resolvers></ivysettings>`)

	setupIn(t, w.home, "ivy", "--write", "--server", s.url(), "--file", filepath.Join(w.project, "ivysettings.xml")).wantExit(t, 0)
	resolveWithIvy(w, gav{"com.acme", "open", "1"}, gav{"com.acme", "secret", "1"}, gav{"com.acme", "built", "1"})

	w.wantJars(jars)
}
