//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"
)

const defaultGraph = "org.apache.hadoop:hadoop-client:3.2.0"

// build is a Maven project with one dependency, and the goal to run on it.
type build struct {
	// name is fit for a file's name.
	name, title      string
	dependency, goal string
}

func debianBuild() build {
	return build{"debian", "Debian build", "com.google.guava:guava:debian", "package"}
}

func graphBuild(coords string) build {
	_, title, _ := strings.Cut(coords, ":")
	return build{strings.ReplaceAll(title, ":", "-"), title, coords,
		"org.apache.maven.plugins:maven-dependency-plugin:3.5.0:tree"}
}

const projectPOM = `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>com.acme</groupId><artifactId>app</artifactId><version>1</version>
  <properties>
    <maven.compiler.source>8</maven.compiler.source>
    <maven.compiler.target>8</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <dependencies>
    <dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version></dependency>
  </dependencies>
  <build><plugins>
    <plugin><artifactId>maven-compiler-plugin</artifactId><version>3.10.1</version></plugin>
    <plugin><artifactId>maven-resources-plugin</artifactId><version>3.3.0</version></plugin>
    <plugin><artifactId>maven-jar-plugin</artifactId><version>3.3.0</version></plugin>
    <plugin><artifactId>maven-surefire-plugin</artifactId><version>2.22.3</version></plugin>
  </plugins></build>
</project>`

const mirrorSettings = `<settings><mirrors>
  <mirror><id>bench</id><mirrorOf>*</mirrorOf><url>%s</url></mirror>
</mirrors></settings>`

// runMaven times a build from an empty local repository, with every repository
// mirrored by the one at url.
func (l *lab) runMaven(ctx context.Context, b build, route, url string) (seconds float64, err error) {
	hostname, err := os.Hostname()
	if err != nil {
		return 0, err
	}
	coords := strings.Split(b.dependency, ":")
	dir, err := l.newDir("project", map[string]string{
		"pom.xml":                fmt.Sprintf(projectPOM, coords[0], coords[1], coords[2]),
		"src/main/java/App.java": "class App { Object list = com.google.common.collect.ImmutableList.of(); }",
		"settings.xml":           fmt.Sprintf(mirrorSettings, url),
		"global-settings.xml":    "<settings/>",
		// This file replaces DNS, so no name leads off the machine.
		"hosts": "127.0.0.1 localhost " + hostname + "\n",
	})
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	p, err := l.finish(ctx, command{
		label: "maven-" + b.name + "-" + route,
		dir:   dir,
		// The quickest JVM for short runs also varies the least.
		env: []string{"MAVEN_SKIP_RC=1",
			"MAVEN_OPTS=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Djdk.net.hosts.file=hosts -Duser.home=."},
		args: []string{"mvn", "--batch-mode", "--strict-checksums",
			"--settings", "settings.xml", "--global-settings", "global-settings.xml",
			"-Dmaven.repo.local=" + dir + "/repository", b.goal},
	}, 10*time.Minute)
	if err != nil {
		return 0, err
	}
	return time.Since(p.started).Seconds(), nil
}
