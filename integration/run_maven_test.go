package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/testkit/fakerepo"
)

func repositoryXML(id, url string) string {
	return "<repositories><repository><id>" + id + "</id><url>" + url + "</url></repository></repositories>"
}

func projectWith(elements string) string {
	return "<project><modelVersion>4.0.0</modelVersion><groupId>com.acme</groupId><artifactId>app</artifactId><version>1</version>" + elements + "</project>"
}

func mirrorXML(id, of, url string) string {
	return "<mirrors><mirror><id>" + id + "</id><mirrorOf>" + of + "</mirrorOf><url>" + url + "</url></mirror></mirrors>"
}

func serverXML(id, elements string) string {
	return "<servers><server><id>" + id + "</id>" + elements + "</server></servers>"
}

func TestRunTakesOverWhatMavenWouldAsk(t *testing.T) {
	t.Parallel()
	const user, other = ".m2/settings.xml", "https://repo.other.test/maven"
	inProfile := func(id, activation string) string {
		return "<profiles><profile><id>p</id>" + activation + repositoryXML(id, "URL") + "</profile></profiles>"
	}
	parent := "<parent><groupId>com.acme</groupId><artifactId>parent</artifactId><version>1</version></parent>"
	for name, c := range map[string]struct {
		// In files, URL stands for the repository's. Those of settings lack their root element.
		files     map[string]string
		args, env []string
		// reaches are the ids that lead to the repository, and taken those that lead elsewhere through the relay.
		reaches, taken []string
		says           string
	}{
		"no project": {taken: []string{"central"}},
		"a mirror of some": {
			files:   map[string]string{user: mirrorXML("corp", "*,!own", "URL"), "pom.xml": projectWith(repositoryXML("own", other))},
			reaches: []string{"corp"}, taken: []string{"own"},
		},
		"-s and a variable": {
			files: map[string]string{"ci.xml": mirrorXML("ci", "central", "${env.REPO}"), user: mirrorXML("corp", "*", other)},
			args:  []string{"-s", "ci.xml"}, env: []string{"REPO=URL"}, reaches: []string{"ci"},
		},
		"maven.config":        {files: map[string]string{"ci.xml": mirrorXML("ci", "*", "${repo}"), ".mvn/maven.config": "--settings=ci.xml\r\n-Drepo=URL"}, reaches: []string{"ci"}},
		"the root's settings": {files: map[string]string{".mvn/s.xml": mirrorXML("ci", "*", "URL"), ".mvn/maven.config": "-s\n${session.rootDirectory}/.mvn/s.xml"}, reaches: []string{"ci"}},
		"-gs":                 {files: map[string]string{"all.xml": mirrorXML("site", "*", "URL")}, args: []string{"-gs", "all.xml"}, reaches: []string{"site"}},
		"a listed profile":    {files: map[string]string{user: inProfile("central", "") + "<activeProfiles><activeProfile>p</activeProfile></activeProfiles>"}, says: "its id has several URLs"},
		"a profile by -P":     {files: map[string]string{user: inProfile("corp", "")}, args: []string{"-Pp"}, reaches: []string{"corp"}, taken: []string{"central"}},
		"an idle profile":     {files: map[string]string{user: inProfile("corp", "")}, taken: []string{"central"}},
		"a profile by a variable": {
			files: map[string]string{"pom.xml": projectWith(inProfile("corp", "<activation><property><name>env.CI</name></property></activation>"))},
			env:   []string{"CI=true"}, reaches: []string{"corp"}, taken: []string{"central"},
		},
		"a module and -f": {
			files: map[string]string{"a/top.xml": projectWith("<modules><module>b</module></modules>"), "a/b/pom.xml": projectWith("<properties><repo>URL</repo></properties>" + repositoryXML("corp", "${repo}"))},
			args:  []string{"-f", "a/top.xml"}, reaches: []string{"corp"}, taken: []string{"central"},
		},
		"a remote parent": {files: map[string]string{"pom.xml": projectWith(parent + repositoryXML("corp", "URL"))}, reaches: []string{"corp", "of-parent"}, taken: []string{"central"}},
		"a parent out of reach": {
			files: map[string]string{"pom.xml": projectWith(parent + repositoryXML("corp", "s3://bucket/maven"))},
			says:  "corp was left direct (its URL is not plain HTTP or HTTPS); central was left direct (the project or one of its parents could not be read)",
		},
		"an encrypted password": {
			files: map[string]string{user: mirrorXML("corp", "central", "URL") + serverXML("corp", "<username>a</username><password>{COQLCE6DU6GtcS5P=}</password>")},
			says:  "corp was left direct (its password is encrypted)",
		},
		"a login for publishing": {files: map[string]string{user: serverXML("central", "<username>a</username><password>{COQLCE6DU6GtcS5P=}</password>")}, taken: []string{"central"}},
		"a client certificate":   {env: []string{"JAVA_TOOL_OPTIONS=-Djavax.net.ssl.keyStore=me.p12"}, says: "central was left direct (the build has a client certificate)"},
		"offline":                {files: map[string]string{user: mirrorXML("corp", "*", "URL")}, args: []string{"-o"}},
		"broken settings":        {files: map[string]string{user: "<mirrors>"}, says: "mvn ran without the proxy: "},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := newRunner(t)
			repo, jar := repoWithJar(t, name)
			repo.Put("com/acme/parent/1/parent-1.pom", []byte(projectWith(repositoryXML("of-parent", repo.URL()))))
			for name, text := range c.files {
				if strings.HasSuffix(name, ".xml") && !strings.HasPrefix(text, "<project>") {
					text = "<settings>" + text + "</settings>"
				}
				u.write(name, strings.ReplaceAll(text, "URL", repo.URL()))
			}
			for _, variable := range c.env {
				u.env = append(u.env, strings.ReplaceAll(variable, "URL", repo.URL()))
			}

			b := u.start(append([]string{"mvn"}, c.args...)...)

			var relayed []string
			for _, mirror := range b.settings().Mirrors() {
				if strings.HasPrefix(mirror.URL, "http://127.0.0.1:") && mirror.URL != repo.URL() {
					relayed = append(relayed, mirror.ID)
				}
			}
			if slices.Sort(relayed); !slices.Equal(relayed, slices.Sorted(slices.Values(slices.Concat(c.reaches, c.taken)))) {
				t.Fatalf("relayed %v in:\n%s", relayed, b.end(0))
			}
			for _, id := range c.reaches {
				b.get(id, jarPath).wantFile(t, jar)
			}
			if line := b.end(0).stderr; !strings.Contains(line, c.says) || c.says == "" && strings.Contains(line, ";") {
				t.Errorf("the line is %q", line)
			}
		})
	}
}

