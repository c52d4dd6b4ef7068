package router

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

// A browser that is sent to sign in resolves the way from the URL that it has asked for.
func TestWayToRootStartsAtTheURLThatWasSent(t *testing.T) {
	rt := &Router{Files: newFiles(t), Prefix: "/artifactory"}
	for path, want := range map[string]string{
		"/nexus/content/groups/one/g/": "../../../../../", "/artifactory/one;a=1%2F2/g/": "../../", "/one/g/": "../../", "/artifactory/ui/search": "../", "/": "",
	} {
		if got := rt.wayToRoot(rt.withLocalPath(httptest.NewRequest(http.MethodGet, path, nil))); got != want {
			t.Errorf("from %s the way is %q, want %q", path, got, want)
		}
	}
}
