package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakeissuer"
	"repoproxy/internal/testkit/fakerepo"
)

// corpWorld is a server that lets in only the user "ci", developers, and the jobs of the repository acme/app.
type corpWorld struct {
	*server
	issuer *fakeissuer.Issuer
	// public is an upstream, and foreign another server that takes any upload.
	public, foreign *fakerepo.Repo
}

func newCorpWorld(t *testing.T) corpWorld {
	t.Helper()
	world := corpWorld{issuer: fakeissuer.New(t), public: fakerepo.New(t), foreign: fakerepo.New(t)}
	world.issuer.SetPerson("alice", "developers")
	world.foreign.Script("", func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPut {
			http.NotFound(w, r)
		}
	})
	world.server = startServer(t, withConfig(fmt.Sprintf(`upstreams: [{name: team, hosted: true}, {name: nightly, hosted: true}, {name: other, hosted: true}, {name: public, url: %q}]
auth:
  anonymous: none
  users: [{name: ci, token: %s, can: [read, deploy]}]
  oidc: {issuer: %[3]q, client_id: %s, client_secret: %s, roles: [{group: developers, grants: [{can: [read]}]}]}
  workloads:
    - name: app-ci
      issuer: %[3]q
      audience: repoproxy
      claims: {repository: acme/app}
      grants: [{can: [read]}, {can: [deploy], repositories: [team, nightly, other], patterns: [com.acme.app]}]
`, world.public.URL(), tokenFor("ci"), world.issuer.URL, fakeissuer.ClientID, fakeissuer.ClientSecret)))
	return world
}

func (world corpWorld) jobJWT() string { return world.jwtFor("repoproxy") }

func (world corpWorld) jwtFor(audience string) string {
	return world.issuer.JWT(fakeissuer.Claims{"aud": audience, "repository": "acme/app"})
}

// inGitHub returns the variables of a job whose runner answers with what sign makes of the audience.
func inGitHub(t *testing.T, sign func(audience string) string) []string {
	runner := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.EqualFold(r.Header.Get("Authorization"), "bearer of-the-runner") || r.FormValue("api-version") == "" {
			http.Error(w, "refused", http.StatusForbidden)
			return
		}
		_ = json.NewEncoder(w).Encode(map[string]string{"value": sign(r.FormValue("audience"))})
	}))
	t.Cleanup(runner.Close)
	return []string{"GITHUB_ACTIONS=true", "ACTIONS_ID_TOKEN_REQUEST_URL=" + runner.URL + "/token?api-version=2.0", "ACTIONS_ID_TOKEN_REQUEST_TOKEN=of-the-runner"}
}

// laptop runs commands that share a home directory.
type laptop struct {
	t    *testing.T
	home string
	env  []string
}

func newLaptop(t *testing.T) laptop {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the test knows where Linux keeps a login")
	}
	return laptop{t: t, home: t.TempDir()}
}

func (l laptop) with(env ...string) laptop {
	l.env = append(l.env[:len(l.env):len(l.env)], env...)
	return l
}

func (l laptop) command(args ...string) *exec.Cmd {
	cmd := command(l.t, args...)
	cmd.Env = append(append(cmd.Env, "HOME="+l.home), l.env...)
	return cmd
}

func (l laptop) run(exitCode int, args ...string) result {
	l.t.Helper()
	return startProcess(l.t, l.command(args...)).wait().wantExit(l.t, exitCode)
}

func (l laptop) token() string {
	l.t.Helper()
	return strings.TrimSpace(l.run(0, "whoami", "--print-token").stdout)
}

var signInAddress = regexp.MustCompile(`http\S+/ui/login\?\S+\n`)

// startLogin returns the command, and the address that it has printed.
func (l laptop) startLogin(args ...string) (*process, string) {
	l.t.Helper()
	p := startProcess(l.t, l.command(append([]string{"login"}, args...)...))
	eventually(l.t, "login prints an address", func() bool {
		return signInAddress.MatchString(p.stderr.String()) || strings.Contains(p.stderr.String(), "repoproxy: ")
	})
	return p, strings.TrimSpace(signInAddress.FindString(p.stderr.String()))
}

// allowLogin does what a person does in the browser.
func allowLogin(t *testing.T, address string) {
	t.Helper()
	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}}
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		request, err := http.NewRequest(method, address, nil)
		must(t, err)
		request.Header = http.Header{"User-Agent": {"Mozilla/5.0"}, "Accept": {"text/html"}, "Sec-Fetch-Site": {"none"}}
		if method == http.MethodPost {
			request.Header.Set("Sec-Fetch-Site", "same-origin")
		}
		answer, err := browser.Do(request)
		must(t, err)
		if answer.Body.Close(); answer.StatusCode != http.StatusOK || answer.Request.URL.Query().Has("code") != (method == http.MethodPost) {
			t.Fatalf("%s %s ended at %s with %s", method, address, answer.Request.URL, answer.Status)
		}
	}
}

func (l laptop) login(args ...string) result {
	l.t.Helper()
	p, address := l.startLogin(args...)
	allowLogin(l.t, address)
	return p.wait().wantExit(l.t, 0)
}

func (l laptop) wantPrivate(name string) {
	l.t.Helper()
	info, err := os.Stat(filepath.Join(l.home, name))
	if must(l.t, err); info.Mode().Perm() != 0o600 {
		l.t.Errorf("%s has mode %o", name, info.Mode().Perm())
	}
}
