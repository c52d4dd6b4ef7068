package config

import (
	"reflect"
	"strings"

	"repoproxy/internal/maven/public"
)

// presetSettings are what a public repository needs besides its URL.
func presetSettings(name string, anonymous bool) map[string]string {
	switch name {
	case public.Central, public.Google, public.GradlePlugins:
		return map[string]string{"snapshots": "false"}
	case public.JitPack:
		// It builds a project when first asked, and answers 401 for one that it cannot see.
		// With a login, that may as well be an expired token.
		if anonymous {
			return map[string]string{"patience": "2m", "missing_statuses": "401"}
		}
		return map[string]string{"patience": "2m"}
	case public.SbtPlugins:
		// sbt asks for Ivy's paths, with its own and Scala's versions in them.
		return map[string]string{"snapshots": "false", "layout": "raw"}
	}
	return nil
}

func presetNames() string {
	var names []string
	for _, repository := range public.All() {
		names = append(names, repository.Name)
	}
	return strings.Join(names, ", ")
}

// presetItem is what a bare name in a list of upstreams stands for.
func presetItem(name *node) *node {
	return &node{origin: name.origin, kind: mappingNode, isPreset: true, entries: []entry{{origin: name.origin, key: "name", value: name}}}
}

// defaultUpstreams are Central and, outside the aggregate, what most Gradle builds need
// besides. A group may have one of those names already.
func (l *loader) defaultUpstreams(groups *node) []*node {
	var builtIn origin
	upstreams := []*node{presetItem(builtIn.scalar(public.Central))}
	for _, name := range []string{public.Google, public.GradlePlugins} {
		if groups.get(name) == nil {
			upstreams, l.standalone = append(upstreams, presetItem(builtIn.scalar(name))), append(l.standalone, name)
		}
	}
	return upstreams
}

// NewUpstream returns an upstream whose other keys have their defaults, and the patience
// that a public repository at its address needs.
func NewUpstream(name, address string) Upstream {
	var builtIn origin
	service, _ := public.At(address)
	keys := emptyMapping()
	if patience := presetSettings(service.Name, true)["patience"]; patience != "" {
		keys = keys.with("patience", builtIn.scalar(patience))
	}
	var u Upstream
	_ = newLoader(Flags{}, nil).decode(keys, "", reflect.ValueOf(&u).Elem(), "") // they are constants
	u.Name, u.URL = name, address
	return u
}

// withPreset fills in the keys that an upstream lacks, if it has a preset's name and no
// address. One that was given by that name alone stays a preset when a variable moves it.
func (l *loader) withPreset(upstream *node) *node {
	repository, known := public.Named(l.textAt(upstream, "name"))
	hosted, _ := parseBool(l.textAt(upstream, "hosted")) // decoding reports a mistake
	if !known || hosted || !upstream.isPreset && !upstream.get("url").isUnset() {
		return upstream
	}
	anonymous := upstream.get("username").isUnset() && upstream.get("headers").isUnset() && !strings.Contains(l.textAt(upstream, "url"), "@")
	var builtIn origin
	if upstream.get("url").isUnset() {
		upstream = upstream.with("url", builtIn.scalar(repository.URLs[0]))
	}
	for key, value := range presetSettings(repository.Name, anonymous) {
		if upstream.get(key).isUnset() {
			upstream = upstream.with(key, builtIn.scalar(value))
		}
	}
	return upstream
}
