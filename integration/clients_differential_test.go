//go:build clients

package integration

import (
	"crypto/sha1"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/testkit/fakerepo"
)

// A resolver runs a build in a workstation, directly if mirror is empty, and returns the
// folder in which its tool has kept what it downloaded.
type resolver func(w *workstation, mirror string) (cache string)

func withNewerTools(resolve resolver) resolver {
	return func(w *workstation, mirror string) string { return resolve(w.using(newerTools), mirror) }
}

// TestDifferential requires that each tool gets the same files through the proxy as without it.
func TestDifferential(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		tool    string
		resolve resolver
	}{
		"maven":        {"maven", resolveProjectWithMaven},
		"maven-3.9":    {"maven", withNewerTools(resolveProjectWithMaven)},
		"gradle":       {"gradle", resolveProjectWithGradle},
		"gradle-9":     {"gradle", withNewerTools(resolveProjectWithGradle)},
		"ivy":          {"ivy", resolveProjectWithIvy},
		"leiningen":    {"leiningen", resolveProjectWithLeiningen},
		"resolver-1.9": {"resolver", resolveProjectWithResolver},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			public := startPublicRepos(t)
			publishRealProject(t, public)
			files := compareResolutions(t, public, c.tool, c.resolve, "central", "google", "gradle-plugins", "jitpack")
			for _, name := range []string{"guava", "httpcore", "commented-1.0", "ranged-1.10", "core-1.0", "on-demand", "built-twice", "shared-2.0"} {
				if !slices.ContainsFunc(files, func(file string) bool { return strings.Contains(file, name) && strings.HasSuffix(file, ".jar") }) {
					t.Errorf("no jar of %s is among %q", name, files)
				}
			}
		})
	}
}

func TestDifferentialOnHadoopsPOMs(t *testing.T) {
	corpus := os.Getenv("REPOPROXY_CORPUS")
	if corpus == "" {
		t.Skip("REPOPROXY_CORPUS is not set")
	}
	t.Parallel()
	public, dir := startPublicRepos(t), t.TempDir()
	startProcess(t, exec.Command("tar", "-xf", filepath.Join(corpus, "central-poms.tar.xz"), "-C", dir)).wait().wantExit(t, 0)
	public.central.ServeDir(dir)
	files := compareResolutions(t, public, "resolver-1.9", func(w *workstation, mirror string) string {
		return w.resolver("poms", firstOf(mirror, centralURL), "org.apache.hadoop:hadoop-client:3.2.0")
	}, "central")
	if len(files) < 200 {
		t.Errorf("only %d files were resolved", len(files))
	}
}

func firstOf(mirror string, direct ...string) string {
	if mirror != "" {
		return mirror
	}
	return strings.Join(direct, ",")
}

// compareResolutions returns the files that both runs have got.
func compareResolutions(t *testing.T, public *publicRepos, tool string, resolve resolver, presets ...string) []string {
	direct := emptyWorkstation(t, tool)
	direct.reach(public)
	want := downloads(t, resolve(direct, ""))

	s := startServer(t, withPublic(t, public), withEnv("REPOPROXY_UPSTREAMS="+strings.Join(presets, ",")))
	proxied := emptyWorkstation(t, tool)
	if slices.Contains(setup.Clients(), tool) {
		proxied = newWorkstation(t, s, tool)
	}
	if diff := cmp.Diff(want, downloads(t, resolve(proxied, s.url()+"/maven2"))); diff != "" {
		t.Errorf("(-directly +through the proxy):\n%s", diff)
	}
	t.Logf("%d files", len(want))
	return slices.Sorted(maps.Keys(want))
}

