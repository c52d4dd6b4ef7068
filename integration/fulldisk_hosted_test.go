//go:build tmpfs

package integration

import (
	"fmt"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestFullDiskRefusesAHostedDeployAndLeavesNothing(t *testing.T) {
	d := &smallDisk{mount: t.TempDir()}
	must(t, syscall.Mount("tmpfs", d.mount, "tmpfs", 0, fmt.Sprintf("size=%d", smallDiskSize)))
	t.Cleanup(func() { must(t, syscall.Unmount(d.mount, 0)) })
	s := startTeam(t, "", func(s *server) { s.dataDir = filepath.Join(d.mount, "data") })
	d.server = s.server
	kept, refused := s.release("com.acme:lib:1.0"), newArtifact("com.acme", "refused", 64*kib)
	eventually(t, "the server has made its reserve", func() bool { return len(s.entries("reserve")) > 0 })
	before := s.leftovers()

	d.exhaust()

	wantContains(t, s.tryUpload(teamURL+refused.path, refused.body).wantStatus(t, 507).body, "disk is full")
	if diff := cmp.Diff(before, s.leftovers()); diff != "" {
		t.Errorf("files (-before +after):\n%s", diff)
	}
	s.wantServed(kept)
	d.removeFiller()
	eventually(t, "the deploy succeeds", func() bool { return s.tryUpload(teamURL+refused.path, refused.body).status == 201 })
	s.wantServed(refused)
}
