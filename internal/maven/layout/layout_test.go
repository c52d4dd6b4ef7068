package layout

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func mustLayout(t testing.TB, text string) (l Layout) {
	t.Helper()
	if err := l.UnmarshalText([]byte(text)); err != nil {
		t.Fatal(err)
	}
	return l
}

func mustCoordinates(t *testing.T, text string) Coordinates {
	t.Helper()
	c, err := ParseCoordinates(text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// These are the proposals' examples that have coordinates, and their candidate formats.
func TestExamplesMapToCoordinatesAndBack(t *testing.T) {
	const logging = "org.apache.jakarta:commons-logging:1.0"
	for _, test := range [][3]string{
		{"maven2", logging, "org/apache/jakarta/commons-logging/1.0/commons-logging-1.0.jar"},
		{"maven1", logging, "org.apache.jakarta/jars/commons-logging-1.0.jar"},
		{"maven1", "ant:ant:tar.gz:1.5", "ant/distributions/ant-1.5.tar.gz"},
		{"maven1", "ant:ant:zip:1.5", "ant/distributions/ant-1.5.zip"},
		{"maven1", "g:a:jar:sources:1.0", "g/java-sources/a-1.0-sources.jar"},
		{"org-project", logging, "org.apache/jakarta/commons-logging/jars/commons-logging-1.0.jar"},
		{"[orgProject]/[artifact]-[revision].[ext]", logging, "org.apache/jakarta/commons-logging-1.0.jar"},
		{"[orgProject]/[module]/[artifact]-[revision].[ext]", logging, "org.apache/jakarta/commons-logging/commons-logging-1.0.jar"},
		{"[orgProject]/[module]/[type]s/[revision]/[artifact].[ext]", logging, "org.apache/jakarta/commons-logging/jars/1.0/commons-logging.jar"},
		{"[module]/[type]s/[artifact]-[revision].[ext]", "ant:ant:1.5", "ant/jars/ant-1.5.jar"},
		{"[organisation]/[module]/(scala_[scalaVersion]/)[revision]/[type]s/[artifact](-[classifier]).[ext]", "a.b:c:jar:sources:1", "a.b/c/1/srcs/c-sources.jar"},
		{"asf", logging, "org/apache/jakarta/commons-logging/1.0/jars/commons-logging-1.0.jar"},
		{"asf", "apache:ant:1.5.4", "apache/ant/1.5.4/jars/ant-1.5.4.jar"},
		{"asf", "apache:ant:1.5.4", "apache/ant/release/1.5.4/jars/ant-1.5.4.jar"},
		{"asf", "apache:ant:zip:javadoc:1.5.4", "apache/ant/1.5.4/docs/ant-1.5.4-javadoc.zip"},
		{"asf", "apache:ant:zip:bin:1.5.4", "apache/ant/1.5.4/binaries/ant-1.5.4-bin.zip"},
		{"asf", "apache:ant:zip:src:1.5.4", "apache/ant/1.5.4/source/ant-1.5.4-src.zip"},
		{"asf", "apache:commons-cli:1.1", "apache/commons-cli/1.1/jars/commons-cli-1.1.jar"},
		{"asf", "apache:commons-cli:jar:dbg:1.1-20031113.1043", "apache/commons-cli/1.1/jars/commons-cli-1.1-20031113.1043-dbg.jar"},
		{"asf", "apache:commons-cli:1.0-20031113", "apache/commons-cli/nightly/1.0/20031113/jars/commons-cli-1.0-20031113.jar"},
		{"asf", "apache:commons-cli:2.0-20031113", "apache/commons-cli/nightly/2.0/20031113/jars/commons-cli-2.0-20031113.jar"},
		{"asf", "apache:ant:1.6-20031113", "apache/ant/nightly/20031113/jars/ant-1.6-20031113.jar"},
		{"asf", "sun:jndi:v0.9-beta", "sun/jndi/v0.9-beta/jars/jndi-v0.9-beta.jar"},
	} {
		l, c, path := mustLayout(t, test[0]), mustCoordinates(t, test[1]), test[2]
		if paths := l.Paths(c); !slices.Contains(paths, path) {
			t.Errorf("%s: %s is at %q, want %s", l, test[1], paths, path)
		}
		if readings := l.Readings(path); len(readings) == 0 || readings[0] != c {
			t.Errorf("%s: %s reads as %+v, want %+v first", l, path, readings, c)
		}
	}
}

func TestAmbiguousNamesHaveTheirReading(t *testing.T) {
	l := mustLayout(t, "maven1")
	for name, want := range map[string]string{
		"jars/ganymed-ssh2-build210.jar":            "g:ganymed-ssh2:build210",
		"poms/slf4j-log4j12-1.4.3.pom":              "g:slf4j-log4j12:pom:1.4.3",
		"jars/castor-0.9.9-xml.jar":                 "g:castor:jar:xml:0.9.9",
		"jars/foo-lib-2.1-alpha-1-test-sources.jar": "g:foo-lib:jar:test-sources:2.1-alpha-1",
		"jars/geronimo-ejb_2.1_spec-1.0.1.jar":      "g:geronimo-ejb_2.1_spec:1.0.1",
		"jars/dom4j-1.7-20060614.jar":               "g:dom4j:1.7-20060614",
		"jars/hibernate-5.0.Final.jar":              "g:hibernate:5.0.Final",
		"ejbs/castor-ejb-1.0.7-client.jar":          "g:castor-ejb:jar:client:1.0.7",
		"xml.zips/example-presentation-3.2.xml.zip": "g:example-presentation:xml.zip:3.2",
	} {
		if readings := l.Readings("g/" + name); !slices.Contains(readings, mustCoordinates(t, want)) {
			t.Errorf("%s reads as %+v, want %s among them", name, readings, want)
		}
	}
	if readings := l.Readings("g/jars/" + strings.Repeat("a-1.", 200) + "jar"); len(readings) > MaxReadings {
		t.Errorf("%d readings", len(readings))
	}
}

func TestEveryLayoutRoundTrips(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for _, name := range []string{"maven2", "maven1", "org-project", "asf", "[organisation]/[module]/[revision]/[type]s/[artifact](-[classifier]).[ext]"} {
		l := mustLayout(t, name)
		for range 500 {
			c := Coordinates{
				Group:      pick("junit", "com.acme", "org.apache.jakarta", "uk.co.acme-x.tools.v2"),
				Artifact:   pick("lib", "log4j", "x_2.12", "tool~linux") + pick("", "-core", "-log4j12"),
				Version:    pick("1", "1.0.2", "2003.03", "r09") + pick("", "-SNAPSHOT", "-beta", ".Final", "+7", "-SNAPSHOT"),
				Classifier: pick("", "", "sources", "javadoc", "dbg", "jdk15"),
				Extension:  pick("jar", "pom", "zip", "tar.gz", "war"),
			}
			canonical, err := c.Path()
			if err != nil || len(l.Paths(c)) == 0 {
				t.Fatalf("%s has no place for %+v: %v", l, c, err)
			}
			for _, path := range l.Paths(c) {
				if !slices.ContainsFunc(l.Readings(path), func(r Coordinates) bool { back, _ := r.Path(); return back == canonical }) {
					t.Fatalf("%s: %+v is at %s, which reads as %+v", l, c, path, l.Readings(path))
				}
			}
		}
	}
}

func TestPatternWithoutAClassifierDoesNotPassOffTheMainFile(t *testing.T) {
	for _, pattern := range []string{"[module]/[revision]/[artifact].[ext]", "[module]/[revision]/[type]s/[artifact].jar"} {
		for _, text := range []string{"g:a:jar:tests:1", "g:a:jar:sources:1", "g:a:pom:1"} {
			if paths := mustLayout(t, pattern).Paths(mustCoordinates(t, text)); slices.Contains(paths, "a/1/a.jar") || slices.Contains(paths, "a/1/jars/a.jar") {
				t.Errorf("%s puts %s at %q", pattern, text, paths)
			}
		}
	}
}

func TestBadLayouts(t *testing.T) {
	for _, text := range []string{"maven3", "[module]/[artifact].[ext]", "[module]/[revison]/x", "[module]/[revision", "[module]/[revision]/(x)", "../[module]-[revision]", "[module]/[revision]/"} {
		if err := new(Layout).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzReadings(f *testing.F) {
	f.Add("asf", "a/b/1/jars/b-1.jar.pgp.md5")
	f.Add("[organisation]/[module](/[classifier])/[revision].[ext]", "a/b/maven-metadata.xml")
	f.Fuzz(func(t *testing.T, name, text string) {
		var l Layout
		path, err := Parse(text)
		if err != nil || len(name) > 200 || l.UnmarshalText([]byte(name)) != nil {
			return
		}
		for _, meaning := range append(l.Meanings(path), path) {
			for _, location := range l.Locations(meaning) {
				if _, err := Parse(location); err != nil && len(location) < MaxLength/2 {
					t.Fatalf("%s: %s leads to %q: %v", l, path, location, err)
				}
			}
		}
	})
}
