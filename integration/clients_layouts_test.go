//go:build clients

package integration

import (
	"fmt"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestMavenResolvesFromFourLayouts(t *testing.T) {
	t.Parallel()
	config, jars, dependencies := "upstreams:\n", map[string][]byte{}, ""
	for i, layout := range [][2]string{
		{"maven2", "org/acme/x/%[1]s/%[2]s/%[1]s-%[2]s.%[3]s"},
		{"maven1", "org.acme.x/%[3]ss/%[1]s-%[2]s.%[3]s"},
		{"asf", "org/acme/x/%[1]s/%[2]s/%[3]ss/%[1]s-%[2]s.%[3]s"},
		{"org-project", "org.acme/x/%[1]s/%[3]ss/%[1]s-%[2]s.%[3]s"},
	} {
		repo := fakerepo.New(t)
		repo.SetListings(true)
		config += fmt.Sprintf("  - {name: %s, url: %q, layout: %[1]s, generate_poms: %[3]v}\n", layout[0], repo.URL(), layout[0] == "maven1")
		// Every upstream has a version of every library, and the best of one.
		for j := range 4 {
			name, version := fmt.Sprint("lib", j), fmt.Sprint("1.", i)
			jar := fakerepo.Jar(name + "=" + layout[0])
			if i == j {
				version, jars[name] = "1.10", jar
				dependencies += "<dependency><groupId>org.acme.x</groupId><artifactId>" + name + "</artifactId><version>[1.0,2.0)</version></dependency>"
			}
			repo.Put(fmt.Sprintf(layout[1], name, version, "jar"), jar)
			if layout[0] != "maven1" {
				repo.Put(fmt.Sprintf(layout[1], name, version, "pom"), fakerepo.POM("org.acme.x:"+name+":"+version))
			}
			if layout[0] == "maven2" {
				repo.ServeDir(debianRepository)
				repo.Put("org/acme/x/"+name+"/maven-metadata.xml", fakerepo.Metadata("org.acme.x", name, version))
			}
		}
	}
	w := newWorkstation(t, startServer(t, withConfig(config)), "maven")
	w.write("pom.xml", `<project><modelVersion>4.0.0</modelVersion><groupId>t</groupId><artifactId>t</artifactId><version>1</version><dependencies>`+dependencies+`</dependencies></project>`)
	w.maven("org.apache.maven.plugins:maven-dependency-plugin:"+installedVersion(t, "maven-dependency-plugin")+":copy-dependencies", "-DoutputDirectory=lib")
	w.wantJars(jars)
}

func TestIvyResolvesThroughTheASFLayout(t *testing.T) {
	repo := fakerepo.New(t)
	jars := map[string][]byte{"lib 1.10": publish(repo, "com.acme:lib:1.10", "org.example:base:2"), "base": publish(repo, "org.example:base:2")}
	publish(repo, "com.acme:lib:1.9")
	repo.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.9", "1.10"))
	s := startServer(t, withUpstream("up", repo))
	w := newWorkstation(t, s, "ivy")
	version := s.url() + "/layout/asf/[organisation]/[module]/[revision]"
	w.write("ivysettings.xml", `<ivysettings><settings defaultResolver="asf"/><resolvers><url name="asf" m2compatible="true">
  <ivy pattern="`+version+`/poms/[module]-[revision].pom"/>
  <artifact pattern="`+version+`/[ext]s/[artifact]-[revision](-[classifier]).[ext]"/>
</url></resolvers></ivysettings>`)
	w.write("ivy.xml", `<ivy-module version="2.0"><info organisation="t" module="t"/>
  <dependencies><dependency org="com.acme" name="lib" rev="latest.integration" conf="default->default"/></dependencies></ivy-module>`)
	w.ivy("-ivy", "ivy.xml", "-retrieve", "lib/[artifact]-[revision].[ext]")
	w.wantJars(jars)
}
