package web

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/signin"
	"repoproxy/proxy"
)

// TokenPage asks a browser for Basic credentials. It lies at the root, since a browser
// goes on sending them only below the folder where it was asked.
const TokenPage = "/sign-in-with-token"

// SignInPages returns the paths that a stranger needs in order to sign in.
func SignInPages() []string {
	return []string{"/ui/sign-in", "/ui/callback", "/ui/sign-out", "/ui/signed-out", "/ui/style.css", "/ui/copy.js", "/ui/icon.svg", "/favicon.ico"}
}

// attemptCookie and an attempt's state name its cookie, so that several tabs can sign in at once.
const attemptCookie = "repoproxy_sign_in_"

// pending is what a browser keeps while it is at the identity provider.
type pending struct {
	issuer.Attempt
	// Next is the page to come back to.
	Next string
}

// homeURL is the server's URL as the browser has to use it.
func (s *Site) homeURL(r *http.Request) *url.URL {
	if s.api.PublicURL != "" {
		public, _ := url.Parse(s.api.PublicURL) // config has checked it
		return public
	}
	// These headers can only be the sender's own harm: the provider accepts only the URL that is registered there.
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return &url.URL{Scheme: "https", Host: r.Host}
	}
	return &url.URL{Scheme: "http", Host: r.Host}
}

// setCookie takes maxAge as http.Cookie does.
func (s *Site) setCookie(w http.ResponseWriter, r *http.Request, name, value, below string, maxAge int) {
	home := s.homeURL(r)
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: home.EscapedPath() + below, MaxAge: maxAge,
		Secure: home.Scheme == "https", HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

// localTarget returns a page of this server, relative to home, or fails for what might lead anywhere else.
func localTarget(next string) (string, error) {
	target, err := url.Parse(next)
	if err != nil || target.Scheme != "" || target.Host != "" || len(next) > 2000 || strings.HasPrefix(target.Path, "//") ||
		strings.ContainsFunc(target.Path, func(r rune) bool { return r == '\\' || unicode.IsControl(r) }) || slices.Contains(strings.Split(target.Path, "/"), "..") {
		return "", &proxy.Error{Status: http.StatusBadRequest, Message: "Signing in can lead only to a page of this server."}
	}
	target.Fragment = ""
	return strings.TrimPrefix(target.String(), "/"), nil
}

func redirect(w http.ResponseWriter, location string) {
	w.Header().Set("Location", location)
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusSeeOther)
}

func (s *Site) signIn(w http.ResponseWriter, r *http.Request) {
	next, err := localTarget(r.FormValue("next"))
	if err != nil {
		s.failSignIn(w, r, err, "")
		return
	}
	home := s.homeURL(r)
	// The cookie has to be set under the name that the provider sends the browser back to. A reverse
	// proxy may hide that the browser is there already, so it is sent only once.
	if s.api.SignIn.HasPeople() && s.api.PublicURL != "" && (home.Host != r.Host || home.Path != "") && r.FormValue("public") == "" {
		redirect(w, home.String()+"/ui/sign-in?"+url.Values{"next": {next}, "public": {"1"}}.Encode())
		return
	}
	attempt, provider, err := s.api.SignIn.Begin(r, home.String()+"/ui/callback")
	if err != nil {
		s.failSignIn(w, r, err, next)
		return
	}
	const mostAttempts = 8 // abandoned ones must not add up to a header that is too large
	others := slices.DeleteFunc(r.Cookies(), func(c *http.Cookie) bool { return !strings.HasPrefix(c.Name, attemptCookie) })
	for _, old := range others[:max(len(others)-mostAttempts+1, 0)] {
		s.setCookie(w, r, old.Name, "", "/ui/", -1)
	}
	text, _ := json.Marshal(pending{attempt, next}) // it has only strings
	s.setCookie(w, r, attemptCookie+attempt.State, base64.RawURLEncoding.EncodeToString(text), "/ui/", int(signin.AttemptLifetime.Seconds()))
	redirect(w, provider)
}

func (s *Site) callback(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Referrer-Policy", "no-referrer") // the URL has the code
	var attempt *issuer.Attempt
	var kept pending
	state := r.URL.Query().Get("state")
	if cookie, err := r.Cookie(attemptCookie + state); err == nil {
		s.setCookie(w, r, cookie.Name, "", "/ui/", -1)
		if text, err := base64.RawURLEncoding.DecodeString(cookie.Value); err == nil && json.Unmarshal(text, &kept) == nil && kept.State == state {
			attempt = &kept.Attempt
		}
	}
	next, _ := localTarget(kept.Next) // or home
	session, err := s.api.SignIn.Finish(r, attempt)
	if err != nil {
		s.failSignIn(w, r, err, next)
		return
	}
	s.setCookie(w, r, auth.SessionCookie, session.Token, "/", 0)
	redirect(w, "../"+next)
}

func (s *Site) signOut(w http.ResponseWriter, r *http.Request) {
	if auth.UserOf(r).InBrowser() {
		if err := s.api.SignIn.Logout(r); err != nil {
			s.fail(w, r, err)
			return
		}
	}
	s.setCookie(w, r, auth.SessionCookie, "", "/", -1)
	redirect(w, "signed-out")
}

type signedOutPage struct {
	// Problem is why signing in has failed, if it has.
	Problem, SignInURL string
}

func (p signedOutPage) Title() string {
	if p.Problem != "" {
		return "Could not sign you in"
	}
	return "Signed out"
}

func signInURL(next string) string { return pageURL("sign-in", map[string]string{"next": next}) }

func (s *Site) signedOut(w http.ResponseWriter, r *http.Request) {
	next, _ := localTarget(r.FormValue("next")) // or home
	if !s.api.SignIn.HasPeople() || auth.UserOf(r).InBrowser() {
		redirect(w, "../"+next)
		return
	}
	s.render(w, r, http.StatusOK, "signed-out", signedOutPage{SignInURL: signInURL(next)})
}

func (s *Site) failSignIn(w http.ResponseWriter, r *http.Request, err error, next string) {
	if !s.api.SignIn.HasPeople() {
		s.fail(w, r, err)
		return
	}
	s.render(w, r, proxy.AsError(err).Status, "signed-out", signedOutPage{err.Error(), signInURL(next)})
}

// signInWithToken is the way in for an admin while the identity provider is down.
func signInWithToken(w http.ResponseWriter, r *http.Request) {
	if user := auth.UserOf(r); user.Name == "" {
		(&proxy.Error{Status: http.StatusUnauthorized, Message: "give your name, and a token as the password"}).ServeHTTP(w, r)
		return
	}
	redirectHome(w, r)
}

// forPerson sends a stranger to sign in first, even where anybody may read.
func (s *Site) forPerson(page http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch next := r.URL.RequestURI(); {
		case auth.UserOf(r).Name != "" || !s.api.SignIn.HasPeople():
			page(w, r)
		case r.Method == http.MethodPost: // a form may not lead to the provider
			redirect(w, pageURL("signed-out", map[string]string{"next": next}))
		default:
			redirect(w, signInURL(next))
		}
	}
}
