package integration

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"
)

func TestBehindAReverseProxy(t *testing.T) {
	for name, c := range map[string]struct {
		prefix, publicURL string
		strip             bool
	}{
		"stripped":                  {"/tools/maven", "", true},
		"stripped, with public_url": {"/tools/maven", "https://tools.invalid/tools/maven", true},
		"kept":                      {"/tools/maven", "https://tools.invalid/tools/maven/", false},
	} {
		t.Run(name, func(t *testing.T) {
			repo, jar := repoWithJar(t, "behind")
			s := startServer(t, withUpstream("corp", repo), withEnv("REPOPROXY_PUBLIC_URL="+c.publicURL))
			var relay http.Handler = httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.addr})
			if c.strip {
				relay = http.StripPrefix(c.prefix, relay)
			}
			mux := http.NewServeMux()
			mux.Handle(c.prefix+"/", relay)
			outer := httptest.NewServer(mux)
			defer outer.Close()
			public := &server{t: t, addr: outer.Listener.Addr().String() + c.prefix, dataDir: s.dataDir}

			for range 3 { // the last takes the fast path
				public.get(jarPath).wantFile(t, jar)
				public.request("GET", "/repository/corp/"+jarPath, nil).wantFile(t, jar)
			}
			for _, directory := range []string{"com/acme/", "com/acme"} {
				wantContains(t, public.get(directory).wantStatus(t, 200).body, `lib/"`)
			}
			wantContains(t, public.request("GET", "/maven2", nil).wantStatus(t, 200).body, `com/"`)
			public.request("GET", "/metrics", nil).wantStatus(t, 200)
			wantContains(t, public.admin("status").wantExit(t, 0).stdout, "corp")
			wantContains(t, public.admin("setup", "maven").wantExit(t, 0).stdout, public.url()+"/maven2")
			public.admin("healthcheck").wantExit(t, 0)
			public.verify(0)
			s.verify(0)
		})
	}
}
