package upstream

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

const maxRedirects = 10

// checkRedirect is the http.Client's. What it declines to follow, judge explains.
func (e *endpoint) checkRedirect(next *http.Request, via []*http.Request) error {
	from := via[len(via)-1].URL
	if host := e.breakerOf(from); host != &e.breaker && !sameOrigin(from, next.URL) {
		host.answered()
	}
	switch {
	case e.referral(next.Response) != nil:
		return http.ErrUseLastResponse
	case redirectsToDirectory(next.Response):
		return http.ErrUseLastResponse // a rate limiter counts directory pages as scraping
	case len(via) >= maxRedirects:
		return permanentError{fmt.Errorf("redirected more than %d times", maxRedirects)}
	case from.Scheme == "https" && next.URL.Scheme != "https":
		return permanentError{errors.New("refused a redirect from https to http")}
	}
	if host := e.breakerOf(next.URL); host != &e.breaker && !sameOrigin(from, next.URL) {
		if _, err := host.admit(next.Context(), false); err != nil {
			return permanentError{redirectedError{next.URL.Host, err}}
		}
	}
	addCookies(next)
	return nil
}

// redirectedError is the failure of another host, to which the upstream has pointed.
type redirectedError struct {
	host string
	err  error
}

func (e redirectedError) Error() string { return "redirected to " + e.host + ": " + e.err.Error() }
func (e redirectedError) Unwrap() error { return e.err }

// chain returns the responses that led to one, and itself, the first first.
func chain(response *http.Response) (all []*http.Response) {
	for ; response != nil; response = response.Request.Response {
		all = append(all, response)
	}
	slices.Reverse(all)
	return all
}

// addCookies gives a request those that the redirects before it have set. None outlives
// the chain, so no client's request depends on another's.
func addCookies(next *http.Request) {
	jar, _ := cookiejar.New(nil) // it cannot fail
	for _, response := range chain(next.Response) {
		jar.SetCookies(response.Request.URL, response.Cookies())
	}
	for _, cookie := range jar.Cookies(next.URL) {
		next.AddCookie(cookie)
	}
}

// referral recognises a redirect to the same file at another upstream.
func (e *endpoint) referral(response *http.Response) *Referral {
	target, err := response.Location()
	if err != nil || response.StatusCode/100 != 3 || target.RawQuery != "" {
		return nil
	}
	asked := strings.TrimPrefix(chain(response)[0].Request.URL.Path, e.base.Path)
	if other := e.upstream.peerWith(target, asked); other != nil {
		return &Referral{Upstream: other.Name()}
	}
	return nil
}

// redirectsToDirectory recognises a file name that turns out to be a directory,
// and metadata that is redirected to a listing. A target with a query is more
// likely a login page, which must not pass for an absence.
func redirectsToDirectory(response *http.Response) bool {
	target, err := response.Location()
	from := response.Request.URL
	if err != nil || response.StatusCode/100 != 3 || target.RawQuery != "" || strings.HasSuffix(from.Path, "/") {
		return false
	}
	if target.Path == from.Path+"/" {
		return true
	}
	name, dir := path.Base(from.Path), strings.TrimSuffix(target.Path, "index.html")
	if name != layout.MavenMetadata && name != layout.RepoMetadata {
		return false
	}
	return path.Base(dir) == path.Base(path.Dir(from.Path)) || strings.HasSuffix(dir, "/") && target.Host == from.Host
}
