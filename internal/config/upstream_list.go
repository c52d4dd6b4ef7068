package config

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"repoproxy/internal/maven/public"
)

// chooseUpstreams settles which upstreams there are, from the highest source
// that lists any, and lays each one's own variables over it.
func (l *loader) chooseUpstreams(root *node) (*node, error) {
	upstreams, err := l.fileUpstreams(root.get("upstreams"))
	if err != nil {
		return nil, err
	}
	if given := l.givenUpstreams(); len(given) > 0 {
		if upstreams, err = l.replaceUpstreams(upstreams, given); err != nil {
			return nil, err
		}
	}
	if l.listedNone = len(upstreams) == 0; l.listedNone {
		upstreams = l.defaultUpstreams(root.get("groups"))
	}
	seen := map[string]bool{}
	for i, upstream := range upstreams {
		name := l.textAt(upstream, "name")
		if name == "" || seen[name] {
			continue // resolveUpstreams reports both
		}
		seen[name] = true
		prefix := envPrefix + "UPSTREAM_" + variableName(name) + "_"
		if upstream, err = l.overlayVariables(upstream, prefix, reflect.TypeFor[Upstream]()); err != nil {
			return nil, err
		}
		upstreams[i] = l.withPreset(l.withoutOverriddenCredentials(upstream))
	}
	return root.with("upstreams", &node{kind: listNode, items: upstreams}), nil
}

// fileUpstreams returns the file's list, with [NAME=]URL items spelled out.
func (l *loader) fileUpstreams(list *node) ([]*node, error) {
	if list == nil {
		return nil, nil
	}
	items, err := l.itemsOf(setting{list, "upstreams"})
	if err != nil {
		return nil, err
	}
	upstreams := slices.Clone(items)
	for i, item := range upstreams {
		if item.kind == scalarNode {
			if upstreams[i], err = l.parseShorthand(item); err != nil {
				return nil, err
			}
		}
	}
	return upstreams, nil
}

// givenUpstreams returns the [NAME=]URL items of the flags or else of the
// environment.
func (l *loader) givenUpstreams() []*node {
	var given []*node
	for _, text := range l.flags.Upstreams {
		given = append(given, origin{layer: fromFlag, place: "--upstream"}.scalar(text))
	}
	list := cmp.Or(l.variable(envPrefix+"UPSTREAMS"), l.variable(envPrefix+"UPSTREAM"))
	if len(given) == 0 && list != nil {
		for _, text := range splitList(list.text, list.layer) {
			given = append(given, list.part(text))
		}
	}
	return given
}

// replaceUpstreams builds the given upstreams. One inherits from the file's
// entry of the same name only if the URL is the same, so that the entry's
// credentials never go to another server.
func (l *loader) replaceUpstreams(inFile, given []*node) ([]*node, error) {
	for _, old := range inFile {
		l.dropped[l.textAt(old, "name")] = given[0].place
	}
	var upstreams []*node
	inherited := map[int]bool{}
	for _, item := range given {
		upstream, err := l.parseShorthand(item)
		if err != nil {
			return nil, err
		}
		same := slices.IndexFunc(inFile, func(old *node) bool {
			return l.textAt(old, "name") == l.textAt(upstream, "name") && l.normalURL(l.withPreset(old)) == l.normalURL(l.withPreset(upstream))
		})
		if inherited[same] = true; same >= 0 && upstream.isPreset {
			upstream = inFile[same]
		} else if same >= 0 {
			upstream = l.inherit(l.withPreset(inFile[same]), upstream)
		}
		upstreams = append(upstreams, upstream)
	}
	for i, old := range inFile {
		if !inherited[i] {
			l.warnOfDroppedRules(old, given[0].origin)
		}
	}
	return upstreams, nil
}

// inherit gives the file's entry the name and URL of its replacement.
// Credentials inside the old URL are among the settings that it keeps.
func (l *loader) inherit(old, replacement *node) *node {
	merged := old.with("name", replacement.get("name")).with("url", replacement.get("url"))
	oldURL := old.get("url")
	_, credentials, _ := oldURL.parseURL(l.textAt(old, "url"))
	if credentials.Username() != "" {
		merged = merged.with("username", oldURL.part(credentials.Username()))
	}
	if password, ok := credentials.Password(); ok {
		merged = merged.with("password", oldURL.part(password))
	}
	return merged
}

// parseShorthand turns [NAME=]URL, or a preset's name, into a mapping.
func (l *loader) parseShorthand(item *node) (*node, error) {
	at := setting{item, "upstreams"}
	text, err := l.textOf(item)
	if err != nil {
		return nil, at.errorf("%v", err)
	}
	if _, isPreset := public.Named(strings.TrimSpace(text)); isPreset {
		return presetItem(item.part(text)), nil
	} else if IsName(text) {
		return nil, at.errorf("neither a URL, such as https://repo.example.com/maven2, nor one of the presets: %s", presetNames())
	}
	name, address, named := strings.Cut(text, "=")
	if !named || strings.ContainsAny(name, ":/") {
		name, address = "", text
	}
	parsed, _, err := item.parseURL(address)
	if err != nil {
		return nil, at.errorf("%v", err)
	}
	if name == "" {
		name = nameFromURL(parsed)
	}
	upstream := &node{origin: item.origin, kind: mappingNode}
	return upstream.with("name", item.part(name)).with("url", item.part(address)), nil
}

// textAt returns the text of a key, or nothing if it has a mistake, which is
// for decoding to report.
func (l *loader) textAt(mapping *node, key string) string {
	value := mapping.get(key)
	if value == nil {
		return ""
	}
	text, _ := l.textOf(value)
	return strings.TrimSpace(text)
}

// normalURL returns an upstream's URL without credentials, or nothing if it
// has a mistake.
func (l *loader) normalURL(upstream *node) string {
	text := l.textAt(upstream, "url")
	if text == "" {
		return ""
	}
	parsed, _, err := upstream.get("url").parseURL(text)
	if err != nil {
		return ""
	}
	return parsed.String()
}
