package router

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/proxy"
)

// Identify is Guard.Identify that also names the user in the access log, and slows down and records a failure.
func (rt *Router) Identify(r *http.Request, authorization string) (*auth.User, error) {
	user, err := rt.Guard.Identify(r.Context(), authorization)
	if err == nil {
		noteUser(r, user)
	} else if proxy.AsError(err).Status == http.StatusUnauthorized {
		var details []any
		if _, token, _ := auth.ParseCredentials(authorization); strings.HasPrefix(token, tokens.Prefix) {
			details = []any{"token_id", tokens.IDOf(token)} // a revoked one may still be in use somewhere
		}
		rt.Audit.Refuse(r, "credentials refused", err, details...)
	}
	return user, err
}

func noteUser(r *http.Request, user *auth.User) {
	if name, logged := r.Context().Value(userNameKey{}).(*string); logged {
		*name = user.Name
	}
}

// identifySender also accepts a browser's session, but not for changing files: no page does that.
func (rt *Router) identifySender(w http.ResponseWriter, r *http.Request) (*auth.User, error) {
	authorization := r.Header.Get("Authorization")
	if rt.isOpen(r) {
		authorization = "" // it is a job's JWT, or in the way of signing in
	}
	if authorization != "" || r.Header["Cookie"] == nil || proxy.Handles(r.URL.Path) && !isRead(r) {
		return rt.Identify(r, authorization)
	}
	user, err := rt.Guard.IdentifyBrowser(r)
	if err == nil && user.Name != "" {
		noteUser(r, user)
		w.Header().Set("Cache-Control", "private") // shared caches know only Authorization for a secret
	}
	return user, err
}

func isRead(r *http.Request) bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

// isOpen reports whether a request is part of signing in, which strangers must be able to do.
func (rt *Router) isOpen(r *http.Request) bool {
	rules := rt.Guard.Rules()
	return rules.Tokens != nil && r.URL.Path == rt.LoginPath || rules.People.Provider != nil && slices.Contains(rt.SignInPages, r.URL.Path)
}

// sendToSignIn answers a stranger who has opened a page or a file in a browser, if they can sign in.
// Build tools get the Basic challenge.
func (rt *Router) sendToSignIn(w http.ResponseWriter, r *http.Request, user *auth.User) bool {
	if user.Name != "" || user.Can(auth.Read, "") || rt.Guard.Rules().People.Provider == nil ||
		!isBrowserAgent(r.UserAgent()) || !strings.Contains(r.Header.Get("Accept"), "text/html") || r.URL.Path == rt.TokenPage {
		return false
	}
	root := rt.wayToRoot(r)
	// One of our own pages may have sent a form, which browsers do not let lead to another site.
	page := "ui/sign-in?"
	if from, err := url.Parse(r.Referer()); !isRead(r) || r.Header.Get("Sec-Fetch-Site") == "same-origin" || err == nil && from.Host != "" && (from.Host == r.Host || from.Scheme+"://"+from.Host == rt.PublicOrigin) {
		page = "ui/signed-out?"
	}
	w.Header().Set("Location", "./"+root+page+url.Values{"next": {r.URL.RequestURI()}}.Encode())
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusSeeOther)
	return true
}

// checkOrigin refuses a change that another site has asked for. A browser sends its cookies and its Basic credentials along with those too.
func (rt *Router) checkOrigin(r *http.Request) error {
	// Over plain HTTP a browser sends only Origin, and a reverse proxy may have replaced the Host that it is compared with.
	if origin := r.Header.Get("Origin"); origin != "" && origin == rt.PublicOrigin || new(http.CrossOriginProtection).Check(r) == nil {
		return nil
	}
	return &proxy.Error{Status: http.StatusForbidden, Message: "another site may not send this request"}
}
