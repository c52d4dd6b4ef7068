package integration

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/testkit/fakerepo"
)

func wantJSON(t *testing.T, r result, parts ...string) {
	t.Helper()
	if !json.Valid([]byte(r.stdout)) {
		t.Errorf("want JSON from %s", r)
	}
	wantContains(t, r.stdout, parts...)
}

func TestVersion(t *testing.T) {
	t.Parallel()
	wantContains(t, run(t, "version").wantExit(t, 0).stdout, "repoproxy ")
}

func TestUsageErrorsExitWith2(t *testing.T) {
	t.Parallel()
	server := fakerepo.New(t).URL()
	tests := []struct {
		name string
		args []string
		want string
	}{
		{"unknown command", []string{"frobnicate"}, "frobnicate"},
		{"unknown flag", []string{"version", "--frobnicate"}, "frobnicate"},
		{"unknown client", []string{"setup", "frobnicate"}, "maven"},
		{"setup without a client", []string{"setup"}, "setup"},
		{"explain without a path", []string{"explain", "--server", server}, "explain"},
		{"purge without a pattern", []string{"purge", "--server", server}, "purge"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			wantContains(t, run(t, tt.args...).wantExit(t, 2).stderr, tt.want)
		})
	}
}

func TestCheckAsksNoUpstream(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	config := writeFile(t, t.TempDir(), "config.yaml", "upstreams: [{name: only, url: '"+repo.URL()+"'}]")
	run(t, "check", "--config", config).wantExit(t, 0)
	if requests := repo.Requests(); len(requests) > 0 {
		t.Errorf("the upstream was asked: %v", requests)
	}
}

func TestSetupPrintsOnlyTheFile(t *testing.T) {
	t.Parallel()
	options := setup.Options{Server: fakerepo.New(t).URL(), Repository: "corp"}
	for _, client := range setup.Clients() {
		t.Run(client, func(t *testing.T) {
			want, err := setup.Render(client, options)
			must(t, err)
			got := run(t, "setup", client, "--server", options.Server, "--repository", options.Repository).wantExit(t, 0)
			if diff := cmp.Diff(want.Text, got.stdout); diff != "" {
				t.Errorf("stdout (-want +got):\n%s", diff)
			}
		})
	}
}

func TestStatusNamesTheUpstreams(t *testing.T) {
	t.Parallel()
	s := startServer(t, withUpstream("corp", fakerepo.New(t)), withUpstream("public", fakerepo.New(t)))
	wantContains(t, s.admin("status").wantExit(t, 0).stdout, "corp", "public")
	wantJSON(t, s.admin("status", "--json").wantExit(t, 0), `"corp"`, `"public"`)
}

func TestExplainNamesEachUpstream(t *testing.T) {
	t.Parallel()
	public, _ := repoWithJar(t, "a")
	public.Put(pomPath, fakerepo.POM("com.acme:lib:1.0"))
	s := startServer(t, withUpstream("corp", fakerepo.New(t)), withUpstream("public", public))

	for name, subject := range map[string]string{"path": jarPath, "coordinates": "com.acme:lib:1.0"} {
		t.Run(name, func(t *testing.T) {
			args := []string{"explain", subject, "--server", s.url(), "--data", s.dataDir}
			wantContains(t, run(t, args...).wantExit(t, 0).stdout, "com/acme/lib/1.0/lib-1.0.", "corp", "public")
			wantJSON(t, run(t, append(args, "--json")...).wantExit(t, 0), `"corp"`, `"public"`)
		})
	}
}

func TestPurgeForgetsOnlyWhatMatches(t *testing.T) {
	t.Parallel()
	const otherPath = "org/other/lib/1.0/lib-1.0.jar"
	patterns := map[string]string{"group": "com.acme", "version": "com.acme:lib:1.0", "path glob": "/com/acme/**"}
	for name, pattern := range patterns {
		t.Run(name, func(t *testing.T) {
			repo, old := repoWithJar(t, "old")
			repo.Put(otherPath, old)
			s := startServer(t, withUpstream("only", repo))
			s.get(jarPath).wantFile(t, old)
			s.get(otherPath).wantFile(t, old)
			s.get(pomPath).wantStatus(t, http.StatusNotFound)

			replaced, pom := fakerepo.Jar("content=new"), fakerepo.POM("com.acme:lib:1.0")
			repo.Put(jarPath, replaced)
			repo.Put(otherPath, replaced)
			repo.Put(pomPath, pom)
			s.admin("purge", pattern).wantExit(t, 0)

			s.get(jarPath).wantFile(t, replaced)
			s.get(pomPath).wantFile(t, pom)
			s.get(otherPath).wantFile(t, old)
		})
	}
}

func TestAdminToken(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "a")
	s := startServer(t, withUpstream("only", repo))
	info, err := os.Stat(filepath.Join(s.dataDir, "admin.token"))
	must(t, err)
	if mode := info.Mode().Perm(); mode != 0o600 {
		t.Errorf("the token's mode is %o, want 600", mode)
	}
	token := strings.TrimSpace(readFile(t, s.dataDir, "admin.token"))

	s.get(jarPath).wantFile(t, jar)
	repo.Delete(jarPath)
	purge := []string{"purge", "com.acme", "--server", s.url()}
	run(t, purge...).wantExit(t, 1).wantOneLine(t, "token")
	run(t, append(purge, "--token", "wrong")...).wantExit(t, 1).wantOneLine(t, "token")
	s.get(jarPath).wantFile(t, jar)

	s.stop()
	if strings.Contains(s.process.stdout.String()+s.log(), token) {
		t.Error("the server printed its token")
	}
	s.start()
	run(t, append(purge, "--token", token)...).wantExit(t, 0)
	s.get(jarPath).wantStatus(t, http.StatusNotFound)
}

func TestHealthcheck(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	s := startServer(t, withUpstream("only", repo))
	repo.Stop()
	s.get(jarPath).wantStatus(t, http.StatusServiceUnavailable)

	// It needs no token, and an upstream's outage is not the server's.
	run(t, "healthcheck", "--server", s.url()).wantExit(t, 0)
}

// The container's health check and "docker exec" have only the environment.
func TestCommandsFindTheServerFromTheEnvironment(t *testing.T) {
	t.Parallel()
	s := startServer(t, withUpstream("only", fakerepo.New(t)))
	for _, args := range [][]string{{"healthcheck"}, {"purge", "com.acme"}} {
		t.Run(args[0], func(t *testing.T) {
			cmd := command(t, args...)
			cmd.Env = append(cmd.Env, "REPOPROXY_DATA="+s.dataDir, "REPOPROXY_LISTEN="+s.addr)
			startProcess(t, cmd).wait().wantExit(t, 0)
		})
	}
}

func TestCommandsFailWithoutAServer(t *testing.T) {
	t.Parallel()
	s := startServer(t, withUpstream("only", fakerepo.New(t)))
	s.stop()
	for _, args := range [][]string{{"healthcheck"}, {"status"}, {"explain", jarPath}, {"purge", "com.acme"}} {
		t.Run(args[0], func(t *testing.T) {
			run(t, append(args, "--server", s.url(), "--data", s.dataDir)...).wantExit(t, 1).wantOneLine(t, s.addr)
		})
	}
}
