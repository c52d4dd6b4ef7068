//go:build tmpfs

// These tests mount a filesystem, so they need Linux and root:
//
//	go test -tags tmpfs -run FullDisk ./integration

package integration

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	smallDiskSize = 32 * mib
	smallDiskFree = 4 * mib
)

// smallDisk is a server whose data is on a tmpfs of its own, with some files cached.
type smallDisk struct {
	*server
	mount  string
	repo   *fakerepo.Repo
	cached []artifact
}

func newSmallDisk(t *testing.T) *smallDisk {
	t.Helper()
	d := &smallDisk{mount: t.TempDir(), repo: fakerepo.New(t)}
	if err := syscall.Mount("tmpfs", d.mount, "tmpfs", 0, fmt.Sprintf("size=%d", smallDiskSize)); err != nil {
		t.Fatalf("mounting a tmpfs, which needs root: %v", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(d.mount, 0)) })
	d.server = startServer(t, withUpstream("only", d.repo), withoutMemoryTier(),
		withEnv(fmt.Sprintf("REPOPROXY_CACHE_MIN_FREE=%dKiB", smallDiskFree/kib)),
		func(s *server) { s.dataDir = filepath.Join(d.mount, "data") })
	d.cached = append(putArtifacts(d.repo, "small", 20, 8*kib), putArtifact(d.repo, "large", mib))
	d.wantServed(d.cached...)
	eventually(t, "the server has made its reserve", func() bool { return len(d.entries("reserve")) > 0 })
	return d
}

func (d *smallDisk) free() int {
	var stat syscall.Statfs_t
	must(d.t, syscall.Statfs(d.mount, &stat))
	return int(stat.Bavail) * int(stat.Bsize)
}

// fill plays another program, which takes every free byte.
func (d *smallDisk) fill() {
	d.t.Helper()
	file, err := os.OpenFile(filepath.Join(d.mount, "filler"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	must(d.t, err)
	defer file.Close()
	if _, err = file.Write(make([]byte, smallDiskSize)); !errors.Is(err, syscall.ENOSPC) {
		d.t.Fatalf("filling the disk: %v, want ENOSPC", err)
	}
}

// exhaust also takes the reserve that the server gives up when it notices.
func (d *smallDisk) exhaust() {
	d.t.Helper()
	eventually(d.t, "the disk stays full", func() bool {
		d.fill()
		return d.metric("repoproxy_cache_storing") == 0 && d.free() == 0
	})
}

func (d *smallDisk) removeFiller() { must(d.t, os.Remove(filepath.Join(d.mount, "filler"))) }

// wantHits asks for the cached files with the upstream stopped.
func (d *smallDisk) wantHits() {
	d.t.Helper()
	d.repo.Stop()
	defer d.repo.Restart()
	d.wantServed(d.cached...)
}

// wantPassThrough checks that misses are served whole, and verified.
func (d *smallDisk) wantPassThrough() {
	d.t.Helper()
	sizes := map[string]int{"tiny": kib, "medium": 600 * kib, "huge": smallDiskSize + mib}
	for name, size := range sizes {
		file := putArtifact(d.repo, name, size)
		d.wantServed(file)

		// The flip leaves the published checksum as it was.
		corrupt := putArtifact(d.repo, name+"-corrupt", size)
		d.repo.Script(corrupt.path, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(flipMiddleByte(corrupt.body)) })
		resp, err := d.open(http.MethodGet, "/maven2/"+corrupt.path, nil)
		must(d.t, err)
		_, err = io.Copy(io.Discard, resp.Body)
		if resp.Body.Close(); err == nil && resp.StatusCode != http.StatusBadGateway {
			d.t.Errorf("%s ended cleanly with status %d, want 502 or a broken connection", corrupt.path, resp.StatusCode)
		}
	}
	d.repo.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	wantContains(d.t, d.get(metadataPath).wantStatus(d.t, http.StatusOK).body, "<version>1.0</version>")
	d.get(absentPath).wantStatus(d.t, http.StatusNotFound)
}

func (d *smallDisk) wantSaysFull() {
	d.t.Helper()
	if d.metric("repoproxy_cache_storing") != 0 {
		d.t.Error("repoproxy_cache_storing is not 0")
	}
	wantContains(d.t, d.admin("status").wantExit(d.t, 0).stdout, "disk is nearly full")
	eventually(d.t, "the log says that the disk is full", func() bool { return strings.Contains(d.log(), "disk is nearly full") })
}

// wantStoringResumes checks that new files are stored, and the old ones kept.
func (d *smallDisk) wantStoringResumes() {
	d.t.Helper()
	eventually(d.t, "storing resumes", func() bool { return d.metric("repoproxy_cache_storing") == 1 })
	fresh := []artifact{putArtifact(d.repo, "later-small", kib), putArtifact(d.repo, "later-large", mib)}
	d.wantServed(fresh...)
	d.cached = append(d.cached, fresh...)
	d.wantHits()
	if status := d.admin("status").wantExit(d.t, 0).stdout; strings.Contains(status, "nearly full") {
		d.t.Errorf("status still warns:\n%s", status)
	}
	d.verify(0)
	d.wantIndexKept()
	d.stop()
}

func TestFullDiskOfItsOwnMaking(t *testing.T) {
	t.Parallel()
	d := newSmallDisk(t)
	// Large files take most of the disk, and those in the index take the rest.
	files := append(putArtifacts(d.repo, "blob", smallDiskSize/mib, mib), putArtifacts(d.repo, "inline", 200, 15*kib)...)
	for _, file := range files {
		d.wantServed(file)
		// The index rounds a write up to whole pages.
		if free := d.free(); free < smallDiskFree-16*kib {
			t.Fatalf("%d bytes are free after %s, and min_free is %d", free, file.path, smallDiskFree)
		}
	}
	d.wantHits()
	d.wantPassThrough()
	d.wantSaysFull()

	d.admin("purge", "com.acme:blob*").wantExit(t, 0)
	d.wantStoringResumes()
}

func TestFullDiskOfAnotherProgramsMaking(t *testing.T) {
	t.Parallel()
	endings := map[string]func(*server){"while running": nil, "across SIGTERM": (*server).stop, "across SIGKILL": (*server).kill}
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newSmallDisk(t)
			d.fill()
			if end != nil {
				end(d.server)
				d.fill()
				d.start()
			}
			d.wantHits()
			d.exhaust()
			d.wantPassThrough()
			d.wantSaysFull()
			d.wantHits()

			d.removeFiller()
			d.wantStoringResumes()
		})
	}
}

func TestFullDiskStartWithoutReserveLosesNothing(t *testing.T) {
	t.Parallel()
	endings := map[string]func(*server){"after SIGTERM": (*server).stop, "after SIGKILL": (*server).kill}
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newSmallDisk(t)
			d.exhaust()
			end(d.server)
			d.fill()
			d.start()
			d.wantPassThrough()
			d.wantSaysFull()

			d.removeFiller()
			d.wantStoringResumes()
		})
	}
}
