package integration

import (
	"bufio"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/lease"
	"repoproxy/internal/testkit/fakeissuer"
	"repoproxy/proxy"
)

func tokenFor(user string) string { return "s3cret-of-" + user }

func asBearer(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }

func asBasic(name, token string) http.Header {
	return http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+token))}}
}

// closedToStrangers is an auth section with each right, and each way to give a token.
// The limited users may use only the upstream "other".
func closedToStrangers(t *testing.T) string {
	t.Helper()
	return fmt.Sprintf(`auth:
  anonymous: none
  users:
    - {name: reader, token: %s}
    - {name: deployer, token_file: %q, can: [deploy]}
    - {name: operator, token_sha256: "%x", can: [admin]}
    - {name: limited, token: %s, can: [read], repositories: [other]}
    - {name: limited-deployer, token: %s, can: [read, deploy], repositories: [other]}
`, tokenFor("reader"), writeFile(t, t.TempDir(), "token", tokenFor("deployer")+"\n"),
		sha256.Sum256([]byte(tokenFor("operator"))), tokenFor("limited"), tokenFor("limited-deployer"))
}

// guardedRoute is a request and who gets past the guard, besides "operator".
type guardedRoute struct {
	method, target string
	admitted       string // names, with spaces between
	status         int    // what they get, or 0 if that is up to the operation
}

// itsOwnCheck marks a route about the caller, whose answer depends on their kind and is tested with signing in.
const itsOwnCheck = "?"

func guardedRoutes() []guardedRoute {
	const anyReader = "reader limited limited-deployer"
	const anyUser = anyReader + " deployer"
	routes := []guardedRoute{
		{"GET", "/maven2/" + jarPath, "reader", 200},
		{"HEAD", "/maven2/" + jarPath, "reader", 200},
		{"GET", "/maven2/" + jarPath + ".sha1", "reader", 200},
		{"GET", "/maven2/" + absentPath, "reader", 404},
		{"GET", "/maven2/com/acme/?by=upstream", "reader", 200},
		{"GET", "/maven2/%2e%2e/metrics", anyReader, 400},
		{"GET", "/repository/corp/" + jarPath, "reader", 200},
		{"GET", "/repository/both/" + jarPath, "reader", 200},
		{"GET", "/repository/other/" + jarPath, anyReader, 200},
		{"GET", "/repository/unknown/" + jarPath, "reader", 404},
		{"GET", "/tag/t/maven2/" + jarPath, "reader", 200},
		{"GET", "/layout/raw/" + jarPath, "reader", 200},
		{"GET", "/tag/t/repository/corp/" + jarPath, "reader", 200},
		// These uploads are empty, so they are refused once past the guard.
		{"PUT", "/repository/team/" + jarPath, "deployer", 400},
		{"PUT", "/tag/t/repository/team/" + jarPath, "deployer", 400},
		{"PUT", "/repository/own/" + jarPath, "deployer limited-deployer", 400},
		{"PUT", "/repository/other/" + jarPath, "deployer limited-deployer", 405},
		{"PUT", "/repository/both/" + jarPath, "deployer", 405},
		{"PUT", "/maven2/" + jarPath, "deployer", 405},
		{"DELETE", "/repository/own/com/acme/lib/1.0/", "", 404},
		{"DELETE", "/repository/both/com/acme/lib/1.0/", "", 405},
		// These have no body and no lease, so they are refused once past the guard.
		{"POST", lease.Prefix + "open", "", 400},
		{"GET", lease.Prefix + "ID/maven2/" + jarPath, "", 502},
		{"GET", "/metrics", "reader", 200},
		{"GET", "/", anyUser, 200},
		{"GET", "/unknown", anyUser, 404},
		{"GET", "/ui/people", "", 200},
		{"POST", "/ui/people", "", 404},
		{"GET", "/ui/tokens", itsOwnCheck, 0},
		{"POST", "/ui/tokens", itsOwnCheck, 0},
		{"POST", "/ui/login", anyUser, 400},
		{"GET", api.Prefix + "whoami", anyUser, 200},
		{"GET", api.Prefix + "tokens?person=reader", "", 200},
		{"GET", api.Prefix + "unknown", anyUser, 404},
		{"GET", api.Prefix + "explain?repository=corp&target=" + jarPath, "reader", 200},
	}
	for _, route := range api.Routes() {
		admitted := map[auth.Right]string{auth.Read: "reader", auth.Deploy: "deployer"}[route.Right]
		if route.Path == api.LoginPath {
			continue
		} else if route.Right == api.NoRight {
			admitted = itsOwnCheck
		} else if route.OwnPart {
			admitted, route.Path = anyReader, route.Path+"?repository=other"
		}
		routes = append(routes, guardedRoute{route.Method, route.Path, admitted, 0})
	}
	return routes
}

