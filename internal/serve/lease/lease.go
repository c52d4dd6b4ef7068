package lease

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/config"
	"repoproxy/proxy"
)

// bundleGroup has the upstreams that were admitted.
const bundleGroup = cachedMark

var errEnded = &proxy.Error{Status: http.StatusBadGateway, Message: "the run has ended"}

// lease is the server's end of a Lease.
type lease struct {
	server *Server
	id     string
	config config.Config
	// configured serves the configuration's own repositories.
	configured *proxy.Proxy
	// close ends the lease once, and reports whether the server is stopping for that reason.
	close func() bool

	mu sync.Mutex
	// added are by their handles. names are their upstreams' and admitted a bundle's.
	added           map[string]addedUpstream
	names, admitted []string
	// cached is made when it is needed, and again after names have been added.
	cached   *proxy.Proxy
	borrowed []*pooled
	ended    bool
}

type addedUpstream struct {
	name  string
	files *proxy.Proxy
}

func newLease(s *Server, id string, terms Terms) (*lease, error) {
	cfg, isOwn, err := s.Configure(terms)
	if err != nil {
		return nil, err
	}
	l := &lease{server: s, id: id, config: *cfg, configured: s.API.Proxy, added: map[string]addedUpstream{}}
	if l.config.Offline = cfg.Offline || terms.Offline; isOwn && l.config.Offline == cfg.Offline {
		return l, nil
	}
	own, err := l.borrow(&l.config)
	if err != nil {
		return nil, err
	}
	l.configured = own.files
	return l, nil
}

// Tags returns the names of two tags that are deleted when a lease ends.
func Tags(id string) (used, restored string) { return "run-" + id, "run-" + id + "-restored" }

func (l *lease) end() {
	l.mu.Lock()
	borrowed := l.borrowed
	l.borrowed, l.ended = nil, true
	l.mu.Unlock()
	for _, p := range borrowed {
		l.server.proxies.giveBack(p)
	}
	used, restored := Tags(l.id)
	for _, tag := range []string{used, restored} {
		_ = l.server.API.Tags.Delete(tag) // most runs have neither
	}
}

// borrow needs mu, once the lease is open.
func (l *lease) borrow(cfg *config.Config) (*pooled, error) {
	if l.ended {
		return nil, errEnded
	}
	p, err := l.server.proxies.borrow(cfg)
	if err == nil {
		l.borrowed = append(l.borrowed, p)
	}
	return p, err
}

func (l *lease) grant() Grant {
	grant := Grant{ID: l.id, Offline: l.config.Offline, Public: l.config.Auth.Anonymous == "read" && !l.config.HasCredentials()}
	if !l.config.DefaultUpstreams {
		for _, u := range l.config.Upstreams {
			grant.Upstreams = append(grant.Upstreams, setup.Upstream{Name: u.Name, URLs: append([]string{u.URL}, u.Mirrors...)})
		}
	}
	return grant
}

func (l *lease) add(repository Repository) (Added, error) {
	cfg, name, err := withRepository(l.config, repository)
	if err != nil {
		return Added{}, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	p, err := l.borrow(cfg)
	if err != nil {
		return Added{}, err
	}
	p.expire(repository)
	if !slices.Contains(l.names, name) {
		l.names, l.cached = append(l.names, name), nil
	}
	handle := addedMark + strconv.Itoa(len(l.added))
	l.added[handle] = addedUpstream{name, p.files}
	return Added{Handle: handle, Upstream: name}, nil
}

func (l *lease) admit(names []string) (none struct{}, _ error) {
	for _, name := range names {
		if _, isGroup := l.config.Groups[name]; isGroup || !config.IsName(name) {
			return none, fmt.Errorf("%.100q cannot be the name of an upstream here", name)
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.admitted, l.cached = names, nil
	return none, nil
}

// cachedProxy returns an offline proxy with every upstream that the lease knows of.
func (l *lease) cachedProxy() (*proxy.Proxy, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cached == nil {
		p, err := l.borrow(offlineWith(l.config, l.names, l.admitted))
		if err != nil {
			return nil, err
		}
		l.cached = p.files
	}
	return l.cached, nil
}

func (l *lease) serveFile(w http.ResponseWriter, r *http.Request) error {
	request, err := proxy.ParseURL(r.URL)
	if err != nil {
		return err
	}
	l.mu.Lock()
	added, isAdded := l.added[request.Repository]
	admitted := l.admitted
	l.mu.Unlock()
	files := l.configured
	if name, isCached := strings.CutPrefix(request.Repository, cachedMark); isCached {
		request.Repository = name
		files, err = l.cachedProxy()
	} else {
		if isAdded {
			files, request.Repository, request.Direct = added.files, added.name, true
		}
		if len(admitted) > 0 && l.config.Offline {
			files, request, err = l.orInBundle(r.Context(), files, request, admitted)
		}
	}
	if err != nil {
		return err
	}
	files.Serve(w, r, request)
	return nil
}

// orInBundle returns where the bundle has a file that the repository itself cannot supply. The
// bundle may have been made with other settings, or with --upstream. A repository that is known
// to lack the file gets only Local's, whose own repository the build has no way to.
func (l *lease) orInBundle(ctx context.Context, files *proxy.Proxy, request proxy.Request, admitted []string) (*proxy.Proxy, proxy.Request, error) {
	_, err := files.Fetch(ctx, request)
	elsewhere := request
	switch {
	case err == nil, proxy.AsError(err).Status != http.StatusNotFound:
		return files, request, nil
	case proxy.AsError(err).Offline:
		elsewhere.Repository = bundleGroup
	case slices.Contains(admitted, Local):
		elsewhere.Repository = Local
	default:
		return files, request, nil
	}
	cached, err := l.cachedProxy()
	if err != nil {
		return nil, request, err
	}
	if _, err := cached.Fetch(ctx, elsewhere); err == nil {
		return cached, elsewhere, nil
	}
	return files, request, nil
}
