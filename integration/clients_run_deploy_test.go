//go:build clients

package integration

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakeissuer"
)

// workstation has a job that knows the server's address, and has only a JWT.
func (world corpWorld) workstation(tools toolset) *workstation {
	world.public.ServeDir(debianRepository)
	w := emptyWorkstation(world.t, "the build").using(tools)
	w.env = []string{"REPOPROXY_SERVER=" + world.url(), "REPOPROXY_TOKEN=" + world.jobJWT()}
	return w
}

func (world corpWorld) wantDeployed(paths ...string) {
	world.t.Helper()
	for _, path := range paths {
		world.request(http.MethodGet, "/repository/"+path, asBasic("ci", tokenFor("ci"))).wantStatus(world.t, http.StatusOK)
	}
}

// wantForeignUpload checks that the other server got a file, and nothing of the run's.
func (world corpWorld) wantForeignUpload(path string) {
	world.t.Helper()
	if world.foreign.Count(path) == 0 {
		world.t.Errorf("%s did not go to the other server: %v", path, world.foreign.Requests())
	}
	for _, request := range world.foreign.Requests() {
		if request.Header.Get("Authorization")+request.Header.Get("X-Repoproxy-Run") != "" {
			world.t.Errorf("the other server got a login with %s: %v", request.Path, request.Header)
		}
	}
}

func pomOf(coordinates, rest string) string {
	g := parseGAV(coordinates)
	return fmt.Sprintf("<project><modelVersion>4.0.0</modelVersion><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version><packaging>pom</packaging>%s</project>", g.group, g.artifact, g.version, rest)
}

func deployingTo(id, address string) string {
	return "<distributionManagement><repository><id>" + id + "</id><url>" + address + "</url></repository></distributionManagement>"
}

// withCorpParent publishes a parent that says where to deploy, and returns the element that names it.
func (world corpWorld) withCorpParent() string {
	var plugins strings.Builder
	for _, plugin := range []string{"maven-install-plugin", "maven-deploy-plugin"} {
		fmt.Fprintf(&plugins, "<plugin><artifactId>%s</artifactId><version>%s</version></plugin>", plugin, installedVersion(world.t, plugin))
	}
	world.public.Put("com/acme/corp/1/corp-1.pom", []byte(pomOf("com.acme:corp:1", `<properties><corp.url>`+world.url()+`/repository</corp.url></properties>
<distributionManagement>
  <repository><id>corp</id><url>${corp.url}/team/</url></repository>
  <snapshotRepository><id>corp</id><url>${corp.url}/nightly</url></snapshotRepository>
</distributionManagement><build><pluginManagement><plugins>`+plugins.String()+`</plugins></pluginManagement></build>`)))
	return "<parent><groupId>com.acme</groupId><artifactId>corp</artifactId><version>1</version><relativePath/></parent>"
}