func TestRunReachesARepositoryAsMavenWould(t *testing.T) {
	t.Parallel()
	public := startPublicRepos(t)
	jar := fakerepo.Jar("the vendor's")
	public.vendor.Put(jarPath, jar)
	public.vendor.Script("", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Private-Token") != "a&b" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		public.vendor.ServeFile(w, r)
	})
	u := newRunner(t)
	store, err := setup.TrustStore(public.certificate, nil)
	must(t, err)
	u.env = append(u.env, "JAVA_HOME="+filepath.Dir(filepath.Dir(filepath.Dir(u.write("jdk/lib/security/cacerts", string(store))))))
	u.write(".m2/settings.xml", "<settings>"+mirrorXML("corp", "*", vendorURL)+
		serverXML("corp", "<configuration><httpHeaders><property><name>Private-Token</name><value>a&amp;b</value></property></httpHeaders></configuration>")+
		"<proxies><proxy><host>127.0.0.1</host><port>"+public.proxy.URL[strings.LastIndexByte(public.proxy.URL, ':')+1:]+"</port></proxy></proxies></settings>")

	b := u.start("mvn")

	b.get("corp", jarPath).wantFile(t, jar)
	fetchURL(t, b.urlOf("corp")+"/"+jarPath, nil).wantStatus(t, 401)
	wantContains(t, b.end(0).stdout, "<nonProxyHosts>127.0.0.1</nonProxyHosts>")
}

func TestARepositoryFailsThroughRunAsItWouldDirectly(t *testing.T) {
	t.Parallel()
	u, repo := newRunner(t), privateRepo(t)
	u.mirror(repo)
	const limited, forbidden = "org/a/limited/1/limited-1.jar", "org/a/forbidden/1/forbidden-1.jar"
	repo.Script(forbidden, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) })
	repo.Script(limited, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })

	b := u.start("mvn")
	b.get("corp", forbidden).wantStatus(t, 403)
	b.get("corp", absentPath).wantStatus(t, 404)
	b.get("corp", limited).wantStatus(t, 503)
	wantContains(t, b.end(1).stderr, "2 failed: forbidden-1.jar and 1 more (", "answered 401 Unauthorized; check its credentials)", "1 not found: "+filepath.Base(absentPath))

	repo.Stop()
	b = u.start("mvn")
	b.get("corp", jarPath).wantStatus(t, 502)
	b.end(0)
}

func TestEachRunSeesWhatWasJustDeployed(t *testing.T) {
	t.Parallel()
	u, repo := newRunner(t), privateRepo(t)
	u.mirror(repo)
	const list = "com/acme/lib/maven-metadata.xml"
	for _, version := range []string{"1.0", "2.0"} {
		repo.Put(list, fakerepo.Metadata("com.acme", "lib", version))
		repo.Reset()
		b := u.start("mvn")
		for range 2 {
			wantContains(t, b.get("corp", list).body, version)
		}
		if b.end(0); repo.Count(list) != 1 {
			t.Errorf("the list was asked for %d times in one run", repo.Count(list))
		}
	}

	for name, c := range map[string]struct {
		exitCode int
		args     []string
	}{"failed": {1, nil}, "forced": {0, []string{"-U"}}} {
		path := "com/acme/" + name + "/1/" + name + "-1.jar"
		b := u.start("mvn")
		b.get("corp", path).wantStatus(t, 404)
		b.end(c.exitCode)
		repo.Put(path, fakerepo.Jar())
		b = u.start(append([]string{"mvn"}, c.args...)...)
		b.get("corp", path).wantStatus(t, 200)
		b.end(0)
	}
}

