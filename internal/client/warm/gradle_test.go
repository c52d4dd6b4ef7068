package warm_test

import (
	"fmt"
	"strings"
	"testing"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/testkit/fakerepo"
)

const (
	javaAPI     = `"attributes": {"org.gradle.usage": "java-api", "org.gradle.jvm.version": 8}`
	javaRuntime = `"attributes": {"org.gradle.usage": "java-runtime"}`
)

// publishModule publishes a POM without dependencies, and a module file with the variants.
func (s *scene) publishModule(name string, variants ...string) {
	s.publishPOM(name, "<!-- "+gradle.Marker+" -->")
	s.attach(name, ".module", `{"formatVersion": "1.1", "variants": [`+strings.Join(variants, ",")+`]}`)
}

func (s *scene) attachJars(name string, suffixes ...string) {
	for _, suffix := range suffixes {
		s.attach(name, suffix, string(fakerepo.Jar(name, suffix)))
	}
}

func variant(fields ...string) string { return "{" + strings.Join(fields, ",") + "}" }

func files(url string) string {
	return fmt.Sprintf(`"files": [{"name": "as-gradle-calls-it.jar", "url": %q}]`, url)
}

func availableAt(module string) string {
	return fmt.Sprintf(`"available-at": {"group": "g", "module": %q, "version": "1"}`, module)
}

// requires is a module file's dependency on "ARTIFACT:VERSION".
func requires(name string, more ...string) string {
	artifact, version, _ := strings.Cut(name, ":")
	return variant(append(more, fmt.Sprintf(`"group": "g", "module": %q, "version": {"requires": %q}`, artifact, version))...)
}

func dependsOn(list ...string) string { return `"dependencies": [` + strings.Join(list, ",") + `]` }

func TestModuleFilesAreFollowed(t *testing.T) {
	s := newScene(t)
	s.publishModule("lib:1", variant(javaRuntime, availableAt("lib-jvm")), variant(`"attributes": {"org.gradle.usage": "kotlin-api"}`, availableAt("lib-ios")))
	s.attachJars("lib:1", ".jar")
	s.publishModule("lib-jvm:1",
		variant(javaRuntime, files("lib-jvm-1-core.jar"), dependsOn(
			requires("only:1.+", `"excludes": [{"group": "*", "module": "excluded"}]`),
			requires("native:1", `"thirdPartyCompatibility": {"artifactSelector": {"type": "jar", "classifier": "linux"}}`))),
		variant(javaRuntime, files("../1-android/lib-jvm-1-android.jar")),
		variant(`"attributes": {"org.gradle.category": "documentation", "org.gradle.docstype": "sources"}`, files("lib-jvm-1-src.jar")))
	s.attachJars("lib-jvm:1", "-core.jar", "-src.jar")
	s.attachJars("lib-jvm:1-android", ".jar")
	s.attach("lib-ios:1", ".module", `{"variants": [`+variant(files("lib-ios-1.klib"))+`]}`) // and no POM
	s.attachJars("lib-ios:1", ".klib")
	s.put("g/only/maven-metadata.xml", fakerepo.Metadata("g", "only", "1.1", "1.2", "2.0"))
	s.publish("only:1.2", deps(dep("excluded:1")))
	s.publish("excluded:1")
	s.publishPOM("native:1")
	s.attachJars("native:1", "-linux.jar")
	const all = `lib-1.pom lib-1.module lib-1.jar lib-jvm-1.pom lib-jvm-1.module lib-jvm-1-core.jar lib-jvm-1-android.jar
		lib-ios-1.module lib-ios-1.klib maven-metadata.xml only-1.2.pom only-1.2.jar native-1.pom native-1-linux.jar`
	s.wantFetched(s.warm("g:lib:1"), all)
	s.options.Sources = true
	s.wantFetched(s.warm("g:lib:1"), all+" lib-jvm-1-src.jar")
}

func TestASnapshotsModuleFileLeadsToItsBuild(t *testing.T) {
	s := newScene(t)
	const stem = "g/a/1-SNAPSHOT/a-1-20240101.100000-3"
	s.put("g/a/1-SNAPSHOT/maven-metadata.xml", fakerepo.SnapshotMetadata("g", "a", "1-SNAPSHOT", "20240101.100000", 3))
	s.put(stem+".pom", []byte(project("a:1-SNAPSHOT", "<!-- "+gradle.Marker+" -->")))
	s.put(stem+".module", []byte(`{"variants": [`+variant(files("a-1-SNAPSHOT-all.jar"))+`]}`))
	s.put(stem+"-all.jar", fakerepo.Jar())
	s.wantFetched(s.warm(`\--- g:a:1-SNAPSHOT`), "maven-metadata.xml a-1-20240101.100000-3.pom a-1-20240101.100000-3.module a-1-20240101.100000-3-all.jar")
}