// startGuarded adds two hosted upstreams, and lets "limited-deployer" use "own". more goes on with the auth section.
func startGuarded(t *testing.T, more ...string) *server {
	t.Helper()
	corp, _ := repoWithJar(t, "corp")
	other, _ := repoWithJar(t, "other")
	return startServer(t, withConfig(fmt.Sprintf(`upstreams:
  - {name: corp, url: %q}
  - {name: other, url: %q}
  - {name: team, hosted: true}
  - {name: own, hosted: true}
groups: {both: [corp, other]}
`, corp.URL(), other.URL())+strings.Replace(closedToStrangers(t), "deploy], repositories: [other", "deploy], repositories: [own, other", 1)+strings.Join(more, "")))
}

// startWithEveryIdentity gives each of startGuarded's users a role and a workload with the same
// rights. It returns their credentials by the user's name and then their kind, and a stranger's.
func startWithEveryIdentity(t *testing.T) (_ *server, known map[string]map[string]http.Header, strangers map[string]http.Header) {
	grants := map[string]string{
		"operator": "{can: [admin]}", "reader": "{can: [read]}", "deployer": "{can: [deploy]}", "limited": "{repositories: [other]}",
		"limited-deployer": "{repositories: [own]}, {repositories: [other]}, {can: [deploy], repositories: [own, other], patterns: [com.acme]}",
	}
	id := fakeissuer.New(t)
	var roles, workloads string
	for name, granted := range grants {
		roles += fmt.Sprintf("{group: %s, grants: [%s]}, ", name, granted)
		workloads += fmt.Sprintf("{name: %s, issuer: %q, claims: {sub: %[1]s}, grants: [%[3]s]}, ", name, id.URL, granted)
	}
	s := startGuarded(t, fmt.Sprintf("  oidc: {%s, roles: [%s]}\n  workloads: [%s]\n", providerKeys(id), roles, workloads))
	known = map[string]map[string]http.Header{}
	for name := range grants {
		browser, job := signIn(s, id, name, name), s.exchange(id.JWT(fakeissuer.Claims{"sub": name}))
		known[name] = map[string]http.Header{
			"user's Bearer": asBearer(tokenFor(name)), "user's Basic": asBasic(name, tokenFor(name)),
			"job's Bearer": asBearer(job), "job's Basic": asBasic("x", job),
			"personal token": asBasic("x", browser.createToken("t")), "session": browser.session(),
		}
	}
	leaver := signIn(s, id, "leaver", "operator")
	revoked := leaver.createToken("t")
	s.admin("lock", "leaver").wantExit(t, 0)
	return s, known, map[string]http.Header{
		"no token":           {},
		"wrong Bearer":       asBearer("wrong"),
		"wrong Basic":        asBasic("operator", "wrong"),
		"under another name": asBasic("reader", tokenFor("operator")),
		"the hash as token":  asBearer(fmt.Sprintf("%x", sha256.Sum256([]byte(tokenFor("operator"))))),
		"a JWT itself":       asBearer(id.JWT(fakeissuer.Claims{"sub": "operator"})),
		"revoked token":      asBearer(revoked),
		"ended session":      leaver.session(),
	}
}

