package integration

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakeissuer"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/loopback"
)

const loginsFile = ".config/repoproxy/logins.json"

func TestLoginInABrowserServesTheOtherCommandsUntilLogout(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	browser := writeFile(t, l.home, "my browser", "#!/bin/sh\necho \"$1\" >\"$HOME/opened\"\n")
	must(t, os.Chmod(browser, 0o700))
	p, address := l.with("BROWSER=" + browser).startLogin(world.url())
	eventually(t, "the browser is opened", func() bool {
		opened, _ := os.ReadFile(filepath.Join(l.home, "opened"))
		return string(opened) == address+"\n"
	})
	parsed, err := url.Parse(address)
	must(t, err)
	if got := fetchURL(t, "http://127.0.0.1:"+parsed.Query().Get("port")+"/?code=planted&state=wrong", http.Header{}); got.status != http.StatusBadRequest {
		t.Errorf("a callback with another state got %d", got.status)
	}
	allowLogin(t, address)
	loggedIn := p.wait().wantExit(t, 0)
	wantContains(t, loggedIn.stdout, "as alice", loginsFile)
	l.wantPrivate(loginsFile)

	wantContains(t, l.run(0, "whoami").stdout, "alice (person) at "+world.url(), "developers", "read")
	wantContains(t, l.run(0, "whoami", "--json").stdout, `"kind": "person"`, `"server": "`+world.url())
	wantContains(t, l.run(0, "status").stdout, "nightly")
	token := l.token()
	if strings.Contains(loggedIn.String()+world.log(), token) {
		t.Error("the token was printed or logged")
	}

	wantContains(t, l.run(0, "logout").stdout, "revoked")
	world.request(http.MethodGet, "/api/v1/status", asBasic("any", token)).wantStatus(t, http.StatusUnauthorized)
	if strings.Contains(readFile(t, l.home, loginsFile), token) {
		t.Error("the token is still saved")
	}
	wantContains(t, l.run(0, "logout", world.url()).stdout, "not logged in")
	wantContains(t, l.run(1, "status", "--server", world.url()).stderr, "repoproxy login")
	wantContains(t, l.run(1, "login", world.url(), "--timeout", "1ms").stderr, "nobody signed in", "--with-token")
}

func TestASavedTokenThatHasEndedSaysToLogIn(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	l.login(world.url())
	world.request(http.MethodPost, "/api/v1/logout", asBasic("any", l.token())).wantStatus(t, http.StatusOK)
	for _, args := range [][]string{{"status"}, {"run", "--", "/bin/true"}} {
		l.run(1, args...).wantOneLine(t, "revoked", "repoproxy login "+world.url())
	}

	writeFile(t, l.home, loginsFile, fmt.Sprintf(`{"default": %[1]q, "servers": [{"server": %[1]q, "token": "old", "expires": "2020-01-01T00:00:00Z"}]}`, world.url()))
	l.run(1, "status").wantOneLine(t, "expired", "repoproxy login "+world.url())

	writeFile(t, l.home, loginsFile, `{"servers": [{"token": "cut sh`)
	wantContains(t, l.run(1, "status", "--server", world.url()).stderr, "damaged")
	l.login(world.url())
	world.stop()
	l.run(1, "logout").wantOneLine(t, "forgotten", "not revoked")
}

func TestAJobSignsInByItself(t *testing.T) {
	t.Parallel()
	world := newCorpWorld(t)
	for name, env := range map[string][]string{
		"GitHub":     inGitHub(t, world.jwtFor),
		"GitLab":     {"GITLAB_CI=true", "REPOPROXY_ID_TOKEN=" + world.jobJWT(), "REPOPROXY_AUDIENCE=repoproxy"},
		"Kubernetes": {"REPOPROXY_ID_TOKEN_FILE=" + writeFile(t, t.TempDir(), "token", world.jobJWT()+"\n")},
		"any other":  {"REPOPROXY_TOKEN=" + world.jobJWT()},
	} {
		t.Run(name, func(t *testing.T) {
			plain := newLaptop(t)
			job := plain.with(env...)
			wantContains(t, job.run(0, "whoami", "--server", world.url()).stdout, "app-ci (workload)", "com.acme.app")
			job.run(0, "run", "--server", world.url(), "--", "/bin/true")
			job.run(0, "check") // the variables are none of the configuration's
			job.run(0, "login", "--server", world.url())
			wantContains(t, plain.run(0, "whoami").stdout, "app-ci")
		})
	}
}

