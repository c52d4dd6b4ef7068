package newconfig

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// proposeOwners keeps the team's own groups from the proxies. An owner shuts out every other
// upstream, so each that may have such files, or be sent them, becomes an owner too.
func (p *plan) proposeOwners(ctx context.Context, progress func(string)) error {
	held := map[string]*holding{}
	var unread []*repository
	for _, u := range p.upstreams { // the hosted ones come first
		if u.old.Offline || u.old.Unlisted && u.isHosted() || !u.isHosted() && (u.old.Blocked || len(held) == 0) {
			continue
		}
		progress(u.old.Name)
		read := p.readCache
		if u.isHosted() {
			read = p.readHosted
		}
		switch err := read(ctx, u, held); {
		case err == nil:
			p.noteHiddenVersions(u)
		case ctx.Err() != nil, oldserver.IsOutage(err) && oldserver.StatusOf(err) == 0:
			return err
		case u.isHosted():
			p.note(guessed, u, "Its files could not be listed (%s), so owns lacks the groups that only it holds.", whyUnread(err))
		case u.isPublic():
			p.note(guessed, u, "Its cache could not be read to the end (%s). If it serves one of the groups in owns, take that out.", whyUnread(err))
		default:
			unread = append(unread, u)
			p.note(guessed, u, "Its cache could not be read to the end (%s), so it owns your groups too. Remove its owns unless it has files of them.", whyUnread(err))
		}
	}
	for _, group := range p.ownGroups(held) {
		for _, u := range p.claim(group, slices.Concat(held[group].cachedBy, unread)) {
			if !u.isHosted() && !slices.Contains(unread, u) {
				p.note(guessed, u, "It serves files of %s, and so owns that too. Take it out if anybody can publish there.", group)
			}
		}
	}
	return nil
}

func whyUnread(err error) string {
	if status := oldserver.StatusOf(err); status != 0 {
		return fmt.Sprint("status ", status)
	} else if errors.Is(err, errLargeCache) {
		return err.Error()
	}
	return "the answer was not understood"
}

func (p *plan) noteHiddenVersions(u *repository) {
	if u.old.NoSnapshots && u.holdsSnapshots {
		p.note(lost, u, "The snapshots that it holds against its version policy. To have them served, remove snapshots: false.")
	}
	if u.old.NoReleases && u.holdsReleases {
		p.note(lost, u, "The releases that it holds against its version policy. To have them served, remove releases: false.")
	}
}

// ownGroups returns the held groups that look like the team's own, without those that another of them covers.
func (p *plan) ownGroups(held map[string]*holding) (own []string) {
	groups, owners := slices.Sorted(maps.Keys(held)), map[string]bool{}
	for _, group := range groups {
		if held[group].whyPublic(group, nil) == "" {
			owners[ownerOf(group)] = true
		}
	}
	for _, group := range groups { // a group sorts before those below it
		if slices.ContainsFunc(own, func(above string) bool { return strings.HasPrefix(group, above+".") }) {
			continue
		} else if why := held[group].whyPublic(group, owners); why != "" {
			p.unowned[why] = append(p.unowned[why], group)
		} else {
			own = append(own, group)
		}
	}
	return own
}

// claim gives a group to the hosted repositories, to some proxies, and to those whose include names it.
func (p *plan) claim(group string, proxies []*repository) (owners []*repository) {
	text := group
	claim, _ := pattern.Parse(text) // isPublicGroup has tried it
	if claim.Warning() != "" {
		text += ":*"
	}
	for _, u := range p.upstreams {
		whole, part, named := u.includes(group, claim)
		switch {
		case !part || !u.isHosted() && !slices.Contains(proxies, u) && (!named || u.isPublic()):
		case whole:
			owners = append(owners, u)
		default: // owns would add to its include, and to leave it out would hide its part
			why := "the include of " + u.name + " has only a part of them"
			p.unowned[why] = append(p.unowned[why], group)
			return nil
		}
	}
	for _, u := range owners {
		u.owns = append(u.owns, text)
	}
	return owners
}

// includes reports whether an upstream may be asked for the whole of a group, whether it may
// for some part, and whether that is by a pattern which names the group's owner.
func (r *repository) includes(group string, claim pattern.Pattern) (whole, part, named bool) {
	if len(r.include) == 0 {
		return true, true, false
	}
	dir, _ := layout.Parse(strings.ReplaceAll(group, ".", "/") + "/")
	for _, text := range r.include {
		if glob, _ := pattern.Parse(text); glob.Folded().Overlaps(claim.Folded()) { // checked has tried it
			part = true
			whole = whole || strings.HasSuffix(text, "**") && glob.Covers(dir)
			named = named || strings.Contains(text, "/"+ownerOf(group))
		}
	}
	return whole, part, named
}
