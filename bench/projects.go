//go:build linux

package main

import (
	"fmt"
	"strings"
)

const defaultProjects = "spring,quarkus"

// project is an application made of the corpus's libraries.
type project struct {
	name string
	boms []string
	// dependencies are GROUP:ARTIFACT[:VERSION], each followed by the GROUP:ARTIFACT that it excludes.
	dependencies []string
}

func allProjects() []project {
	const starter = "org.springframework.boot:spring-boot-starter-"
	return []project{
		{"spring", []string{"org.springframework:spring-framework-bom:6.1.13", "com.fasterxml.jackson:jackson-bom:2.17.2"}, []string{
			starter + "web:3.3.4 " + starter + "tomcat",
			starter + "data-rest:3.3.4 " + starter + "tomcat",
			starter + "webflux:3.3.4 io.netty:netty-resolver-dns-native-macos",
			starter + "oauth2-client:3.3.4",
			starter + "graphql:3.3.4",
			starter + "integration:3.3.4",
			starter + "web-services:3.3.4 " + starter + "tomcat com.sun.xml.messaging.saaj:saaj-impl",
		}},
		{"quarkus", []string{"io.quarkus:quarkus-bom:3.15.1"}, []string{
			"io.quarkus:quarkus-rest-jackson io.quarkus:quarkus-ide-launcher",
			"io.quarkus:quarkus-hibernate-orm-panache io.quarkus:quarkus-ide-launcher io.quarkus:quarkus-caffeine",
			"io.quarkus:quarkus-jdbc-postgresql io.quarkus:quarkus-ide-launcher",
		}},
		{"hadoop", []string{"com.fasterxml.jackson:jackson-bom:2.9.8"}, []string{
			"org.apache.hadoop:hadoop-client:3.2.0 log4j:log4j org.apache.kerby:kerb-simplekdc org.apache.curator:curator-recipes",
			"io.grpc:grpc-netty:1.68.1", "io.grpc:grpc-stub:1.68.1",
		}},
		{"cloud", []string{"com.google.cloud:libraries-bom:26.50.0"}, []string{
			"com.google.cloud:google-cloud-storage:2.45.0 io.grpc:grpc-xds io.grpc:grpc-rls", "io.grpc:grpc-services:1.68.1",
		}},
	}
}

func projectNames() (names []string) {
	for _, p := range allProjects() {
		names = append(names, p.name)
	}
	return names
}

func projectOf(coords string) project {
	_, name, _ := strings.Cut(coords, ":")
	return project{name: strings.ReplaceAll(name, ":", "-"), dependencies: []string{coords}}
}

// build resolves the project's dependencies, and compiles nothing.
func (p project) build(t tool) build {
	b := build{name: p.name + "-" + string(t), title: p.name, tool: t}
	if t == gradle {
		b.files, b.args = map[string]string{"build.gradle": p.script(), "settings.gradle": "rootProject.name = 'app'\n"}, []string{"resolve"}
		return b
	}
	b.files, b.args = map[string]string{"pom.xml": p.pom()}, []string{"dependency:resolve"}
	if t == mavenBF {
		b.args = append(b.args, "-Daether.dependencyCollector.impl=bf")
	}
	return b
}

func elementsOf(coords string) (text string) {
	for i, part := range strings.Split(coords, ":") {
		text += fmt.Sprintf("<%[1]s>%[2]s</%[1]s>", []string{"groupId", "artifactId", "version"}[i], part)
	}
	return text
}

func (p project) pom() string {
	var boms, dependencies strings.Builder
	for _, bom := range p.boms {
		fmt.Fprintf(&boms, "<dependency>%s<type>pom</type><scope>import</scope></dependency>\n", elementsOf(bom))
	}
	for _, line := range p.dependencies {
		words := strings.Fields(line)
		fmt.Fprintf(&dependencies, "<dependency>%s<exclusions>", elementsOf(words[0]))
		for _, excluded := range words[1:] {
			fmt.Fprintf(&dependencies, "<exclusion>%s</exclusion>", elementsOf(excluded))
		}
		dependencies.WriteString("</exclusions></dependency>\n")
	}
	return fmt.Sprintf(`<project xmlns="http://maven.apache.org/POM/4.0.0"><modelVersion>4.0.0</modelVersion>%s
<dependencyManagement><dependencies>%s</dependencies></dependencyManagement>
<dependencies>%s</dependencies>
<build><plugins><plugin><artifactId>maven-dependency-plugin</artifactId><version>3.5.0</version></plugin></plugins></build>
</project>`, elementsOf("com.acme:app:1"), &boms, &dependencies)
}

func (p project) script() string {
	var dependencies strings.Builder
	for _, bom := range p.boms {
		fmt.Fprintf(&dependencies, "  implementation platform('%s')\n", bom)
	}
	for _, line := range p.dependencies {
		words := strings.Fields(line)
		fmt.Fprintf(&dependencies, "  implementation('%s') {\n", words[0])
		for _, excluded := range words[1:] {
			group, module, _ := strings.Cut(excluded, ":")
			fmt.Fprintf(&dependencies, "    exclude group: '%s', module: '%s'\n", group, module)
		}
		dependencies.WriteString("  }\n")
	}
	return fmt.Sprintf(`plugins { id 'java' }
repositories { maven { url = repositoryURL; allowInsecureProtocol = true } }
dependencies {
%s}
def classpath = configurations.runtimeClasspath
tasks.register('resolve') { doLast { println classpath.files.size() + ' files' } }
`, &dependencies)
}
