// Package lease is the server's side of "repoproxy run". A lease lasts as long as the request
// that opened it. It can add upstreams, with credentials that stay in memory, and only
// requests under its own URL reach those. Every route needs the right to administer.
//
// Under its URL a lease looks like a server: it has /maven2, /repository and /tag, and the
// API's import, export and tags.
package lease

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
)

// Prefix starts every route.
const Prefix = "/api/run/"

// Terms open a lease.
type Terms struct {
	// Flags and Variables give the run's configuration. A server that exists only for runs
	// goes by that, and any other by its own.
	Flags     config.Flags
	Variables map[string]string
	Offline   bool
}

// Grant describes a lease that is open.
type Grant struct {
	ID string
	// Upstreams are those that were configured, and nil if the server has only its defaults.
	Upstreams []setup.Upstream
	// Public is set if any user of the machine could get the configured upstreams' files.
	Public  bool
	Offline bool
}

// Repository is one that a build would have asked itself.
type Repository struct {
	URL                string
	Username, Password string
	Headers            map[string]string
	// Proxy is the URL of the build's HTTP proxy, if it has one, and Authorities are what its Java trusts.
	Proxy       string
	Authorities [][]byte
	// Refresh has all that can change asked for again.
	Refresh bool
}

// Added says how a Repository is reached.
type Added struct {
	// Handle takes the place of a name in /repository/NAME/.
	Handle string
	// Upstream is the name under which its files are cached.
	Upstream string
}

// Cached returns the handle that serves what is cached of an upstream, and never asks it.
func Cached(upstream string) string { return cachedMark + upstream }

// Local is the upstream of a bundle's files that only the tool's own cache could supply. They
// serve offline builds alone, so that no cache takes them for a repository's.
const Local = "local-repository"

// These are no characters of a configured name.
const cachedMark, addedMark = "~", "+"

// Lease is the client's end.
type Lease struct {
	Grant
	// Client leads to the lease's own URL.
	Client  *api.Client
	release context.CancelFunc
}

// ErrUnknown means that the server is of a release that has no leases.
var ErrUnknown = errors.New("the server has no leases")

// Open returns a Lease that the caller must Close. ctx covers only the opening.
func Open(ctx context.Context, server *api.Client, terms Terms) (*Lease, error) {
	held, release := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, release)()
	response, err := server.Do(held, http.MethodPost, Prefix+"open", nil, asJSON(terms))
	if err != nil {
		release()
		if api.StatusOf(err) == http.StatusNotFound || api.StatusOf(err) == http.StatusMethodNotAllowed {
			return nil, ErrUnknown
		}
		return nil, err
	}
	l := &Lease{release: release}
	if err := json.NewDecoder(response.Body).Decode(&l.Grant); err != nil {
		release()
		return nil, fmt.Errorf("%s does not answer like repoproxy: %w", server.Server, err)
	}
	l.Client = &api.Client{Server: server.Server + Prefix + l.ID, Token: server.Token, HTTP: server.HTTP}
	return l, nil
}

// Add makes a repository an upstream of the lease.
func (l *Lease) Add(ctx context.Context, repository Repository) (Added, error) {
	return call[Added](ctx, l, "/add", repository)
}

// Admit names the upstreams of a bundle, which can then be imported. While the lease is
// offline they supply whatever another repository was never asked for.
func (l *Lease) Admit(ctx context.Context, upstreams []string) error {
	_, err := call[struct{}](ctx, l, "/admit", upstreams)
	return err
}

// Close ends the lease, and reports whether the server is stopping for that reason.
func (l *Lease) Close(ctx context.Context) (last bool) {
	defer l.release()
	last, _ = call[bool](ctx, l, "/close", struct{}{}) // the connection's end does it too
	return last
}

func call[Result, Body any](ctx context.Context, l *Lease, path string, body Body) (result Result, _ error) {
	response, err := l.Client.Do(ctx, http.MethodPost, path, nil, asJSON(body))
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	return result, json.NewDecoder(response.Body).Decode(&result)
}

func asJSON[T any](value T) io.Reader {
	text, _ := json.Marshal(value) // the protocol's types are plain data
	return bytes.NewReader(text)
}
