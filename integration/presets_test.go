package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestWithoutConfigurationGoogleAndThePortalStayOutOfTheAggregate(t *testing.T) {
	t.Parallel()
	public := startPublicRepos(t)
	const androidPath, pluginPath = "androidx/core/core/1.0/core-1.0.aar", "com/acme/plugin/1.0/plugin-1.0.jar"
	files := map[string][]byte{"central/" + jarPath: fakerepo.Jar("c"), "google/" + androidPath: fakerepo.Jar("g"), "gradle-plugins/" + pluginPath: fakerepo.Jar("p")}
	public.central.Put(jarPath, files["central/"+jarPath])
	public.google.Put(androidPath, files["google/"+androidPath])
	public.portal.Put(pluginPath, files["gradle-plugins/"+pluginPath])
	files["gradle-plugins/"+jarPath] = files["central/"+jarPath]
	s := startServer(t, withPublic(t, public), withEnv("REPOPROXY_CONTACT=ops@acme.test"))

	for path, body := range files {
		s.request(http.MethodGet, "/tag/build/repository/"+path, nil).wantFile(t, body)
	}
	s.get(androidPath).wantStatus(t, http.StatusNotFound)
	s.get(pluginPath).wantStatus(t, http.StatusNotFound)
	if agent := public.central.Requests()[0].Header.Get("User-Agent"); public.central.Count(jarPath) != 1 || !strings.HasSuffix(agent, " (+ops@acme.test)") {
		t.Errorf("Central got %d requests for one file, from %q", public.central.Count(jarPath), agent)
	}
	wantContains(t, s.admin("setup", "gradle").wantExit(t, 0).stdout, "REDIRECT_ALL = false", "/repository/google'", "/repository/gradle-plugins'")
	s.admin("setup", "maven", "--repository", "nosuch").wantExit(t, 1).wantOneLine(t, "nosuch", "central, google")

	bundle := filepath.Join(t.TempDir(), "build.tar")
	s.admin("export", "--tag", "build", bundle).wantExit(t, 0)
	offline := startServer(t, withFlags("--offline"))
	offline.admin("import", bundle).wantExit(t, 0)
	for path, body := range files {
		offline.request(http.MethodGet, "/repository/"+path, nil).wantFile(t, body)
	}
	wantContains(t, offline.admin("setup", "gradle").wantExit(t, 0).stdout, "REDIRECT_ALL = true", "/repository/google'")
	folder := t.TempDir()
	writeFile(t, folder, "org/x/y/1/y-1.jar", string(fakerepo.Jar()))
	offline.admin("import", folder).wantExit(t, 0)
	offline.get("org/x/y/1/y-1.jar").wantFile(t, fakerepo.Jar())
}

func TestSetupWarnsIfTheServerCannotBeAsked(t *testing.T) {
	t.Parallel()
	gone := fakerepo.New(t)
	gone.Stop()
	got := run(t, "setup", "gradle", "--server", gone.URL()).wantExit(t, 0)
	wantContains(t, got.stdout, "REDIRECT_ALL = true")
	wantContains(t, got.stderr, "could not ask the server", "every repository")
}

func TestRotatedPasswordFileNeedsNoReload(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "private")
	repo.Script("", func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "second-token" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		repo.ServeFile(w, r)
	})
	file := writeFile(t, t.TempDir(), "token", "first-token\n")
	s := startServer(t, withUpstream("corp", repo), withEnv("REPOPROXY_UPSTREAM_CORP_USERNAME=aws", "REPOPROXY_UPSTREAM_CORP_PASSWORD_FILE="+file))
	for range 5 {
		s.get(jarPath).wantStatus(t, http.StatusServiceUnavailable)
	}
	must(t, os.WriteFile(file, []byte("second-token\r\n"), 0o600))
	s.get(jarPath).wantFile(t, jar)
	if strings.Contains(s.log(), "-token") {
		t.Error("the log has a token")
	}
}
