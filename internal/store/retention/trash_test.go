package retention

import (
	"context"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/merge"
)

func (r *replica) delete(path string, erase bool) (id string) {
	r.site.t.Helper()
	how := hosted.NewRemoval("admin")
	_, err := r.repository("team").Delete(context.Background(), r.path(path), how, erase)
	must(r.site.t, err)
	return how.ID
}

func (r *replica) wantState(want map[string]string) {
	r.site.t.Helper()
	if diff := cmp.Diff(want, r.state("team")); diff != "" {
		r.site.t.Errorf("(-want +got):\n%s", diff)
	}
}

// inTrash counts what takes up space there.
func (r *replica) inTrash() (n int) {
	if r.site.bucket != nil {
		must(r.site.t, r.Hosted.TrashBucket.List(context.Background(), "", true, func(string) bool { n++; return true }))
	}
	_ = filepath.WalkDir(filepath.Join(r.dir, "hosted", "team", ".trash"), func(_ string, _ fs.DirEntry, err error) error {
		if err == nil {
			n++
		}
		return nil
	})
	return n
}

func TestEachKindOfDeletionCanBeUndone(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		const first, second, plugin = "com.acme:lib:2-20240102.120000-1", "com.acme:lib:2-20240101.120000-2", "com.acme:x-maven-plugin:1"
		r := s.start("")
		r.deployAll("com.acme:lib", "1", "2-20240102.120000-1", "2-20240101.120000-2", "3-SNAPSHOT")
		r.deploy(plugin, "")
		r.put("team", fileOf(lib1, ".jar.asc"), "signature")
		r.put("team", "tools/install.sh", "#!/bin/sh")
		for _, u := range []hosted.Upload{
			{Path: r.path("com/acme/maven-metadata.xml"), Merged: new(merge.MavenMetadata), Body: strings.NewReader("<metadata><plugins><plugin><prefix>x</prefix><artifactId>x-maven-plugin</artifactId></plugin></plugins></metadata>")},
			{Path: r.path(fileOf("com.acme:lib:2-20240103.120000-3", ".jar")), SendsMetadata: true, By: "ci", Body: strings.NewReader("never published")},
			{Path: r.path(fileOf("com.acme:lib:4", ".jar")), SendsMetadata: true, By: "ci", Body: strings.NewReader("never listed")},
		} {
			_, err := r.repository("team").Deploy(t.Context(), u)
			must(t, err)
		}
		before := r.state("team")
		for _, paths := range [][]string{
			{dirOf(lib1)}, {dirOf(first)}, {dirOf("com.acme:lib:3-SNAPSHOT")}, {dirOf("com.acme:lib:4")}, {strings.TrimSuffix(dirOf(plugin), "/")}, {"tools/install.sh"},
			{fileOf(lib1, ".jar")}, {fileOf(second, ".jar")}, {fileOf(second, ".pom")}, {fileOf(first, ".jar")}, {fileOf("com.acme:lib:3-SNAPSHOT", ".jar")},
			{fileOf(lib1, ".jar"), fileOf(lib1, ".jar.asc"), fileOf(lib1, ".pom")}, {fileOf(second, ".pom"), fileOf(second, ".jar")},
		} {
			for _, path := range paths {
				r.delete(path, false)
			}
			if len(paths) > 1 {
				paths[0] = r.path(paths[0]).Dir().String()
			}
			r.restore(paths[0], "")
			if diff := cmp.Diff(before, r.state("team")); diff != "" || r.inTrash() > 0 {
				t.Fatalf("%v, with %d left in the trash (-before +restored):\n%s", paths, r.inTrash(), diff)
			}
		}
	})
}

func TestRestoreNeverMixesOrReplacesDeploys(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		r := startWithLib(s, "")
		r.put("team", fileOf(lib1, "-sources.jar"), "sources")
		first := r.state("team")
		firstID := r.delete(dirOf(lib1), false)
		r.deploy(lib1, "<name>again</name>")
		second := r.state("team")

		wantSaid(t, []string{r.restore(dirOf(lib1), "")[0].Problem}, "lib-1.pom has been deployed again")
		r.wantState(second)
		r.delete(dirOf(lib1), false)
		r.restore(dirOf(lib1), "")
		r.wantState(second)
		r.delete(dirOf(lib1), false)
		began := time.Now()
		r.restore(dirOf(lib1), firstID)
		r.wantState(first)
		if stamp, _ := r.repository("team").Stamp(t.Context(), r.path(fileOf(lib1, ".jar"))); stamp.Arrived.Before(began) {
			t.Errorf("unused_for would count from %s, before it was restored", stamp.Arrived)
		}

		signature := fileOf("com.acme:lib:4-SNAPSHOT", ".jar.asc")
		r.deploy("com.acme:lib:4-SNAPSHOT", "")
		r.put("team", signature, "of the first")
		r.delete(signature, false)
		r.put("team", strings.TrimSuffix(signature, ".asc"), "the second")
		wantSaid(t, []string{r.restore(signature, "")[0].Problem}, "deployed again")
	})
}