func TestEveryRouteIsGuarded(t *testing.T) {
	t.Parallel()
	s, known, strangers := startWithEveryIdentity(t)
	var refusals sync.WaitGroup // all at once, since each is slowed down
	defer refusals.Wait()
	for _, route := range guardedRoutes() {
		for who, header := range strangers {
			refusals.Go(func() {
				r, err := s.open(route.method, route.target, header.Clone())
				if err != nil {
					t.Error(err)
				} else if r.Body.Close(); r.StatusCode != 401 || !strings.HasPrefix(r.Header.Get("WWW-Authenticate"), `Basic realm="repoproxy"`) {
					t.Errorf("%s %s with %s: status %d and %v", route.method, route.target, who, r.StatusCode, r.Header)
				}
			})
		}
		if route.target == api.Prefix+"logout" {
			continue // it would end the tokens
		}
		changesFile := proxy.Handles(route.target) && (route.method == "PUT" || route.method == "DELETE")
		for user, kinds := range known {
			admitted := strings.Contains(" operator "+route.admitted+" ", " "+user+" ")
			for kind, header := range kinds {
				r := s.request(route.method, route.target, header)
				if kind == "session" && changesFile {
					r.wantStatus(t, 401)
				} else if route.admitted == itsOwnCheck && r.status != 401 {
					continue
				} else if r.status == 401 || admitted == (r.status == 403) || admitted && route.status != 0 && r.status != route.status {
					t.Errorf("%s with the %s of %s (admitted: %t) got %d: %.200s", r.request, kind, user, admitted, r.status, r.body)
				}
			}
		}
	}
	for _, open := range []string{"/healthz", "/readyz", api.LoginPath} {
		s.request("GET", open, nil).wantStatus(t, 200)
	}
}

func TestLimitedUserSeesOnlyTheirRepositories(t *testing.T) {
	status := startGuarded(t).request("GET", api.Prefix+"status", asBearer(tokenFor("limited"))).wantStatus(t, 200).body
	if !strings.Contains(status, `"other"`) || strings.Contains(status, "corp") || strings.Contains(status, "both") {
		t.Errorf("want only the upstream other in %s", status)
	}
}

func TestAnotherSiteCannotUseABrowsersCredentials(t *testing.T) {
	header := asBasic("operator", tokenFor("operator"))
	header.Set("Sec-Fetch-Site", "cross-site")
	startGuarded(t).request("POST", api.Prefix+"purge?pattern=com.acme", header).wantStatus(t, 403)
}

func TestHotFileIsGuardedOnTheSameConnection(t *testing.T) {
	s := startGuarded(t)
	s.request("GET", "/maven2/"+jarPath, asBearer(tokenFor("reader"))).wantStatus(t, 200)
	for name, c := range map[string]struct {
		header http.Header
		want   int
	}{
		"no token":         {http.Header{}, 401},
		"wrong token":      {asBearer("wrong"), 401},
		"too few rights":   {asBearer(tokenFor("deployer")), 403},
		"other repository": {asBearer(tokenFor("limited")), 403},
	} {
		t.Run(name, func(t *testing.T) {
			conn, err := net.Dial("tcp", s.addr)
			must(t, err)
			defer conn.Close()
			must(t, conn.SetDeadline(time.Now().Add(patience)))
			answers := bufio.NewReader(conn)
			ask := func(header http.Header, want int) {
				request, err := http.NewRequest("GET", s.url()+"/maven2/"+jarPath, nil)
				must(t, err)
				request.Header = header
				must(t, request.Write(conn))
				answer, err := http.ReadResponse(answers, request)
				must(t, err)
				defer answer.Body.Close()
				_, err = io.Copy(io.Discard, answer.Body)
				must(t, err)
				if answer.StatusCode != want {
					t.Fatalf("status %d, want %d", answer.StatusCode, want)
				}
			}
			for range 5 {
				ask(asBearer(tokenFor("reader")), 200)
			}
			ask(c.header, c.want)
		})
	}
}

func TestWarnsWhenCredentialsAreLentBeyondLoopback(t *testing.T) {
	repo, _ := repoWithJar(t, "private")
	for name, c := range map[string]struct {
		listen, credentials, anonymous string
		warns                          bool
	}{
		"password":       {"0.0.0.0:0", "username: u, password: p", "read", true},
		"header":         {":0", "headers: {Private-Token: p}", "read", true},
		"loopback":       {"127.0.0.1:0", "username: u, password: p", "read", false},
		"no credentials": {"0.0.0.0:0", "", "read", false},
		"no anonymous":   {"0.0.0.0:0", "username: u, password: p", "none", false},
	} {
		t.Run(name, func(t *testing.T) {
			s := startServer(t, withFlags("--listen", c.listen), withConfig(fmt.Sprintf(
				"upstreams: [{name: corp, url: %q, %s}]\nauth: {anonymous: %s, users: [{name: u, token: %s}]}",
				repo.URL(), c.credentials, c.anonymous, tokenFor("u"))))
			s.stop()
			if strings.Contains(s.log(), "set auth.anonymous to none") != c.warns {
				t.Errorf("want a warning: %t", c.warns)
			}
		})
	}
}
