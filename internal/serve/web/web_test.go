package web

import (
	"fmt"
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

const libPage = "/ui/version?group=com.acme&artifact=lib&version=1.0"

func TestPOMTextStaysText(t *testing.T) {
	s := newScene(t)
	const markup = `<![CDATA["><script>alert(1)</script><img src=x>]]>`
	s.cachePOM(open, "com.acme:lib:1.0", []byte(`<project><groupId>com.acme</groupId><artifactId>lib</artifactId><version>1.0</version>
		<name>`+markup+`</name><description>`+markup+`</description><url>javascript:alert(1)</url>
		<scm><url>data:text/html,x</url></scm><organization><name>Acme</name><url>//acme.example/</url></organization>
		<licenses><license><name>`+markup+`</name><url>https://licence.example/"onclick="x</url></license></licenses>
		<developers><developer><name>`+markup+`</name><url>JavaScript://acme.example/%0aalert(1)</url></developer></developers></project>`))
	for _, target := range []string{libPage, "/ui/search?q=lib", "/ui/explain?target=%22><script>alert(1)"} {
		s.visit("admin", target, 200).has("&lt;script&gt;").lacks("<script>", "<img src=x", `"onclick`)
	}
	page := s.visit("admin", libPage, 200).has("<dd>javascript:alert(1)</dd>", `href="https://licence.example/%22onclick=%22x" rel="noreferrer nofollow"`)
	if n := strings.Count(page.Body.String(), "nofollow"); n != 1 {
		t.Errorf("%d outside links, want only the licence's", n)
	}
	if policy := page.Header().Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("policy %q", policy)
	}
}

func TestLimitedUserSeesOnlyTheirPart(t *testing.T) {
	s := newScene(t)
	s.cachePOM(open, "com.acme:lib:1.0", fakerepo.POM("com.acme:lib:1.0"))
	s.cachePOM(corp, "com.secret:secret:1.0", fakerepo.POM("com.secret:secret:1.0", "com.acme:lib:1.0"))
	s.visit("admin", "/maven2/com/secret/a/1/a-1.jar", 404)
	s.visit("admin", "/repository/corp/com/secret/b/1/b-1.jar", 404)
	s.visit("admin", "/repository/open/com/acme/c/1/c-1.jar", 404)
	for _, target := range []string{"/", "/ui/search?q=com", "/ui/browse?group=com", libPage, "/ui/used-by?coordinates=com.acme:lib", "/ui/used-by?coordinates=lib"} {
		s.visit("admin", target, 200).has("secret")
		s.visit("partner", target, 200).has("acme").lacks("secret", "corp", "nightly")
	}
	s.visit("partner", "/?repository=corp", 200).has("/repository/open/", "--user partner").lacks("corp", "/maven2", "The last hour")
	s.visit("partner", "/ui/version?group=com.secret&artifact=secret&version=1.0&repository=corp", 404)
	s.visit("partner", "/ui/explain?target=com.acme:lib:pom:1.0", 200).has("200 OK").lacks("corp")
	for _, query := range []string{"target=x/y.jar&repository=corp", "target=/repository/corp/x/y.jar"} {
		s.visit("partner", "/ui/explain?"+query, 200).has(`role="alert"`).lacks("A build gets")
	}
	if n := s.Repos[corp].Count("x/y.jar"); n != 0 {
		t.Errorf("corp was asked %d times", n)
	}
}

func TestOfflineMissesAndGroupsAreLimitedToo(t *testing.T) {
	s := newScene(t)
	routing := s.Proxy.Routing()
	routing.Offline, routing.Groups = true, map[string][]string{"inner": {"corp"}}
	proxytest.Must(t, s.Proxy.Reconfigure(routing))
	s.visit("admin", "/repository/corp/com/secret/b/1/b-1.jar", 404)
	s.visit("admin", "/repository/open/com/acme/c/1/c-1.jar", 404)
	s.visit("admin", "/", 200).has("Offline.", "inner", "b-1.jar&amp;repository=corp")
	s.visit("partner", "/", 200).has("c-1.jar&amp;repository=open").lacks("secret", "inner")
}

func TestEmptyStatesSayWhatToDo(t *testing.T) {
	s := newScene(t)
	for target, advice := range map[string]string{
		"/":                            "Run a build against this server",
		"/ui/search":                   "Try words",
		"/ui/search?q=x&offset=-1":     "try fewer",
		"/ui/browse":                   "Connect a build",
		"/ui/browse?group=x":           "Browse from the top",
		"/ui/used-by":                  "Paste the affected range",
		"/ui/used-by?coordinates=x":    "knows nothing of an artifact named",
		"/ui/used-by?coordinates=x::1": "the forms are",
		"/ui/search?q=x:y:%5E1":        "known forms",
		"/ui/used-by?coordinates=x:y":  "knows nothing of x:y",
		"/ui/explain":                  "Paste the URL",
	} {
		s.visit("admin", target, 200).has(advice)
	}
}

