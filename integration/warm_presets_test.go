package integration

import (
	"net/http"
	"path/filepath"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestWarmWithoutConfigurationServesGradleOffline(t *testing.T) {
	t.Parallel()
	public := startPublicRepos(t)
	ui, plugin := fakerepo.Jar("ui"), fakerepo.Jar("plugin")
	public.google.Put("androidx/ui/1/ui-1.pom", fakerepo.POM("androidx:ui:1"))
	public.google.Put("androidx/ui/1/ui-1.jar", ui)
	public.central.Put("g/plugin/1/plugin-1.pom", fakerepo.POM("g:plugin:1"))
	public.central.Put("g/plugin/1/plugin-1.jar", plugin)
	s := startServer(t, withPublic(t, public))
	dir := t.TempDir()
	report := writeFile(t, dir, "report.txt", "classpath\n\\--- g:plugin:1\n\nruntimeClasspath\n\\--- androidx:ui:1\n")

	s.admin("warm", "--tag", "app", report).wantExit(t, 0)

	bundle := filepath.Join(dir, "app.tar")
	s.admin("export", "--tag", "app", bundle).wantExit(t, 0)
	offline := startServer(t, withFlags("--offline"))
	offline.admin("import", bundle).wantExit(t, 0)
	offline.request(http.MethodGet, "/repository/google/androidx/ui/1/ui-1.jar", nil).wantFile(t, ui)
	offline.request(http.MethodGet, "/repository/gradle-plugins/g/plugin/1/plugin-1.jar", nil).wantFile(t, plugin)
	offline.get("g/plugin/1/plugin-1.jar").wantFile(t, plugin)
}
