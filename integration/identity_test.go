package integration

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/internal/testkit/fakebucket"
	"repoproxy/internal/testkit/fakeissuer"
)

// companyConfig has developers who read, admins, and a job that may deploy com.acme.app. The jar is in "public".
func companyConfig(t *testing.T, id *fakeissuer.Issuer) string {
	public, _ := repoWithJar(t, "public")
	return fmt.Sprintf(`upstreams: [{name: team, hosted: true}, {name: public, url: %q}]
auth:
  anonymous: none
  oidc: {%s, roles: [{group: developers, grants: [{can: [read]}]}, {group: admins, grants: [{can: [admin]}]}]}
  workloads:
    - name: app-ci
      issuer: %q
      claims: {repository_owner_id: "42", ref: refs/heads/main}
      grants: [{can: [read]}, {can: [deploy], repositories: [team], patterns: [com.acme.app]}]
`, public.URL(), providerKeys(id), id.URL)
}

func startCompany(t *testing.T, options ...option) (*server, *fakeissuer.Issuer) {
	t.Parallel()
	id := fakeissuer.New(t)
	return startServer(t, append(options, withConfig(companyConfig(t, id)))...), id
}

// mainJob has the claims that companyConfig wants, but for pairs of a name and a value.
func mainJob(changes ...any) fakeissuer.Claims {
	claims := fakeissuer.Claims{"repository_owner_id": "42", "ref": "refs/heads/main"}
	for i := 0; i < len(changes); i += 2 {
		claims[changes[i].(string)] = changes[i+1]
	}
	return claims
}

func (s *server) wantRead(token string, status int) response {
	s.t.Helper()
	return s.request(http.MethodGet, "/repository/public/"+jarPath, asBasic("anybody", token)).wantStatus(s.t, status)
}

func (s *server) deployWith(token, coords string) response {
	jar := releaseJar(coords)
	return teamServer{server: s}.tryUpload(teamURL+jar.path, jar.body, "Authorization", "Bearer "+token)
}

func TestAJobGetsATokenForItsJWT(t *testing.T) {
	s, id := startCompany(t)
	if id.Requests() > 0 {
		t.Error("the issuer was asked before anybody signed in")
	}
	var login api.Login
	must(t, json.Unmarshal([]byte(s.request(http.MethodPost, api.LoginPath, asBearer(id.JWT(mainJob()))).wantStatus(t, 200).body), &login))
	if left := time.Until(login.Expires); left < 110*time.Minute || left > 2*time.Hour {
		t.Errorf("it expires in %s", left)
	}
	s.wantRead(login.Token, 200)
	s.deployWith(login.Token, "com.acme.app:core:1.0").wantStatus(t, 201)
	wantContains(t, s.deployWith(login.Token, "junit:junit:4.13").wantStatus(t, 403).body, "patterns: [com.acme.app]} of workload app-ci")
	wantContains(t, s.wantRead(id.JWT(mainJob()), 401).body, "exchanged")

	s.request(http.MethodPost, api.Prefix+"logout", asBearer(login.Token)).wantStatus(t, 200)
	s.wantRead(login.Token, 401)
}

