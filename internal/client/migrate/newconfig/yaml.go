package newconfig

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"repoproxy/internal/maven/public"
)

var (
	plainScalar = regexp.MustCompile(`^[A-Za-z][\w.-]*$`)
	plainURL    = regexp.MustCompile(`^https?://[\w.:/-]*\w$`)
)

// scalar spells any text so that YAML, and then the loader, read it as it is.
func scalar(text string) string {
	if plainScalar.MatchString(text) && !slices.Contains([]string{"null", "true", "false", "yes", "no", "on", "off", "y", "n"}, strings.ToLower(text)) {
		return text
	}
	// Go's escapes are among YAML's.
	return strconv.QuoteToASCII(strings.ReplaceAll(strings.ToValidUTF8(text, "?"), "${", "$${"))
}

func (p *plan) yaml() string {
	var w page
	w.paragraph("# ", "# ", "Written by 'repoproxy migrate config' from "+string(p.server.Kind)+" at "+p.server.URL)
	if len(p.variables) > 0 {
		w.paragraph("# ", "#   ", "It needs these environment variables: "+strings.Join(p.variables, ", "))
	}
	w.line("#")
	w.list("# ", slices.DeleteFunc(slices.Clone(p.notes), func(n note) bool {
		return slices.Contains(p.upstreams, n.about) || slices.Contains(p.groups, n.about) // those stand beside it
	}))
	if len(p.upstreams) > 0 {
		w.line("")
		p.writeOwnsComment(&w)
		w.line("upstreams:")
	}
	for _, u := range p.upstreams {
		p.writeUpstream(&w, u)
	}
	if len(p.groups) > 0 {
		w.line("\ngroups:")
	}
	for _, g := range p.groups {
		p.writeGroup(&w, g)
	}
	if p.metadataTTL+p.notFoundTTL != "" {
		w.line("\ncache:")
		w.key("  ", "metadata_ttl", p.metadataTTL)
		w.key("  ", "not_found_ttl", p.notFoundTTL)
	}
	p.writeWhatIsLeft(&w)
	return w.String()
}

// key writes nothing for an empty value.
func (w *page) key(indent, key, yaml string) {
	if yaml != "" {
		w.line("%s%s: %s", indent, key, yaml)
	}
}

// items writes nothing for an empty list, and a long one with a line for each.
func (w *page) items(indent, key string, texts []string) {
	var items []string
	for _, text := range texts {
		items = append(items, scalar(text))
	}
	if flow := strings.Join(items, ", "); len(flow) > 90 {
		w.line("%s%s:\n%[1]s  - %[3]s", indent, key, strings.Join(items, "\n"+indent+"  - "))
	} else if flow != "" {
		w.key(indent, key, "["+flow+"]")
	}
}

func (p *plan) writeOwnsComment(w *page) {
	if slices.ContainsFunc(p.upstreams, func(u *repository) bool { return len(u.owns) > 0 }) {
		w.paragraph("# ", "# ", "owns is a proposal, from the groups that the hosted repositories hold. Only its owners are asked for such a group or "+
			"those below it, so nobody can publish a higher version of your library elsewhere. All hosted repositories share it, so that each "+
			"still takes deploys. Of a proxy only the cache was seen: if one should serve such a group, add it to that one's owns.")
	}
	for _, why := range slices.Sorted(maps.Keys(p.unowned)) {
		w.paragraph("# ", "# ", "Left out of owns, which would hide the other versions of what may be patched public libraries, since "+why+":")
		w.paragraph("#   ", "#   ", strings.Join(p.unowned[why], ", "))
	}
}

func (p *plan) writeNotes(w *page, r *repository) {
	for _, n := range p.notes {
		if n.about == r {
			w.paragraph("  # ", "  #   ", string(n.kind)+" ("+r.old.Name+"): "+n.text)
		}
	}
}

func (p *plan) writeUpstream(w *page, u *repository) {
	const indent = "    "
	p.writeNotes(w, u)
	w.key("  - ", "name", scalar(u.name))
	switch {
	case u.isHosted():
		w.key(indent, "hosted", "true")
	case plainURL.MatchString(u.url):
		w.key(indent, "url", u.url)
	default:
		w.key(indent, "url", scalar(u.url))
	}
	for _, line := range u.login {
		w.line("%s%s", indent, line)
	}
	if u.old.NoReleases {
		w.key(indent, "releases", "false")
	}
	if u.old.NoSnapshots {
		w.key(indent, "snapshots", "false")
	}
	if u.isHosted() && u.old.KeepSnapshots > 0 {
		w.key(indent, "keep_snapshots", strconv.Itoa(u.old.KeepSnapshots))
	}
	// As the preset has it: JitPack builds on demand, and answers 401 for what it cannot see.
	if service, _ := public.At(u.url); service.Name == public.JitPack {
		if w.key(indent, "patience", "2m"); u.login == nil {
			w.key(indent, "missing_statuses", "[401]")
		}
	}
	w.items(indent, "owns", u.owns)
	w.items(indent, "include", u.include)
	w.items(indent, "exclude", u.exclude)
}

func (p *plan) writeGroup(w *page, g *repository) {
	p.writeNotes(w, g)
	var members []string
	for _, member := range g.members {
		members = append(members, member.name)
	}
	if g.deployTo == nil {
		w.items("  ", scalar(g.name), members)
		return
	}
	w.line("  %s:", scalar(g.name))
	w.items("    ", "members", members)
	w.key("    ", "deploy_to", scalar(g.deployTo.name))
}

// writeWhatIsLeft shows the keys that depend on the new machine. Until they are set, only that machine can connect.
func (p *plan) writeWhatIsLeft(w *page) {
	port, anonymous := "8080", "read     # as on the old server"
	if address, err := url.Parse(p.server.URL); err == nil && address.Port() != "" {
		port = address.Port()
	}
	if !p.isOpen {
		anonymous = "none     # the old server needs a login; by default anybody may read"
	}
	w.line(`
# Deployed files are kept in data_dir. The default is a cache directory, which cleaners may empty.
# data_dir: /var/lib/repoproxy

# By default the server listens on 127.0.0.1:8080, for this machine only. Set auth along with listen.
# listen: ":%s"

# Users are not carried over, and a deploy needs one. 'repoproxy token' makes a token, which becomes
# the password in the build's settings, and the hash that goes here.
# auth:
#   anonymous: %s
#   users:
#     - {name: ci, token_sha256: HASH, can: [read, deploy]}`, port, anonymous)
}