func TestGradlesChoices(t *testing.T) {
	s := newScene(t)
	const platform = `"attributes": {"org.gradle.category": "platform"}`
	s.publishModule("app:1",
		variant(javaAPI, dependsOn(requires("x:1"))),
		variant(javaRuntime, `"dependencyConstraints": [`+requires("x:2")+`,`+requires("unused:1")+`]`, dependsOn(
			requires("x:1"), requires("bom:1", platform), requires("managed:"), requires("lib:1"), requires("y:1-jre"),
			`{"group": "g", "module": "held", "version": {"strictly": "1", "requires": "1"}}`)))
	s.publishPOM("bom:1", tag("packaging", "pom"), tag("dependencyManagement", deps(dep("managed:3"), dep("unused:1"))))
	s.publish("lib:1", deps(dep("held:2"), dep("y:1")))
	for _, name := range strings.Fields("x:1 x:2 managed:3 unused:1 held:1 held:2 y:1 y:1-jre") {
		s.publish(name)
	}
	s.wantFetched(s.warm("[libraries]\napp = 'g:app:1'"), `app-1.pom app-1.module x-1.pom x-1.jar x-2.pom x-2.jar bom-1.pom managed-3.pom managed-3.jar
		lib-1.pom lib-1.jar held-1.pom held-1.jar held-2.pom y-1.pom y-1.jar y-1-jre.pom`)
}

func TestCatalogTakesVersionsFromItsBOMs(t *testing.T) {
	s := newScene(t)
	s.publishPOM("bom:1", tag("packaging", "pom"), tag("dependencyManagement", deps(dep("a:2"), dep("x:2"))))
	s.publish("a:2")
	s.publish("b:1", deps(dep("x:1")))
	s.publish("x:1")
	s.publish("x:2")
	s.put("g/p/g.p.gradle.plugin/1/g.p.gradle.plugin-1.pom", []byte(tag("project", tag("packaging", "pom"), deps(dep("engine:1")))))
	s.publish("engine:1")
	const catalog = "[plugins]\np = 'g.p:1'\n[libraries]\nbom = 'g:bom:1'\na = {module = 'g:a'}\nb = 'g:b:1'\n"
	s.wantFetched(s.warm(catalog), "bom-1.pom a-2.pom a-2.jar b-1.pom b-1.jar x-1.pom x-1.jar x-2.pom x-2.jar g.p.gradle.plugin-1.pom engine-1.pom engine-1.jar")
	s.wantProblems(s.warm(catalog+"c = {module = 'g:c'}"), "g:c")
}

func TestGradlesReport(t *testing.T) {
	s := newScene(t)
	s.publish("a:1", deps(dep("native:1", tag("classifier", "linux")), dep("x:1")))
	s.publishPOM("native:1")
	s.publishPOM("native:2")
	s.attachJars("native:2", "-linux.jar")
	s.put("g/x/maven-metadata.xml", fakerepo.Metadata("g", "x", "1", "2.0"))
	s.publishModule("multi:1", variant(javaRuntime, availableAt("multi-jvm")))
	for _, name := range strings.Fields("x:1 x:2.0 below:1 multi-jvm:1") {
		s.publish(name)
	}
	s.publish("failed:1", deps(dep("below:1")))
	s.wantFetched(s.warm("+--- g:a:1\n|    +--- g:native:1 -> 2\n|    \\--- g:x:1 -> 2.0\n+--- g:x:2.+ -> 2.0\n+--- g:multi:1\n\\--- g:failed:1 FAILED"),
		`a-1.pom a-1.jar native-1.pom native-2.pom native-2-linux.jar maven-metadata.xml x-1.pom x-2.0.pom x-2.0.jar
		multi-1.pom multi-1.module multi-jvm-1.pom multi-jvm-1.jar failed-1.pom failed-1.jar below-1.pom below-1.jar`)
	s.wantProblems(s.warm("+--- g:a:1\n\\--- g:gone:1 FAILED"), "g/gone/1/gone-1.pom")
}