func TestBadJWTsAreRefused(t *testing.T) {
	s, id := startCompany(t)
	stranger := fakeissuer.New(t)
	good := strings.Split(id.JWT(mainJob()), ".")
	header := func(algorithm string) string {
		return base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"` + algorithm + `"}`))
	}
	for name, c := range map[string]struct {
		jwt    string
		status int
		cause  string
	}{
		"expired":          {id.JWT(mainJob("exp", time.Now().Add(-time.Second).Unix())), 401, "expired at"},
		"without an end":   {id.JWT(mainJob("exp", nil)), 401, "no expiry"},
		"not yet valid":    {id.JWT(mainJob("nbf", time.Now().Add(time.Hour).Unix())), 401, "not before"},
		"unsigned":         {header("none") + "." + good[1] + ".", 401, "not signed with RSA"},
		"a shared secret":  {header("HS256") + "." + good[1] + "." + good[2], 401, "not signed with RSA"},
		"another key":      {stranger.JWT(mainJob("iss", id.URL)), 401, "not signed with a key of"},
		"another issuer":   {stranger.JWT(mainJob()), 401, "no workload has its issuer"},
		"issuer's slash":   {id.JWT(mainJob("iss", id.URL+"/")), 401, "no workload has its issuer"},
		"another audience": {id.JWT(mainJob("aud", "sts.example")), 401, "audience"},
		"no JWT":           {"a.b", 401, "not a JWT"},
		"another branch":   {id.JWT(mainJob("ref", "refs/heads/main2")), 403, `its ref is \"refs/heads/main2\"`},
		"no owner":         {id.JWT(mainJob("repository_owner_id", nil)), 403, "it has no claim repository_owner_id"},
	} {
		r := s.request(http.MethodPost, api.LoginPath, asBearer(c.jwt))
		if r.status != c.status || !strings.Contains(r.body, c.cause) || strings.Contains(r.body+s.log(), c.jwt) {
			t.Errorf("%s: %d %s", name, r.status, r.body)
		}
	}
	if stranger.Requests() > 0 {
		t.Error("the server asked an issuer that a JWT named")
	}
}

func TestACallbackWorksOnceAndInItsOwnBrowser(t *testing.T) {
	s, id := startCompany(t)
	id.SetPerson("ann", "developers")
	ann, victim := newVisitor(s), newVisitor(s)
	callback, secondTab := ann.toCallback(), ann.toCallback()
	address, err := url.Parse(callback)
	must(t, err)
	var stolen []string
	for _, cookie := range ann.client.Jar.Cookies(address) {
		stolen = append(stolen, cookie.String())
	}

	victim.toCallback()
	victim.send(callback, nil).wantStatus(t, 400)
	wantContains(t, ann.send(callback, nil).wantStatus(t, 303).header.Values("Set-Cookie")[1], "HttpOnly", "SameSite=Lax")
	ann.send(callback, nil).wantStatus(t, 400)
	// This provider takes a code any number of times.
	victim.send(callback, nil, "Cookie", strings.Join(stolen, "; ")).wantStatus(t, 400)
	if victim.session() != nil {
		t.Error("the other browser has a session")
	}
	ann.send(secondTab, nil).wantStatus(t, 303)
}

func TestSigningInLeadsOnlyToThisServer(t *testing.T) {
	s, id := startCompany(t)
	id.SetPerson("ann", "developers")
	for _, next := range []string{"https://evil.example/", "//evil.example", `/\evil.example`, "/%2Fevil.example", "javascript:alert(1)", "../../x", "/\t/evil.example"} {
		newVisitor(s).send("/ui/sign-in?next="+url.QueryEscape(next), nil).wantStatus(t, 400)
	}
	for _, page := range []string{"/", "/ui/search?q=a%26b", "/repository/public/" + jarPath} {
		if r := newVisitor(s).follow(page, "").wantStatus(t, 200); r.request != "GET "+s.url()+page {
			t.Errorf("%s ended at %s", page, r.request)
		}
	}
}

func TestASessionIsOfNoUseToAnotherSite(t *testing.T) {
	s, id := startCompany(t)
	admin := signIn(s, id, "ann", "admins")
	token := admin.createToken("laptop")
	form := url.Values{"name": {"x"}, "lifetime": {"24h"}, "lock": {"ann"}, "pattern": {"com.acme"}}
	for _, target := range []string{"/ui/tokens", "/ui/people", "/ui/sign-out", "/ui/login", api.Prefix + "purge", api.Prefix + "logout"} {
		admin.send(target, form, "Sec-Fetch-Site", "cross-site").wantStatus(t, 403)
		admin.send(target, form, "Sec-Fetch-Site", "same-site").wantStatus(t, 403)
		admin.send(target, form, "Origin", "http://evil.example").wantStatus(t, 403)
	}
	s.wantRead(token, 200)

	// Nor can a token do what a session can, or the reverse.
	session := admin.session()
	s.wantRead(issuedToken.FindString(session.Get("Cookie")), 401)
	newVisitor(s).send("/ui/tokens", form, "Authorization", "Bearer "+token).wantStatus(t, 403)
	s.request(http.MethodGet, api.Prefix+"whoami", http.Header{"Cookie": {"repoproxy_session=" + token}}).wantStatus(t, 401)

	admin.send("/ui/sign-out", url.Values{}).wantStatus(t, 303)
	s.request(http.MethodGet, api.Prefix+"whoami", session).wantStatus(t, 401)
}

