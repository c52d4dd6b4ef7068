//go:build clients

package integration

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// deployer builds com.acme:lib at a version, deploys it to "team", and returns its jar.
type deployer func(version, content string) []byte

// asCI gives the workstation's tools the token of "ci".
func (w *workstation) asCI() *workstation {
	w.env = append(w.env, "REPOPROXY_TOKEN="+tokenFor("ci"))
	return w
}

func mavenDeployer(t *testing.T, s teamServer) deployer {
	w := newWorkstation(t, s.server, "maven", "--user", "ci").asCI()
	var plugins strings.Builder
	for _, name := range []string{"resources", "compiler", "surefire", "jar", "install", "deploy"} {
		plugin := "maven-" + name + "-plugin"
		fmt.Fprintf(&plugins, "<plugin><artifactId>%s</artifactId><version>%s</version></plugin>", plugin, installedVersion(t, plugin))
	}
	return func(version, content string) []byte {
		w.write("src/main/resources/content.txt", content)
		w.write("pom.xml", fmt.Sprintf(`<project><modelVersion>4.0.0</modelVersion>
  <groupId>com.acme</groupId><artifactId>lib</artifactId><version>%s</version>
  <distributionManagement><repository><id>repoproxy</id><url>%s</url></repository></distributionManagement>
  <build><plugins>%s</plugins></build>
</project>`, version, s.url()+teamURL, &plugins))
		w.maven("deploy")
		return []byte(readFile(t, w.project, "target/lib-"+version+".jar"))
	}
}

// deployFile runs deploy:deploy-file on a machine of its own, and returns the jar.
func deployFile(t *testing.T, s teamServer, version, content string, flags ...string) []byte {
	t.Helper()
	w := newWorkstation(t, s.server, "maven", "--user", "ci").asCI()
	jar := fakerepo.Jar("content.txt=" + content)
	w.maven(append([]string{
		"org.apache.maven.plugins:maven-deploy-plugin:" + installedVersion(t, "maven-deploy-plugin") + ":deploy-file",
		"-DrepositoryId=repoproxy", "-Durl=" + s.url() + teamURL, "-Dfile=" + writeFile(t, w.project, "built.jar", string(jar)),
		"-DgroupId=com.acme", "-DartifactId=lib", "-Dversion=" + version,
	}, flags...)...)
	return jar
}

func fileDeployer(t *testing.T, s teamServer) deployer {
	return func(version, content string) []byte { return deployFile(t, s, version, content) }
}

// addTransport supplies the jar that Debian's Gradle leaves off its own class
// path, without which maven-publish can reach no server at all.
const addTransport = `def addURL = URLClassLoader.getDeclaredMethod('addURL', URL)
addURL.accessible = true
addURL.invoke(org.gradle.api.publish.maven.MavenPublication.classLoader,
    new File('/usr/share/java/maven-resolver-transport-wagon.jar').toURI().toURL())`

func gradleDeployer(t *testing.T, s teamServer) deployer {
	w := newWorkstation(t, s.server, "gradle").asCI()
	w.env = append(w.env, "GRADLE_OPTS=--add-opens=java.base/java.net=ALL-UNNAMED")
	writeFile(t, w.home, ".gradle/init.d/transport.gradle", addTransport)
	return publishingWithGradle(t, s, w)
}

func newerGradleDeployer(t *testing.T, s teamServer) deployer {
	return publishingWithGradle(t, s, newWorkstation(t, s.server, "gradle").asCI().using(newerTools))
}

func publishingWithGradle(t *testing.T, s teamServer, w *workstation) deployer {
	w.write("settings.gradle", "rootProject.name = 'lib'")
	return func(version, content string) []byte {
		w.write("src/main/resources/content.txt", content)
		w.write("build.gradle", fmt.Sprintf(`plugins { id 'java'; id 'maven-publish' }
group = 'com.acme'
version = '%s'
publishing {
    publications { lib(MavenPublication) { from components.java } }
    repositories {
        maven {
            url = '%s'
            credentials { username = 'ci'; password = System.getenv('REPOPROXY_TOKEN') }
        }
    }
}`, version, s.url()+teamURL))
		w.gradle("publish")
		return []byte(readFile(t, w.project, "build/libs/lib-"+version+".jar"))
	}
}

func ivyDeployer(t *testing.T, s teamServer) deployer {
	_, err := os.Stat(ivyJar)
	requireInstalled(t, err)
	published := map[string]bool{}
	return func(version, content string) []byte {
		// Ivy itself refuses to replace a file, a snapshot's too, unless it is told to.
		overwrite := ""
		if published[version] {
			overwrite = `overwrite="true"`
		}
		published[version] = true

		w := newWorkstation(t, s.server, "ivy", "--user", "ci").asCI()
		team := fmt.Sprintf(`<ibiblio name="team" m2compatible="true" root=%q/>`, s.url()+teamURL)
		w.write("ivysettings.xml", strings.Replace(readFile(t, w.project, "ivysettings.xml"), "</resolvers>", team+"</resolvers>", 1))
		w.write("resources/content.txt", content)
		w.write("ivy.xml", fmt.Sprintf(`<ivy-module version="2.0">
  <info organisation="com.acme" module="lib" revision="%s"/>
  <publications><artifact type="jar"/><artifact type="pom"/></publications>
</ivy-module>`, version))
		w.write("build.xml", fmt.Sprintf(`<project xmlns:ivy="antlib:org.apache.ivy.ant">
  <target name="publish">
    <jar destfile="build/lib.jar" basedir="resources"/>
    <ivy:resolve/>
    <ivy:makepom ivyfile="ivy.xml" pomfile="build/lib.pom"/>
    <ivy:publish resolver="team" artifactspattern="build/[artifact].[ext]" %s/>
  </target>
</project>`, overwrite))
		w.run("ant", "-lib", ivyJar, "publish")
		return []byte(readFile(t, w.project, "build/lib.jar"))
	}
}
