//go:build s3

package integration

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/testkit/fakerepo"
)

func libRelease(version string) artifact {
	return artifact{"com/acme/lib/" + version + "/lib-" + version + ".jar", fakerepo.Jar("version=" + version)}
}

func TestReplicasSeeEachOthersDeploysAndDeletions(t *testing.T) {
	t.Parallel()
	bucket, public := startS3(t), fakerepo.New(t)
	a, b := bucket.hostingReplica(public), bucket.hostingReplica(public, withEnv("REPOPROXY_CACHE_METADATA_TTL=1ms"))
	for _, version := range []string{"1.0", "2.0"} {
		file := libRelease(version)
		a.get(file.path).wantStatus(t, http.StatusNotFound)
		a.get(metadataPath)
		b.changeOwn(http.MethodPut, file.path, file.body).wantStatus(t, http.StatusCreated)
		a.wantServed(file)
		b.wantServed(file)
		wantContains(t, a.get(metadataPath).body, ">"+version+"<")
		a.changeOwn(http.MethodPut, file.path, file.body).wantStatus(t, http.StatusOK)
		a.changeOwn(http.MethodPut, file.path, fakerepo.Jar("other")).wantStatus(t, http.StatusConflict)
	}
	a.changeOwn(http.MethodDelete, "com/acme/lib/1.0/", nil).wantStatus(t, http.StatusOK)
	a.get(jarPath).wantStatus(t, http.StatusNotFound)
	if listed := b.get(metadataPath).wantStatus(t, http.StatusOK).body; strings.Contains(listed, ">1.0<") {
		t.Errorf("the deleted version is listed:\n%s", listed)
	}
	eventually(t, "the other replica's copy expires", func() bool { return b.get(jarPath).status == http.StatusNotFound })
}

func TestReplicasRacingForOneReleaseHaveOneWinner(t *testing.T) {
	t.Parallel()
	bucket, public := startS3(t), fakerepo.New(t)
	replicas := []*server{bucket.hostingReplica(public), bucket.hostingReplica(public)}
	for round := range 40 {
		path := libRelease(fmt.Sprint(round)).path
		bodies, statuses := [][]byte{newArtifact("a", "a", 200*kib).body, newArtifact("b", "b", 200*kib).body}, make([]int, 2)
		var deploys sync.WaitGroup
		for i, s := range replicas {
			deploys.Go(func() { statuses[i] = s.changeOwn(http.MethodPut, path, bodies[i]).status })
		}
		deploys.Wait()
		if diff := cmp.Diff([]int{http.StatusCreated, http.StatusConflict}, slices.Sorted(slices.Values(statuses))); diff != "" {
			t.Errorf("round %d (-want +got):\n%s", round, diff)
			continue
		}
		for _, s := range replicas {
			s.get(path).wantFile(t, bodies[slices.Index(statuses, http.StatusCreated)])
		}
	}
}

func TestReplicasListAndKeepEveryAcknowledgedDeploy(t *testing.T) {
	t.Parallel()
	bucket, public := startS3(t), fakerepo.New(t)
	replicas := []*server{bucket.hostingReplica(public), bucket.hostingReplica(public)}
	var mu sync.Mutex
	var acknowledged []string
	deployTwenty := func(major int, afterEach func()) {
		var deploys sync.WaitGroup
		for i := range 20 {
			deploys.Go(func() {
				version := fmt.Sprintf("%d.%d", major, i)
				if file := libRelease(version); replicas[i%2].changeOwn(http.MethodPut, file.path, file.body).status == http.StatusCreated {
					afterEach()
					mu.Lock()
					defer mu.Unlock()
					acknowledged = append(acknowledged, version)
				}
			})
		}
		deploys.Wait()
	}
	if deployTwenty(1, func() {}); len(acknowledged) != 20 {
		t.Fatalf("only %v were acknowledged", acknowledged)
	}
	var answered atomic.Int32
	deployTwenty(2, func() {
		if answered.Add(1) == 3 {
			replicas[0].kill()
			replicas[1].kill()
		}
	})
	survivor := bucket.hostingReplica(public)
	xml, json := survivor.get(metadataPath).body, survivor.get("com/acme/lib/repo-metadata.json").body
	for _, version := range acknowledged {
		survivor.wantServed(libRelease(version))
		wantContains(t, xml, "<version>"+version+"</version>")
		wantContains(t, json, `"`+version+`"`)
	}
}

func TestReplicaHostingWhileTheBucketIsDown(t *testing.T) {
	t.Parallel()
	for name, steps := range map[string][2]func(*s3Server){
		"stopped": {(*s3Server).stop, (*s3Server).start}, "hanging": {(*s3Server).freeze, (*s3Server).thaw},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bucket, public := startS3(t), fakerepo.New(t)
			a, b := bucket.hostingReplica(public), bucket.hostingReplica(public)
			seen, unseen, refused := libRelease("1.0"), newArtifact("com.acme", "unseen", kib), libRelease("2.0")
			missed := []string{unseen.path, "com/acme/unseen/maven-metadata.xml"}
			for _, path := range missed {
				a.get(path).wantStatus(t, http.StatusNotFound)
			}
			for _, file := range []artifact{seen, unseen} {
				b.changeOwn(http.MethodPut, file.path, file.body).wantStatus(t, http.StatusCreated)
			}
			a.wantServed(seen)

			steps[0](bucket)
			for i := range 30 {
				file := newArtifact("org.example", fmt.Sprint("lib", i), kib)
				public.Put(file.path, file.body)
				wantContains(t, a.get(file.path).wantFile(t, file.body).header.Get("Cache-Status"), "provisional")
			}
			a.wantServed(seen)
			for _, path := range missed {
				if r := a.get(path); r.status < 500 {
					t.Errorf("%s: status %d, want a failure", path, r.status)
				}
			}
			wantContains(t, a.changeOwn(http.MethodPut, refused.path, refused.body).wantStatus(t, http.StatusServiceUnavailable).body, "bucket maven")

			steps[1](bucket)
			a.awaitBucket(false)
			a.changeOwn(http.MethodPut, refused.path, refused.body).wantStatus(t, http.StatusCreated)
			eventually(t, "the other replica's deploy is served", func() bool { return a.get(unseen.path).status == http.StatusOK })
		})
	}
}