func TestPeopleManageOnlyTheirOwnTokens(t *testing.T) {
	s, id := startCompany(t)
	ann, bob := signIn(s, id, "ann", "developers"), signIn(s, id, "bob", "developers")
	token := ann.createToken("<b>laptop</b>")
	wantContains(t, ann.send("/ui/tokens", nil).body, "&lt;b&gt;laptop", "never used")
	s.wantRead(token, 200)
	if page := ann.send("/ui/tokens", nil).body; !strings.Contains(page, "last used") || strings.Contains(page, token) {
		t.Errorf("want its last use, and not the token: %s", page)
	}
	ann.send("/ui/tokens", url.Values{"name": {"<b>laptop</b>"}, "lifetime": {"24h"}}).wantStatus(t, 409)
	ann.send("/ui/tokens", url.Values{"name": {"for ever"}, "lifetime": {"87600h"}}).wantStatus(t, 400)

	revoke := url.Values{"revoke": {tokens.IDOf(token)}}
	bob.send("/ui/tokens", revoke).wantStatus(t, 404)
	bob.send(api.Prefix+"tokens?person=ann", nil).wantStatus(t, 403)
	bob.send("/ui/people", url.Values{"lock": {"ann"}}).wantStatus(t, 403)
	s.wantRead(token, 200)
	wantContains(t, s.admin("tokens", "ann").wantExit(t, 0).stdout, tokens.IDOf(token))
	ann.send("/ui/tokens", revoke).wantStatus(t, 303)
	s.wantRead(token, 401)
}

func TestWhoLeavesIsLockedOut(t *testing.T) {
	s, id := startCompany(t)
	ann := signIn(s, id, "ann", "developers")
	token := ann.createToken("laptop")

	id.SetPerson("ann", "sales")
	wantContains(t, newVisitor(s).follow("/", "").wantStatus(t, 403).body, "none of their groups, [sales]")
	s.wantRead(token, 403)
	signIn(s, id, "ann", "developers")
	s.wantRead(token, 200)

	wantContains(t, s.admin("lock", "ANN").wantExit(t, 0).stdout, "locked out ann, and revoked 1 token")
	s.wantRead(token, 401)
	wantContains(t, ann.follow("/", "").wantStatus(t, 403).body, "locked ann out")
	wantContains(t, s.admin("people").stdout, "locked out")
	s.admin("unlock", "ann").wantExit(t, 0)
	ann.follow("/", "").wantStatus(t, 200)
	s.wantRead(token, 401)
}

func TestACommandsCodeNeedsItsVerifierAndWorksOnce(t *testing.T) {
	s, id := startCompany(t)
	page := "/ui/login?port=4711&state=s&name=laptop&challenge=" + oauth2.S256ChallengeFromVerifier("verifier")
	back, err := url.Parse(signIn(s, id, "ann", "developers").send(page, url.Values{}).wantStatus(t, 303).header.Get("Location"))
	must(t, err)
	redeem := func(verifier string) response {
		return newVisitor(s).send(api.LoginPath, url.Values{"code": {back.Query().Get("code")}, "verifier": {verifier}})
	}
	if back.Host != "127.0.0.1:4711" {
		t.Errorf("sent to %s", back.Host)
	}
	redeem("guess").wantStatus(t, 401)
	s.wantRead(issuedToken.FindString(redeem("verifier").wantStatus(t, 200).body), 200)
	redeem("verifier").wantStatus(t, 401)
}