func TestAJobThatCannotSignInIsToldWhy(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	stranger := world.issuer.JWT(fakeissuer.Claims{"repository": "other/app"})
	for variable, want := range map[string]string{
		"GITHUB_ACTIONS=true":              "id-token: write",
		"GITLAB_CI=true":                   "id_tokens",
		"CI=true":                          "REPOPROXY_ID_TOKEN",
		"REPOPROXY_ID_TOKEN=plain":         "not a JWT",
		"REPOPROXY_ID_TOKEN_FILE=/no/file": "/no/file",
		"REPOPROXY_ID_TOKEN=" + stranger:   "from REPOPROXY_ID_TOKEN failed",
		"REPOPROXY_TOKEN=" + stranger:      "from REPOPROXY_TOKEN failed",
	} {
		for _, name := range []string{"login", "status"} {
			got := l.with(variable).run(1, name, "--server", world.url())
			if wantContains(t, got.stderr, want); strings.Contains(got.stderr, stranger) {
				t.Errorf("%s printed the JWT", name)
			}
		}
	}
}

func TestAJobsTokenOutlivesItsJWTButYieldsToTheNextJobs(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	l.run(0, "login", world.url(), "--token", world.jobJWT())
	expired := world.issuer.JWT(fakeissuer.Claims{"repository": "acme/app", "exp": time.Now().Add(-time.Hour).Unix()})
	l.with("REPOPROXY_TOKEN="+expired).run(1, "whoami").wantOneLine(t, "expired")
	// This spares the wait for the first one's end.
	ofExpired := fmt.Sprintf(`"jwt_sha256": "%x"`, sha256.Sum256([]byte(expired)))
	writeFile(t, l.home, loginsFile, regexp.MustCompile(`"jwt_sha256": "\w+"`).ReplaceAllString(readFile(t, l.home, loginsFile), ofExpired))
	for _, variable := range []string{"REPOPROXY_ID_TOKEN=", "REPOPROXY_TOKEN="} {
		if l.with(variable+expired).token() != l.token() {
			t.Errorf("an expired JWT in %s hid the token that it had been exchanged for", variable)
		}
		if l.with(variable+world.jobJWT()).token() == l.token() {
			t.Errorf("a job with %s used the token of an earlier one", variable)
		}
		refused := world.issuer.JWT(fakeissuer.Claims{"repository": "acme/fork"})
		wantContains(t, l.with(variable+refused).run(1, "whoami").stderr, "no workload admits")
	}
}

func TestLogoutEndsTheTokenThatAJobsSetupSaved(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	l.with("REPOPROXY_ID_TOKEN="+world.jobJWT()).run(0, "setup", "maven", "--write", "--server", world.url())
	wantContains(t, l.run(0, "logout").stdout, "The token is revoked")
}

func TestAJWTInTheWrongPlaceIsNotPrinted(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	jwt := world.jobJWT()
	for _, got := range []result{l.with("REPOPROXY_ID_TOKEN_FILE="+jwt).run(0, "whoami", "--server", world.url()), l.run(1, "login", jwt)} {
		if strings.Contains(got.stdout+got.stderr, jwt[:40]) {
			t.Errorf("printed: %s", got)
		}
	}
}

func TestNoJWTIsFetchedForAServerWithoutWorkloads(t *testing.T) {
	t.Parallel()
	const likeAJWT = "eyJhbGciOiJub25lIn0.e30.fixed"
	s := startServer(t, withUpstream("public", fakerepo.New(t)), withConfig("auth: {users: [{name: old, token: "+likeAJWT+"}]}"))
	job := newLaptop(t).with(inGitHub(t, func(string) string { t.Error("a JWT was fetched"); return "" })...)
	wantContains(t, job.run(0, "whoami", "--server", s.url()).stdout, "anonymous")
	wantContains(t, job.run(0, "whoami", "--server", s.url(), "--token", likeAJWT).stdout, "old (user)")
	wantContains(t, job.run(1, "login", s.url()).stderr, "auth.workloads")
}