func TestMavenDeploysThroughRunWithOnlyAJobsJWT(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		world := newCorpWorld(t)
		w, parent := world.workstation(tools), world.withCorpParent()
		// The JWT expires while Maven is fetching its plugins.
		var expires atomic.Int64
		w.env = append(inGitHub(t, func(audience string) string {
			expires.Store(time.Now().Unix() + 5)
			return world.issuer.JWT(fakeissuer.Claims{"aud": audience, "repository": "acme/app", "exp": expires.Load()})
		}), "REPOPROXY_SERVER="+world.url())
		plugin := installedVersion(t, "maven-deploy-plugin")
		world.public.Script("org/apache/maven/plugins/maven-deploy-plugin/"+plugin+"/maven-deploy-plugin-"+plugin+".jar", func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Until(time.Unix(expires.Load(), 0)))
			world.public.ServeFile(w, r)
		})
		mvn := func(args ...string) result {
			return w.run(binary, append([]string{"run", "--", tools.command(t, "mvn"), "-B", "-C"}, args...)...)
		}
		w.write("pom.xml", pomOf("com.acme.app:root:1", parent+"<modules><module>snapshot</module><module>foreign</module><module>by-property</module><module>staged</module></modules>"))
		w.write("snapshot/pom.xml", pomOf("com.acme.app:snapshot:2-SNAPSHOT", parent))
		w.write("foreign/pom.xml", pomOf("com.acme.app:foreign:1", parent+deployingTo("corp", world.foreign.URL())))
		w.write("by-property/pom.xml", pomOf("com.acme.app:by-property:1", parent+"<properties><altDeploymentRepository>corp::${corp.url}/other</altDeploymentRepository></properties>"))
		w.write("staged/pom.xml", pomOf("com.acme.app:staged:1", parent+"<build><plugins><plugin><artifactId>maven-deploy-plugin</artifactId><configuration>"+
			"<altDeploymentRepository>corp::"+world.foreign.URL()+"</altDeploymentRepository></configuration></plugin></plugins></build>"))
		wantContains(t, mvn("deploy").stderr, "; deployed 3 files\n")
		world.wantDeployed("team/com/acme/app/root/1/root-1.pom", "nightly/com/acme/app/snapshot/2-SNAPSHOT/maven-metadata.xml", "other/com/acme/app/by-property/1/by-property-1.pom")
		world.wantForeignUpload("com/acme/app/foreign/1/foreign-1.pom")
		world.wantForeignUpload("com/acme/app/staged/1/staged-1.pom")

		w.write("built.jar", string(largeJar()))
		w.exitCode = 1
		refused := mvn("--non-recursive", "deploy", "-DaltDeploymentRepository=any::default::"+world.url()+"/repository/other",
			"deploy:deploy-file", "-Durl="+world.url()+teamURL, "-Dfile=built.jar", "-DgroupId=org.slf4j", "-DartifactId=built", "-Dversion=1")
		world.wantDeployed("other/com/acme/app/root/1/root-1.pom")
		for _, output := range []string{refused.stdout, refused.stderr} {
			wantContains(t, output, "403", "app-ci may not deploy org/slf4j/built/1/", "the grant", "com.acme.app")
		}
	})
}

func TestGradlePublishesThroughRunWithOnlyAJobsJWT(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		world := newCorpWorld(t)
		w := world.workstation(tools)
		args := []string{"run", "--", tools.command(t, "gradle"), "--no-daemon", "--console=plain", "--stacktrace", "publish"}
		unset := "credentials(PasswordCredentials)"
		if tools == debianTools {
			unset = "credentials { username = 'ci'; password = System.getenv('REPOPROXY_TOKEN') }"
			w.env = append(w.env, "GRADLE_OPTS=--add-opens=java.base/java.net=ALL-UNNAMED")
			writeFile(t, w.home, ".gradle/init.d/transport.gradle", addTransport)
		} else {
			args = append(args, "--configuration-cache", "--warning-mode=fail")
		}
		w.write("settings.gradle", "rootProject.name = 'lib'")
		w.write("build.gradle", fmt.Sprintf(`plugins { id 'maven-publish' }
publishing {
    publications { pom(MavenPublication) { groupId = 'com.acme.app'; version = '1' } }
    repositories {
        maven { name = 'team'; url = '%[1]s/team/' }
        maven { name = 'unset'; url = '%[1]s/nightly'; %[2]s }
        maven { name = 'own'; url = '%[1]s/other'; credentials { username = 'ci'; password = '%[3]s' } }
        maven { name = 'foreign'; url = '%[4]s' }
    }
}`, world.url()+"/repository", unset, tokenFor("ci"), world.foreign.URL()))
		wantContains(t, w.run(binary, args...).stderr, "; deployed 2 files")
		const pom = "com/acme/app/lib/1/lib-1.pom"
		world.wantDeployed("team/"+pom, "nightly/"+pom, "other/"+pom)
		world.wantForeignUpload(pom)
	})
}
