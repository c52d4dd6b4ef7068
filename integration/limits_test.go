package integration

import (
	"net/http"
	"strings"
	"testing"
)

func TestHeaderSizeIsLimited(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "limits")
	s := startServer(t, withUpstream("only", repo))
	withCookie := func(size int) response {
		return s.request(http.MethodGet, "/maven2/"+jarPath, http.Header{"Cookie": {strings.Repeat("x", size)}})
	}

	// This is well under the megabyte that net/http allows by default.
	withCookie(64*kib).wantStatus(t, http.StatusRequestHeaderFieldsTooLarge)
	if repo.Total() > 0 {
		t.Errorf("a refused request reached the upstream: %v", repo.Requests())
	}
	// A single sign-on gateway can add this much.
	withCookie(16*kib).wantFile(t, jar)
}