func TestVersionLinksWhatIsCached(t *testing.T) {
	s := newScene(t)
	s.cachePOM(open, "com.acme:core:1.5", fakerepo.POM("com.acme:core:1.5"))
	s.cachePOM(open, "com.acme:lib:1.0", fakerepo.POM("com.acme:lib:1.0", "com.acme:core:[1,2)", "com.acme:absent:1"))
	s.cachePOM(open, "com.acme:app:1.0", fakerepo.POM("com.acme:app:1.0", "com.acme:lib:1.0"))
	s.visit("admin", libPage, 200).has(">com.acme:core:[1,2)</a>", "<div>com.acme:absent:1</div>", "com.acme:app:1.0", "tag nightly")
	s.visit("admin", "/ui/used-by?coordinates=com.acme:core:1.5", 200).has("com.acme:lib:1.0").lacks("com.acme:app")
	s.visit("admin", "/ui/used-by?coordinates=com.acme:core:1.5&transitive=true", 200).has("com.acme:app:1.0", "<li>com.acme:lib:1.0</li>")
}

func TestPagesTakeAURLAndShowNoSecret(t *testing.T) {
	s := newScene(t)
	s.cachePOM(open, "com.acme:lib:1.0", fakerepo.POM("com.acme:lib:1.0"))
	address := url.QueryEscape("https://me:hunter2@repo.example/releases/com/acme/lib/1.0/lib-1.0.pom?key=hunter2")
	s.visit("admin", "/ui/used-by?coordinates="+address, 200).has("Try a wider range").lacks("hunter2")
	s.visit("admin", "/ui/search?offset=1&q="+address, 200).has("1 project").lacks("hunter2")
	s.visit("admin", "/ui/explain?target="+address, 200).has("200 OK").lacks("hunter2")
}

func TestSearchIsPaged(t *testing.T) {
	s := newScene(t)
	for i := range pageSize + 1 {
		coordinates := fmt.Sprintf("com.acme:lib%02d:1.0", i)
		s.cachePOM(open, coordinates, fakerepo.POM(coordinates))
	}
	s.visit("admin", "/ui/search?q=lib", 200).has(`rel="next" href="?offset=25&amp;q=lib"`).lacks(`rel="prev"`)
	s.visit("admin", "/ui/search?q=lib&offset=25", 200).has("26–26 of 26", `rel="prev"`).lacks(`rel="next"`)
}

func TestEveryLinkWorksUnderASubPath(t *testing.T) {
	s := newScene(t)
	s.cachePOM(open, "com.acme:lib:1.0", fakerepo.POM("com.acme:lib:1.0"))
	s.cachePOM(corp, "com.acme:app:1.0", fakerepo.POM("com.acme:app:1.0", "com.acme:lib:1.0"))
	s.visit("admin", "/maven2/com/acme/c/1/c-1.jar", 404)
	references, seen := regexp.MustCompile(`(?:href|src|action)="([^"]*)"`), map[string]bool{"/maven/no/such/page": true}
	var crawl func(page *url.URL, status int)
	crawl = func(page *url.URL, status int) {
		for _, match := range references.FindAllStringSubmatch(s.visit("admin", page.RequestURI(), status).Body.String(), -1) {
			next, err := page.Parse(html.UnescapeString(match[1]))
			proxytest.Must(t, err)
			if next.Host != "" || !strings.HasPrefix(next.Path, "/maven/") {
				t.Fatalf("%s leads to %s", page, next)
			}
			if !seen[next.RequestURI()] {
				seen[next.RequestURI()] = true
				crawl(next, 200)
			}
		}
	}
	crawl(&url.URL{Path: "/maven/no/such/page"}, 404)
	if !seen["/maven/repository/open/com/acme/lib/1.0/lib-1.0.pom"] {
		t.Errorf("the download is not among %v", seen)
	}
}

func TestUnknownAddresses(t *testing.T) {
	s := newScene(t)
	for _, target := range []string{"/unknown", "/ui//search", "/ui/x/../search", libPage} {
		s.visit("admin", target, 404).has("<h1>Not Found</h1>")
	}
	for _, target := range []string{"/api/v1", "/api/v1/unknown", "/api/v1//status"} {
		s.visit("admin", target, 404).lacks("<html")
	}
	for target, want := range map[string]string{"/ui": "./", "/ui/": "../"} {
		if got := s.visit("admin", target, 302).Header().Get("Location"); got != want {
			t.Errorf("%s redirects to %q, want %q", target, got, want)
		}
	}
}

func TestSnippetsAreEscapedForEachSyntax(t *testing.T) {
	got := dependencySnippets(catalog.ID{Group: "g", Artifact: `a<"${x}\`, Version: "1"}, "jar")
	for i, want := range []string{`<artifactId>a&lt;&#34;${x}\</artifactId>`, `("g:a<\"\${x}\\:1")`, `"g" % "a<\"${x}\\" % "1"`} {
		if !strings.Contains(got[i].Text, want) {
			t.Errorf("%s: no %s in %s", got[i].Tool, want, got[i].Text)
		}
	}
}
