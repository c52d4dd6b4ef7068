package integration

import (
	"fmt"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"repoproxy/internal/testkit/fakebucket"
	"repoproxy/internal/testkit/fakerepo"
)

func TestFleetServesNoImpostorBehindALostRoute(t *testing.T) {
	f := newFleet(t)
	deployer, script := f.hosting(), "tools/install.sh"
	jar := releaseJar("com.acme:lib:1.0")
	deployer.viaGroup(jar.path).wantStatus(t, http.StatusNotFound)
	deployer.release("com.acme:lib:1.0")
	deployer.upload(script, []byte("ours"))
	// It remembers that a file was absent, which was true once.
	informed, later := f.hosting(), releaseJar("com.acme:lib:2.0")
	informed.request(http.MethodGet, teamURL+later.path, nil).wantStatus(t, http.StatusNotFound)
	eventually(t, "it has read the repository", func() bool { return strings.Contains(informed.admin("search", "lib").stdout, "com.acme") })
	deployer.release("com.acme:lib:2.0")

	for _, path := range []string{jar.path, later.path, script} {
		f.public.Put(path, fakerepo.Jar("impostor"))
	}
	f.public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "99"))
	other := newArtifact("org.example", "other", kib)
	f.public.Put(other.path, other.body)
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) })
	for _, s := range []teamServer{f.hosting(), deployer, informed} {
		eventually(t, "status shows the outage", func() bool { return strings.Contains(f.status(s.server).Error, "404") })
		for _, path := range []string{jar.path, jar.path + ".sha1", later.path, script, metadataPath} {
			s.viaGroup(path).wantStatus(t, http.StatusServiceUnavailable)
			s.request(http.MethodGet, teamURL+path, nil).wantStatus(t, http.StatusServiceUnavailable)
		}
		s.tryUpload(teamURL+other.path, other.body).wantStatus(t, http.StatusServiceUnavailable)
	}
	informed.viaGroup(other.path).wantFile(t, other.body)
}

func TestFleetOutageBringsBackNothingThatADeployReplaced(t *testing.T) {
	f := newFleet(t)
	deployer, reader := f.hosting(), f.hosting()
	original := putArtifact(f.public, "patched", kib)
	deployer.wantServed(original)
	patched := artifact{original.path, fakerepo.Jar("patched")}
	deployer.upload(patched.path, patched.body)
	// The reader learns of the group from one file of another project.
	deployer.release("com.acme:lib:1.0")
	reader.wantServed(deployer.release("com.acme:other:1.0"))
	builds := libSnapshotDir + "maven-metadata.xml"
	f.public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "99"))
	f.public.Put(builds, fakerepo.SnapshotMetadata("com.acme", "lib", "1.0-SNAPSHOT", "20200101.120000", 1))

	f.bucket.SetFault(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.WriteHeader(http.StatusForbidden) })

	deployer.wantServed(patched)
	reader.viaGroup(metadataPath).wantStatus(t, http.StatusServiceUnavailable)
	reader.viaGroup(builds).wantStatus(t, http.StatusServiceUnavailable)
}

func TestFleetDeploysThroughBadAnswers(t *testing.T) {
	f := newFleet(t)
	var requests, conditional atomic.Int64
	var refusals sync.Map
	// A request is tried eight times, and chance must not fail them all.
	mayRefuse := func(r *http.Request) bool {
		count, _ := refusals.LoadOrStore(r.Method+r.URL.String()+r.Header.Get("X-Amz-Content-Sha256"), new(atomic.Int64))
		return count.(*atomic.Int64).Add(1) < 8
	}
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if etag := r.Header.Get("If-Match"); etag != "" {
			r.Header.Set("If-Match", `"`+etag+`"`) // as Ceph wants it bare
		}
		if requests.Add(1)%10 == 0 && mayRefuse(r) {
			fakebucket.Refuse(w, http.StatusServiceUnavailable, "SlowDown")
		} else if r.Header.Get("If-Match")+r.Header.Get("If-None-Match") != "" && conditional.Add(1)%5 == 1 && mayRefuse(r) {
			fakebucket.Refuse(w, http.StatusConflict, "ConditionalRequestConflict")
		} else {
			server.ServeHTTP(w, r)
		}
	})
	replicas := []teamServer{f.hosting(), f.hosting()}
	var versions []string
	var deploys sync.WaitGroup
	for i := range 40 {
		versions = append(versions, fmt.Sprint("1.", i))
		jar := releaseJar("com.acme:lib:" + versions[i])
		deploys.Go(func() {
			if r := replicas[i%2].tryUpload(teamURL+jar.path, jar.body); r.status != http.StatusCreated {
				t.Errorf("%s: %d %s", r.request, r.status, r.body)
			}
		})
	}
	deploys.Wait()
	replicas[0].wantListed(metadataPath, versions...)
}

