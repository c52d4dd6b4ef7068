package layout

import (
	"strings"
	"testing"
)

func TestCoordinateForms(t *testing.T) {
	for text, want := range map[string]string{
		"g.h:a:1": "g/h/a/1/a-1.jar", "g:a:pom:1": "g/a/1/a-1.pom", "g:a:zip:bin:1": "g/a/1/a-1-bin.zip", "g:a:test-jar:1": "g/a/1/a-1-tests.jar",
		"g:a::1::jar": "g/a/1/a-1.jar", "g:a:fc26.i686:1:dbg:rpm": "g/a~fc26.i686/1/a~fc26.i686-1-dbg.rpm", "g:a": "g/a/maven-metadata.xml",
		"pkg:maven/g.h/a@1%2B2?classifier=x&type=zip": "g/h/a/1+2/a-1+2-x.zip",
	} {
		if path, err := mustCoordinates(t, text).Path(); err != nil || path.String() != want {
			t.Errorf("%s is at %s, error %v; want %s", text, path, err, want)
		}
	}
	for _, text := range []string{"", "g", "g::1", "g:a:", "g:a:b:c:d:e:f", "g:a:::x:jar", "g:a:[1,", "g:..:1", "g:a/b:1", "g: a:1", "pkg:npm/a@1", "pkg:maven/a@1"} {
		if _, err := ParseCoordinates(text); err == nil || !strings.Contains(err.Error(), acceptedForms) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

// Each key is group, artifact, version, classifier and extension.
func TestPastedForms(t *testing.T) {
	const failed = "[ERROR] Failed to execute goal on project app: Could not resolve dependencies for project com.acme:app:jar:9: "
	for want, texts := range map[string][]string{
		"org.x|a|1.0||jar": {
			"org.x:a:jar:1.0:compile", "org.x:a:jar:1.0:test", "org.x:a:bundle:1.0:runtime", "org.x:a:jar::1.0", "org.x:a:1.0:jar", "org.x:a@1.0", "pkg://maven/org.x/a@1.0", "org.x:a:=1.0",
			"[INFO] +- org.x:a:jar:1.0:compile", "[INFO] |  \\- org.x:a:jar:1.0:provided (optional)", "[INFO] └─ org.x:a:jar:1.0:compile?",
			"[\x1b[1;34mINFO\x1b[m]    org.x:a:jar:1.0:compile\x1b[36m -- module a\x1b[0;1m [auto]\x1b[m",
			"   org.x:a:jar:1.0:compile:/home/me/.m2/a-1.0.jar", `org.x:a:jar:1.0:test:C:\m2\a-1.0.jar`,
			"[INFO] |  +- (org.x:a:jar:1.0:compile - omitted for duplicate)", "org.x:a:jar:1.0:compile (version managed from 0.9)",
			"\ufeff org.x:a:1.0\r\n", `"org.x:a:1.0"`, "'org.x:a:1.0',", "`org.x:a:1.0`", "“org.x:a:1.0”", "- org.x:a:1.0",
			"+--- org.x:a:0.9 -> 1.0 (*)", "|    \\--- org.x:a -> 1.0", "old:name:2 -> org.x:a:1.0", "org.x:a:{strictly 1.0} -> 1.0 (c)",
			"org.x:a:{strictly 1.0}", "org.x:a:1.0!!", "org.x:a:1.0 FAILED", "org.x:a:1.0=compileClasspath,runtimeClasspath",
			`implementation("org.x:a:1.0")`, "testImplementation 'org.x:a:1.0' // why", `api("org.x:a:1.0") { exclude(group = "b", module = "c") }`,
			"// https://mvnrepository.com/artifact/org.x/a\nimplementation group: 'org.x', name: 'a', version: '1.0'",
			`a = { module = "org.x:a", version = "1.0" }`,
			`"org.x" % "a" % "1.0"`, `libraryDependencies += "org.x" % "a" % "1.0" % Test`, `"org.x"%"a"%"1.0" % "test",`,
			"<!-- https://mvnrepository.com/artifact/org.x/a -->\n<dependency>\n <groupId>org.x</groupId>\n <artifactId> a </artifactId>\n <version>1.0</version>\n" +
				"<scope>test</scope><exclusions><exclusion><groupId>b</groupId><artifactId>c</artifactId></exclusion></exclusions></dependency>",
			"<groupId>org.x</groupId><artifactId>a</artifactId><version>1.0</version>", `<dependency org="org.x" name="a" rev="1.0"/>`,
			"https://repo1.maven.org/maven2/org/x/a/1.0/a-1.0.jar", "https://repo1.maven.org/maven2/org/x/a/1.0/", "http://localhost:8080/maven2/org/x/a/1.0",
			"https://me:p%40ss@nexus.example/repository/public/org/x/a/1.0/a-1.0.jar.asc.sha1?token=1", "https://example.com/releases/org/x/a/1.0/a-1.0.jar",
			"file:///home/me/.m2/repository/org/x/a/1.0/a-1.0.jar", "https://search.maven.org/remotecontent?filepath=org/x/a/1.0/a-1.0.jar",
			"https://mvnrepository.com/artifact/org.x/a/1.0", "mvnrepository.com/artifact/org.x/a/1.0/usages", "https://central.sonatype.com/artifact/org.x/a/1.0?smo=true",
			failed + "Could not find artifact org.x:a:jar:1.0 in central (https://repo.example/maven2) -> [Help 1]",
			failed + "The following artifacts could not be resolved: org.x:a:jar:1.0 (absent): Could not transfer artifact org.x:a:jar:1.0 from/to m (http://h): 503",
			failed + "org.x:a:jar:1.0 was not found in https://h/m during a previous attempt.", failed + "Failure to find org.x:a:jar:1.0 in https://h/m was cached",
			failed + "Failed to collect dependencies at b:c:jar:2 -> org.x:a:jar:1.0: Failed to read artifact descriptor for org.x:a:jar:1.0",
			"[WARNING] The POM for org.x:a:jar:1.0 is missing, no dependency information available", "[ERROR] dependency: org.x:a:jar:1.0 (compile)",
			"   > Could not find org.x:a:1.0.", "Could not resolve org.x:a:1.0.\n  Required by:\n  project :app", "> Could not download a-1.0.jar (org.x:a:1.0)",
		},
		"org.x|a|||jar": {
			"org.x:a", "pkg:maven/org.x/a", `implementation("org.x:a")`, "<dependency><groupId>org.x</groupId><artifactId>a</artifactId></dependency>",
			"https://repo1.maven.org/maven2/org/x/a/", "https://h/artifactory/libs/org/x/a/maven-metadata.xml", "https://central.sonatype.com/artifact/org.x/a/versions",
		},
		"g|a|1.0|linux-x86_64|jar":       {"g:a:1.0:linux-x86_64", "g:a:jar:linux-x86_64:1.0:runtime", "g:a:1.0:jar:linux-x86_64", `"g" % "a" % "1.0" classifier "linux-x86_64"`},
		"g|a|1.0|jdk1.5|tar.gz":          {"> Could not find a-1.0-jdk1.5.tar.gz (g:a:1.0)."},
		"g|a|1.0|linux|jar":              {"> Could not find a-1.0-linux.jar (g:a:1.0).", "> Could not download a-linux.jar (g:a:1.0)"},
		"g|a|1.0||aar":                   {"> Could not find a-1.0.aar (g:a:1.0).", "> Could not find a-release.aar (g:a:1.0)."},
		"g|a|2.0||jar":                   {"> Could not find a-jvm-2.0.jar (g:a:2.0).", "> Could not find other.jar (g:a:2.0).", "> Could not find a-1-android.jar (g:a:2.0).", "g:a:2.0 (by constraint)"},
		"g|a|1-20240101.100000-3||jar":   {"g:a:1-SNAPSHOT:20240101.100000-3", "> Could not find a-1-SNAPSHOT.jar (g:a:1-SNAPSHOT:20240101.100000-3)."},
		"g.p|g.p.gradle.plugin|1.0||pom": {"Plugin [id: 'g.p', version: '1.0', apply: false] was not found in any of the following sources:"},
		"g|a|1.0|bin|zip":                {"g:a:1.0:bin@zip", "g:a:zip:bin:1.0", "g:a:zip:bin:1.0:compile", "g:a::1.0:bin:zip", "https://h/g/a/1.0/a-1.0-bin.zip"},
		"g|a|1.0||pom": {
			"g:a:1.0@pom", "g:a:pom:1.0:import", `implementation(platform("g:a:1.0"))`, "<parent><groupId>g</groupId><artifactId>a</artifactId><version>1.0</version></parent>",
			"Failed to read artifact descriptor for b:c:jar:2: Could not find artifact g:a:pom:1.0 in central",
		},
		"g|a|1.0|test|jar":      {"g:a:1.0:test", "g:a:jar:test:1.0:test"},
		"g|a|debian|no_aop|jar": {"g:a:jar:no_aop:debian:compile", "g:a:debian:no_aop", "g:a:jar:no_aop:debian"},
		"g|a|3.x||jar":          {"g:a:3.x", "g:a:jar:3.x:compile"},
		"g|a|1.0||3ds":          {"g:a:3ds:1.0"},
		"g|a|[1.7.*]||jar":      {"g:a:1.7.+", "g:a:1.7.*", "Could not find any version that matches g:a:1.7.+."},
		"g|a|[1,2)||jar": {"g:a:[1,2)", "g:a:[1,2[", "g:a:>= 1, < 2", "No versions available for g:a:jar:[1,2) within specified range",
			"Could not find any matches for g:a:{strictly [1,2); prefer 1.5} as no versions of g:a are available."},
		"g|a|latest||jar":           {"g:a:latest.integration"},
		"g|a|(,)||jar":              {"g:a:+", "g:a:*"},
		"g|a|release||jar":          {"g:a:latest.release"},
		"g|a~linux|release||tar.gz": {"g:a:linux:release::tar.gz"},
	} {
		for _, text := range texts {
			c, err := ParseCoordinates(text)
			if got := strings.Join([]string{c.Group, c.Artifact, c.Version, c.Classifier, c.Extension}, "|"); err != nil || got != want {
				t.Errorf("%q gives %s, error %v; want %s", text, got, err, want)
			}
		}
	}
}

func TestRefusalsSayWhatToWrite(t *testing.T) {
	for text, wants := range map[string][]string{
		"g:a:1.0:2.0":                              {"two ways", "'pkg:maven/g/a@2.0?type=1.0'", "'pkg:maven/g/a@1.0?classifier=2.0'"},
		"g:a:main:shaded":                          {"two ways", "version main", "version shaded"},
		"g:a:jar:1.0:compiel":                      {"two ways", "version compiel", "version 1.0"},
		"g:a:1.7+":                                 {"two ways", "1.7.+", ">=1.7"},
		"https://h/libs/junit/junit/4.13/":         {"two ways", "group libs.junit", "group junit"},
		"https://h/maven2/com/x/lib/r09/":          {"two ways", "version r09", "project r09"},
		"https://mvnrepository.com/artifact/org.x": {"one artifact"},
		`"g" %% "a" % "1"`:                         {"g:a_3:1", "g:a_2.13:1"},
		`"g" % "a" % libVersion`:                   {"${libVersion}"},
		`api("g:a:$v")`:                            {"$v"},
		`api("g:a:" + v)`:                          {"no declaration"},
		`"g:a":1.0`:                                {"no declaration"},
		"g:a_${scala}:1":                           {"${scala}"},
		"g:a:^2.0":                                 {"known forms"},
		"g:a:jar":                                  {"where the version belongs"},
		"g:a:jar:compile":                          {"where the version belongs"},
		"g:*":                                      {"wildcard"},
		"g:a:1\ng:b:1":                             {"2 lines"},
		"api 'g:a:1'\napi 'g:b:1'":                 {"several"},
		"<dependency><groupId>g</groupId>":         {"no whole"},
		"<dependencies><dependency/><dependency/></dependencies>":                                                     {"several"},
		"The following artifacts could not be resolved: g:a:jar:1, g:b:jar:2: Could not find artifact g:a:jar:1 in x": {"g:a:1, g:b:2"},
	} {
		_, err := ParseCoordinates(text)
		for _, want := range wants {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q gives %v; want an error with %q", text, err, want)
			}
		}
	}
}

func TestQueriesKeepWhatIsLeftOpen(t *testing.T) {
	for text, want := range map[string]Query{
		`"g" %% "a" % "1"`: {Coordinates: Coordinates{"g", "a", "1", "", "jar"}, Cross: "%%"},
		"g:a:${a.version}": {Coordinates: Coordinates{"g", "a", "", "", "jar"}, Variable: "${a.version}"},
		"g/a/1/a-1.pom":    {Coordinates: Coordinates{"g", "a", "1", "", "pom"}},
	} {
		if got, err := ParseQuery(text); err != nil || got != want {
			t.Errorf("%q gives %+v, error %v; want %+v", text, got, err, want)
		}
	}
}

func TestErrorsHoldNoSecret(t *testing.T) {
	for _, text := range []string{
		"https://me:hunter2@h/", "https://me:hun/ter2@h/x", "https://h/?token=hunter2", "me:hunter2@h.example/maven2/", "https://me:hunter2@h:port/",
		"see https://hunter2@h/x", "<a>https://me:hunter2@h/</a>",
	} {
		if _, err := ParseCoordinates(text); err == nil || strings.Contains(err.Error(), "ter2") {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func FuzzParseQuery(f *testing.F) {
	for _, seed := range []string{"g:a:jar:1:test", "g:a:>1 <2", `"g" %% "a" % "1"`, "https://h/repository/x/g/a/1/", "api('g:a:1')", "<a><artifactId>a</artifactId></a>"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if q, err := ParseQuery(text); err == nil && (q.Group == "" || q.Artifact == "") {
			t.Fatalf("%q gives %+v", text, q)
		}
	})
}
