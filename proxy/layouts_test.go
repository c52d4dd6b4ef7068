package proxy

import (
	"net/http"
	"strings"
	"testing"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/testkit/fakerepo"
)

func layouts(names ...string) func(*rig) {
	return func(r *rig) {
		for i, name := range names {
			must(r.t, r.configs[i].Layout.UnmarshalText([]byte(name)))
			r.configs[i].Mutable = patterns(r.t, "**/*latest*/**", "**/*nightly*/**", "**/KEYS")
			r.repos[i].SetListings(true)
		}
	}
}

func TestUpstreamsInEveryLayoutJoinOneList(t *testing.T) {
	r := newRig(t, 5, layouts("maven1", "org-project", "asf", "asf", "[organisation]/[module]/[revision]/[type]s/[artifact].[ext]"))
	for i, path := range []string{
		"org.acme.x/jars/lib-0.jar", "org.acme/x/lib/jars/lib-1.jar", "org/acme/x/lib/2/jars/lib-2.jar", "org/acme/x/lib/release/3/jars/lib-3.jar", "org.acme.x/lib/4/jars/lib.jar",
	} {
		version := string(rune('0' + i))
		name := "org/acme/x/lib/" + version + "/lib-" + version + ".jar"
		want, signature := r.put(i, path), r.put(i, path+".asc")
		r.get(name).wantBody(want)
		r.get(name + ".asc").wantBody(signature)
		request, err := r.proxy.ParseTarget(r.repos[i].URL()+"/"+path, "")
		must(t, err)
		if e, err := r.proxy.Explain(t.Context(), request); err != nil || e.Path != name {
			t.Errorf("the upstream's own URL is explained as %q, error %v", e.Path, err)
		}
		r.get(name + ".sha1").wantBody([]byte(sha1Hex(want)))
	}
	r.put(0, "org.acme.x/jars/lib-extra-9.jar")
	r.put(0, "org.acme.x/jars/lib-0-sources.jar")
	r.put(2, "org/acme/x/lib/subgroup/y")
	listed := r.get("org/acme/x/lib/maven-metadata.xml").wantText(">0<", ">1<", ">2<", ">3<", "<release>4<")
	if n := strings.Count(string(listed.body), "<version>"); n != 5 {
		t.Errorf("%d versions in %s", n, listed.body)
	}
}

func TestTranslatedFileIsVerifiedByMD5Alone(t *testing.T) {
	r := newRig(t, 1, layouts("maven1"))
	r.repos[0].SetChecksums(fakerepo.None)
	const path = "com.acme/jars/lib-1.0.jar"
	want := r.put(0, path)
	wrong, right := checksum.Of(nil), checksum.Of(want)
	r.repos[0].Put(path+".md5", []byte(wrong.Hex(checksum.MD5)))
	r.get(jar).wantStatus(502)
	r.repos[0].Put(path+".md5", []byte(right.Hex(checksum.MD5)))
	r.get(jar).wantBody(want)
}

func TestPOMIsGeneratedOnlyOnRequestAndForAJar(t *testing.T) {
	r := newRig(t, 1, layouts("maven1"))
	r.put(0, "com.acme/jars/lib-1.0.jar")
	r.get(pom).wantStatus(404)
	r.configs[0].GeneratePOMs = true
	r.reconfigure()
	r.get(pom).wantText("<groupId>com.acme<", "<artifactId>lib<", "<version>1.0<")
	r.get(pomPath("2.0")).wantStatus(404)
}

func TestClientsInEveryLayoutShareEntriesAndRules(t *testing.T) {
	r := newRig(t, 2, layouts("maven2", "maven1"))
	want := r.put(0, jar)
	paths := []string{
		"/layout/maven1/com.acme/jars/lib-1.0.jar", "/layout/org-project/com.acme/lib/jars/lib-1.0.jar",
		"/layout/asf/com/acme/lib/1.0/jars/lib-1.0.jar", "/layout/asf/com/acme/lib/release/1.0/bundles/lib-1.0.jar",
		"/layout/maven2/" + jar, "/layout/raw/" + jar, "/tag/t/layout/asf/com/acme/lib/1.0/jars/lib-1.0.jar",
	}
	r.get(paths[0]).wantOutcome(Miss)
	for _, path := range paths {
		r.get(path).wantBody(want).wantOutcome(Hit)
		r.get(path + ".sha1").wantBody([]byte(sha1Hex(want)))
	}
	r.wantRequests(0, jar, 1)
	r.put(1, "com.acme/jars/lib-1.0.jar")
	r.put(1, "com.acme/odd/lib-1.0.jar")
	r.get("com.acme/jars/lib-1.0.jar").wantStatus(404)
	r.routing.Policy.Deny = patterns(t, "com.acme:lib:1.0")
	r.reconfigure()
	for _, path := range append(paths, "com.acme/odd/lib-1.0.jar") {
		r.get(path).wantStatus(403)
	}
	r.get("/layout/maven9/x").wantStatus(404).wantText("org-project")
}

