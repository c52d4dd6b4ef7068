package newconfig

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/config"
)

// maxName leaves room in a file's name for what a hosted repository adds to its own.
const maxName = 200

var (
	unfitForName     = regexp.MustCompile(`[^A-Za-z0-9._-]+`)
	unfitForVariable = regexp.MustCompile(`[^A-Z0-9]+`)
)

// addRepositories takes those that can be carried over, and names them.
func (p *plan) addRepositories(all []oldserver.Settings) {
	var hosted, proxies []*repository
	for _, old := range all {
		r := &repository{old: old, name: old.Name}
		switch {
		case !old.IsMaven():
			p.leaveOut(r, fmt.Sprintf("its format is %s, and only Maven's is served", cmp.Or(old.Format, "unknown")))
			continue
		case old.Type == oldserver.Hosted:
			hosted = append(hosted, r)
		case old.Type == oldserver.Proxy:
			proxies = append(proxies, r)
		case old.Type == oldserver.Group:
			p.groups = append(p.groups, r)
		default:
			p.leaveOut(r, fmt.Sprintf("nothing here matches its type, %s", old.Type))
			continue
		}
		p.byOldName[old.Name] = r
	}
	p.upstreams = slices.Concat(hosted, proxies)
	for _, r := range slices.Concat(p.upstreams, p.groups) {
		if !config.IsName(r.name) || len(r.name) > maxName {
			r.name = p.freeName(r.name)
			p.note(lost, r, "The name, which is not valid here, and so the URL. It is now %s.", r.name)
			if r.isHosted() {
				p.note(lost, r, "Its files, unless 'migrate files' and 'migrate check' get --repository OLD=NEW with the two names.")
			}
		}
	}
	for i, r := range hosted {
		if j := slices.IndexFunc(hosted[:i], func(other *repository) bool { return strings.EqualFold(other.name, r.name) }); j >= 0 {
			p.note(lost, r, "Its name differs from %s only in case. On Windows and macOS the two would share a folder, so rename one there.", hosted[j].name)
		}
	}
}

func (p *plan) leaveOut(r *repository, why string) {
	p.leftOut[r.old.Name] = why
	p.note(lost, r, "Left out: %s.", why)
}

// freeName returns a valid name like one that is not, which no repository has in any case.
func (p *plan) freeName(invalid string) string {
	stem := strings.Trim(unfitForName.ReplaceAllString(invalid, "-"), "-.")
	stem = cmp.Or(stem[:min(len(stem), maxName/2)], "repository")
	return numbered(stem, "-", func(name string) bool {
		return slices.ContainsFunc(slices.Concat(p.upstreams, p.groups), func(r *repository) bool { return strings.EqualFold(r.name, name) })
	})
}

// variable returns the reference to a new one, such as ${CORP_PASSWORD}. No two upstreams
// share one, and none reads as a setting of this program's own.
func (p *plan) variable(r *repository, what string) string {
	stem := strings.Trim(unfitForVariable.ReplaceAllString(strings.ToUpper(r.name), "_"), "_")
	if stem == "" || stem[0] <= '9' || strings.HasPrefix(strings.ReplaceAll(stem, "_", ""), "REPOPROXY") {
		stem = strings.TrimSuffix("UPSTREAM_"+stem, "_")
	}
	return p.refer(numbered(stem+"_"+what, "_", func(name string) bool { return slices.Contains(p.variables, name) }))
}

func (p *plan) refer(variable string) string {
	if !slices.Contains(p.variables, variable) {
		p.variables = append(p.variables, variable)
	}
	return "${" + variable + "}"
}

func numbered(stem, separator string, taken func(string) bool) string {
	name := stem
	for n := 2; taken(name); n++ {
		name = fmt.Sprint(stem, separator, n)
	}
	return name
}

// says reports whether a repository's name has any of some words, in any case.
func (r *repository) says(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(strings.ToLower(r.old.Name), word) })
}
