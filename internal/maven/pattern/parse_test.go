package pattern

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"repoproxy/internal/maven/layout"
)

func mustParse(t *testing.T, text string) Pattern {
	t.Helper()
	p, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func jarOf(t *testing.T, group, artifact, version string) layout.Path {
	t.Helper()
	path, err := layout.Coordinates{Group: group, Artifact: artifact, Version: version, Extension: "jar"}.Path()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestVersionsMeanWhatTheySay(t *testing.T) {
	all := strings.Fields("1.2 2.0-beta9 2.0 2.14 2.14.1 2.14.x 2.17.1 2.140")
	for versions, want := range map[string]string{
		"<2.17.1": "1.2 2.0-beta9 2.0 2.14 2.14.1 2.14.x", "<=2.0": "1.2 2.0-beta9 2.0", ">2.17.1": "2.140", "=2.0.0": "2.0",
		">= 2.0-beta9, < 2.14": "2.0-beta9 2.0", "<2.0-alpha || >=2.17.1 <2.18": "1.2 2.17.1", "+": strings.Join(all, " "),
		"2.14.+": "2.14 2.14.1 2.14.x", "2.14.x": "2.14 2.14.1 2.14.x", "[2.14.x]": "2.14.x", "2.14.*": "2.14.1 2.14.x", "2.14": "2.14",
	} {
		p := mustParse(t, "g:a:"+versions)
		var got []string
		for _, v := range all {
			if p.Covers(jarOf(t, "g", "a", v)) {
				got = append(got, v)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s covers %q, want %s", p, got, want)
		}
	}
}

func TestUnknownVersionsAreRefused(t *testing.T) {
	for want, texts := range map[string][]string{
		"known forms":      {"g:a:^2.0", "g:a:2.0 (and below)", "g:a:~2.1", "g:a:latest", "g:a:RELEASE", "g:a:${v}", "g:a:<2.*", "g:a:2.0..2.14", "g:a:jar", "g:a:", "pkg:maven/g/a@latest"},
		"two ways":         {"g:a:2.0-2.14", "g:a:2.14+", "g:a:jar:2.0-2.14:compile", "g:a:1.0:2.0"},
		"only the build":   {`api("g:a:$v")`, "${group}:a"},
		"quotes around":    {"<2.17.1", ">=2"},
		"written with dot": {"com/acme"},
	} {
		for _, text := range texts {
			if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q gives %v; want an error with %q", text, err, want)
			}
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"log4j-core": "*:log4j-core", "guava": "read as a group", "log4j-*": "read as a group", "commons-text": "read as a group", "log4j": "Log4j 2",
		"log4j-core-2.14.1.jar": "read as a group", "log4j-core:2.14.1": "*:log4j-core:2.14.1", "g:a:1.0-2.0": "[1.0,2.0]", "g:a:3.x": "[3.x]",
		"g:a:vulnerable": "called vulnerable", "g:a:1:sources": "every file", "https://h/maven2/org/apache/commons/": "org.apache.commons for a group",
		"g:a:<v2.17.1": "has a v", "g:a:v2.14.1": "has a v", "g:a:2.14.1.jar": "extension", "g:a-2.14.1": "named a-2.14.1", "g:a-2.jar": "**/NAME", "*.jar": "**/NAME",
		"org.apache.logging.log4j.log4j-core": "log4j:log4j-core", "maven:org.g:a1": "pkg:maven", "/maven2/org/**": "leave out", "/org.acme/**": "slashes",
		"/com/acme": "/**", "/com/acme/*": "/**", "/org/g/a/2.14.*": "/**", "**/log4j-core": "/**",
		"g:a:[v1.2]": "", "g:a:v20240317": "", "g:log4j-1.2-api": "", "org.scala-lang": "", "com.acme.**": "", "/com/acme/": "", "**/KEYS": "", "/gradle-*": "", "/com/acme/*.zip": "",
		"com.acme": "", "junit": "", "commons-io": "", "com": "", "*": "", "log4j:*": "", "acme:*": "", "acme:lib": "", "*:log4j-core": "", "/tools/": "",
		"g:a:debian": "", "g:a:<2": "", "g:a:2.+": "", "g:a:[3.x]": "", "g:a:1.9.0-1.0.13": "", "g:a:jar:1:compile": "", "pkg:maven/g/a": "",
	} {
		if got := mustParse(t, text).Warning(); (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%q warns %q, want %q", text, got, want)
		}
	}
}

func TestTwoStarsInAGroupAreOne(t *testing.T) {
	if !mustParse(t, "com.acme.**").CoversVersion("com.acme", "lib", "1") {
		t.Error("com.acme.** covers less than com.acme.*")
	}
}

func TestPatternsKeepNoSecret(t *testing.T) {
	_, err := Parse("https://me:hunter2@h/")
	if shown := fmt.Sprint(err, mustParse(t, "https://me:hunter2@h/maven2/g/a/1/?key=hunter2")); err == nil || strings.Contains(shown, "hunter2") {
		t.Error(shown)
	}
}

// Whatever the names are, each form covers what it names and not its neighbours.
func TestEachFormMatchesWhatItNames(t *testing.T) {
	forms := []string{
		"G:A", "G:A:V", "G:A:[V]", "G:A:=V", "G:A:<=V", "G:A:>=V", "G:A:>=V,<999", "G:A:> 0 <= V", "G:A:M.+", "G:A:M.x", "G:A:M.*", "G:A:+",
		"G:A:jar:V", "G:A:jar:V:compile", "[INFO] +- G:A:jar:linux:V:test (optional)", "G:A:V:linux", "G:A:V@aar", "G:A:0.1 -> V", "G:A::V::jar", "G:A@V",
		"pkg:maven/G/A", "pkg:maven/G/A@V", "pkg:maven/G/A@V?type=pom", "pkg:maven/G/A@<=V", "pkg:maven/G/A@*", "\ufeff 'G:A:V' ", `implementation("G:A:V")`,
		`"G" % "A" % "V"`, "// why\n" + `"G" %% "A" % "V"`, "<dependency>\n<groupId>G</groupId><artifactId>A</artifactId><version>V</version></dependency>",
		"https://h/maven2/D/A/V/A-V.jar", "https://h/repository/r/D/A/V/", "https://h/maven2/D/A/", "https://mvnrepository.com/artifact/G/A/V",
		"Could not find artifact G:A:jar:V in central (https://h/maven2)", "Could not find G:A:V.",
	}
	random := rand.New(rand.NewPCG(1, 2))
	one := func(choices string) string { all := strings.Fields(choices); return all[random.IntN(len(all))] }
	for range 25 {
		group, artifact := one("junit com.acme org.apache.maven io.github.a-b"), one("lib log4j-core Jar_x a.b jar test")
		major := one("1 2 33") + one(".0 .14")
		v := major + one(".0 .1 .1-jre .0.Final .3-rc-1 .0-SNAPSHOT .2.v20240101 .1+7")
		fill := strings.NewReplacer("G", group, "D", strings.ReplaceAll(group, ".", "/"), "A", artifact, "V", v, "M", major)
		for _, form := range forms {
			if strings.Contains(v, "+") && strings.HasPrefix(form, "pkg:") {
				continue // a package URL escapes it
			}
			named := artifact
			if strings.Contains(form, "%%") {
				named += one("_2.13 _3 _sjs1_3")
			}
			written := mustParse(t, fill.Replace(form))
			for _, p := range []Pattern{written, mustParse(t, written.String())} {
				jar := jarOf(t, group, named, v)
				if !p.Covers(jar) || !p.Folded().Covers(jar.Folded()) {
					t.Errorf("%q does not cover %s", p, jar)
				}
				if p.Covers(jarOf(t, group, named+"-x", v)) || p.Covers(jarOf(t, group+"x", named, v)) {
					t.Errorf("%q covers a neighbour of %s", p, jar)
				}
			}
		}
	}
}
