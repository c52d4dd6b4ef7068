//go:build clients

package integration

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/zitadel/oidc/v3/example/server/exampleop"
	"github.com/zitadel/oidc/v3/example/server/storage"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"golang.org/x/oauth2"

	"repoproxy/internal/testkit/fakerepo"
)

// withGroups puts everybody into the group "developers".
type withGroups struct{ *storage.Storage }

func (s withGroups) SetUserinfoFromToken(ctx context.Context, info *oidc.UserInfo, tokenID, subject, origin string) error {
	info.AppendClaims("groups", []string{"developers"})
	return s.Storage.SetUserinfoFromToken(ctx, info, tokenID, subject, origin)
}

// startZitadel starts the example provider of zitadel/oidc, which has a login form, for a server's callback.
func startZitadel(t *testing.T, callback string) (issuer string) {
	provider := httptest.NewUnstartedServer(nil)
	issuer = "http://" + provider.Listener.Addr().String() + "/"
	clients := map[string]*storage.Client{"repoproxy": storage.WebClient("repoproxy", "s3cret", callback)}
	provider.Config.Handler = exampleop.SetupServer(issuer, withGroups{storage.NewStorageWithClients(storage.NewUserStore(issuer), clients)}, nil, false)
	provider.Start()
	t.Cleanup(provider.Close)
	return issuer
}

// keepPicture saves the page in the folder that REPOPROXY_PICTURES names, if any.
func (b *browser) keepPicture(name string) {
	if dir := os.Getenv("REPOPROXY_PICTURES"); dir != "" {
		for _, width := range []int64{375, 1280} {
			must(b.t, chromedp.Do(b.tab, chromedp.EmulateViewport(width, 760)))
			picture, err := chromedp.Run(b.tab, chromedp.FullScreenshot(100))
			must(b.t, err)
			must(b.t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o600))
		}
	}
}

func TestWebSignInGivesMavenATokenUntilItIsRevoked(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	repo.ServeDir(debianRepository)
	jar := publish(repo, "com.acme:lib:1.0")
	repo.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	s := startServer(t, withUpstream("corp", repo), func(s *server) {
		withConfig(fmt.Sprintf(`auth:
  anonymous: none
  oidc:
    issuer: %s
    client_id: repoproxy
    client_secret: s3cret
    roles: [{group: developers, grants: [{can: [read]}, {can: [admin]}]}]`, startZitadel(t, s.url()+"/ui/callback")))(s)
	})
	b := startBrowser(t, s)
	b.load(chromedp.Navigate(s.url()))
	b.load(chromedp.SendKeys("#username", "test-user2"), chromedp.SendKeys("#password", "verysecure\r"))
	b.wantText("footer", "signed in as test-user2")
	b.load(chromedp.Click(`nav a[href$="ui/tokens"]`))
	b.load(chromedp.SendKeys("#name", "laptop\r"))
	token := b.evaluate(`document.querySelector("#token").innerText`)
	b.keepPicture("tokens")

	pom, goal := rangeProject(t)
	workstation := func() *workstation {
		w := newWorkstation(t, s, "maven", "--user", "anybody")
		w.write("pom.xml", pom)
		return w
	}
	maven := []string{"REPOPROXY_TOKEN=" + token, "mvn", "--batch-mode", "--strict-checksums", goal, "-DoutputDirectory=lib"}
	w := workstation()
	w.run("env", maven...)
	w.wantJars(map[string][]byte{"lib 1.0": jar})

	b.load(chromedp.Click(`nav a[href$="ui/people"]`))
	b.wantText("#people", "test-user2", "1 token")
	b.keepPicture("people")
	b.load(chromedp.Click(`nav a[href$="ui/tokens"]`))
	b.wantText("#tokens", "laptop", "last used")
	b.load(chromedp.Click(`#tokens button`))
	b.wantText("main", "You have none yet")
	wantContains(t, workstation().run("sh", append([]string{"-c", `! env "$@"`, "sh"}, maven...)...).stdout, "BUILD FAILURE", "401")

	// The page for "repoproxy login" has to get its form past its own content security policy.
	command := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "state ", r.FormValue("state")) }))
	defer command.Close()
	address, _ := url.Parse(command.URL)
	b.load(chromedp.Navigate(s.url() + "/ui/login?state=s1&name=laptop&port=" + address.Port() + "&challenge=" + oauth2.S256ChallengeFromVerifier("v")))
	b.keepPicture("approve")
	b.load(chromedp.Click(`main button`))
	b.wantText("body", "state s1")

	b.load(chromedp.Navigate(s.url()))
	b.load(chromedp.Click(`.account button`))
	b.keepPicture("signed-out")
	b.load(chromedp.SendKeys(`input[name=q]`, "lib\r"))
	b.wantText("h1", "Signed out")
}