func TestLockFilesThatNameEachFile(t *testing.T) {
	s := newScene(t)
	s.publishModule("a:1", variant(files("a-1-core.jar")))
	s.attachJars("a:1", ".jar", "-core.jar")
	s.publish("lost:1")
	s.attachJars("bare:1", "-linux.jar")
	s.wantFetched(s.warm(`<verification-metadata><components>
		<component group="g" name="a" version="1"><artifact name="as-gradle-calls-it.jar"/></component>
		<component group="g" name="lost" version="1"><artifact name="lost-1.pom"/></component></components></verification-metadata>`),
		"a-1.pom a-1.module a-1-core.jar lost-1.pom")
	s.wantProblems(s.warm(`{"artifacts": {"g:bare": {"version": "1", "shasums": {"jar": "0", "linux": "0"}}}}`), "g/bare/1/bare-1.jar")
}

func TestRichVersions(t *testing.T) {
	const preferred, unrejected = "maven-metadata.xml x-1.0.pom x-1.0.jar x-1.2.pom", "maven-metadata.xml x-1.1.pom x-1.1.jar"
	for _, c := range []struct{ inCatalog, inModule, want string }{
		{`{strictly = "[1.0,2.0)", prefer = "1.0"}`, `{"strictly": "[1.0,2.0)", "prefers": "1.0"}`, preferred},
		{`"[1.0,2.0)!!1.0"`, `{"requires": "1.+", "prefers": "1.0"}`, preferred},
		{`{require = "[1.1,2.0)", reject = ["1.2"]}`, `{"requires": "1.+", "rejects": ["[1.2,)"]}`, unrejected},
	} {
		for text, more := range map[string]string{
			`x = {module = "g:x", version = ` + c.inCatalog + `}`: "",
			`app = "g:app:1"`: " app-1.pom app-1.module",
		} {
			s := newScene(t)
			s.publishModule("app:1", variant(javaRuntime, dependsOn(`{"group": "g", "module": "x", "version": `+c.inModule+`}`)))
			s.put("g/x/maven-metadata.xml", fakerepo.Metadata("g", "x", "1.0", "1.1", "1.2", "2.0"))
			for _, name := range strings.Fields("x:1.0 x:1.1 x:1.2 x:2.0") {
				s.publish(name)
			}
			s.wantFetched(s.warm("[libraries]\n"+text), c.want+more)
		}
	}
}

func TestVerificationMetadataMayStandForADynamicVersion(t *testing.T) {
	s := newScene(t)
	s.publish("a:1")
	s.put("g/a/maven-metadata.xml", fakerepo.Metadata("g", "a", "1"))
	s.wantFetched(s.warm(`<verification-metadata><components><component group="g" name="a" version="1"><artifact name="a-1.jar"/></component>
		</components></verification-metadata>`), "a-1.pom a-1.jar maven-metadata.xml")
}

func TestAPluginThatGradleMissedIsFetchedWithItsCode(t *testing.T) {
	s := newScene(t)
	s.put("g/p/g.p.gradle.plugin/1/g.p.gradle.plugin-1.pom", []byte(tag("project", tag("packaging", "pom"), deps(dep("engine:1")))))
	s.publish("engine:1")
	s.wantFetched(s.warm("Plugin [id: 'g.p', version: '1'] was not found in any of the following sources:\nBUILD FAILED in 2s"),
		"g.p.gradle.plugin-1.pom engine-1.pom engine-1.jar")
}

func TestPathsThatGradleOnlyTries(t *testing.T) {
	s := newScene(t)
	s.publishPOM("marker:1", tag("packaging", "pom"))
	s.put("g/a/1-SNAPSHOT/maven-metadata.xml", fakerepo.SnapshotMetadata("g", "a", "1-SNAPSHOT", "20240101.100000", 3))
	s.put("g/a/1-SNAPSHOT/a-1-20240101.100000-3.pom", []byte(project("a:1-SNAPSHOT")))
	s.put("g/a/1-SNAPSHOT/a-1-20240101.100000-3.jar", fakerepo.Jar())
	s.wantFetched(s.warm("g/marker/1/marker-1.jar\ng/a/1-SNAPSHOT/a-1-SNAPSHOT.pom"),
		"marker-1.pom maven-metadata.xml a-1-20240101.100000-3.pom a-1-20240101.100000-3.jar")

	s.publishPOM("lib:1")
	s.wantProblems(s.warm("g/lib/1/lib-1.jar\ng/b/1-SNAPSHOT/b-1-SNAPSHOT.pom"), "g/b/1-SNAPSHOT/b-1-SNAPSHOT.pom g/lib/1/lib-1.jar")
}