func TestLoginLeavesWhatNamesALocalServerAsItWas(t *testing.T) {
	t.Parallel()
	world, l := newCorpWorld(t), newLaptop(t)
	cmd := l.command("login", world.url(), "--with-token")
	cmd.Stdin = strings.NewReader(tokenFor("ci") + "\r\n")
	wantContains(t, startProcess(t, cmd).wait().wantExit(t, 0).stdout, "as ci")
	l.run(1, "login", world.url(), "--with-token").wantOneLine(t, "standard input")
	l.run(1, "login", world.url(), "--token", "wrong").wantOneLine(t, "wrong")
	wantContains(t, l.run(0, "whoami").stdout, "ci (user)")
	wantContains(t, l.run(0, "whoami", "--data", world.dataDir).stdout, "admin (admin)")

	dataDir := filepath.Join(l.home, ".cache", "repoproxy")
	l.run(0, "run", "--", "/bin/true")
	if _, err := os.Stat(filepath.Join(dataDir, "index")); err == nil {
		t.Error("run started a server of its own")
	}
	for _, flag := range []string{"--offline", "--upstream=only=" + world.public.URL(), "--bundle=" + filepath.Join(l.home, "deps.tar")} {
		must(t, os.RemoveAll(dataDir))
		l.run(0, "run", flag, "--", "/bin/true")
		if _, err := os.Stat(filepath.Join(dataDir, "index")); err != nil {
			t.Errorf("run %s started no server: %v", flag, err)
		}
	}
	// What those runs left is no token for the other server.
	wantContains(t, l.run(0, "whoami", "--server", world.url(), "--data", dataDir).stdout, "ci (user)")

	local := &server{t: t, addr: loopback.Reserve(t), dataDir: dataDir, flags: []string{"--upstream=only=" + world.public.URL()}}
	local.start()
	wantContains(t, l.run(0, "whoami").stdout, "admin (admin) at "+local.url())
	wantContains(t, l.run(0, "login", "--token", tokenFor("ci")).stderr, "still go to "+local.url())
	wantContains(t, l.run(0, "logout").stdout, "did not revoke")
}

func TestASavedTokenGoesToNoOtherServer(t *testing.T) {
	t.Parallel()
	var asked atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if asked.Add(1); r.Header.Get("Authorization") != "" {
			t.Errorf("%s came with a token", r.URL)
		}
		fmt.Fprint(w, "{}")
	}))
	defer other.Close()
	moved := httptest.NewServer(http.RedirectHandler(other.URL, http.StatusTemporaryRedirect))
	defer moved.Close()
	l := newLaptop(t)
	writeFile(t, l.home, loginsFile, fmt.Sprintf(`{"default": %[1]q, "servers": [{"server": %[1]q, "token": "secret"}]}`, moved.URL))
	l.run(0, "status")
	l.run(0, "status", "--server", other.URL)
	if asked.Load() != 2 {
		t.Errorf("the other server was asked %d times", asked.Load())
	}
}

func TestLoginAndLogoutKeepWhatSetupWroteUpToDate(t *testing.T) {
	t.Parallel()
	const ownSettings, settingsFile, coursierFile = "<settings><offline>false</offline></settings>\n", ".m2/settings.xml", ".config/coursier/credentials.properties"
	world, l := newCorpWorld(t), newLaptop(t)
	must(t, os.Chmod(writeFile(t, l.home, settingsFile, ownSettings), 0o644))
	writeFile(t, l.home, coursierFile, "own.host=example.org")
	l.login(world.url())
	first := l.token()
	for _, tool := range []string{"maven", "gradle", "sbt", "ivy"} {
		if printed := l.run(0, "setup", tool); strings.Contains(printed.String(), first) {
			t.Errorf("setup %s printed the token", tool)
		}
		wantContains(t, l.run(0, "setup", tool, "--write").stderr, "mode 0600")
	}
	wantContains(t, l.run(0, "setup", "maven", "--write").stderr, "already")
	properties, err := filepath.Glob(filepath.Join(l.home, ".config/repoproxy/*.properties"))
	must(t, err)
	copies := []string{settingsFile, coursierFile, strings.TrimPrefix(strings.Join(properties, ""), l.home)}
	wantOnly := func(token string, ended ...string) {
		t.Helper()
		for _, name := range copies {
			l.wantPrivate(name)
			text := readFile(t, l.home, name)
			for _, old := range ended {
				if strings.Contains(text, old) {
					t.Errorf("%s has an earlier token", name)
				}
			}
			wantContains(t, text, token)
		}
	}
	wantOnly(first)
	wantContains(t, l.login().stdout, copies...)
	second := l.token()
	wantOnly(second, first)
	wantContains(t, l.run(0, "logout").stdout, copies...)
	wantOnly("", first, second)
	l.login(world.url())
	wantOnly(l.token())

	must(t, os.Chmod(filepath.Join(l.home, settingsFile), 0o400))
	wantContains(t, l.run(1, "logout").stderr, settingsFile+" still has the earlier token")
	must(t, os.Chmod(filepath.Join(l.home, settingsFile), 0o600))
	if got := l.run(0, "setup", "maven", "--undo"); strings.Contains(got.stderr, "edited") || readFile(t, l.home, settingsFile) != ownSettings {
		t.Errorf("the settings are not as they were: %s", got)
	}
	if got := l.login(world.url()); strings.Contains(got.stdout, settingsFile) || readFile(t, l.home, settingsFile) != ownSettings {
		t.Errorf("login changed the settings after --undo: %s", got)
	}
	wantContains(t, readFile(t, l.home, coursierFile), "own.host=example.org\n")
}
