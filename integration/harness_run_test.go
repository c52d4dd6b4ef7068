package integration

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"repoproxy/internal/maven/settings"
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

// runner is a user of "repoproxy run" whose Maven is a script, and whose requests the test makes.
type runner struct {
	t *testing.T
	// dir is the project and the home directory, and mavenHome the script's installation.
	dir, mavenHome, data string
	env                  []string
}

// scriptedMaven prints the settings that it was given, and runs until its input ends.
const scriptedMaven = `#!/bin/sh
echo "JAVA_HOME=$JAVA_HOME PATH=$PATH"
while [ "$1" = --settings ] || [ "$1" = --global-settings ]; do
	case $2 in /*) cat "$2";; esac
	shift 2
done
echo "started with: $*"
read -r code
exit "${code:-0}"
`

func newRunner(t *testing.T) *runner {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the stand-in for Maven is a shell script")
	}
	u := &runner{t: t, dir: t.TempDir(), mavenHome: t.TempDir(), data: t.TempDir()}
	writeFile(t, u.mavenHome, "bin/m2.conf", "")
	writeFile(t, u.mavenHome, "boot/classworlds.jar", "")
	must(t, os.Chmod(writeFile(t, u.mavenHome, "bin/mvn", scriptedMaven), 0o755))
	u.env = []string{"PATH=" + filepath.Join(u.mavenHome, "bin") + ":/usr/bin:/bin", "MAVEN_OPTS=-Duser.home=" + u.dir}
	return u
}

func (u *runner) write(name, text string) string { return writeFile(u.t, u.dir, name, text) }

// mirror writes settings that send everything to a repository, as the private user.
func (u *runner) mirror(repo *fakerepo.Repo) {
	u.write(".m2/settings.xml", `<settings><mirrors><mirror><id>corp</id><mirrorOf>*</mirrorOf><url>`+repo.URL()+`</url></mirror></mirrors>
<servers><server><id>corp</id><username>`+privateUser+`</username><password>`+privatePassword+`</password></server></servers></settings>`)
}

func (u *runner) command(args ...string) *exec.Cmd {
	cmd := command(u.t, append([]string{"run", "--data", u.data}, args...)...)
	cmd.Dir, cmd.Env = u.dir, append(cmd.Env, u.env...)
	return cmd
}

func (u *runner) run(args ...string) result {
	u.t.Helper()
	return startProcess(u.t, u.command(args...)).wait()
}

// runningBuild is a run whose Maven has started.
type runningBuild struct {
	*process
	input io.WriteCloser
}

func (u *runner) start(args ...string) runningBuild {
	u.t.Helper()
	cmd := u.command(args...)
	input, err := cmd.StdinPipe()
	must(u.t, err)
	b := runningBuild{startProcess(u.t, cmd), input}
	u.t.Cleanup(func() { input.Close() })
	eventually(u.t, "Maven's start", func() bool {
		return strings.Contains(b.stdout.String(), "started with: ") || strings.Contains(b.stderr.String(), "repoproxy: ")
	})
	return b
}

// settings returns the user's, as Maven was given them.
func (b runningBuild) settings() settings.Settings {
	b.t.Helper()
	s := settings.Settings{Property: func(string) (string, bool) { return "", false }}
	for _, text := range regexp.MustCompile(`(?s)<settings.*?</settings>`).FindAllString(b.stdout.String(), -1) {
		document, err := settings.Parse([]byte(text))
		must(b.t, err)
		s.Documents = append(s.Documents, document)
	}
	return s
}

// urlOf returns where Maven would ask for the repository or mirror of an id, or "" if it has no mirror.
func (b runningBuild) urlOf(id string) string {
	for _, mirror := range b.settings().Mirrors() {
		if mirror.ID == id {
			return mirror.URL
		}
	}
	return ""
}

// get asks as Maven would, with the login of the settings.
func (b runningBuild) get(id, path string) response {
	b.t.Helper()
	login, _ := b.settings().Login(id)
	header := asBasic(login.Username, login.Password)
	for name, value := range login.Headers {
		header.Set(name, value)
	}
	return fetchURL(b.t, b.urlOf(id)+"/"+path, header)
}

func (b runningBuild) end(exitCode int) result {
	b.t.Helper()
	fmt.Fprintln(b.input, exitCode)
	return b.wait().wantExit(b.t, exitCode)
}

func fetchURL(t *testing.T, address string, header http.Header) response {
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, address, nil)
	must(t, err)
	if request.Host = header.Get("Host"); header != nil {
		request.Header = header
	}
	answer, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	must(t, err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	must(t, err)
	return response{status: answer.StatusCode, header: answer.Header, body: string(body)}
}