func TestAmbiguousNameIsSettledByWhatExists(t *testing.T) {
	r := newRig(t, 1)
	for name, path := range map[string]string{
		"ganymed-ssh2-build210.jar": "g/ganymed-ssh2/build210/ganymed-ssh2-build210.jar",
		"castor-0.9.9-xml.jar":      "g/castor/0.9.9/castor-0.9.9-xml.jar",
		"comm-3.0-u1.jar":           "g/comm/3.0-u1/comm-3.0-u1.jar",
	} {
		want := r.put(0, path)
		r.get("/layout/maven1/g/jars/" + name).wantBody(want)
	}
	r.repos[0].Reset()
	r.get("/layout/maven1/g/jars/a-b-c-d-e-f-g-h-1-2-3.jar").wantStatus(404)
	if total := r.repos[0].Total(); total > 9 {
		t.Errorf("one name cost %d requests", total)
	}
	r.repos[0].Stop()
	r.get("/layout/maven1/g/jars/other-1.jar").wantStatus(503)
}

// These are the proposals' examples that have no coordinates.
func TestOpaquePathsAreServedAsTheyStand(t *testing.T) {
	r := newRig(t, 1, layouts("asf"))
	for _, path := range []string{
		"apache/ant/1.5.4/license/LICENSE.txt", "apache/ant/1.5.4/pgp/KEYS", "apache/ant/1.5.4/KEYS",
		"apache/httpd/2.0.48/docs/httpd-docs-2.0.48.en.zip", "apache/httpd/2.0.40/binaries/linux/httpd-2.0.40-i686-pc-linux-gnu-rh73.tar.gz",
		"apache/common-logging/1.1/jars/commons-logging-1.1.jar", "apache/ant/nightly/20031113/README",
		"org/apache/commons-logging/x", "sun/jndi/x", "apache/commons-logging/1.0/x", "apache/commons-logging/1.1/x", "apache/ant/release/1.5.4/x",
		"apache/commons-cli/nightly/1.0/20031113/x", "apache/commons-cli/nightly/2.0/20031113/x",
	} {
		want := r.put(0, path)
		r.get("/layout/asf/" + path).wantBody(want)
		slash := strings.LastIndexByte(path, '/')
		r.get("/layout/asf/" + path[:slash+1]).wantText(`href="` + path[slash+1:] + `"`)
	}
}

func TestBrowsingAndLatest(t *testing.T) {
	r := newRig(t, 1)
	r.put(0, jar)
	r.get(jar)
	r.list(0, "1.0", "1.10", "1.9", "2-SNAPSHOT")
	for dir, entry := range map[string]string{
		"maven1/": "com.acme/", "maven1/com.acme/": "jars/", "maven1/com.acme/jars/": "lib-1.0.jar",
		"org-project/com.acme/": "lib/", "org-project/com.acme/lib/jars/": "lib-1.0.jar",
		"asf/com/": "acme/", "asf/com/acme/lib/": "1.10/", "asf/com/acme/lib/1.0/": "jars/", "asf/com/acme/lib/1.0/jars/": "lib-1.0.jar",
	} {
		r.get("/layout/" + dir).wantText(`href="` + entry + `"`)
	}
	r.get("/layout/asf/com/acme/lib/1.10/").wantStatus(200)
	r.get("/layout/maven1/com.acme").wantHeader("Location", "./com.acme/")
	r.get("/layout/org-project/com.acme/lib/maven-metadata.xml").wantText(">1.10<")
	for path, target := range map[string]string{"latest": "./1.10/", "latest/": "./../1.10/", "latest/jars/lib-latest.jar": "./../../1.10/jars/lib-1.10.jar"} {
		r.get("/layout/asf/com/acme/lib/"+path).wantStatus(302).wantHeader("Location", target)
	}
}

