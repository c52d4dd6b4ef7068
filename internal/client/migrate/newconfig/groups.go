package newconfig

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
)

// translateGroups needs to know what the hosted repositories hold.
func (p *plan) translateGroups(ctx context.Context) {
	for _, g := range p.groups {
		p.noteGroupRules(g)
		if g.old.Members == nil {
			p.guessMembers(ctx, g)
		} else {
			p.translateMembers(g)
		}
	}
	flat, cyclic := map[*repository][]*repository{}, map[*repository]bool{}
	for _, g := range p.groups {
		reached := g.reach(nil)
		cyclic[g], flat[g] = slices.Contains(reached, g), slices.DeleteFunc(reached, (*repository).isGroup)
	}
	isEmpty := func(r *repository) bool { return r.isGroup() && len(flat[r]) == 0 }
	for _, g := range p.groups {
		if isEmpty(g) {
			p.leaveOut(g, "it has no member that can be carried over")
			continue
		} else if cyclic[g] {
			g.members = flat[g]
			p.note(lost, g, "Being a member of itself. It lists the upstreams that it reaches instead.")
		}
		g.members = slices.DeleteFunc(g.members, isEmpty)
		if g.old.Offline {
			p.note(lost, g, "Being offline: it is served at its own URL, but is in no other group.")
		}
		if target := p.byOldName[g.old.DeployTo]; target != nil && target.isHosted() && slices.Contains(flat[g], target) {
			g.deployTo = target
		} else if g.old.DeployTo != "" {
			p.note(lost, g, "Deploys to %s, which is none of its hosted members here. Set its deploy_to.", g.old.DeployTo)
		}
	}
	p.groups = slices.DeleteFunc(p.groups, isEmpty)
}

// reach adds a group's members and theirs to those that were reached, each once and in order of priority.
func (r *repository) reach(reached []*repository) []*repository {
	for _, member := range r.members {
		if !slices.Contains(reached, member) {
			reached = member.reach(append(reached, member))
		}
	}
	return reached
}

func (p *plan) translateMembers(g *repository) {
	for _, name := range g.old.Members {
		switch member := p.byOldName[name]; {
		case member == nil:
			p.note(lost, g, "Its member %s: %s.", name, cmp.Or(p.leftOut[name], "this user may not see it, or it is gone"))
		case member.old.Offline && member.old.Type != oldserver.Proxy: // a proxy excludes everything
			p.note(lost, g, "Its member %s, which is offline.", name)
		case !slices.Contains(g.members, member):
			g.members = append(g.members, member)
		}
	}
}

// guessMembers rather takes too many than too few, with which builds would fail.
func (p *plan) guessMembers(ctx context.Context, g *repository) {
	shown := p.shownIn(ctx, g)
	for _, u := range p.upstreams {
		isShown, known := shown[u]
		isForSnapshots := u.isHosted() && u.says("snapshot") && !u.holdsReleases
		if isShown || !known && !u.old.Offline && (!isForSnapshots || !g.says("release") || g.says("snapshot")) {
			g.members = append(g.members, u)
		}
	}
	basis := "the hosted repositories that its name does not rule out"
	if len(shown) > 0 {
		basis = "the hosted repositories of which it shows a file, the empty ones that its name does not rule out"
	}
	why := "the old server did not give them"
	if g.old.Unknown != nil {
		why = p.whyUnknown(g.old.Unknown)
	}
	p.note(guessed, g, "The settings are unknown, since %s. The members and their order are a guess: %s, and then every proxy.", why, basis)
	if p.server.Kind != oldserver.Artifactory {
		return
	} else if g.deployTo = g.likelyDeployTarget(); g.deployTo == nil {
		p.note(guessed, g, "Whether it takes deploys is unknown, and no member is the obvious one. If builds deploy to it, set its deploy_to.")
		return
	}
	p.note(guessed, g, "Its deploy_to is a guess. Remove it if nobody deploys to the group.")
	i := slices.Index(g.members, g.deployTo)
	g.members = slices.Insert(slices.Delete(g.members, i, i+1), 0, g.deployTo)
}

// shownIn asks for one file of each hosted repository in a group. If that shows none,
// the server may just not answer for groups, and nothing is known.
func (p *plan) shownIn(ctx context.Context, g *repository) map[*repository]bool {
	shown, showsAny := map[*repository]bool{}, false
	for _, u := range p.upstreams {
		if path, err := layout.Parse(u.sample); err == nil && u.sample != "" {
			if isShown, known := p.server.Shows(ctx, g.old.Name, path); known {
				shown[u], showsAny = isShown, showsAny || isShown
			}
		}
	}
	if !showsAny {
		return nil
	}
	return shown
}

// likelyDeployTarget goes by Artifactory's habit of names, such as libs-release for libs-release-local.
func (r *repository) likelyDeployTarget() *repository {
	for _, fits := range []func(u *repository) bool{
		func(u *repository) bool { return stem(u.old.Name) == stem(r.old.Name) },
		func(u *repository) bool {
			return r.says("release") && u.says("release") || r.says("snapshot") && u.says("snapshot")
		},
		func(*repository) bool { return true },
	} {
		if found := slices.DeleteFunc(slices.Clone(r.members), func(u *repository) bool { return !u.isHosted() || !fits(u) }); len(found) == 1 {
			return found[0]
		}
	}
	return nil
}

func stem(name string) string {
	return strings.NewReplacer("local", "", "virtual", "", "-", "", "_", "").Replace(strings.ToLower(name))
}