func TestTrashIsGoneAfterSevenDaysOrWhenErased(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		r := startWithLib(s, "")
		r.delete(dirOf(lib1), false)
		r.delete(fileOf(lib1, ".jar"), true)
		if restored := r.restore(dirOf(lib1), ""); restored[0].Files != 1 || r.state("team")[fileOf(lib1, ".jar")] != "" {
			t.Errorf("the erased jar is back: %+v", restored)
		}
		if r.delete(dirOf(lib1), true); r.inTrash() > 0 {
			t.Error("erasing has used the trash")
		}
		r.delete(dirOf(lib2), false)
		for _, step := range []time.Duration{7*day - time.Hour, 2 * time.Hour} {
			if r.inTrash() == 0 {
				t.Error("it has expired early")
			}
			s.pass(step)
			must(t, r.tidy(t.Context()))
		}
		if r.inTrash() > 0 {
			t.Error("it has not expired")
		}
	})
}

func TestCopiedInFileComesBackWithItsDateAndChecksumsUnlessDamaged(t *testing.T) {
	t.Parallel()
	r := newSite(t, false).start("")
	r.copyIn(lib1, 100*day)
	folder := filepath.Join(r.dir, "hosted", "team")
	checksum := filepath.Join(folder, fileOf(lib1, ".jar.sha256"))
	must(t, os.WriteFile(checksum, []byte("as it was"), 0o644))
	before := r.state("team")
	r.delete(dirOf(lib1), false)
	must(t, hosted.Source{Repository: r.repository("team")}.Inspect(t.Context(), hosted.Inspection{
		Refusal: func(layout.Path) string { return "" }, Report: func(f hosted.Finding) { t.Errorf("verify reports %+v", f) },
	}))
	r.stop()
	r.start("") // a folder that has only its trash is not lost
	r.restore(dirOf(lib1), "")
	r.wantState(before)
	if text, _ := os.ReadFile(checksum); string(text) != "as it was" {
		t.Errorf("the checksum file has %q", text)
	}

	r.delete(dirOf(lib1), false)
	copies, _ := filepath.Glob(filepath.Join(folder, ".trash", "*", "*.1"))
	must(t, os.WriteFile(copies[0], []byte("rotten"), 0o644))
	wantSaid(t, []string{r.restore(dirOf(lib1), "")[0].Problem}, "damaged")
	r.wantState(map[string]string{})
}

func TestFileThatWasCopiedIntoABucketKeepsItsDate(t *testing.T) {
	t.Parallel()
	s := newSite(t, true)
	r := s.start("")
	s.bucket.Put("hosted/team/"+fileOf(lib1, ".pom"), []byte(pomOf(lib1, "")))
	s.bucket.Put("hosted/team/"+fileOf(lib1, ".jar"), []byte("jar"))
	s.bucket.Put("hosted/team/"+fileOf(lib1, ".jar.sha1"), []byte(strings.Repeat("0", 40)))
	must(t, r.repository("team").Reindex(t.Context()))
	pom := r.path(fileOf(lib1, ".pom"))
	before, _ := r.repository("team").Stamp(t.Context(), pom)
	r.delete(dirOf(lib1), false)
	time.Sleep(time.Until(before.Deployed.Add(time.Second))) // a bucket's dates have whole seconds
	r.restore(dirOf(lib1), "")
	if after, err := r.repository("team").Stamp(t.Context(), pom); err != nil || !after.Deployed.Equal(before.Deployed) {
		t.Errorf("it was dated %s, and is dated %s: %v", before.Deployed, after.Deployed, err)
	}
	if got := r.get("/repository/team/" + fileOf(lib1, ".jar")); got.Code != http.StatusBadGateway {
		t.Errorf("the jar that its checksum rejects is a %d", got.Code)
	}
}
