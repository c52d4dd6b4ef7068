package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/serve/api"
)

// Pair names a repository on both sides. An empty To stands for the one that has From's name.
type Pair struct {
	From string `json:"from"`
	To   string `json:"to"`
}

// plan is what a run works on.
type plan struct {
	pairs  []Pair
	status api.Status
}

// upstream returns the new server's upstream for a repository of the old one, if it has one.
func (p plan) upstream(name string) (api.UpstreamStatus, bool) {
	i := slices.IndexFunc(p.status.Upstreams, func(u api.UpstreamStatus) bool { return u.Name == name })
	if i < 0 {
		return api.UpstreamStatus{}, false
	}
	return p.status.Upstreams[i], true
}

func (p plan) hostedNames() (names []string) {
	for _, u := range p.status.Upstreams {
		if u.Hosted {
			names = append(names, u.Name)
		}
	}
	return names
}

func (r *run) plan(ctx context.Context) (p plan, err error) {
	if p.status, err = api.Call[api.Status](ctx, r.Target, http.MethodGet, "status", nil); err != nil {
		return p, err
	}
	wanted := r.Chosen
	for _, pair := range wanted {
		if err := r.checkChosen(pair.From); err != nil {
			return p, err
		}
	}
	for _, old := range r.Repositories {
		if len(r.Chosen) == 0 && r.isWanted(p, old) {
			wanted = append(wanted, Pair{From: old.Name})
		}
	}
	if len(wanted) == 0 {
		return p, errors.New("found no hosted Maven repository; the old server shows only those that the login may read: " + oldserver.LoginHint)
	}
	for _, pair := range wanted {
		pair.To = cmp.Or(pair.To, pair.From)
		if u, _ := p.upstream(pair.To); u.Hosted {
			p.pairs = append(p.pairs, pair)
			continue
		}
		r.report.problem(Finding{Kind: NoRepository, Repository: pair.From, Detail: fmt.Sprintf(
			"the new server has no hosted repository %s (it has %s); add an upstream of that name with hosted: true, or give --repository %s=NAME",
			pair.To, cmp.Or(strings.Join(p.hostedNames(), ", "), "none"), pair.From)})
	}
	return p, nil
}

// isWanted notes why a repository that may hold the only copy of its files is left.
func (r *run) isWanted(p plan, old oldserver.Repository) bool {
	u, isUpstream := p.upstream(old.Name)
	leave := func(why string) bool {
		r.report.note(Finding{Kind: LeftOut, Repository: old.Name, Detail: why})
		return false
	}
	switch {
	case old.Type == oldserver.Proxy && r.isFolder():
		return leave("it is a proxy's cache, which fills again; --repository copies it all the same")
	case old.Type == oldserver.Proxy, old.Type == oldserver.Group:
		return false
	case !old.IsMaven():
		return leave("its format is " + cmp.Or(old.Format, "unknown") + ", and only Maven's is served")
	case r.isFolder() && (isUpstream && !u.Hosted || p.status.Groups[old.Name] != nil):
		return leave("it is taken for a cache, since it is not hosted on the new server")
	}
	return true
}

func (r *run) isFolder() bool {
	_, isServer := r.Source.(*oldserver.Server)
	return !isServer
}

func (r *run) checkChosen(name string) error {
	var hosted []string
	for _, old := range r.Repositories {
		if old.IsMaven() && (old.Type == oldserver.Hosted || r.isFolder()) {
			hosted = append(hosted, old.Name)
		}
	}
	if slices.Contains(hosted, name) {
		return nil
	}
	return fmt.Errorf("--repository: found no hosted Maven repository %q, only: %s", name, cmp.Or(strings.Join(hosted, ", "), "none"))
}
