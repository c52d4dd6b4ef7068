package transfer

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

var errOtherBytes = errors.New("a build would get other bytes")

// sample is a POM that both servers have in a hosted repository. Not every edition tells
// a group's members, so groups are compared by asking them for samples.
type sample struct {
	path layout.Path
	sha1 string
}

// offerSample keeps the first POM of a release and of a snapshot, since a group may hold a repository for either.
func (c *checker) offerSample(pair Pair, e *entry) {
	if e.turn() != 1 || !e.inVersion() {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	isSnapshot := func(path layout.Path) bool { return layout.IsSnapshot(nameOf(path.Dir())) }
	offered := sample{e.path, e.Held.Sums[checksum.SHA1]}
	if i := slices.IndexFunc(c.samples[pair], func(s sample) bool { return isSnapshot(s.path) == isSnapshot(e.path) }); i < 0 {
		c.samples[pair] = append(c.samples[pair], offered)
	} else if e.Path < c.samples[pair][i].path.String() {
		c.samples[pair][i] = offered
	}
}

// checkRoutes looks at what lies around the hosted repositories: the groups through which
// builds reach them, and the repositories that the old server has not shown.
func (c *checker) checkRoutes(ctx context.Context, r *run, p plan) {
	server, isServer := r.Source.(*oldserver.Server)
	if !isServer {
		return
	}
	for _, old := range r.Repositories {
		_, isUpstream := p.upstream(old.Name)
		switch _, isGroup := p.status.Groups[old.Name]; {
		case !old.IsMaven() || old.Type == oldserver.Hosted:
		case !isUpstream && !isGroup:
			r.report.note(Finding{Kind: NoRepository, Repository: old.Name, Detail: fmt.Sprintf("the new server has nothing of this %s's name, so builds that use its URL will fail", old.Type)})
		case old.Type == oldserver.Group:
			c.checkGroup(ctx, r, p, old.Name)
		}
	}
	settings, err := server.Settings(ctx)
	if err != nil {
		r.report.problem(Finding{Kind: Unread, Repository: server.URL, Detail: fmt.Sprintf("its groups' members could not be read: %v", err)})
	}
	r.checkMembers(p, settings)
	if len(r.Chosen) == 0 {
		r.checkUnseen(ctx, p, settings)
	}
}

// checkMembers goes by the settings, where the edition and the login show them.
func (r *run) checkMembers(p plan, settings []oldserver.Settings) {
	for _, group := range settings {
		for _, pair := range p.pairs {
			if members, exists := p.status.Groups[group.Name]; exists && slices.Contains(group.Members, pair.From) && !slices.Contains(members, pair.To) {
				r.report.problem(Finding{Kind: Unserved, Repository: group.Name, Detail: "the old group has the member " + pair.From + ", and the new one lacks it"})
			}
		}
	}
}

func (c *checker) checkGroup(ctx context.Context, r *run, p plan, group string) {
	for _, pair := range p.pairs {
		for _, s := range c.samples[pair] {
			hash := checksum.SHA1.New()
			err := r.Source.Download(ctx, group, s.path, func(body io.Reader) error {
				hash.Reset()
				_, err := io.Copy(hash, body)
				return err
			})
			if errors.Is(err, fs.ErrNotExist) || err == nil && hex.EncodeToString(hash.Sum(nil)) != s.sha1 {
				continue // the repository is no member, or another comes first
			} else if err != nil {
				r.report.note(Finding{LeftOut, group, s.path.String(), fmt.Sprintf("the group was not compared: %v", err)})
				return
			} else if err := r.checkServed(ctx, group, s.path, s.sha1); err != nil {
				r.report.problem(Finding{Unserved, group, s.path.String(), fmt.Sprintf("the old group serves this file of %s, but at the new one %v; compare their members", pair.From, err)})
			}
		}
	}
}

// checkUnseen reports the repositories that the old server's list leaves out, but that its
// settings name, or the new server.
func (r *run) checkUnseen(ctx context.Context, p plan, settings []oldserver.Settings) {
	seen := map[string]bool{}
	for _, old := range r.Repositories {
		seen[old.Name] = true
	}
	for _, old := range settings {
		if !seen[old.Name] && old.IsMaven() && old.Type == oldserver.Hosted {
			r.report.problem(Finding{Kind: Unread, Repository: old.Name, Detail: "the login may see its settings, but not its files"})
		}
		seen[old.Name] = true
	}
	for _, group := range settings {
		for _, name := range group.Members {
			if !seen[name] && group.IsMaven() {
				r.report.problem(Finding{Kind: Unread, Repository: name, Detail: "it is a member of " + group.Name + " that the login may not see; to do without it, name the others with --repository"})
			}
			seen[name] = true
		}
	}
	errShown := errors.New("it has files, but is not in the old server's list")
	for _, name := range p.hostedNames() {
		if seen[name] {
			continue
		}
		err := r.Source.Files(ctx, name, func(oldserver.File) error { return errShown })
		if status := oldserver.StatusOf(err); err == nil || status == http.StatusNotFound || status == http.StatusBadRequest {
			r.report.note(Finding{Kind: LeftOut, Repository: name, Detail: "the old server shows this login no repository of this name"})
		} else {
			r.report.problem(Finding{Kind: Unread, Repository: name, Detail: fmt.Sprintf("the old server seems to have this repository, and to hide it: %v", err)})
		}
	}
}
