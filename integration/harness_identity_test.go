package integration

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/testkit/fakeissuer"
)

// providerKeys are the keys of auth.oidc that lead to a fake issuer.
func providerKeys(id *fakeissuer.Issuer) string {
	return fmt.Sprintf("issuer: %q, client_id: %s, client_secret: %s", id.URL, fakeissuer.ClientID, fakeissuer.ClientSecret)
}

// exchange returns the token for a job's JWT.
func (s *server) exchange(jwt string) string {
	s.t.Helper()
	var login api.Login
	must(s.t, json.Unmarshal([]byte(s.request(http.MethodPost, api.LoginPath, asBearer(jwt)).wantStatus(s.t, http.StatusOK).body), &login))
	return login.Token
}

// visitor keeps cookies and sends headers as a browser does, and follows redirects only when told to.
type visitor struct {
	t      *testing.T
	client *http.Client
	// home is the server's URL. Ports share cookies, so changing it leads to another replica.
	home string
}

func newVisitor(s *server) *visitor {
	jar, err := cookiejar.New(nil)
	must(s.t, err)
	return &visitor{s.t, &http.Client{
		Jar: jar, Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, s.url()}
}

// send takes a URL or a path, and pairs of a header and its value. A form makes it a POST. The answer's Location is absolute.
func (v *visitor) send(target string, form url.Values, headers ...string) response {
	v.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	if strings.HasPrefix(target, "/") {
		target = v.home + target
	}
	request, err := http.NewRequestWithContext(v.t.Context(), method, target, strings.NewReader(form.Encode()))
	must(v.t, err)
	request.Header = http.Header{"User-Agent": {"Mozilla/5.0"}, "Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	answer, err := v.client.Do(request)
	must(v.t, err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	must(v.t, err)
	if next, err := answer.Location(); err == nil {
		answer.Header.Set("Location", next.String())
	}
	return response{method + " " + target, answer.StatusCode, answer.Header, string(body)}
}

// follow opens a page, and goes on until it has an answer or is sent to a URL that has stopAt in it.
func (v *visitor) follow(target, stopAt string) response {
	v.t.Helper()
	for range 10 {
		r := v.send(target, nil)
		if target = r.header.Get("Location"); target == "" || stopAt != "" && strings.Contains(target, stopAt) {
			return r
		}
	}
	v.t.Fatalf("too many redirects, the last to %s", target)
	return response{}
}

// toCallback signs in at the provider, and returns the URL with which that sends the browser back.
func (v *visitor) toCallback() string {
	v.t.Helper()
	return v.follow("/ui/sign-in?next=ui/tokens", "/ui/callback?").header.Get("Location")
}

func signIn(s *server, id *fakeissuer.Issuer, name string, groups ...string) *visitor {
	s.t.Helper()
	id.SetPerson(name, groups...)
	v := newVisitor(s)
	wantContains(s.t, v.follow("/ui/tokens", "").wantStatus(s.t, http.StatusOK).body, "Create token")
	return v
}

var issuedToken = regexp.MustCompile(`rpx_\w+`)

func (v *visitor) createToken(name string) string {
	v.t.Helper()
	return issuedToken.FindString(v.send("/ui/tokens", url.Values{"name": {name}, "lifetime": {"24h"}}).wantStatus(v.t, http.StatusOK).body)
}

// session returns the header that carries the browser's session.
func (v *visitor) session() http.Header {
	home, _ := url.Parse(v.home + "/")
	for _, cookie := range v.client.Jar.Cookies(home) {
		if cookie.Name == auth.SessionCookie {
			return http.Header{"Cookie": {cookie.String()}}
		}
	}
	return nil
}
