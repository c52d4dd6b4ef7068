//go:build s3

package integration

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func wantUnasked(t *testing.T, repos ...*fakerepo.Repo) {
	t.Helper()
	for _, repo := range repos {
		if requests := repo.Requests(); len(requests) > 0 {
			t.Errorf("an upstream was asked: %v", requests)
		}
	}
}

func TestReplicaStartsWarmFromWhatAnotherDrainedAtShutdown(t *testing.T) {
	t.Parallel()
	bucket, first, second := startS3(t), fakerepo.New(t), fakerepo.New(t)
	files := append(putArtifacts(second, "small", 30, 8*kib), putArtifact(second, "streamed", 33*mib), putArtifact(first, "large", 2*mib), putArtifact(first, "both", kib))
	for _, shadowed := range files[len(files)-2:] {
		second.Put(shadowed.path, fakerepo.Jar("impostor"))
	}
	first.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	second.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "2.0"))
	build := func(options ...option) {
		s := bucket.replica(first, append(options, withUpstream("second", second))...)
		s.wantServed(files...)
		wantContains(t, s.get(metadataPath).wantStatus(t, http.StatusOK).body, ">1.0<", ">2.0<")
		s.get(absentPath).wantStatus(t, http.StatusNotFound)
		s.stop()
	}
	build()
	first.Reset()
	second.Reset()
	build()
	build(withFlags("--offline"))
	build(withEnv("REPOPROXY_CACHE_MIN_FREE=900000GB")) // as on a full disk
	wantUnasked(t, first, second)
}

func TestReplicasSettleOnTheSameRelease(t *testing.T) {
	t.Parallel()
	bucket, first, second := startS3(t), fakerepo.New(t), fakerepo.New(t)
	files := []artifact{putArtifact(second, "small", kib), putArtifact(second, "large", 2*mib)}
	options := []option{withUpstream("second", second), withEnv("REPOPROXY_CACHE_NOT_FOUND_TTL=1ms")}
	a := bucket.replica(first, options...)
	a.wantServed(files...)
	a.stop()
	for _, file := range files {
		first.Put(file.path, fakerepo.Jar("latecomer"))
	}
	bucket.replica(first, options...).wantServed(files...)
}

func TestReplicaReplacesCorruptObjects(t *testing.T) {
	t.Parallel()
	bucket, repo := startS3(t), fakerepo.New(t)
	files := []artifact{putArtifact(repo, "small", kib), putArtifact(repo, "large", 2*mib), putArtifact(repo, "streamed", 33*mib)}
	a := bucket.replica(repo)
	a.wantServed(files...)
	a.stop()
	b := bucket.replica(repo)
	for _, file := range files {
		damaged := bytes.Clone(file.body)
		damaged[len(damaged)/2]++
		must(t, os.WriteFile(bucket.entry("public", file.path), damaged, 0o600))
		// A transfer that has begun to stream can only be cut off.
		if answer, err := b.open(http.MethodGet, "/maven2/"+file.path, nil); err == nil {
			if body, err := io.ReadAll(answer.Body); err == nil && answer.StatusCode == http.StatusOK && !bytes.Equal(body, file.body) {
				t.Errorf("%s was served whole and wrong", file.path)
			}
			answer.Body.Close()
		}
		b.wantServed(file)
	}
	b.stop()
	repo.Stop()
	bucket.replica(repo).wantServed(files...)
}

func TestReplicaNeverReplacesAReleaseWithAnAbsence(t *testing.T) {
	t.Parallel()
	bucket, repo := startS3(t), fakerepo.New(t)
	file := newArtifact("com.acme", "late", kib)
	early := bucket.replica(repo)
	bucket.stop()
	early.get(file.path).wantStatus(t, http.StatusNotFound)
	must(t, early.process.cmd.Process.Signal(syscall.SIGSTOP))
	bucket.start()
	repo.Put(file.path, file.body)
	late := bucket.replica(repo)
	late.wantServed(file)
	late.stop()
	must(t, early.process.cmd.Process.Signal(syscall.SIGCONT))
	early.awaitUploads()
	repo.Stop()
	bucket.replica(repo).wantServed(file)
}

func TestReplicaOutlivesItsBucket(t *testing.T) {
	t.Parallel()
	for name, steps := range map[string][2]func(*s3Server){
		"stopped": {(*s3Server).stop, (*s3Server).start}, "hanging": {(*s3Server).freeze, (*s3Server).thaw},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bucket, repo := startS3(t), fakerepo.New(t)
			// Were each to wait for the bucket, these would take ten minutes.
			files := putArtifacts(repo, "lib", 200, kib)
			a := bucket.replica(repo)
			steps[0](bucket)
			a.wantServed(files...)
			a.awaitBucket(true)
			wantContains(t, a.admin("status").stdout, "the shared cache is failing")
			steps[1](bucket)
			a.awaitBucket(false)
			a.awaitUploads()
			repo.Stop()
			bucket.replica(repo).wantServed(files...)
		})
	}
}

func TestReplicaWithWrongSettingsServesAndSaysSo(t *testing.T) {
	t.Parallel()
	bucket, repo := startS3(t), fakerepo.New(t)
	file := putArtifact(repo, "lib", kib)
	for setting, cause := range map[string]string{
		"REPOPROXY_CACHE_S3_SECRET_KEY=" + bucketSecretKey + "-wrong": "signature", "REPOPROXY_CACHE_SHARED=s3://missing": "does not exist",
	} {
		s := bucket.replica(repo, withEnv(setting))
		s.wantServed(file)
		s.awaitBucket(true)
		status := s.admin("status").prose()
		wantContains(t, status, cause)
		s.admin("purge", "com.acme").wantExit(t, 1)
		if s.stop(); strings.Contains(status+s.log(), bucketSecretKey) {
			t.Errorf("the secret shows:\n%s%s", status, s.log())
		}
	}
}

func TestReplicaPurgesTheBucket(t *testing.T) {
	t.Parallel()
	bucket, repo := startS3(t), fakerepo.New(t)
	kept, uploaded := putArtifact(repo, "kept", kib), putArtifact(repo, "bad", kib)
	a, b := bucket.replica(repo), bucket.replica(repo)
	a.wantServed(kept, uploaded)
	a.awaitUploads()
	b.wantServed(uploaded)
	queued := putArtifacts(repo, "bad", 50, kib)
	a.wantServed(queued...)
	a.admin("purge", "com.acme:bad*").wantExit(t, 0)
	b.wantServed(uploaded) // its own copy, which it must not upload
	a.stop()
	b.stop()
	c := bucket.replica(repo, withFlags("--offline"))
	c.wantServed(kept)
	for _, file := range append(queued, uploaded) {
		c.get(file.path).wantStatus(t, http.StatusNotFound)
	}
}

func TestReplicaReadsFromABucketThatRefusesUploads(t *testing.T) {
	t.Parallel()
	bucket, repo := startS3(t), fakerepo.New(t)
	known, refused := putArtifact(repo, "known", kib), putArtifact(repo, "refused", kib)
	a := bucket.replica(repo)
	a.wantServed(known)
	a.stop()
	bucket.stop()
	bucket.readOnly = true
	bucket.start()
	b := bucket.replica(repo)
	b.wantServed(refused)
	b.awaitUploads()
	wantContains(t, b.sharedStatus().Error, "an upload was refused")
	repo.Stop()
	b.wantServed(known)
}
