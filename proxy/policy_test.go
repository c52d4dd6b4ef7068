package proxy

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/read/fetch"
	"repoproxy/internal/testkit/fakerepo"
)

const day = 24 * time.Hour

func pomPath(version string) string { return fmt.Sprintf("com/acme/lib/%s/lib-%[1]s.pom", version) }

// release publishes a POM and a jar of the given age.
func (r *rig) release(version string, age time.Duration) {
	r.repos[0].PutAt(pomPath(version), fakerepo.POM("com.acme:lib:"+version), time.Now().Add(-age))
	r.repos[0].PutAt(strings.TrimSuffix(pomPath(version), "pom")+"jar", fakerepo.Jar(version), time.Now().Add(-age))
}

func minAge(age time.Duration) func(*rig) { return func(r *rig) { r.configs[0].MinAge = age } }

func TestDenyAppliesToCachedFilesAndLists(t *testing.T) {
	r := newRig(t, 1)
	r.release("0.9", day)
	r.release("1.0", day)
	r.list(0, "0.9", "1.0")
	for range 2 {
		r.get(jar).wantStatus(200)
	}
	r.routing.Policy.Deny = patterns(t, "com.acme:lib:[1.0,2)")
	r.reconfigure()
	r.repos[0].Reset()
	for _, path := range []string{jar, jar + ".sha1", jar + ".asc", "com/acme/lib/1.0/lib-1.0-sources.jar", "/repository/a/" + jar, "/tag/t/maven2/" + jar} {
		r.get(path).wantStatus(403).wantText("com.acme:lib:[1.0,2)")
	}
	if requests := r.repos[0].Requests(); len(requests) > 0 {
		t.Errorf("denied files were asked for: %v", requests)
	}
	// Maven reads the POM of a version that it then discards.
	r.repos[0].Put("com/acme/lib/1.0/lib-1.0.module", []byte(`{"formatVersion": "1.1"}`))
	r.repos[0].Put(pom+".asc", []byte("signature"))
	for _, path := range []string{pom, pom + ".sha1", pom + ".asc", "com/acme/lib/1.0/lib-1.0.module"} {
		r.get(path).wantStatus(200)
	}
	r.get("com/acme/lib/1.0/").wantStatus(404)
	r.get(metadata).wantText("<latest>0.9<", "<release>0.9<", "!>1.0<")
	r.get("com/acme/lib/repo-metadata.json").wantText(`"0.9"`, `!"1.0"`)
	r.get("com/acme/lib/").wantText("0.9/", "!1.0/")

	r.routing.Policy.Deny = patterns(t, "com.acme:lib:[1.0,2)", "com.acme:lib")
	r.reconfigure()
	r.get(pom).wantStatus(403).wantText(`"com.acme:lib"`)
}

func TestYoungVersionIsHeldBackUntilAllowed(t *testing.T) {
	r := newRig(t, 1, minAge(3*day))
	r.release("0.9", 10*day)
	r.release("1.0", day)
	r.list(0, "0.9", "1.0", "2.0-SNAPSHOT")
	r.get(metadata).wantText("<release>0.9<", "!>1.0<", "SNAPSHOT")
	r.get("com/acme/lib/repo-metadata.json").wantText(`!"1.0"`)
	r.get("com/acme/lib/").wantText("!1.0/")
	for _, path := range []string{jar, pom, jar + ".md5"} {
		r.get(path).wantStatus(403).wantText("min_age", "allow_young", "allowed at "+time.Now().Add(2*day).UTC().Format("2006-01"))
	}
	r.get(pomPath("0.9")).wantStatus(200)
	const added = "com/acme/lib/0.9/lib-0.9-extra.jar"
	r.put(0, added)
	r.get(added).wantStatus(403)

	r.routing.Policy.AllowYoung = patterns(t, "com.acme:lib:1.0")
	r.reconfigure()
	r.get(metadata).wantText("<release>1.0<")
	r.get(jar).wantStatus(200)
}

