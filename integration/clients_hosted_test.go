//go:build clients

package integration

import (
	"fmt"
	"strings"
	"testing"
)

// deployer builds com.acme:lib at a version, deploys it to "team", and returns its jar.
type deployer func(version, content string) []byte

func mavenDeployer(t *testing.T, s teamServer) deployer {
	w := newWorkstation(t, s.server, "maven", "--user", "ci")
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
		w.run("env", "REPOPROXY_TOKEN="+tokenFor("ci"), "mvn", "--batch-mode", "--strict-checksums", "deploy")
		return []byte(readFile(t, w.project, "target/lib-"+version+".jar"))
	}
}

// addTransport supplies the jar that Debian's Gradle leaves off its own class
// path, without which maven-publish can reach no server at all.
const addTransport = `def addURL = URLClassLoader.getDeclaredMethod('addURL', URL)
addURL.accessible = true
addURL.invoke(org.gradle.api.publish.maven.MavenPublication.classLoader,
    new File('/usr/share/java/maven-resolver-transport-wagon.jar').toURI().toURL())`

func gradleDeployer(t *testing.T, s teamServer) deployer {
	w := newWorkstation(t, s.server, "gradle")
	writeFile(t, w.home, ".gradle/init.d/transport.gradle", addTransport)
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
		w.run("env", "REPOPROXY_TOKEN="+tokenFor("ci"), "GRADLE_OPTS=--add-opens=java.base/java.net=ALL-UNNAMED",
			"gradle", "--no-daemon", "--console=plain", "--stacktrace", "publish")
		return []byte(readFile(t, w.project, "build/libs/lib-"+version+".jar"))
	}
}

func TestHostedTakesGradlesIvyPublishInMavensLayout(t *testing.T) {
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

func TestHostedTakesRealDeploysThatOtherBuildsResolve(t *testing.T) {
	for client, newDeployer := range map[string]func(*testing.T, teamServer) deployer{"maven": mavenDeployer, "gradle": gradleDeployer} {
		t.Run(client, func(t *testing.T) {
			t.Parallel()
			s := startTeam(t, "")
			s.public.ServeDir(debianRepository)
			deploy := newDeployer(t, s)
			release := deploy("1.0", "release")
			deploy("2.0-SNAPSHOT", "first build")
			snapshot := deploy("2.0-SNAPSHOT", "the second build")
			s.wantListed(metadataPath, "1.0", "2.0-SNAPSHOT")
			wantContains(t, s.text("com/acme/lib/2.0-SNAPSHOT/maven-metadata.xml"), "<buildNumber>2<")

			maven := newWorkstation(t, s.server, "maven", "--repository", "all")
			pom, goal := rangeProject(t)
			for _, version := range []string{"[1.0,1.5)", "2.0-SNAPSHOT"} {
				maven.write("pom.xml", strings.Replace(pom, "[1.0,2.0)", version, 1))
				maven.maven(goal, "-DoutputDirectory=lib")
			}
			gradle := newWorkstation(t, s.server, "gradle", "--repository", "all")
			gradle.write("build.gradle", `configurations { released; newest }
dependencies { released 'com.acme:lib:1.+'; newest 'com.acme:lib:2.0-SNAPSHOT' }
task fetch(type: Copy) { from configurations.released, configurations.newest; into 'lib' }`)
			gradle.gradle("fetch")
			for _, w := range []*workstation{maven, gradle} {
				w.wantJars(map[string][]byte{"release": release, "second snapshot": snapshot})
			}
		})
	}
}