func TestLatestPassesOverDatesThatAProjectHasGivenUp(t *testing.T) {
	r := newRig(t, 1, expireAtOnce)
	r.list(0, "20030203.000550", "2.19.0")
	r.get("/layout/asf/com/acme/lib/latest").wantHeader("Location", "./2.19.0/")
	r.list(0, "1.0", "20240303")
	r.get("/layout/asf/com/acme/lib/latest").wantHeader("Location", "./20240303/")
}

func TestRawTreeChangesOnlyWhereItMay(t *testing.T) {
	r := newRig(t, 1, layouts("raw"), expireAtOnce)
	for path, changes := range map[string]bool{"tool.tgz": false, "tool/v1/tool.tgz": false, "tool/latest/tool.tgz": true, "a/b/nightly/2026/x.zip": true, "tool-latest.tgz": true, "KEYS": true} {
		first, second := r.put(0, path), fakerepo.Jar("second")
		r.get("/layout/raw/" + path).wantBody(first)
		if r.repos[0].Put(path, second); !changes {
			second = first
		}
		r.get("/layout/raw/" + path).wantBody(second)
	}
	sums := checksum.Of(r.put(0, "x.tgz"))
	published := []byte(sums.Hex(checksum.SHA512) + "  x.tgz\n")
	r.repos[0].Put("x.tgz.sha512", published)
	r.repos[0].Put("all.sha256", published)
	r.get("/layout/raw/x.tgz.sha512").wantBody(published)
	r.get("/layout/raw/all.sha256").wantBody(published)
	r.get("/repository/a/all.sha256").wantBody(published)
	r.get("/layout/raw/x.tgz.sha256").wantBody([]byte(sums.Hex(checksum.SHA256)))
	r.get("x.tgz.sha512").wantBody([]byte(sums.Hex(checksum.SHA512)))
	replaced := checksum.Of([]byte("a replacement"))
	r.repos[0].Put("x.tgz.md5", []byte(replaced.Hex(checksum.MD5)+"  x.tgz\n"))
	r.get("/layout/raw/x.tgz.md5").wantBody([]byte(sums.Hex(checksum.MD5)))
}

func TestPlatformsShowInRepoMetadata(t *testing.T) {
	r := newRig(t, 1)
	for _, path := range []string{jar, "com/acme/lib~fc26.i686/1.0/lib~fc26.i686-1.0.rpm"} {
		r.put(0, path)
		r.get(path).wantStatus(200)
	}
	r.get("com/acme/repo-metadata.json").wantJSON(`{"group":["lib","lib:fc26.i686"]}`)
}

func TestListFromAListingSurvivesItsFailure(t *testing.T) {
	r := newRig(t, 1, expireAtOnce, layouts("maven1"))
	r.put(0, "com.acme/jars/lib-1.0.jar")
	r.get(metadata).wantText(">1.0<")
	for _, fault := range []http.HandlerFunc{status(400), status(401), status(403), status(200)} {
		r.repos[0].Script("", fault)
		r.get(metadata).wantText(">1.0<").wantOutcome(Stale)
	}
}

func TestOtherReadingsDoNotGetAroundRules(t *testing.T) {
	r := newRig(t, 2, layouts("maven1"), func(r *rig) {
		r.configs[0].Owns, r.routing.Policy.Deny = patterns(t, "com.acme:lib"), patterns(t, "org.log:log4j-core:[2.0,2.17.1)")
	})
	r.put(0, "org.log/jars/log4j-core-2.14.1.jar")
	r.get("/layout/maven1/org.log/jars/log4j-core-2.14.1.jar").wantStatus(403)
	r.get("org/log/log4j/core-2.14.1/log4j-core-2.14.1.jar").wantStatus(403)
	r.get("/layout/asf/com/acme/lib/1.0/jars/lib-1.0.jar").wantStatus(404)
	r.get("/layout/maven1/com.acme/jars/lib-1.0-x.jar").wantStatus(404)
	if requests := r.repos[1].Requests(); len(requests) > 0 {
		t.Errorf("an owned name reached another upstream: %v", requests)
	}
}