func TestFleetTakesAPathTooLongForAKeyAsAbsent(t *testing.T) {
	f := newFleet(t)
	s := f.hosting()
	jar := s.release("com.acme:lib:1.0")
	// The second fits, but its project's metadata would not.
	for _, length := range []int{1020, 1003} {
		const tail = "/a/1/a-1.jar"
		path := (strings.Repeat(strings.Repeat("g", 99)+"/", 10) + strings.Repeat("h", 20))[:length-len(tail)] + tail
		wantContains(t, s.tryUpload(teamURL+path, jar.body).wantStatus(t, http.StatusBadRequest).body, "too long")
		for range 4 {
			s.viaGroup(path).wantStatus(t, http.StatusNotFound)
		}
		s.viaGroup(strings.TrimSuffix(path, "a-1.jar")).wantStatus(t, http.StatusNotFound)
	}
	s.wantServed(jar)
	eventually(t, "the uploads are done", func() bool { return f.status(s.server).Queued == 0 })
	if status := f.status(s.server); status.Error != "" || status.Dropped > 0 {
		t.Errorf("status: %+v", status)
	}
}

func TestFleetPrefersALateHostedFileToAPromptPublicOne(t *testing.T) {
	f := newFleet(t)
	reader := f.hosting()
	jar := f.hosting().release("com.acme:lib:1.0")
	f.public.Put(jar.path, fakerepo.Jar("impostor"))
	f.holdUntilAsked(jar.path)
	reader.wantServed(jar)
}

func TestFleetCostsDoNotGrowWithWhatElseIsStored(t *testing.T) {
	f := newFleet(t)
	s := f.hosting()
	cost := func(group string, subgroups int) int64 {
		for i := range subgroups {
			s.release(fmt.Sprintf("%s.sub%d:lib:1.0", group, i))
		}
		s.release(group + ":lib:1.0")
		s.awaitCatalog()
		requests := f.count("hosted")
		s.release(group + ":lib:2.0")
		s.release(group + ":new:1.0")
		return requests.Load()
	}
	// The catalog reads each new version meanwhile, a few times at most.
	few, many := cost("org.few", 0), cost("org.many", 100)
	if t.Logf("two deploys: %d requests, and %d beside 100 subgroups", few, many); many > few+30 {
		t.Error("the cost grows")
	}

	before := f.bucket.Connections.Load()
	for range 100 {
		s.text("org/few/lib/maven-metadata.xml")
	}
	opened := f.bucket.Connections.Load() - before
	if t.Logf("100 reads of metadata: %d new connections", opened); opened > 10 {
		t.Error("connections are not reused")
	}
}

func TestFleetServesTheRealFileOnceItReplacesAStandIn(t *testing.T) {
	f := newFleet(t)
	a, b := f.hosting(), f.hosting()
	const first, second = "20240101.100000-1", "20240101.110000-2"
	a.uploadBuild(first, "", "-linux")
	a.uploadBuild(second, "")
	linux := artifact{libSnapshotDir + "lib-1.0-" + second + "-linux.jar", fakerepo.Jar(first + "-linux")}
	b.wantServed(linux, linux, linux)

	linux.body = fakerepo.Jar("the real one")
	a.upload(linux.path, linux.body)

	b.wantServed(linux)
}

func TestFleetNeverTakesAWipedBucketForAnEmptyOne(t *testing.T) {
	f := newFleet(t)
	s := f.hosting()
	jar := s.release("com.acme:lib:1.0")
	f.public.Put(jar.path, fakerepo.Jar("impostor"))
	s.stop()
	wiped, err := url.Parse(fakebucket.New(t).URL)
	must(t, err)
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		httputil.NewSingleHostReverseProxy(wiped).ServeHTTP(w, r)
	})
	s.start()

	wantContains(t, s.viaGroup(jar.path).wantStatus(t, http.StatusServiceUnavailable).body, "hosted.known/team")
	s.tryUpload(teamURL+jar.path, fakerepo.Jar("other")).wantStatus(t, http.StatusServiceUnavailable)
	s.admin("verify").wantExit(t, 1)

	f.bucket.SetFault(nil)
	s.viaGroup(jar.path).wantFile(t, jar.body)
}

func TestFleetBelievesThatAnotherReplicaDeletedEverything(t *testing.T) {
	f := newFleet(t)
	s := f.hosting()
	jar := s.release("com.acme:lib:1.0")
	s.stop()
	f.hosting().admin("delete", "com.acme:lib:1.0").wantExit(t, 0)
	s.start()

	s.request(http.MethodGet, teamURL+jar.path, nil).wantStatus(t, http.StatusNotFound)
	s.release("com.acme:lib:2.0")
}