func TestTheWrapperGetsMavenThroughRunUnlessItHasIt(t *testing.T) {
	t.Parallel()
	const zip = "org/apache/maven/apache-maven/3.9.9/apache-maven-3.9.9-bin.zip"
	repo := fakerepo.New(t)
	repo.Put(zip, fakerepo.Jar())
	for _, installed := range []bool{false, true} {
		u := newRunner(t)
		u.write(".mvn/wrapper/maven-wrapper.properties", `distributionUrl=https\://repo.maven.apache.org/maven2/`+zip+"\r\n")
		if u.env = append(u.env, "HTTP_PROXY=", "MAVEN_USER_HOME="+u.dir); installed {
			must(t, os.MkdirAll(filepath.Join(u.dir, "wrapper/dists/apache-maven-3.9.9/0"), 0o755))
		}
		b := u.start("--upstream", repo.URL(), "sh", "-c", `echo "<$MVNW_REPOURL>"; mvn`)
		address, _, _ := strings.Cut(b.stdout.String()[1:], ">")
		if installed != (address == "") {
			t.Errorf("with Maven installed: %t, MVNW_REPOURL is %q", installed, address)
		} else if !installed {
			fetchURL(t, address+"/"+zip, nil).wantStatus(t, 200)
		}
		b.end(0)
	}
}

func TestPreloadingTellsNoRepositoryWhatMavenWouldNot(t *testing.T) {
	t.Parallel()
	u, public, vendor := newRunner(t), fakerepo.New(t), fakerepo.New(t)
	const plugin = "org/example/tool/1/tool-1"
	public.Put(plugin+".pom", fakerepo.POM("org.example:tool:1"))
	public.Put(plugin+".jar", fakerepo.Jar("META-INF/maven/plugin.xml=<plugin><mojos><mojo><goal>go</goal><requiresDependencyResolution>test</requiresDependencyResolution></mojo></mojos></plugin>"))
	public.Put("org/example/open/1/open-1.pom", fakerepo.POM("org.example:open:1"))
	vendor.Put("com/vendor/secret/1/secret-1.pom", fakerepo.POM("com.vendor:secret:1"))
	vendor.Put("com/vendor/secret/1/secret-1.jar", fakerepo.Jar())
	module := func(name, dependency, elements string) {
		u.write(name+"/pom.xml", strings.Replace(string(fakerepo.POM("com.acme:"+name+":1", dependency)), "</project>", elements+"</project>", 1))
	}
	u.write("pom.xml", projectWith("<packaging>pom</packaging><modules><module>a</module><module>b</module></modules>"))
	module("a", "com.vendor:secret:1", repositoryXML("vendor", vendor.URL()))
	module("b", "org.example:open:1", "")

	b := u.start("--upstream", public.URL(), "mvn", "org.example:tool:1:go")
	eventually(t, "the jars are fetched before Maven asks", func() bool {
		return public.Count("org/example/open/1/open-1.jar") > 0 && vendor.Count("com/vendor/secret/1/secret-1.jar") > 0
	})
	b.get("central", plugin+".pom").wantStatus(t, 200)

	wantContains(t, b.end(0).stderr, "1 file, 0% from the cache")
	for _, request := range slices.Concat(public.Requests(), vendor.Requests()) {
		if strings.HasPrefix(request.Path, "com/vendor/") && public.Count(request.Path) > 0 || strings.HasPrefix(request.Path, "org/") && vendor.Count(request.Path) > 0 {
			t.Errorf("%s reached the wrong repository", request.Path)
		}
	}
}

func TestRunReadsMavensStartupFileOnce(t *testing.T) {
	t.Parallel()
	for _, command := range [][]string{{"mvn", "a b"}, {"sh", "-c", "mvn 'a b'"}} {
		u, repo := newRunner(t), privateRepo(t)
		repo.Put(jarPath, fakerepo.Jar())
		u.env = append(u.env, "HOME="+u.dir)
		u.write(".mavenrc", "echo read >>count; export PW="+privatePassword+"; JAVA_HOME=/opt/java\nMAVEN_OPTS=-Duser.home=$HOME/other")
		u.write("other/.m2/settings.xml", "<settings>"+mirrorXML("corp", "*", repo.URL())+serverXML("corp", "<username>"+privateUser+"</username><password>${env.PW}</password>")+"</settings>")

		b := u.start(command...)

		fetchURL(t, b.urlOf("corp")+"/"+jarPath, asBasic(privateUser, privatePassword)).wantStatus(t, 200)
		wantContains(t, b.end(0).stdout, "JAVA_HOME=/opt/java "+u.env[0]+"\n", "started with: a b")
		if count := readFile(t, u.dir, "count"); count != "read\n" {
			t.Errorf("the file was %q", count)
		}
	}
}
