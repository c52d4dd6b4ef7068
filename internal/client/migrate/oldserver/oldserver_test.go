package oldserver_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakeold"
)

func withVariables(pairs ...string) oldserver.Options {
	return oldserver.Options{RetryWait: time.Microsecond, Getenv: func(name string) string {
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == name {
				return pairs[i+1]
			}
		}
		return ""
	}}
}

func withLogin() oldserver.Options {
	return withVariables(oldserver.UserVariable, fakeold.User, oldserver.PasswordVariable, fakeold.Password)
}

func mustConnect(t *testing.T, address string, options oldserver.Options) *oldserver.Server {
	t.Helper()
	server, err := oldserver.Connect(t.Context(), address, options)
	if err != nil {
		t.Fatalf("%s: %v", address, err)
	}
	t.Cleanup(server.Close)
	return server
}

func TestAnyAddressOfAServerFindsIt(t *testing.T) {
	for options, paths := range map[fakeold.Options][]string{
		{Kind: fakeold.Nexus}:                              {"", "/", "/#browse/browse:libs", "/repository/libs/", "/service/rest/", "/repository/libs/g/a/1/a-1.jar"},
		{Kind: fakeold.Nexus, ContextPath: "/tools/nexus"}: {"/tools/nexus", "/tools/nexus/#admin/repository", "/tools/nexus/repository/libs"},
		{Kind: fakeold.Nexus, ContextPath: "/repository"}:  {"/repository/", "/repository/repository/libs/"},
		{Kind: fakeold.ArtifactoryFree}:                    {"", "/artifactory", "/artifactory/libs/", "/ui/repos/tree/General/libs?x=1", "/artifactory/webapp/#/home", "/artifactory/api/"},
		{Kind: fakeold.ArtifactoryPro, ContextPath: "/"}:   {"", "/libs"},
	} {
		old := fakeold.New(t, options)
		old.Add(fakeold.Repository{Name: "libs"}, fakeold.Repository{Name: "js", Type: "proxy", Format: "npm"})
		if old.FailEvery(3); options.Kind != fakeold.Nexus {
			old.Add(fakeold.Repository{Name: "js-cache"})
		}
		for _, path := range paths {
			s := mustConnect(t, old.Origin+path, withLogin())
			if got := s.Repositories; s.URL != old.URL || (s.Kind == oldserver.Nexus) != (options.Kind == fakeold.Nexus) ||
				len(got) != 2 || got[0].Type != oldserver.Hosted || !got[0].IsMaven() || got[1].Type != oldserver.Proxy || got[1].IsMaven() {
				t.Errorf("%+v at %q: found %s at %s with %+v", options, path, s.Kind, s.URL, got)
			}
		}
	}
}

func TestFailuresToConnectSayWhatToDo(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.Nexus})
	page := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }))
	defer page.Close()
	moved := httptest.NewServer(http.RedirectHandler(old.URL, http.StatusMovedPermanently))
	defer moved.Close()
	for _, c := range []struct {
		address string
		options oldserver.Options
		want    string
	}{
		{old.URL, withVariables(), oldserver.PasswordVariable},
		{old.URL, withVariables(oldserver.UserVariable, "x", oldserver.PasswordVariable, "hunter2"), "refuses the login in " + oldserver.UserVariable},
		{old.URL, withVariables(oldserver.PasswordVariable, "hunter2"), oldserver.UserVariable + " is not"},
		{strings.Replace(old.URL, "//", "//me:hunter2@", 1), withLogin(), "leave the login out"},
		{"me:hunter2@old", withLogin(), "such as https://"},
		{page.URL, withLogin(), "neither Nexus 3 nor Artifactory"},
		{moved.URL, withLogin(), "redirects to another server, " + old.Origin},
	} {
		if _, err := oldserver.Connect(t.Context(), c.address, c.options); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gives %v; want %q", c.address, err, c.want)
		}
	}
	mustConnect(t, old.URL, withVariables(oldserver.TokenVariable, fakeold.Token))
}

func TestEveryWayOfListingGivesEveryFile(t *testing.T) {
	created := time.Date(2019, 5, 6, 7, 8, 9, 0, time.FixedZone("", 2*3600))
	for name, options := range map[string]fakeold.Options{
		"assets":              {Kind: fakeold.Nexus, Redirect: true},
		"assets with a slash": {Kind: fakeold.Nexus, LeadingSlash: true},
		"search":              {Kind: fakeold.ArtifactoryFree, Redirect: true},
		"search, few fields":  {Kind: fakeold.ArtifactoryFree, FewFields: true},
		"deep list":           {Kind: fakeold.ArtifactoryPro, NoSearch: true},
		"folders":             {Kind: fakeold.ArtifactoryFree, NoSearch: true},
		"anonymous":           {Kind: fakeold.ArtifactoryFree, Anonymous: true},
	} {
		t.Run(name, func(t *testing.T) {
			old := fakeold.New(t, options)
			old.Add(fakeold.Repository{Name: "libs"}, fakeold.Repository{Name: "closed", Unreadable: true})
			odd := []string{"KEYS", "g/a/1+2/a-1+2 (é) 50%#?.jar"}
			paths := odd
			for i := range 1100 {
				paths = append(paths, fmt.Sprintf("g/a/%d/a-%d.jar", i%20, i))
			}
			for _, path := range paths {
				old.Put("libs", path, fakeold.File{Body: []byte(path), Created: created, By: "ann"})
			}
			old.FailEvery(4)
			login := withLogin()
			if options.Anonymous {
				login = withVariables()
			}
			s, found, visits := mustConnect(t, old.URL, login), map[string]oldserver.File{}, 0
			if err := s.Files(t.Context(), "libs", func(f oldserver.File) error { found[f.Path] = f; visits++; return nil }); err != nil || len(found) != len(paths) || visits != len(paths) {
				t.Fatalf("found %d of %d files in %d visits, error %v", len(found), len(paths), visits, err)
			}
			for _, name := range odd {
				f, err := s.Describe(t.Context(), "libs", found[name])
				if sums := checksum.Of([]byte(name)); err != nil || f.Size != int64(len(name)) || f.By != "ann" || !f.Created.Equal(created) || !f.Modified.Equal(created) || f.Sums[checksum.SHA1] != sums.Hex(checksum.SHA1) {
					t.Errorf("%s is %+v, error %v", name, f, err)
				}
				path, _ := layout.Parse(name)
				var body []byte
				if err := s.Download(t.Context(), "libs", path, func(r io.Reader) (err error) { body, err = io.ReadAll(r); return err }); err != nil || string(body) != name {
					t.Errorf("%s has %q, error %v", name, body, err)
				}
			}
			if err := s.Files(t.Context(), "closed", nil); oldserver.StatusOf(err) != http.StatusForbidden {
				t.Errorf("a repository that the user may not read gives %v", err)
			}
		})
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.Nexus})
	s := mustConnect(t, old.URL, withLogin())
	var asked atomic.Int32
	old.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		w.Header().Set("Retry-After", []string{"1", "1800"}[asked.Add(1)-1])
		w.WriteHeader(http.StatusTooManyRequests)
		return true
	})
	began := time.Now()
	if err := s.GetJSON(t.Context(), "/x", nil); !oldserver.IsOutage(err) || !strings.Contains(err.Error(), "30m") || asked.Load() != 2 || time.Since(began) < time.Second {
		t.Errorf("asked %d times in %v, error %v", asked.Load(), time.Since(began), err)
	}
}
