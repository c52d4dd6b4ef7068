//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// tool is a build tool, with the options that change how it resolves.
type tool string

const (
	maven   tool = "maven"
	mavenBF tool = "maven-bf"
	gradle  tool = "gradle"
)

// build is a project's files, and the command to run on them.
type build struct {
	// name is fit for a file's name.
	name, title string
	tool        tool
	files       map[string]string
	args        []string
	// checksums is set if Maven asks for them, as it does before 3.9.
	checksums bool
}

const debianPOM = `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>com.acme</groupId><artifactId>app</artifactId><version>1</version>
  <properties>
    <maven.compiler.source>8</maven.compiler.source>
    <maven.compiler.target>8</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <dependencies>
    <dependency><groupId>com.google.guava</groupId><artifactId>guava</artifactId><version>debian</version></dependency>
  </dependencies>
  <build><plugins>
    <plugin><artifactId>maven-compiler-plugin</artifactId><version>3.10.1</version></plugin>
    <plugin><artifactId>maven-resources-plugin</artifactId><version>3.3.0</version></plugin>
    <plugin><artifactId>maven-jar-plugin</artifactId><version>3.3.0</version></plugin>
    <plugin><artifactId>maven-surefire-plugin</artifactId><version>2.22.3</version></plugin>
  </plugins></build>
</project>`

func debianBuild() build {
	return build{name: "debian", title: "Debian build", tool: maven, args: []string{"--strict-checksums", "package"}, checksums: true, files: map[string]string{
		"pom.xml":                debianPOM,
		"src/main/java/App.java": "class App { Object list = com.google.common.collect.ImmutableList.of(); }",
	}}
}

const mirrorSettings = `<settings>
  <mirrors><mirror><id>bench</id><mirrorOf>*</mirrorOf><url>%[1]s</url></mirror></mirrors>
  <profiles><profile><id>bench</id>
    <repositories><repository>%[2]s</repository></repositories>
    <pluginRepositories><pluginRepository>%[2]s</pluginRepository></pluginRepositories>
  </profile></profiles>
  <activeProfiles><activeProfile>bench</activeProfile></activeProfiles>
</settings>`

func settingsFor(url string, checksums bool) string {
	policy := "<checksumPolicy>ignore</checksumPolicy>"
	if checksums {
		policy = ""
	}
	return fmt.Sprintf(mirrorSettings, url, "<id>central</id><url>"+url+"</url><releases>"+policy+"</releases><snapshots>"+policy+"</snapshots>")
}

// The quickest JVM for short runs also varies the least. The hosts file replaces DNS, so
// that no name leads off the machine.
const jvmOptions = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Djdk.net.hosts.file=hosts"

func (l *lab) program(t tool) string {
	switch t {
	case mavenBF:
		return filepath.Join(l.newer, "mvn")
	case gradle:
		return filepath.Join(l.newer, "gradle")
	}
	return "mvn"
}

// prepare writes a build's files, with every repository at url, and empties the tool's
// downloads. A build keeps its folder, by which run and Gradle know it again.
func (l *lab) prepare(b build, url string) (command, error) {
	hostname, err := os.Hostname()
	dir, home := filepath.Join(l.scratch, "project-"+b.name), filepath.Join(l.scratch, "gradle-home")
	c := command{label: b.name, dir: dir}
	files := map[string]string{"hosts": "127.0.0.1 localhost " + hostname + "\n"}
	if b.tool == gradle {
		// With the same options for both, Gradle builds in one JVM.
		const options = jvmOptions + " -Xms256m -Xmx512m"
		files["gradle.properties"] = "repositoryURL=" + url + "\norg.gradle.jvmargs=" + options + "\n"
		c.env = []string{"GRADLE_USER_HOME=" + home, "GRADLE_OPTS=" + options}
		c.args = []string{l.program(b.tool), "--no-daemon", "--console=plain"}
	} else {
		files["settings.xml"], files["global-settings.xml"] = settingsFor(url, b.checksums), "<settings/>"
		c.env = []string{"MAVEN_SKIP_RC=1", "MAVEN_OPTS=" + jvmOptions + " -Duser.home=."}
		c.args = []string{l.program(b.tool), "--batch-mode", "-s", "settings.xml", "-gs", "global-settings.xml", "-Dmaven.repo.local=" + dir + "/repository"}
	}
	c.args = append(c.args, b.args...)
	for _, stale := range []string{dir + "/repository", dir + "/target", home + "/caches/modules-2"} {
		err = errors.Join(err, os.RemoveAll(stale))
	}
	for _, set := range []map[string]string{files, b.files} {
		for name, text := range set {
			name = filepath.Join(dir, name)
			err = errors.Join(err, os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644))
		}
	}
	return c, err
}

// timeBuild times a build by a tool that has downloaded nothing. wrapper goes before its command.
func (l *lab) timeBuild(ctx context.Context, b build, route, url string, wrapper []string) (seconds float64, err error) {
	c, err := l.prepare(b, url)
	if err != nil {
		return 0, err
	}
	c.label += "-" + route
	return l.timeCommand(ctx, c, wrapper)
}

func (l *lab) timeCommand(ctx context.Context, c command, wrapper []string) (seconds float64, err error) {
	c.args = slices.Concat(wrapper, c.args)
	p, err := l.finish(ctx, c, 10*time.Minute)
	if err != nil {
		return 0, err
	}
	return time.Since(p.started).Seconds(), nil
}
