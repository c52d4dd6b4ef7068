//go:build clients && image

package integration

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

const imageUID = 65532

func TestImageServesMavenAsNonRootOnAnEmptyVolume(t *testing.T) {
	upstream := fakerepo.New(t)
	upstream.ServeDir(debianRepository)
	c := newContainer(t, upstream)
	if len(c.config.Healthcheck.Test) < 2 || c.config.Healthcheck.Test[0] != "CMD" {
		t.Fatalf("health check %q, want one that needs no shell", c.config.Healthcheck.Test)
	}
	healthcheck := c.config.Healthcheck.Test[1:]

	wantContains(t, c.start(slices.Concat(c.config.Entrypoint, []string{"version"})).wait().wantExit(t, 0).stdout, "image-test")

	tmp, err := os.Stat(filepath.Join(c.root, "tmp"))
	must(t, err)
	if tmp.Mode().Perm() != 0o777 {
		t.Errorf("/tmp is %s, want it writable by any user", tmp.Mode())
	}

	p := c.start(slices.Concat(c.config.Entrypoint, c.config.Cmd))
	eventually(t, "the container prints its URL", func() bool {
		select {
		case <-p.exited:
			t.Fatalf("the container did not start: %s", p.wait())
		default:
		}
		return announcement.MatchString(p.stdout.String())
	})
	s := &server{t: t, addr: announcement.FindStringSubmatch(p.stdout.String())[1], process: p}

	c.start(healthcheck).wait().wantExit(t, 0)
	if uid, _ := ownerOf(t, filepath.Join(c.volume, "admin.token")); uid != imageUID {
		t.Errorf("the server wrote to its volume as user %d, want %d", uid, imageUID)
	}

	buildExample(t, s)
	wantContains(t, s.log(), "guava-debian.jar")

	s.terminate()
	p.wait()
	c.start(healthcheck).wait().wantExit(t, 1)
}

// buildExample builds the project of compose.yaml, with its own settings.
func buildExample(t *testing.T, s *server) {
	t.Helper()
	w := newWorkstation(t, s, "maven")
	must(t, os.CopyFS(w.project, os.DirFS(filepath.Join(moduleRoot, "packaging", "example"))))
	settings := strings.ReplaceAll(readFile(t, w.project, "settings.xml"), "http://repoproxy:8080", s.url())
	writeFile(t, w.home, ".m2/settings.xml", settings)
	w.maven("compile", "-Dguava.version=debian",
		"-Dcompiler.version="+installedVersion(t, "maven-compiler-plugin"),
		"-Dresources.version="+installedVersion(t, "maven-resources-plugin"))
	_, err := os.Stat(filepath.Join(w.project, "target", "classes", "Hello.class"))
	must(t, err)
}

// container runs commands in the image, as its user and on one volume.
type container struct {
	t                  *testing.T
	name, root, volume string
	upstream           *fakerepo.Repo
	config             struct {
		Entrypoint, Cmd []string
		Healthcheck     struct{ Test []string }
	}
}

func newContainer(t *testing.T, upstream *fakerepo.Repo) *container {
	t.Helper()
	image := os.Getenv("REPOPROXY_TEST_IMAGE")
	if image == "" {
		t.Fatal("no image; scripts/test-image builds one and runs this test")
	}
	c := &container{t: t, name: buildah(t, "from", "--pull-never", image), volume: t.TempDir(), upstream: upstream}
	var inspected struct {
		Docker struct{ Config json.RawMessage }
	}
	must(t, json.Unmarshal([]byte(buildah(t, "inspect", "--type", "image", image)), &inspected))
	must(t, json.Unmarshal(inspected.Docker.Config, &c.config))

	// As in Docker, a new volume belongs to the owner of the directory that it covers.
	c.root = buildah(t, "mount", c.name)
	uid, gid := ownerOf(t, filepath.Join(c.root, "data"))
	must(t, os.Chown(c.volume, uid, gid))
	// Otherwise buildah mounts an anonymous volume over this one.
	buildah(t, "config", "--volume", "/data-", c.name)
	return c
}

// start overrides the image's address, because a chroot shares the host's network.
func (c *container) start(command []string) *process {
	c.t.Helper()
	p := startProcess(c.t, exec.Command("buildah", append([]string{
		"run", "--volume", c.volume + ":/data",
		"--env", "REPOPROXY_LISTEN=127.0.0.1:0",
		"--env", "REPOPROXY_UPSTREAMS=debian=" + c.upstream.URL(),
		"--env", "REPOPROXY_CACHE_MIN_FREE=1MB",
		c.name, "--",
	}, command...)...))
	// buildah can pass SIGTERM on to the container, but not the SIGKILL that follows.
	c.t.Cleanup(func() {
		_ = p.cmd.Process.Signal(syscall.SIGTERM) // fails only if it has exited
		select {
		case <-p.exited:
		case <-time.After(patience):
		}
	})
	return p
}

func buildah(t *testing.T, args ...string) string {
	t.Helper()
	return strings.TrimSpace(startProcess(t, exec.Command("buildah", args...)).wait().wantExit(t, 0).stdout)
}

func ownerOf(t *testing.T, path string) (uid, gid int) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	stat := info.Sys().(*syscall.Stat_t)
	return int(stat.Uid), int(stat.Gid)
}
