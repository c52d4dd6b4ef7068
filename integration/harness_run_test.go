package integration

import (
	"bytes"
	"encoding/base64"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

const privateUser, privatePassword = "alice", "s3cr3t-of-alice"

// privateRepo challenges all but the private user.
func privateRepo(t *testing.T) *fakerepo.Repo {
	t.Helper()
	repo := fakerepo.New(t)
	repo.Script("", func(w http.ResponseWriter, r *http.Request) {
		if name, password, _ := r.BasicAuth(); name != privateUser || password != privatePassword {
			w.Header().Set("WWW-Authenticate", `Basic realm="corp"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		repo.ServeFile(w, r)
	})
	return repo
}

// wantNoSecretIn looks for the private user's password in every file, as it is and as a header has it.
func wantNoSecretIn(t *testing.T, dir, password string) {
	t.Helper()
	encoded := base64.StdEncoding.EncodeToString([]byte(privateUser + ":" + password))
	must(t, filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
		// The index of a running server has sparse files of gigabytes, and its logs hold no login.
		if info, _ := os.Lstat(name); err != nil || info == nil || !entry.Type().IsRegular() || info.Size() > 16<<20 {
			return nil
		}
		if text, _ := os.ReadFile(name); bytes.Contains(text, []byte(password)) || bytes.Contains(text, []byte(encoded)) {
			t.Errorf("%s holds the password", name)
		}
		return nil
	}))
}

func absolutePathOf(t *testing.T, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	must(t, err)
	return path
}