func TestTokensSurviveAKillTheIndexAndTheProvider(t *testing.T) {
	s, id := startCompany(t)
	ann := signIn(s, id, "ann", "developers")
	personal, revoked, job := ann.createToken("kept"), ann.createToken("leaked"), s.exchange(id.JWT(mainJob()))
	s.admin("revoke", revoked).wantExit(t, 0)
	s.kill()
	must(t, os.RemoveAll(filepath.Join(s.dataDir, "index")))
	id.SetDown(true)
	s.start()

	s.wantRead(personal, 200)
	s.wantRead(job, 200)
	s.wantRead(revoked, 401)
	ann.send("/ui/tokens", nil).wantStatus(t, 200)
	wantContains(t, newVisitor(s).follow("/", "").wantStatus(t, 503).body, "existing tokens work", "sign-in-with-token")
	s.request(http.MethodPost, api.LoginPath, asBearer(id.JWT(mainJob()))).wantStatus(t, 503)
	id.SetDown(false)
	s.exchange(id.JWT(mainJob()))

	id.SetDown(true)
	eventually(t, "a browser is no longer sent to the provider", func() bool { return newVisitor(s).send("/ui/sign-in", nil).status == 503 })
}

func TestAProjectsGrantChangesOnlyItsOwnPluginPrefix(t *testing.T) {
	t.Parallel()
	s := teamServer{server: startServer(t, withConfig(fmt.Sprintf(`upstreams: [{name: team, hosted: true}]
auth: {users: [{name: ci, token: %s, can: [deploy]}, {name: x, token: x, grants: [{can: [deploy], patterns: ["com.acme:x"]}]}]}`, tokenFor("ci"))))}
	const list = "com/acme/maven-metadata.xml"
	plugins := func(pairs ...string) []byte {
		var text string
		for i := 0; i < len(pairs); i += 2 {
			text += "<plugin><prefix>" + pairs[i] + "</prefix><artifactId>" + pairs[i+1] + "</artifactId></plugin>"
		}
		return []byte("<metadata><plugins>" + text + "</plugins></metadata>")
	}
	s.release("com.acme:x:1")
	s.release("com.acme:y:1")
	s.upload(list, plugins("of-y", "y"))
	s.tryUpload(teamURL+list, plugins("of-y", "x", "renamed", "y", "of-x", "x"), "Authorization", "Bearer x").wantStatus(t, 201)
	got := strings.Join(strings.Fields(s.get(list).body), "")
	if wantContains(t, got, "of-y</prefix><artifactId>y<", "of-x</prefix><artifactId>x<"); strings.Contains(got, "renamed") {
		t.Errorf("the other plugin has a new prefix: %s", got)
	}
}

func TestFleetSharesSignInsAndRevocations(t *testing.T) {
	f, id := newFleet(t), fakeissuer.New(t)
	config := withConfig(companyConfig(t, id))
	a, b := f.start(config), f.start(config)
	id.SetPerson("ann", "developers")
	ann := newVisitor(a)
	ann.send(strings.Replace(ann.toCallback(), a.url(), b.url(), 1), nil).wantStatus(t, 303)
	kept, revoked, unseen := ann.createToken("kept"), ann.createToken("revoked"), a.exchange(id.JWT(mainJob()))
	b.wantRead(kept, 200)
	b.wantRead(revoked, 200)

	a.admin("revoke", tokens.IDOf(revoked)).wantExit(t, 0)
	a.wantRead(revoked, 401)
	eventually(t, "the other replica refuses it", func() bool {
		time.Sleep(200 * time.Millisecond)
		return b.request(http.MethodGet, api.Prefix+"whoami", asBearer(revoked)).status == 401
	})

	f.bucket.SetFault(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		fakebucket.Refuse(w, 500, "InternalError")
	})
	b.wantRead(kept, 200)
	b.wantRead(unseen, 503)
	a.admin("revoke", tokens.IDOf(kept)).wantExit(t, 1)
}

