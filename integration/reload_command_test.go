package integration

import (
	"fmt"
	"net/http"
	"testing"
)

func TestReloadCommand(t *testing.T) {
	t.Parallel()
	public, jar := repoWithJar(t, "public")
	config := func(name, more string) string {
		return fmt.Sprintf("upstreams: [{name: %s, url: %q}]\n%s", name, public.URL(), more)
	}
	s := startServer(t, withConfig(config("old", "")))

	s.reconfigure(config("new", "no_such_key: 1"))
	s.admin("reload").wantExit(t, 1).wantOneLine(t, "config.yaml:2", "no_such_key", "old configuration")
	s.request(http.MethodGet, "/repository/old/"+jarPath, nil).wantFile(t, jar)

	s.reconfigure(config("new", "prefetch: false\ncache: {memory: 1MB}"))
	wantContains(t, s.admin("reload").wantExit(t, 0).stdout, "reloaded", "restart: cache.memory, prefetch")
	s.request(http.MethodGet, "/repository/new/"+jarPath, nil).wantFile(t, jar)
}
