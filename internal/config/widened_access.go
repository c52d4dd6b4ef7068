package config

import (
	"fmt"
	"slices"
)

func (w *widenings) ofAccess(old, next *Config) {
	if old.Auth.Anonymous == "none" && next.Auth.Anonymous == "read" {
		w.add("anybody may now read, without a token")
	}
	for _, user := range next.Auth.Users {
		var before []Grant
		if i := slices.IndexFunc(old.Auth.Users, func(u User) bool { return u.Name == user.Name }); i >= 0 {
			before = old.Auth.Users[i].AllGrants()
		}
		w.ofGrants(fmt.Sprintf("user %q", user.Name), old, before, next, user.AllGrants())
	}
	w.ofProvider(old, next)
	for _, workload := range next.Auth.Workloads {
		who := fmt.Sprintf("workload %q", workload.Name)
		var before Workload
		if i := slices.IndexFunc(old.Auth.Workloads, func(w Workload) bool { return w.Name == workload.Name }); i >= 0 {
			if before = old.Auth.Workloads[i]; admitsOthers(before, workload) {
				w.add("%s now admits other jobs", who)
			}
		}
		w.ofGrants(who, old, before.Grants, next, workload.Grants)
	}
}

func (w *widenings) ofProvider(old, next *Config) {
	before, after := old.Auth.OIDC, next.Auth.OIDC
	if before.Issuer != "" && after.Issuer != "" {
		if before.Issuer != after.Issuer || before.GroupsClaim != after.GroupsClaim {
			w.add("people's groups now come from the claim %s of %s", after.GroupsClaim, after.Issuer)
		}
		if after.MaxTokenLifetime > before.MaxTokenLifetime {
			w.add("people's tokens may now last %s, also those that the old limit had cut short", after.MaxTokenLifetime)
		}
		if after.SignInEvery > before.SignInEvery {
			w.add("people's tokens now work for %s after they last signed in", after.SignInEvery)
		}
	}
	for i, role := range after.Roles {
		if slices.IndexFunc(after.Roles, func(r Role) bool { return r.Group == role.Group }) == i {
			w.ofGrants(fmt.Sprintf("group %q", role.Group), old, before.grantsOf(role.Group), next, after.grantsOf(role.Group))
		}
	}
}

func (o OIDC) grantsOf(group string) (grants []Grant) {
	for _, role := range o.Roles {
		if role.Group == group {
			grants = append(grants, role.Grants...)
		}
	}
	return grants
}

func admitsOthers(old, next Workload) bool {
	for name, values := range old.Claims {
		if next.Claims[name] == nil || len(onlyNames(next.Claims[name], values)) > 0 {
			return true
		}
	}
	return old.Issuer != next.Issuer || old.Audience != next.Audience || old.KeysFile != next.KeysFile
}

func (w *widenings) ofGrants(who string, old *Config, before []Grant, next *Config, after []Grant) {
	had, has := rightsOf(before), rightsOf(after)
	if len(before) == 0 {
		w.add("%s is new, and can %v", who, has)
		return
	} else if slices.Contains(had, "admin") {
		return
	}
	if gained := onlyNames(has, had); len(gained) > 0 {
		w.add("%s can now %v", who, gained)
	}
	var places, deploys []string
	for _, g := range after {
		for _, right := range g.Can {
			for _, name := range next.reach(g) {
				held := slices.DeleteFunc(slices.Clone(before), func(b Grant) bool {
					return !slices.Contains(b.Can, right) || len(b.Repositories) > 0 && !slices.Contains(old.reach(b), name)
				})
				if len(held) == 0 && slices.Contains(had, right) {
					places = append(places, name)
				} else if len(held) > 0 && right == "deploy" && next.upstream(name).Hosted && !includesPatterns(held, g) {
					deploys = append(deploys, name)
				}
			}
		}
	}
	if len(places) > 0 {
		w.add("%s now has rights in %v", who, onlyNames(places, nil))
	}
	if len(deploys) > 0 {
		w.add("%s may now deploy other names to %v", who, onlyNames(deploys, nil))
	}
}

func rightsOf(grants []Grant) (rights []string) {
	for _, g := range grants {
		for _, right := range g.Can {
			if !slices.Contains(rights, right) {
				rights = append(rights, right)
			}
		}
	}
	return rights
}

// includesPatterns is false where it cannot tell.
func includesPatterns(held []Grant, g Grant) bool {
	others := slices.Clone(g.Patterns)
	for _, h := range held {
		if len(h.Patterns) == 0 {
			return true
		}
		for _, p := range h.Patterns {
			others = slices.DeleteFunc(others, p.Includes)
		}
	}
	return len(g.Patterns) > 0 && len(others) == 0
}
