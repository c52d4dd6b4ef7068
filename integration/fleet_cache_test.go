package integration

import (
	"crypto/sha1"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

func TestFleetAsksTheUpstreamWhileTheBucketIsSilent(t *testing.T) {
	f := newFleet(t)
	file, s := putArtifact(f.public, "lib", kib), f.caching(withUpstream("second", fakerepo.New(t)))
	var waiting atomic.Int64
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "/public/"+file.path+".entry") {
			waiting.Add(1)
			defer waiting.Add(-1)
			<-r.Context().Done()
		}
		server.ServeHTTP(w, r)
	})
	f.public.Script(file.path, func(w http.ResponseWriter, _ *http.Request) {
		if waiting.Load() == 0 {
			t.Error("the upstream was asked only after the bucket had been given up")
		}
		_, _ = w.Write(file.body)
	})
	s.wantServed(file)
}

func TestFleetGivesTheBucketTheConfiguredWait(t *testing.T) {
	f := newFleet(t)
	file, first := putArtifact(f.public, "lib", kib), f.caching()
	first.wantServed(file)
	first.stop()
	f.public.Reset()
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if strings.Contains(r.URL.Path, file.path) {
			time.Sleep(time.Second) // twice the default
		}
		server.ServeHTTP(w, r)
	})
	f.caching(withEnv("REPOPROXY_CACHE_SHARED_WAIT=4s")).wantServed(file)
	if asked := f.public.Requests(); len(asked) > 0 {
		t.Errorf("the upstream was asked: %v", asked)
	}
}

func TestFleetWaitsForALateBucketWhereThatMatters(t *testing.T) {
	for name, answer := range map[string]http.HandlerFunc{
		"absent":  http.NotFound,
		"failing": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) },
		"hanging": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	} {
		for _, size := range []int{kib, 2 * mib} {
			t.Run(fmt.Sprint(name, size), func(t *testing.T) {
				f := newFleet(t)
				file, first := putArtifact(f.public, "lib", size), f.caching()
				first.wantServed(file)
				first.stop()
				f.public.Script(file.path, answer)
				f.holdUntilAsked(file.path)
				f.caching().wantServed(file)
			})
		}
	}
}

func TestFleetSettlesOnOneReleaseWithALateBucket(t *testing.T) {
	f, second := newFleet(t), fakerepo.New(t)
	files, first := []artifact{putArtifact(second, "small", kib), putArtifact(second, "large", 2*mib)}, f.caching(withUpstream("second", second))
	first.wantServed(files...)
	first.stop()
	next := f.caching(withUpstream("second", second), withEnv("REPOPROXY_CACHE_NOT_FOUND_TTL=1ms"))
	for _, file := range files {
		f.public.Put(file.path, fakerepo.Jar("latecomer"))
		f.holdUntilAsked(file.path)
		next.wantServed(file, file)
	}
}

func TestFleetSettlesOnAReleaseThatWonAfterItsUpload(t *testing.T) {
	f, second := newFleet(t), fakerepo.New(t)
	file, options := putArtifact(second, "lib", kib), []option{withUpstream("second", second), withEnv("REPOPROXY_CACHE_NOT_FOUND_TTL=1ms", "REPOPROXY_CACHE_SHARED_WAIT=4s")}
	first := f.caching(options...)
	first.request(http.MethodGet, "/repository/second/"+file.path, nil).wantFile(t, file.body)
	eventually(t, "it is uploaded", func() bool { return f.bucket.Has("fleet/cache/second/" + file.path + ".entry") })
	first.wantServed(file)
	first.stop()
	f.public.Put(file.path, fakerepo.Jar("latecomer"))
	f.caching(options...).wantServed(file)
}

func TestFleetAgreesOnChecksums(t *testing.T) {
	f := newFleet(t)
	const snapshot = "com/acme/lib/9-SNAPSHOT/lib-9-SNAPSHOT.jar"
	// B revalidates first, as one replica always does.
	unhurried := withEnv("REPOPROXY_CACHE_SHARED_WAIT=4s")
	a, b := f.hosting(unhurried), f.hosting(unhurried, withEnv("REPOPROXY_CACHE_METADATA_TTL=1ms"))
	agree := func(targets ...string) {
		t.Helper()
		for _, target := range targets {
			want := fmt.Sprintf("%x", sha1.Sum([]byte(b.request(http.MethodGet, target, nil).wantStatus(t, http.StatusOK).body)))
			for range 3 { // the last could come from memory
				a.request(http.MethodGet, target+".sha1", nil).wantFile(t, []byte(want))
			}
		}
	}
	const publicMetadata = "org/example/lib/maven-metadata.xml"
	for i := range 3 {
		[]teamServer{a, b}[i%2].release(fmt.Sprint("com.acme:lib:1.", i))
		agree(teamURL+metadataPath, allURL+metadataPath, allURL+"com/acme/lib/repo-metadata.json")
		f.public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", fmt.Sprint("0.", i)))
		f.public.Put(publicMetadata, fakerepo.Metadata("org.example", "lib", fmt.Sprint("0.", i)))
		f.public.Put(snapshot, fakerepo.Jar(fmt.Sprint("build=", i)))
		agree(allURL+publicMetadata, allURL+snapshot)
	}
}

func TestFleetPurgeListsOnlyTheGroup(t *testing.T) {
	f := newFleet(t)
	for i := range 3000 {
		f.bucket.Put(fmt.Sprintf("fleet/cache/public/org/example/lib/%d/lib-%[1]d.jar.entry", i), nil)
	}
	kept := map[string]bool{
		"public/com/acme/lib/1.0/lib-1.0.jar": false, "former/com/acme/sub/lib/1.0/lib-1.0.jar": false, "public/com/acme/lib/1.0.1/lib-1.0.1.jar": true,
	}
	for name := range kept {
		f.bucket.Put("fleet/cache/"+name+".entry", nil)
	}
	f.caching().admin("purge", "com.acme:lib:1.0").wantExit(t, 0)
	for name, want := range kept {
		if f.bucket.Has("fleet/cache/"+name+".entry") != want {
			t.Errorf("%s: want kept = %t", name, want)
		}
	}
	if listed := f.bucket.Listed.Load(); listed > 10 {
		t.Errorf("%d names were listed", listed)
	}
}
