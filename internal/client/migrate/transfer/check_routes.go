package transfer

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
)

var errOtherBytes = errors.New("a build would get other bytes")

// sample is a POM that both servers have in a hosted repository. Not every edition tells
// a group's members, so groups are compared by asking them for samples.
type sample struct {
	path       layout.Path
	sha1       string
	isSnapshot bool
	// group is a hash of the Maven group, by which samples are spread evenly and the same each time.
	group uint32
}

// maxSamples bounds a repository's, each of which costs two requests for every group.
const maxSamples = 24

// offerSample keeps POMs of many Maven groups, since a proxy can answer for some, and of both releases and snapshots.
func (c *checker) offerSample(pair Pair, e *entry) {
	project, inVersion := e.path.Project()
	if e.turn() != 1 || !inVersion {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	offered := sample{e.path, e.Held.Sums[checksum.SHA1], layout.IsSnapshot(project.Version), crc32.ChecksumIEEE([]byte(project.Group))}
	all := c.samples[pair]
	if i := slices.IndexFunc(all, func(s sample) bool { return s.isSnapshot == offered.isSnapshot && s.group == offered.group }); i < 0 {
		all = append(all, offered)
	} else if e.Path < all[i].path.String() {
		all[i] = offered
	}
	slices.SortFunc(all, func(a, b sample) int {
		return cmp.Or(cmp.Compare(a.group, b.group), cmp.Compare(a.path.String(), b.path.String()))
	})
	c.samples[pair] = all[:min(len(all), maxSamples)]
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
	r.noteLoops(p, server.URL)
	if len(r.Chosen) == 0 {
		r.checkUnseen(ctx, p, settings)
	}
}

// checkMembers goes by the settings, where the edition and the login show them.
func (r *run) checkMembers(p plan, settings []oldserver.Settings) {
	for _, group := range settings {
		members, exists := p.status.Groups[group.Name]
		if !exists {
			continue
		}
		var kept []string
		for _, name := range membersOf(group, settings, map[string]bool{}) {
			i := slices.IndexFunc(p.pairs, func(pair Pair) bool { return pair.From == name })
			if i >= 0 && !slices.Contains(members, p.pairs[i].To) {
				r.report.problem(Finding{Kind: Unserved, Repository: group.Name, Detail: "the old group has the member " + name + ", and the new one lacks it"})
			} else if i >= 0 && !slices.Contains(kept, p.pairs[i].To) {
				kept = append(kept, p.pairs[i].To)
			} else if i < 0 && slices.Contains(members, name) {
				kept = append(kept, name)
			} else if i < 0 && len(r.Chosen) == 0 {
				r.report.note(Finding{Kind: Differs, Repository: group.Name, Detail: "only the old group has the member " + name + ", so builds will lack what came from there"})
			}
		}
		if now := slices.DeleteFunc(slices.Clone(members), func(name string) bool { return !slices.Contains(kept, name) }); !slices.Equal(now, kept) {
			r.report.note(Finding{Kind: Differs, Repository: group.Name, Detail: fmt.Sprintf(
				"its members' order was %s and is now %s, so a file that two of them have may change", some(kept), some(now))})
		}
	}
}

// membersOf flattens the groups within a group, and leaves out the repositories that serve nothing.
func membersOf(group oldserver.Settings, all []oldserver.Settings, seen map[string]bool) (names []string) {
	for _, name := range group.Members {
		if seen[name] {
			continue
		}
		seen[name] = true
		if i := slices.IndexFunc(all, func(s oldserver.Settings) bool { return s.Name == name }); i >= 0 && all[i].Type == oldserver.Group {
			names = append(names, membersOf(all[i], all, seen)...)
		} else if i < 0 || !all[i].Offline {
			names = append(names, name)
		}
	}
	return names
}

// noteLoops names the upstreams that still lead to the old server, as the configuration's guesses do.
func (r *run) noteLoops(p plan, old string) {
	for _, u := range p.status.Upstreams {
		if strings.HasPrefix(public.Key(u.URL), public.Key(old)+"/") {
			r.report.note(Finding{Kind: Notice, Repository: u.Name, Detail: "this upstream's url is at the old server; change it before that stops or gives up its host name"})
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
			served := hex.EncodeToString(hash.Sum(nil))
			if errors.Is(err, fs.ErrNotExist) {
				continue // the repository is no member
			} else if err != nil {
				r.report.note(Finding{LeftOut, group, s.path.String(), fmt.Sprintf("the group was not compared: %v", err)})
				return
			} else if err := r.checkServed(ctx, group, s.path, served); err != nil && (served == s.sha1 || errors.Is(err, errOtherBytes)) {
				r.report.problem(Finding{Unserved, group, s.path.String(), fmt.Sprintf("the old group serves this file, which %s has too, but at the new one %v; compare their members and their order", pair.From, err)})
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