func TestVersionAppearsByItself(t *testing.T) {
	for name, dated := range map[string]bool{"by Last-Modified": true, "by first sight": false} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1, minAge(3*time.Second))
			published := time.Now().Truncate(time.Second)
			if r.release("1.0", 0); !dated {
				r.repos[0].PutAt(pom, fakerepo.POM("com.acme:lib:1.0"), time.Time{})
				r.repos[0].PutAt(jar, fakerepo.Jar(), time.Time{})
			}
			r.list(0, "1.0")
			// Most of these answers come from memory.
			eventually(t, "it is listed", func() bool { return strings.Contains(string(r.get(metadata).wantStatus(200).body), ">1.0<") })
			if age := time.Since(published); age < 3*time.Second {
				t.Errorf("it is listed at the age of %s", age)
			}
			r.get(jar).wantStatus(200)
		})
	}
}

func TestLongListIsDatedInFewRequests(t *testing.T) {
	for _, young := range []int{0, 3, 100, 2000} {
		t.Run(fmt.Sprint(young), func(t *testing.T) {
			r := newRig(t, 1, minAge(3*day))
			var versions []string
			for i := range 2000 {
				versions = append(versions, fmt.Sprint("1.12.", i))
				age := 30 * day
				if i >= 2000-young {
					age = time.Hour
				}
				r.repos[0].PutAt(pomPath(versions[i]), []byte("<project/>"), time.Now().Add(-age))
			}
			r.list(0, versions...)
			listed := strings.Count(string(r.get(metadata).wantStatus(200).body), "<version>")
			if requests := r.repos[0].Total(); listed != 2000-young || requests >= 25 || young <= 3 && requests > 5 {
				t.Errorf("%d versions listed after %d requests", listed, requests)
			}
		})
	}
}

func TestYoungBackportsAreFound(t *testing.T) {
	r := newRig(t, 1, minAge(3*day))
	versions := []string{"1.0.0", "1.0.1", "2.0.0", "2.0.1", "2.1.0"}
	for _, version := range versions {
		r.release(version, 30*day)
	}
	r.release("1.0.1", day)
	r.release("2.0.1", day)
	r.list(0, versions...)
	r.get(metadata).wantText(">1.0.0<", "!>1.0.1<", ">2.0.0<", "!>2.0.1<", "<release>2.1.0<")
}

func TestOldVersionsStayListedWhenHardToDate(t *testing.T) {
	r := newRig(t, 1, minAge(3*day))
	old := time.Now().Add(-40 * day)
	r.repos[0].PutAt(metadata, fakerepo.Metadata("com.acme", "lib", "1.0", "1.1"), old) // 1.1 has no POM
	r.repos[0].Script(pom, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Last-Modified", old.UTC().Format(http.TimeFormat))
		_, _ = w.Write([]byte("<project>" + strings.Repeat(" ", 5000)))
		_ = http.NewResponseController(w).Flush()
		time.Sleep(2 * fetch.StreamDelay(-1))
	})
	r.get(metadata).wantText(">1.1<")
	r.routing.Policy.AllowYoung = patterns(t, "com.acme:lib:1.1") // so that 1.0 is the one dated
	r.reconfigure()
	r.get(metadata).wantText(">1.0<")
}

func TestVersionWhoseJarWasRefusedIsNotListed(t *testing.T) {
	r := newRig(t, 1, minAge(3*day), expireAtOnce)
	r.release("0.9", 30*day)
	r.release("1.0", 30*day)
	r.list(0, "0.9", "1.0")
	r.put(0, jar) // replaced today
	r.get(pom).wantStatus(200)
	r.get(jar).wantStatus(403)
	r.get(metadata).wantText("<release>0.9<", "!>1.0<")
}

func TestOfflineListKeepsAVersionOfWhichOnlyTheJarWasFetched(t *testing.T) {
	r := newRig(t, 1, minAge(3*day))
	r.release("1.0", 30*day)
	r.release("2.0", 30*day)
	r.repos[0].PutAt(metadata, fakerepo.Metadata("com.acme", "lib", "1.0", "2.0"), time.Now().Add(-30*day))
	r.get(metadata).wantText(">1.0<")
	r.get(jar).wantStatus(200)
	r.routing.Offline = true
	r.reconfigure()
	r.get(metadata).wantText(">1.0<")
}