func TestAuditLogSaysWhoDidWhatAndNoLogHasASecret(t *testing.T) {
	dir := t.TempDir()
	s, id := startCompany(t, withEnv("REPOPROXY_LOG_AUDIT="+filepath.Join(dir, "audit"), "REPOPROXY_LOG_ACCESS=stderr", "REPOPROXY_LOG_LEVEL=debug"))
	ann, jwt := signIn(s, id, "ann", "admins"), id.JWT(mainJob("sub", "repo:acme/app\nmsg=forged"))
	personal, job := ann.createToken("laptop"), s.exchange(jwt)
	s.deployWith(job, "com.acme.app:core:1.0").wantStatus(t, 201)
	s.deployWith(job, "junit:junit:4.13").wantStatus(t, 403)
	s.request(http.MethodPost, api.Prefix+"purge?pattern=junit", asBearer(job)).wantStatus(t, 403)
	s.request(http.MethodDelete, teamURL+"com/acme/app/core/1.0/", asBasic(personal, personal)).wantStatus(t, 200)
	ann.send(api.Prefix+"purge", url.Values{"pattern": {"com.acme"}}, "X-Forwarded-For", "192.0.2.7").wantStatus(t, 200)
	must(t, os.Rename(filepath.Join(dir, "audit"), filepath.Join(dir, "rotated")))
	s.admin("reload").wantExit(t, 0)
	s.admin("lock", personal).wantExit(t, 1)
	s.admin("revoke", personal, "--token", job).wantExit(t, 1)
	s.admin("revoke", job, "--token", job).wantExit(t, 0)
	s.admin("revoke", personal).wantExit(t, 0)
	s.wantRead(personal, 401)
	s.wantRead(jwt, 401)
	s.stop()

	rotated, audit := readFile(t, dir, "rotated"), readFile(t, dir, "audit")
	wantContains(t, rotated, `msg="signed in"`, "user=ann kind=person subject=id-of-ann", `msg="token created" id=`+tokens.IDOf(personal),
		"msg=deployed repository=team path=com/acme/app/core/1.0/core-1.0.jar user=app-ci kind=workload", `msg="deploy refused"`, "msg=deleted",
		`parameters="pattern=junit" error="app-ci lacks`, `parameters="pattern=com.acme" user=ann`, "from=127.0.0.1:", "forwarded_for=192.0.2.7")
	wantContains(t, audit, "msg=reload", `msg="token revoked"`, `msg="revocation refused"`, `msg="credentials refused" token_id=`+tokens.IDOf(personal))
	for _, secret := range []string{"rpx_", "eyJ", "code=", fakeissuer.ClientSecret, "\nmsg=forged"} {
		if all := rotated + audit + s.log(); strings.Contains(all, secret) {
			t.Errorf("a log has %q:\n%s", secret, all)
		}
	}
}

func TestSigningInCanBeAddedByAReloadAndCostsNothingBefore(t *testing.T) {
	t.Parallel()
	id, dir := fakeissuer.New(t), t.TempDir()
	config := companyConfig(t, id)
	before, _, _ := strings.Cut(config, "auth:")
	s := startServer(t, withFlags("--config", writeFile(t, dir, "config.yaml", before)))
	s.request(http.MethodPost, api.LoginPath, asBearer(id.JWT(mainJob()))).wantStatus(t, 401)
	newVisitor(s).send("/ui/sign-in", nil).wantStatus(t, 404)
	if _, err := os.Stat(filepath.Join(s.dataDir, "auth")); err == nil || id.Requests() > 0 {
		t.Errorf("there is a folder for tokens, or the issuer was asked %d times", id.Requests())
	}

	writeFile(t, dir, "config.yaml", config)
	wantContains(t, s.admin("reload").wantExit(t, 0).stderr, `workload "app-ci" is new`, `group "admins" is new`)
	token := s.exchange(id.JWT(mainJob()))
	s.wantRead(token, 200)
	writeFile(t, dir, "config.yaml", strings.Replace(config, "heads/main", "heads/next", 1))
	s.admin("reload").wantExit(t, 0)
	s.wantRead(token, 401)
}

func TestSigningInUnderASubPath(t *testing.T) {
	t.Parallel()
	id := fakeissuer.New(t)
	s := startServer(t, withConfig(companyConfig(t, id)), func(s *server) { s.env = append(s.env, "REPOPROXY_PUBLIC_URL="+s.url()+"/maven") })
	id.SetPerson("ann", "developers")
	for _, page := range []string{"/maven/ui/tokens", "/ui/tokens"} {
		if r := newVisitor(s).follow(page, "").wantStatus(t, 200); r.request != "GET "+s.url()+"/maven/ui/tokens" {
			t.Errorf("%s ended at %s", page, r.request)
		}
	}
}
