package integration

import (
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestServingIsTheDefaultCommand(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	p := startProcess(t, command(t, "--listen", "127.0.0.1:0", "--data", t.TempDir(), "--upstream", repo.URL()))
	eventually(t, "it says how to point a build at it", func() bool {
		return strings.Contains(p.stdout.String(), "repoproxy setup")
	})
	if stdout := p.stdout.String(); !announcement.MatchString(stdout) {
		t.Errorf("no repository URL in:\n%s", stdout)
	}
}

func TestProbesAnswer(t *testing.T) {
	t.Parallel()
	s := startServer(t, withUpstream("only", fakerepo.New(t)))
	s.request(http.MethodGet, "/healthz", nil).wantStatus(t, http.StatusOK)
	s.request(http.MethodGet, "/readyz", nil).wantStatus(t, http.StatusOK)
}

func TestConfigurationFile(t *testing.T) {
	t.Parallel()
	corp, corpJar := repoWithJar(t, "corp")
	public, publicJar := repoWithJar(t, "public")
	corp.Script("", func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "ci" || password != "s3cret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		corp.ServeFile(w, r)
	})
	s := startServer(t, withEnv("CORP_PASSWORD=s3cret"), withConfig(`
upstreams:
  - name: corp
    url: `+corp.URL()+`
    username: ci
    password: ${CORP_PASSWORD}
  - name: public
    url: `+public.URL()+`
groups:
  reversed: [public, corp]
`))

	s.get(jarPath).wantFile(t, corpJar)
	s.request(http.MethodGet, "/repository/reversed/"+jarPath, nil).wantFile(t, publicJar)
	s.request(http.MethodGet, "/repository/corp/"+jarPath, nil).wantFile(t, corpJar)

	status := s.admin("status", "--json").wantExit(t, 0)
	s.stop()
	if said := status.stdout + s.process.stdout.String() + s.log(); strings.Contains(said, "s3cret") {
		t.Errorf("the password is in the output:\n%s", said)
	}
}

func TestBadConfigurationGivesOneLine(t *testing.T) {
	t.Parallel()
	url := fakerepo.New(t).URL()
	valid := "upstreams:\n  - name: corp\n    url: " + url + "\n"
	tests := []struct {
		name, added string
		want        []string
	}{
		{"unknown key", "datadir: here\n", []string{"config.yaml:4", "datadir", "data_dir"}},
		{"duplicate name", "  - {name: corp, url: '" + url + "/b'}\n", []string{"config.yaml:4", "corp"}},
		{"unset variable", "    password: ${NEVER_SET}\n    username: ci\n", []string{"config.yaml:4", "NEVER_SET"}},
		{"bad URL", "  - {name: other, url: not a url}\n", []string{"config.yaml:4", "http"}},
		{"bad duration", "cache: {metadata_ttl: soon}\n", []string{"config.yaml:4", "soon"}},
		{"broken syntax", "cache: [\n", []string{"config.yaml"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			config := writeFile(t, t.TempDir(), "config.yaml", valid+tt.added)
			run(t, "check", "--config", config).wantExit(t, 1).wantOneLine(t, tt.want...)
			run(t, "serve", "--config", config, "--listen", "127.0.0.1:0", "--data", t.TempDir()).
				wantExit(t, 1).wantOneLine(t, tt.want...)
		})
	}
	t.Run("missing file", func(t *testing.T) {
		config := filepath.Join(t.TempDir(), "absent.yaml")
		run(t, "check", "--config", config).wantExit(t, 1).wantOneLine(t, config)
	})
}

func TestPortInUseGivesOneLine(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	addr := taken.Addr().String()

	run(t, "serve", "--listen", addr, "--data", t.TempDir(), "--upstream", fakerepo.New(t).URL()).
		wantExit(t, 1).wantOneLine(t, addr, "in use")
}

func TestDataDirectoryInUseGivesOneLine(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "a")
	first := startServer(t, withUpstream("only", repo))

	run(t, "serve", "--listen", "127.0.0.1:0", "--data", first.dataDir, "--upstream", repo.URL()).
		wantExit(t, 1).wantOneLine(t, first.dataDir, "in use")

	first.get(jarPath).wantFile(t, jar)
	first.admin("status").wantExit(t, 0)
}
