//go:build clients

package integration

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakeold"
	"repoproxy/internal/testkit/fakerepo"
)

// oldSite is how a team has set up its old server. The paths follow its origin.
type oldSite struct {
	options                    fakeold.Options
	releases, snapshots, group string
	repositoryPath             string
}

func TestRealBuildsPassAfterAMigration(t *testing.T) {
	t.Parallel()
	for _, site := range []oldSite{
		{fakeold.Options{Kind: fakeold.Nexus, LeadingSlash: true}, "maven-releases", "maven-snapshots", "maven-public", "/repository/"},
		{fakeold.Options{Kind: fakeold.ArtifactoryFree}, "libs-release-local", "libs-snapshot-local", "libs", "/artifactory/"},
	} {
		t.Run(string(site.options.Kind), func(t *testing.T) {
			t.Parallel()
			old := fakeold.New(t, site.options)
			old.Add(
				fakeold.Repository{Name: site.releases, Settings: fakeold.Settings{VersionPolicy: "RELEASE"}},
				fakeold.Repository{Name: site.snapshots, Settings: fakeold.Settings{VersionPolicy: "SNAPSHOT"}},
				fakeold.Repository{Name: "debian"},
				fakeold.Repository{Name: site.group, Type: "group", Settings: fakeold.Settings{Members: []string{site.releases, site.snapshots, "debian"}}},
			)
			requireInstalled(t, old.PutTree("debian", debianRepository, "debian"))
			wanted := site.fill(old)

			printing := command(t, "migrate", "config", old.Origin)
			printing.Env = append(printing.Env, oldLogin()...)
			config := startProcess(t, printing).wait().wantExit(t, 0).stdout
			users := "REPOPROXY_AUTH_USERS=[{name: ci, token: " + tokenFor("ci") + ", can: [read, deploy]}]"
			m := move{teamServer{server: startServer(t, withConfig(config), withEnv(users))}, old}
			m.migrateFrom("files", old.Origin, 0)
			m.migrateFrom("check", old.Origin, 0)
			old.Close()

			w := site.workstation(t, m.url())
			w.maven("deploy")

			for path, body := range wanted {
				if readFile(t, filepath.Join(w.home, ".m2", "repository"), path) != string(body) {
					t.Errorf("the build got other bytes for %s", path)
				}
			}
			group := site.repositoryPath + site.group + "/com/acme/"
			m.request(http.MethodGet, group+"app/1.0/app-1.0.jar", nil).wantFile(t, []byte(readFile(t, w.project, "app/target/app-1.0.jar")))
			wantContains(t, m.request(http.MethodGet, group+"core/2.0-SNAPSHOT/maven-metadata.xml", nil).body, "<buildNumber>3<")
		})
	}
}

// fill adds the team's own projects, and returns the jars that the build must come to use.
func (s oldSite) fill(old *fakeold.Server) map[string][]byte {
	put := func(repository, path string, body []byte) {
		old.Put(repository, "com/acme/"+path, fakeold.File{Body: body, By: "ann"})
	}
	for _, version := range []string{"1.10", "1.2", "2.0"} {
		put(s.releases, "lib/"+version+"/lib-"+version+".jar", fakerepo.Jar("version="+version))
		put(s.releases, "lib/"+version+"/lib-"+version+".pom", fakerepo.POM("com.acme:lib:"+version))
	}
	put(s.releases, "lib/maven-metadata.xml", fakerepo.Metadata("com.acme", "lib", "1.2", "1.10", "2.0"))
	for _, name := range []string{"tool", "core"} {
		for _, build := range []string{"20240102.100000-2", "20240101.100000-1"} {
			put(s.snapshots, name+"/2.0-SNAPSHOT/"+name+"-2.0-"+build+".jar", fakerepo.Jar("build="+build))
			put(s.snapshots, name+"/2.0-SNAPSHOT/"+name+"-2.0-"+build+".pom", fakerepo.POM("com.acme:"+name+":2.0-SNAPSHOT"))
		}
		put(s.snapshots, name+"/2.0-SNAPSHOT/maven-metadata.xml", fakerepo.SnapshotMetadata("com.acme", name, "2.0-SNAPSHOT", "20240102.100000", 2))
		put(s.snapshots, name+"/maven-metadata.xml", fakerepo.Metadata("com.acme", name, "2.0-SNAPSHOT"))
	}
	return map[string][]byte{
		"com/acme/lib/1.10/lib-1.10.jar":                   fakerepo.Jar("version=1.10"),
		"com/acme/tool/2.0-SNAPSHOT/tool-2.0-SNAPSHOT.jar": fakerepo.Jar("build=20240102.100000-2"),
	}
}

// workstation has settings and a project that were written for the old server, in which only the origin is new.
func (s oldSite) workstation(t *testing.T, origin string) *workstation {
	w, base := emptyWorkstation(t, "maven"), origin+s.repositoryPath
	writeFile(t, w.home, ".m2/settings.xml", fmt.Sprintf(`<settings>
  <servers><server><id>company</id><username>ci</username><password>%s</password></server></servers>
  <mirrors><mirror><id>company</id><mirrorOf>*</mirrorOf><url>%s</url></mirror></mirrors>
  <profiles><profile><id>snapshots</id><activation><activeByDefault>true</activeByDefault></activation>
    <repositories><repository><id>central</id><url>%s</url><snapshots><enabled>true</enabled></snapshots></repository></repositories>
  </profile></profiles>
</settings>`, tokenFor("ci"), base+s.group+"/", w.bypassed.URL()))
	var plugins strings.Builder
	for _, name := range []string{"resources", "compiler", "surefire", "jar", "install", "deploy"} {
		plugin := "maven-" + name + "-plugin"
		fmt.Fprintf(&plugins, "<plugin><artifactId>%s</artifactId><version>%s</version></plugin>", plugin, installedVersion(t, plugin))
	}
	project := func(artifact, version, more string) string {
		return fmt.Sprintf(`<project><modelVersion>4.0.0</modelVersion><groupId>com.acme</groupId><artifactId>%s</artifactId><version>%s</version>%s
  <properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
  <distributionManagement>
    <repository><id>company</id><url>%s</url></repository><snapshotRepository><id>company</id><url>%s</url></snapshotRepository>
  </distributionManagement>
  <build><plugins>%s</plugins></build>
</project>`, artifact, version, more, base+s.releases, base+s.snapshots, &plugins)
	}
	w.write("pom.xml", project("all", "1.0", "<packaging>pom</packaging><modules><module>core</module><module>app</module></modules>"))
	w.write("core/pom.xml", project("core", "2.0-SNAPSHOT", ""))
	w.write("app/pom.xml", project("app", "1.0", `<dependencies>
    <dependency><groupId>com.acme</groupId><artifactId>lib</artifactId><version>[1.0,2.0)</version></dependency>
    <dependency><groupId>com.acme</groupId><artifactId>tool</artifactId><version>2.0-SNAPSHOT</version></dependency>
  </dependencies>`))
	w.write("app/src/main/java/App.java", "class App {}")
	return w
}
