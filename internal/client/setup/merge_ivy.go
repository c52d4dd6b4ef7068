package setup

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/settings"
)

// mergeIvy appends a chain that asks the proxy before the user's default resolver, and makes
// that chain the default. Ivy reads its settings in order, and the last <settings> counts.
func mergeIvy(file []byte, o Options) (merged []byte, notes []string, err error) {
	template, err := templateOf("ivy", o)
	if err != nil {
		return nil, nil, err
	}
	x, err := openXML(file, "ivysettings", "")
	if err != nil {
		return nil, nil, err
	}
	root := x.Root()
	if root.Name != "ivysettings" {
		return nil, nil, fmt.Errorf("the root element <%.40s> has a prefix, which Ivy does not read", root.Name)
	}
	var defaults map[string]string
	for _, child := range root.Children {
		if child.Name == "settings" || child.Name == "conf" { // its name before Ivy 2
			defaults = child.Attributes
		}
	}
	previous := defaults["defaultResolver"]
	if previous == "" && root.Find("include") != nil {
		return nil, nil, errors.New(`its default resolver may be in a file that it includes; name that with <settings defaultResolver="NAME"/>, or edit that file with --file`)
	}
	resolvers := map[string]*settings.Element{}
	for _, section := range root.All("resolvers") {
		collectResolvers(section, resolvers)
	}
	name := freeName(ourID, func(name string) bool { return resolvers[name] != nil || resolvers[name+"-first"] != nil })

	entries := []string{markupAt(template, "properties"), markupAt(template, "credentials")}
	local := leadingLocalResolvers(previous, resolvers)
	if len(resolvers) == 0 && previous == "" {
		entries, local = append(entries, markupAt(template, "include")), []string{"local"}
	}
	var chain []string
	for _, name := range local {
		chain = append(chain, ivyReference(name))
	}
	chain = append(chain, strings.Replace(markupAt(template, "resolvers", "chain", "ibiblio"), `"`+ourID+`"`, `"`+name+`"`, 1))
	if previous != "" {
		chain = append(chain, ivyReference(previous))
		notes = append(notes, fmt.Sprintf("Your resolver %q stays, and is asked directly for what the proxy lacks.", previous))
	}
	if root.Find("modules", "module") != nil {
		notes = append(notes, "Modules that <modules> gives a resolver of their own do not go through the proxy.")
	}
	entries = append(entries,
		"<resolvers>\n"+indent(`<chain name="`+name+`-first" returnFirst="true">`+"\n"+indent(strings.Join(chain, "\n"))+"\n</chain>")+"\n</resolvers>",
		ivyDefaults(name+"-first", defaults))
	for _, entry := range entries {
		if entry != "" {
			x.append(x.Root(), entry)
		}
	}
	return x.Bytes(), notes, x.err
}

func collectResolvers(parent *settings.Element, byName map[string]*settings.Element) {
	for _, child := range parent.Children {
		if name := child.Attributes["name"]; name != "" {
			byName[name] = child
		}
		collectResolvers(child, byName)
	}
}

// leadingLocalResolvers are those that the named one asks before any server. What is published there must still win.
func leadingLocalResolvers(name string, resolvers map[string]*settings.Element) (local []string) {
	resolver := resolvers[name]
	switch {
	case resolver == nil && name == "default": // Ivy's own, which the file includes
		return []string{"local"}
	case resolver == nil:
		return nil
	case resolver.Name == "filesystem":
		return []string{name}
	}
	for _, member := range resolver.Children {
		name := member.Attributes["ref"] + member.Attributes["name"]
		defined := resolvers[name]
		if defined != nil && defined.Name != "filesystem" || defined == nil && !slices.Contains([]string{"local", "shared"}, name) {
			break
		}
		local = append(local, name)
	}
	return local
}

func ivyReference(name string) string { return `<resolver ref="` + escapeXML(name) + `"/>` }

// ivyDefaults repeats the attributes that a second <settings> would reset.
func ivyDefaults(resolver string, earlier map[string]string) string {
	element := `<settings defaultResolver="` + resolver + `"`
	for _, name := range []string{"defaultConflictManager", "defaultLatestStrategy", "circularDependencyStrategy"} {
		if value, ok := earlier[name]; ok {
			element += " " + name + `="` + escapeXML(value) + `"`
		}
	}
	return element + "/>"
}