// reach lets the workstation's tools connect to the stand-ins themselves.
func (w *workstation) reach(public *publicRepos) {
	w.t.Helper()
	store, err := setup.TrustStore(public.certificate, nil)
	must(w.t, err)
	w.jvm = append(w.jvm,
		"-Dhttps.proxyPort="+public.proxy.URL[strings.LastIndexByte(public.proxy.URL, ':')+1:],
		"-Daether.connector.http.useSystemProperties=true", // for Maven 3.9
		"-Djavax.net.ssl.trustStore="+writeFile(w.t, w.home, "trust.jks", string(store)), "-Djavax.net.ssl.trustStoreType=JKS")
	w.env = append(w.env, "https_proxy="+public.proxy.URL) // for Leiningen
}

// downloaded matches what a tool keeps as it came, unlike its notes and renamed metadata.
var downloaded = regexp.MustCompile(`\.(jar|pom|original|tree)$`)

// downloads has the SHA-1 of each such file under a folder.
func downloads(t *testing.T, dir string) map[string]string {
	t.Helper()
	sums := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && downloaded.MatchString(name) {
			sums[name] = fmt.Sprintf("%x", sha1.Sum([]byte(readFile(t, dir, name))))
		}
		return err
	}))
	return sums
}

// projectDependencies are real libraries, and one for each oddity of publishRealProject.
func projectDependencies() []gav {
	return []gav{
		{"com.google.guava", "guava", "debian"}, {"org.apache.httpcomponents", "httpclient", "debian"},
		{"org.acme", "commented", "1.0"}, {"org.acme", "ranged", "[1.0,2.0)"}, {"org.acme", "shared", "2.0"},
		{"androidx.core", "core", "1.0"}, {"com.github.acme", "on-demand", "v1.0"}, {"com.github.acme", "built-twice", "1.0-SNAPSHOT"},
	}
}

// publishRealProject serves Debian's repository as Central, and adds what has broken builds before.
func publishRealProject(t *testing.T, public *publicRepos) {
	_, err := os.Stat(debianRepository + "/org/apache/httpcomponents/httpclient/debian")
	requireInstalled(t, err)
	public.central.ServeDir(debianRepository)
	publish(public.central, "org.acme:commented:1.0", "org.acme:shared:1.0")
	_, project, _ := strings.Cut(string(fakerepo.POM("org.acme:commented:1.0", "org.acme:shared:1.0")), "\n")
	public.central.Put("org/acme/commented/1.0/commented-1.0.pom",
		[]byte("<!-- licence -->\n"+strings.Replace(project, "<dependencies>", "<properties><!-- JDK --><link>x</link></properties><dependencies>", 1)))
	for _, coords := range []string{"shared:1.0", "shared:2.0", "ranged:1.9", "ranged:1.10", "dated:2.19.0", "dated:20030203.000550", "plugin-library:1.0"} {
		publish(public.central, "org.acme:"+coords)
	}
	public.central.Put("org/acme/ranged/maven-metadata.xml", fakerepo.Metadata("org.acme", "ranged", "1.10", "1.9"))
	public.central.Put("org/acme/dated/maven-metadata.xml", fakerepo.Metadata("org.acme", "dated", "20030203.000550", "2.19.0"))
	publish(public.google, "androidx.core:core:1.0", "org.acme:shared:2.0")
	publish(public.jitpack, "com.github.acme:on-demand:v1.0")
	publishGradlePlugin(public.portal, "org.acme:plugin-library:1.0")

	const builds = "com/github/acme/built-twice/1.0-SNAPSHOT/maven-metadata.xml"
	publishSnapshot(public.jitpack, "com.github.acme:built-twice:1.0-SNAPSHOT", "20240101.100000", 1)
	public.jitpack.Put(builds, []byte(strings.Replace(string(fakerepo.SnapshotMetadata("com.github.acme", "built-twice", "1.0-SNAPSHOT", "20240101.100000", 1)),
		"</snapshotVersions>", `<snapshotVersion><classifier>sources</classifier><extension>jar</extension>
		<value>1.0-20240202.100000-2</value><updated>20240202100000</updated></snapshotVersion></snapshotVersions>`, 1)))
}

func eachDependency(format string, more ...gav) string {
	var text strings.Builder
	for _, dep := range append(projectDependencies(), more...) {
		fmt.Fprintf(&text, format+"\n", dep.group, dep.artifact, dep.version)
	}
	return text.String()
}

