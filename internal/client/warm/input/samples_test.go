package input_test

// sample is an input, and what summary gives for it.
type sample struct{ text, want string }

const (
	resolvedAB  = "resolved g:a:1\nresolved g:b:2:linux"
	resolvedPOM = "\nnote Maven's report"
	gradleNote  = "\nnote Gradle's report leaves"
	errorNote   = "\nnote a build names"
)

// samples has each kind of input. The Maven 3.8 and 3.9 and the Gradle ones follow what those printed.
func samples() map[string]sample {
	return map[string]sample{
		"list": {`# why
g:a:1 # and why
   g:b:jar:linux:2:compile -- module b (auto)
// from a web page
implementation("g:c:1.+")
/repository/corp/g/d/1/d-1.jar
`, "declared g:a:1\ndeclared g:b:2:linux\ndeclared g:c:[1.*]\npath corp g/d/1/d-1.jar"},

		"list with an error in it": {"[ERROR] Could not find artifact g:a:jar:1 in m\ng:b:jar:2\ng/c/1/c-1.jar\n", "declared g:a:1\ndeclared g:b:2\npath  g/c/1/c-1.jar" + errorNote},

		"POM": {`<?xml version="1.0" encoding="UTF-8"?>
<!-- Müller -->
<project><artifactId>app</artifactId>
  <dependencies><dependency><groupId>g</groupId><artifactId>a</artifactId><version>1</version></dependency></dependencies>
  <profiles><profile><id>native</id><dependencies/></profile><profile><id>fast</id><properties/></profile></profiles>
</project>
`, "build g:a:1\nnote skipped the profiles that are not active by default: native"},

		"snippet": {`<!-- https://example.test/artifact/g/a -->
<dependency>
  <groupId>g</groupId>
  <artifactId>a</artifactId>
  <version>${a.version}</version>
</dependency>
...
<dependencies><dependency><groupId>g</groupId><artifactId>b</artifactId><version>2</version></dependency></dependencies>
<properties><a.version>1</a.version></properties>
<plugin><groupId>g</groupId><artifactId>p</artifactId><version>3</version></plugin>
`, "build g:a:1\nbuild g:b:2\nbuild g:p:3"},

		"Ivy snippet": {`<dependency org="g" name="a" rev="1"/>` + "\n", "declared g:a:1"},

		"dependency:list to a file": {`
The following files have been resolved:
   g:a:jar:1:compile -- module a (auto)
   g:b:jar:linux:2:runtime:C:\Users\A B\b-2-linux.jar (optional)
   g:tools:jar:1.8:system

`, resolvedAB + "\nnote skipped what has the scope system, and is in no repository: g:tools" + resolvedPOM},

		"dependency:list of modules, before Maven 3.6": {`[INFO] Building The Core 1.0-SNAPSHOT
[INFO] --- maven-dependency-plugin:2.8:list (default-cli) @ core ---
[INFO] The following files have been resolved:
[INFO]    none
[INFO] --- maven-dependency-plugin:2.8:list (default-cli) @ web ---
Downloading: http://127.0.0.1:8080/g/a/1/a-1.pom
[INFO] The following files have been resolved:
[INFO]    com.acme:core:jar:1.0-SNAPSHOT:compile
[INFO]    g:a:jar:1:test
[INFO]    g:b:jar:linux:2:provided
[INFO] BUILD SUCCESS
`, resolvedAB + resolvedPOM + "\nnote skipped the build's own modules: com.acme:core"},

		"dependency:list of modules": {`[INFO] ---------------------------< com.acme:core >----------------------------
[INFO] Building The Core 1.0                                              [2/3]
[INFO]   from core/pom.xml
[INFO] --- dependency:3.5.0:list (default-cli) @ web ---
[INFO] The following files have been resolved:
[INFO]    com.acme:core:jar:1.0:compile
[INFO]    g:a:jar:1:compile -- module a (auto)
`, "resolved g:a:1" + resolvedPOM + "\nnote skipped the build's own modules: com.acme:core"},

		"verbose dependency:tree of modules": {`[WARNING] Some problems were encountered while building the effective model for com.acme:core:jar:1.0
[INFO] ----------------------------< com.acme:web >----------------------------
[INFO] Building The Web 1.0                                               [1/2]
[INFO] --- dependency:3.8.1:tree (default-cli) @ web ---
[DEBUG]    org.plugin:engine:jar:9:compile
[INFO] com.acme:web:war:1.0
[INFO] +- com.acme:core:jar:1.0:compile
[INFO] |  +- (g:a:jar:0.9:compile - omitted for conflict with 1)
[INFO] |  \- g:b:jar:linux:2:compile (version managed from 1; scope not updated to test)
[INFO] +- g:a:jar:1:compile (optional)
[INFO] \- com.acme:core:test-jar:tests:0.5:test
[INFO] com.acme:core:jar:1.0
[INFO] \- g:b:jar:linux:2:compile
`, "resolved g:b:2:linux\nresolved g:a:1\nresolved com.acme:core:0.5:tests\nconsulted g:a:0.9" + resolvedPOM + "\nnote skipped the build's own modules: com.acme:core"},

		"dependency:tree to a file":           {"c:app:jar:1\n\\- g:a:jar:1:compile\n   \\- g:b:jar:linux:2:compile\n", resolvedAB + resolvedPOM},
		"dependency:tree in Unicode":          {"c:app:jar:1\n└─ g:a:jar:1:compile\n│  ├─ g:b:jar:linux:2:compile\n", resolvedAB + resolvedPOM},
		"dependency:tree through a code page": {"c:app:jar:1\nÔööÔöÇ g:a:jar:1:compile\n?  ?? g:b:jar:linux:2:compile\n", resolvedAB + resolvedPOM},
		"dependency:tree in blanks":           {"c:app:jar:1\n   g:a:jar:1:compile\n      g:b:jar:linux:2:compile\n", resolvedAB + resolvedPOM},
		"dependency:tree in a Docker build":   {"#9 1.234 [INFO] c:app:jar:1\n#9 1.234 [INFO] +- g:a:jar:1:compile\nweb_1 | \\- g:b:jar:linux:2:compile\n", resolvedAB + resolvedPOM},

		"dependency:tree that broke off": {"[INFO] +- g:a:jar:1:compile\n[INFO] \\- g:b:ja\n[INFO] BUILD FAILURE\n",
			"resolved g:a:1\nunresolved \\- g:b:ja at in:2\nunresolved the rest of the report at in:3" + resolvedPOM},

		"Maven 3.8 error": {`[WARNING] The POM for g:gone:jar:1 is missing, no dependency information available
[INFO] BUILD FAILURE
[ERROR] Failed to execute goal on project app: Could not resolve dependencies for project c:app:jar:1: The following artifacts could not be resolved: g:gone:jar:1, g:a:jar:linux:1: Could not find artifact g:gone:jar:1 in m (https://me:secret@example.test/m2) -> [Help 1]
[ERROR] [Help 1] http://example.test/DependencyResolutionException
g:added:1
`, "declared g:gone:1 POM\ndeclared g:gone:1\ndeclared g:a:1:linux\ndeclared g:added:1" + errorNote},

		"Maven 3.9 errors": {`[ERROR] Failed to execute goal org.p:p:1:run (x) on project app: Could not resolve dependencies for project c:app:jar:1
[ERROR] dependency: g:a:jar:1 (compile)
[ERROR] 	g:b:jar:2 was not found in https://example.test/m2 during a previous attempt.
[ERROR] Failed to collect dependencies at g:top:jar:1 -> g:c:jar:3: Failed to read artifact descriptor for g:c:jar:3: The following artifacts could not be resolved: g:parent:pom:4 (absent): Cannot access m (file:/m) in offline mode and the artifact g:parent:pom:4 has not been downloaded from it before.
[ERROR] Plugin g:p:5 or one of its dependencies could not be resolved:
[ERROR] Failed to collect dependencies at g:r:jar:[1,2): No versions available for g:r:jar:[1,2) within specified range -> [Help 1]
`, "declared g:a:1\ndeclared g:b:2\ndeclared g:c:3 POM\ndeclared g:parent:4@pom POM\ndeclared g:p:5\ndeclared g:r:[1,2) POM\ndeclared g:r:[1,2)" + errorNote},

		"Gradle error": {`FAILURE: Build failed with an exception.
> Could not resolve all files for configuration ':app:compileClasspath'.
   > Could not find g:a:1.
     Searched in the following locations:
       - https://me:secret@example.test/g/a/1/a-1.pom
   > Could not find any version that matches g:r:1.+.
   > Could not find g:managed:.
BUILD FAILED in 1s
`, "declared g:a:1\ndeclared g:r:[1.*]\nunresolved g:managed: at in:7" + errorNote},

		"Gradle 9 errors": {`Plugin [id: 'g.p', version: '1.0'] was not found in any of the following sources:
- Plugin Repositories (could not resolve plugin artifact 'g.p:g.p.gradle.plugin:1.0')
   > Could not find nat-2.0-linux.jar (g:nat:2.0).
   > Could not find any matches for g:r:{strictly [1.0,2.0); prefer 1.0} as no versions of g:r are available.
   > Could not find any matches for g:open:{reject 1} as no versions of g:open are available.
BUILD FAILED in 2s
`, "declared g.p:g.p.gradle.plugin:1.0@pom\ndeclared g:nat:2.0:linux\ndeclared g:r:[1.0,2.0)\nunresolved g:open:{reject at in:5" + errorNote},

		"gradle dependencies": {`<-------------> 0% CONFIGURING [0s]
> Task :app:dependencies
compileClasspath - Compile classpath for source set 'main'.
+--- project :core
|    \--- g:a:0.9 -> 1
+--- g:a:1 (*)
+--- g:managed -> 2
+--- g:range:{strictly [1, 3); prefer 2} -> 2
+--- g:old:1 -> g:new:2
+--- g:core:1 -> project :core
+--- g:snap:1-SNAPSHOT:20240101.100000-3
+--- g:unused:{strictly 9} -> 9 (c)
+--- :local-aar:
+--- g:gone:1.+ FAILED
\--- g:nothing FAILED

implementation - Implementation only dependencies for source set 'main'. (n)
+--- g:a:0.1 (n)
+--- unspecified (n)
\--- g:only:3 (n)

(c) - dependency constraint
BUILD SUCCESSFUL in 1s
`, `declared g:gone:[1.*]
catalog g:only:3
resolved g:a:1
resolved g:a:1
resolved g:managed:2
resolved g:range:2
resolved g:new:2
resolved g:snap:1-SNAPSHOT
consulted g:a:0.9
consulted g:range:[1, 3)
unresolved g:nothing at in:15
note Gradle's report has nothing below what it marks FAILED` + gradleNote + `
note skipped the build's own modules: core
note skipped what is no Maven package: :local-aar:`},

		"gradle.lockfile": {"g:a:1=compileClasspath,runtimeClasspath\nempty=annotationProcessor\n", "resolved g:a:1\nnote a lock file leaves out"},

		"version catalog": {`# Müller's
[versions]
a-b = "1"
rich = { strictly = "[1, 3[", prefer = "2" }

[libraries]
a = { module = "g:a", version.ref = "a_b" }
b = { group = "g", name = "b", version = { ref = "rich" } }
c = "g:c:3!!"
d = { module = "g:d" }
e = { module = "g:e", version.ref = "nowhere" }
f = { module = "g:f", version = 1.10 }
[libraries.h]
module = "g:h"
version.require = "4.+"

[bundles]
all = ["a", "b"]

[plugins]
p = { id = "g.p", version.ref = "a-b" }
q = "g.q:2"
own = { id = "java" }
`, `catalog g:a:1
catalog g:b:2
catalog g:c:3
catalog g:d:
catalog g:h:[4.*]
catalog g.p:g.p.gradle.plugin:1@pom
catalog g.q:g.q.gradle.plugin:2@pom
unresolved libraries.e at in
unresolved libraries.f at in
note skipped the plugin own
note a catalog leaves out`},

		"verification metadata": {`<?xml version="1.0" encoding="UTF-8"?>
<verification-metadata xmlns="https://schema.gradle.org/dependency-verification">
  <configuration><trusted-artifacts><trust group="t"/></trusted-artifacts></configuration>
  <components>
    <component group="g" name="a" version="1"><artifact name="a-1.jar"><sha256 value="00"/></artifact><artifact name="a-1.pom"/></component>
    <component group="n" name="node" version="20"><artifact name="ivy-20.xml"/></component>
  </components>
</verification-metadata>
`, "files g:a:1 [a-1.jar a-1.pom]\nnote verification metadata leaves out snapshots\nnote skipped what is no Maven package: n:node:20"},

		"CycloneDX XML": {`<?xml version="1.0"?>
<c:bom xmlns:c="http://cyclonedx.org/schema/bom/1.9">
  <c:metadata><c:component><c:purl>pkg:maven/c/app@1</c:purl></c:component></c:metadata>
  <c:components><c:component><c:purl>
    pkg:maven/g/a@1?type=jar
  </c:purl><c:components>
    <c:component><c:version>2</c:version><c:purl>pkg:maven/g/b?classifier=linux&amp;type=jar</c:purl></c:component>
  </c:components></c:component></c:components>
</c:bom>
`, resolvedAB},

		"CycloneDX JSON": {`{"bomFormat": "CycloneDX", "components": [
{"purl": "pkg:maven/g/a@1"}, {"purl": "pkg:maven/g/b@2?classifier=linux"}, {"name": "README"},
{"name": "core", "purl": "pkg:maven/c/core@1?project_path=%3Acore"},
{"purl": "pkg:npm/pad@1?repository_url=me:secret@example.test"}, {"purl": "pkg:maven/g/open?repository_url=me:secret@example.test"}]}
`, resolvedAB + "\nunresolved pkg:maven/g/open at in\nnote skipped the build's own projects: core\nnote skipped what is no Maven package: README, pkg:npm/pad@1"},

		"SPDX 2 from GitHub": {`{"sbom": {"spdxVersion": "SPDX-2.3",
"relationships": [{"relationshipType": "DESCRIBES", "relatedSpdxElement": "app"}], "packages": [
{"SPDXID": "app", "name": "app", "externalRefs": [{"referenceType": "purl", "referenceLocator": "pkg:maven/c/app@1"}]},
{"externalRefs": [{"referenceType": "cpe23Type", "referenceLocator": "cpe:2.3:a"}, {"referenceType": "maven-central", "referenceLocator": "g:a:1"}]},
{"versionInfo": "2", "externalRefs": [{"referenceType": "purl", "referenceLocator": "pkg:maven/g/b?classifier=linux"}]},
{"versionInfo": "NOASSERTION", "externalRefs": [{"referenceType": "purl", "referenceLocator": "pkg:maven/g/open"}]}]}}
`, resolvedAB + "\nunresolved pkg:maven/g/open at in\nnote skipped the product that it describes: app"},

		"SPDX 3": {`{"@graph": [{"type": "software_Sbom", "rootElement": ["a"]},
{"type": "software_Package", "spdxId": "a", "software_packageUrl": "pkg:maven/g/a@1"}]}
`, "resolved g:a:1"},

		"Bazel version 1": {`{"dependency_tree": {"version": "0.1.0", "dependencies": [
{"coord": "g:a:eclipse-plugin:1", "file": "v1/a", "url": "https://me:secret@example.test/g/a/1/a-1.jar"},
{"coord": "g:a:jar:sources:1", "file": null},
{"coord": "g:b:jar:linux:2", "file": "/home/me/b"}]}}
`, "files g:a:1 [a-1.jar]\nfiles g:a:1 []\nfiles g:b:2 [b-2-linux.jar]"},

		"Bazel version 2": {`{"artifacts": {
"g:a": {"version": "1", "shasums": {"jar": "00", "linux": "00", "sources": null, "tests": "00"}},
"g:ui:aar": {"version": "2", "shasums": {"jar": "00"}}},
"packages": {"g:a": ["g.a"]}, "skipped": ["g:a:jar:tests"], "version": "2"}
`, "files g:a:1 [a-1.jar a-1-linux.jar]\nfiles g:ui:2 [ui-2.aar]"},
	}
}
