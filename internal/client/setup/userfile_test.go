//go:build unix

package setup_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"repoproxy/internal/client/setup"
)

func TestWriteKeepsModeAndOwnerAndHidesTheBackup(t *testing.T) {
	for _, mode := range []fs.FileMode{0o600, 0o640, 0o666} {
		target := targetWith(t, "maven", "<settings/>")
		must(t, os.Chmod(target.Path, mode))
		owner := os.Getuid()
		if owner == 0 {
			owner = 1234
			must(t, os.Chown(target.Path, owner, owner))
		}
		backup := write(t, target, setup.Options{}).Backup
		for path, want := range map[string]fs.FileMode{target.Path: mode, backup: 0o600} {
			info, err := os.Stat(path)
			must(t, err)
			if uid := int(info.Sys().(*syscall.Stat_t).Uid); info.Mode() != want || uid != owner {
				t.Errorf("%s is %v of %d, want %v of %d", path, info.Mode(), uid, want, owner)
			}
		}
	}
}

func TestABackupIsNeverOverwritten(t *testing.T) {
	target := targetWith(t, "sbt", "# first\n")
	first := write(t, target, setup.Options{}).Backup
	undo(t, target)
	if same := write(t, target, setup.Options{}).Backup; same != first {
		t.Errorf("the same content went to %s and %s", first, same)
	}
	must(t, os.WriteFile(target.Path, []byte("# second\n"), 0o600))
	must(t, os.Symlink("nowhere", first+"-2"))

	wantContent(t, write(t, target, setup.Options{}).Backup, "# second\n")
	wantContent(t, first, "# first\n")
	if _, err := os.Stat(first + "-2"); err == nil {
		t.Error("a backup was written through a link")
	}
}

func TestLinksStayLinks(t *testing.T) {
	for _, exists := range []bool{true, false} {
		dir := t.TempDir()
		real := filepath.Join(dir, "dotfiles", "settings.xml")
		must(t, os.MkdirAll(filepath.Join(dir, "dotfiles", "m2"), 0o700))
		must(t, os.Symlink("dotfiles/m2", filepath.Join(dir, ".m2")))
		target := setup.Target{Client: "maven", Path: filepath.Join(dir, ".m2", "settings.xml")}
		must(t, os.Symlink("../settings.xml", target.Path))
		if exists {
			must(t, os.WriteFile(real, []byte("<settings/>"), 0o600))
		}

		write(t, target, setup.Options{})
		if !strings.Contains(contentOf(t, real), proxyURL) {
			t.Error("the link's target was not written")
		}
		undo(t, target)

		if _, err := os.Readlink(target.Path); err != nil {
			t.Error(err)
		}
		if _, err := os.Stat(real); (err == nil) != exists {
			t.Errorf("it existed: %v; now: %v", exists, err)
		}
	}
}

func TestWriteRefusesWhatIsNoWritableFile(t *testing.T) {
	for want, create := range map[string]func(string) error{
		"read-only":          func(path string) error { return os.WriteFile(path, []byte("<settings/>"), 0o400) },
		"not a regular file": func(path string) error { return syscall.Mkfifo(path, 0o600) },
		"loop":               func(path string) error { return os.Symlink(path, path) },
	} {
		target := setup.Target{Client: "maven", Path: filepath.Join(t.TempDir(), "file")}
		must(t, create(target.Path))
		if _, err := setup.Write(target, setup.Options{Server: proxyURL}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if entries, _ := os.ReadDir(filepath.Dir(target.Path)); len(entries) != 1 {
			t.Errorf("%s: left %v", want, entries)
		}
	}
}

func TestLocateFollowsTheEnvironment(t *testing.T) {
	for _, c := range []struct{ client, variable, value, want string }{
		{"maven", "GRADLE_USER_HOME", "/g", "/home/.m2/settings.xml"},
		{"maven", "MAVEN_OPTS", "-Xmx1g -Duser.home=/other", "/other/.m2/settings.xml"},
		{"gradle", "MAVEN_OPTS", "-Duser.home=/other", "/home/.gradle/init.d/repoproxy.gradle"},
		{"gradle", "GRADLE_USER_HOME", "/g", "/g/init.d/repoproxy.gradle"},
		{"gradle", "GRADLE_OPTS", `"-Dgradle.user.home=/a b"`, "/a b/init.d/repoproxy.gradle"},
		{"sbt", "SBT_OPTS", "-Dsbt.repository.config=/list", "/list"},
		{"ivy", "HOME", "", "ivysettings.xml"},
	} {
		t.Run(c.client+" "+c.variable, func(t *testing.T) {
			for _, name := range []string{"JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS", "MAVEN_OPTS", "GRADLE_OPTS", "GRADLE_USER_HOME"} {
				t.Setenv(name, "")
			}
			t.Setenv("HOME", "/home")
			t.Setenv(c.variable, c.value)
			if target, _, err := setup.Locate(c.client, ""); err != nil || target.Path != c.want {
				t.Errorf("got %q, %v; want %q", target.Path, err, c.want)
			}
		})
	}
}