func resolveProjectWithMaven(w *workstation, mirror string) string {
	if mirror == "" {
		writeFile(w.t, w.home, ".m2/settings.xml", "<settings/>")
	}
	w.write("pom.xml", `<project><modelVersion>4.0.0</modelVersion><groupId>org.acme</groupId><artifactId>app</artifactId><version>1</version>
<repositories>
  <repository><id>google</id><url>`+googleURL+`</url></repository>
  <repository><id>jitpack</id><url>`+jitpackURL+`</url></repository>
</repositories>
<dependencies>`+eachDependency("<dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version></dependency>", gav{"org.acme", "dated", "RELEASE"})+`</dependencies>
</project>`)
	w.maven("org.apache.maven.plugins:maven-dependency-plugin:" + installedVersion(w.t, "maven-dependency-plugin") + ":resolve")
	return filepath.Join(w.home, ".m2", "repository")
}

func resolveProjectWithGradle(w *workstation, _ string) string {
	w.write("settings.gradle", "")
	w.write("build.gradle", "plugins { id 'com.acme.demo' version '1.0' }\nrepositories { google(); mavenCentral(); maven { url '"+jitpackURL+"' } }"+
		copyToLib+eachDependency("dependencies.add('fetched', '%s:%s:%s')"))
	w.gradle("fetch")
	return filepath.Join(w.home, ".gradle", "caches", "modules-2", "files-2.1")
}

func resolveProjectWithIvy(w *workstation, mirror string) string {
	if mirror == "" {
		w.write("ivysettings.xml", fmt.Sprintf(`<ivysettings><settings defaultResolver="all"/><resolvers><chain name="all" returnFirst="true">
  <ibiblio name="central" m2compatible="true" root=%q/><ibiblio name="google" m2compatible="true" root=%q/><ibiblio name="jitpack" m2compatible="true" root=%q/>
</chain></resolvers></ivysettings>`, centralURL, googleURL, jitpackURL))
	}
	resolveWithIvy(w, projectDependencies()...)
	return filepath.Join(w.home, ".ivy2", "cache")
}

func resolveProjectWithLeiningen(w *workstation, mirror string) string {
	if mirror != "" {
		writeFile(w.t, w.home, ".lein/profiles.clj", fmt.Sprintf(`{:user {:mirrors {#".+" {:name "repoproxy" :url %q}}}}`, mirror))
		writeFile(w.t, w.home, ".lein/init.clj", `(require 'cemerick.pomegranate.aether)
(cemerick.pomegranate.aether/register-wagon-factory! "http" #(org.apache.maven.wagon.providers.http.HttpWagon.))`)
	}
	w.write("project.clj", fmt.Sprintf(`(defproject org.acme/app "1" :repositories ^:replace [["central" %q] ["google" %q] ["jitpack" %q]] :dependencies [%s])`,
		centralURL, googleURL, jitpackURL, eachDependency("[%s/%s %q]")))
	w.run("lein", "with-profile", "user", "deps")
	return filepath.Join(w.home, ".m2", "repository")
}

func resolveProjectWithResolver(w *workstation, mirror string) string {
	coordinates := strings.Fields(eachDependency("%s:%s:%s", gav{"org.acme", "dated", "RELEASE"}))
	return w.resolver("jars", firstOf(mirror, centralURL, googleURL, jitpackURL), coordinates...)
}

// resolver runs testdata/Resolve.java, which describes the arguments, and keeps its output as a download.
func (w *workstation) resolver(what, repositories string, coordinates ...string) (cache string) {
	w.t.Helper()
	libraries := filepath.Join(newerToolsFile(w.t, "opt", "maven", "lib"), "*")
	driver, err := filepath.Abs("testdata/Resolve.java")
	must(w.t, err)
	w.write("printed.tree", w.run("java", append([]string{"-cp", libraries, driver, what, repositories}, coordinates...)...).stdout)
	return w.project
}
