package integration

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
)

func TestReloadOfATruncatedFileKeepsTheOldConfiguration(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "private")
	file := writeFile(t, t.TempDir(), "config.yaml", "auth: {anonymous: none}")
	s := startServer(t, withUpstream("corp", repo), withFlags(file))
	for _, text := range []string{"", "\uFEFF\r\n", "# managed by a deploy tool\n---\n", "auth:"} {
		must(t, os.WriteFile(file, []byte(text), 0o600))
		s.admin("reload").wantExit(t, 1).wantOneLine(t, "is empty", "keeps the old configuration")
		s.get(jarPath).wantStatus(t, http.StatusUnauthorized)
	}

	must(t, os.WriteFile(file, []byte("prefetch: true\nauth:\n  anonymous:"), 0o600))
	s.admin("reload").wantExit(t, 1).wantOneLine(t, `ends at "anonymous"`)
	s.get(jarPath).wantStatus(t, http.StatusUnauthorized)

	must(t, os.WriteFile(file, []byte("policy: {deny: [log4j-core]}"), 0o600))
	got := s.admin("reload").wantExit(t, 0)
	s.get(jarPath).wantFile(t, jar)
	wantContains(t, got.stdout, "auth.anonymous: none -> read", "policy.deny: [] -> [log4j-core]")
	wantContains(t, got.stderr, "access got wider: anybody may now read", "is read as a group")
	eventually(t, "the log says the same", func() bool {
		return strings.Contains(s.log(), "auth.anonymous: none -> read") && strings.Contains(s.log(), `level=WARN msg="access got wider"`)
	})
	wantContains(t, s.admin("reload").wantExit(t, 0).stdout, "nothing has changed")
}

func TestCheckTakesAFileAndSaysWhatWillNotWork(t *testing.T) {
	t.Parallel()
	file := writeFile(t, t.TempDir(), "config.yaml", `upstreams:
  - {name: team, hosted: true}
  - {name: old, url: "https://nexus.invalid", owns: [com.acme], username: ci, password_command: exit 1}`)
	got := run(t, "check", file, "--data", t.TempDir()).wantExit(t, 0)
	wantContains(t, got.stderr, "config.yaml:3", "old owns com.acme", "team refuses deploys")
	wantContains(t, got.stdout, "1 warning", "password_command of old was not run")
	run(t, "check", file, "--config", file).wantExit(t, 2)
	run(t, "check", "").wantExit(t, 2)

	misspelt := command(t, "check")
	misspelt.Env = append(misspelt.Env, "REPOPROXY_SERVICE_HOST=10.0.0.1", "REPOPROXY_AUTH_ANONYMUS=none")
	startProcess(t, misspelt).wait().wantExit(t, 1).wantOneLine(t, "REPOPROXY_AUTH_ANONYMUS", "REPOPROXY_AUTH_ANONYMOUS")
}

func TestBrowserUnderAForeignNameIsRefused(t *testing.T) {
	t.Parallel()
	repo, _ := repoWithJar(t, "private")
	s := startServer(t, withUpstream("corp", repo), withEnv("REPOPROXY_PUBLIC_URL=https://Repo.corp.test"))
	for range 3 { // from now on it is in memory, and served without net/http
		s.get(jarPath).wantStatus(t, http.StatusOK)
	}
	const firefox = "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"
	for _, test := range []struct {
		host, headers string
		status        int
	}{
		{"rebound.test:8080", firefox, 403},
		{"rebound.test", "User-Agent: Apache-Maven/3.9.9\nAccept-Language: *", 403},
		{"localhost.rebound.test", firefox, 403},
		{"127.0.0.1.rebound.test", "Origin: http://127.0.0.1.rebound.test", 403},
		{"localhost:8080", firefox, 200},
		{"[::1]:8080", firefox, 200},
		{"repo.CORP.test", firefox, 200},
		{"maven.corp.test", "User-Agent: Apache-Maven/3.9.9", 200},
		{"maven.corp.test", "User-Agent: Mozilla/5.0 (Windows NT 10.0) WindowsPowerShell/5.1", 200},
		{"maven.corp.test", "User-Agent: node\nAccept-Language: *\nSec-Fetch-Mode: cors", 200},
	} {
		for _, target := range []string{"/maven2/" + jarPath, "/api/v1/status", "/"} {
			request, err := http.NewRequest(http.MethodGet, s.url()+target, nil)
			must(t, err)
			request.Host = test.host
			for header := range strings.Lines(test.headers) {
				name, value, _ := strings.Cut(strings.TrimSpace(header), ": ")
				request.Header.Set(name, value)
			}
			transport := &http.Transport{}
			response, err := transport.RoundTrip(request)
			must(t, err)
			body, _ := io.ReadAll(response.Body)
			response.Body.Close()
			transport.CloseIdleConnections()
			if response.StatusCode != test.status || test.status == 403 && !strings.Contains(string(body), "public_url") {
				t.Errorf("%s under %s with %q: %d %.100q", target, test.host, test.headers, response.StatusCode, body)
			}
		}
	}
}
