package config

import (
	"net/http"
	"slices"

	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/maven/public"
)

// A warning is for a setting that is valid, but probably does not do what it was written for.

func (l *loader) warn(at setting, format string, args ...any) {
	l.warnings = append(l.warnings, at.errorf(format, args...).Error())
}

func (l *loader) collectWarnings(c *Config) error {
	for i := range c.Upstreams {
		u := &c.Upstreams[i]
		if service, _ := public.At(u.URL); service.Name == public.Central && slices.Contains(u.MissingStatuses, http.StatusForbidden) {
			l.warn(l.at(&u.MissingStatuses), "Central answers 403 when it has blocked an address; builds would then be told that every file is absent")
		}
		if u.Hosted {
			l.warnOfClaims(c, u)
		}
	}
	for i := range c.Auth.Users {
		u := &c.Auth.Users[i]
		if len(u.Repositories) > 0 && c.Auth.Anonymous == "read" && !slices.Contains(u.Can, "deploy") {
			l.warn(l.at(&u.Repositories), "the limit on user %q has no effect while anybody may read; set auth.anonymous to none", u.Name)
		}
	}
	c.Warnings = l.warnings
	return nil
}

// warnOfClaims points out the names that a hosted repository would refuse because another
// upstream owns them. One whose own patterns say that it is for other names is spared that.
func (l *loader) warnOfClaims(c *Config, hosted *Upstream) {
	for i := range c.Upstreams {
		for j, claim := range c.Upstreams[i].Owns {
			forOtherNames := len(hosted.Owns)+len(hosted.Include) > 0 && !slices.ContainsFunc(hosted.Include, claim.Overlaps)
			if owner := &c.Upstreams[i]; owner != hosted && !forOtherNames && !slices.ContainsFunc(slices.Concat(hosted.Owns, hosted.Exclude), claim.Overlaps) {
				l.warn(l.at(&owner.Owns[j]), "%s owns %s, so hosted repository %s refuses deploys of it with a 403 and serves none; if both hold it, add it to %[3]s's owns too",
					owner.Name, claim, hosted.Name)
			}
		}
	}
}

// warnOfDroppedRules points out the protection that a flag's or a variable's upstreams have taken away.
func (l *loader) warnOfDroppedRules(old *node, by origin) {
	for _, key := range []string{"owns", "exclude", "include", "min_age"} {
		if rule := old.get(key); !rule.isUnset() && (rule.text != "" && rule.text != "0" || len(rule.items) > 0) {
			l.warn(setting{rule, key}, "has no effect, because %s replaces the file's upstreams, and none has this one's name and URL", by.place)
		}
	}
}

func (l *loader) warnOfPattern(at setting, value any) {
	if p, isPattern := value.(pattern.Pattern); isPattern && p.Warning() != "" {
		l.warn(at, "%s", p.Warning())
	}
}
