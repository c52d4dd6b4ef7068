package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Change is a key whose value differs between two configurations.
type Change struct {
	// Key has the name of its upstream, user or group, as in upstreams.corp.owns.
	Key string
	// From and To hold no secret. They are equal if only a secret has changed.
	From, To string
}

func (c Change) String() string {
	if c.From == c.To {
		return c.Key + ": has a new value"
	}
	return fmt.Sprintf("%s: %s -> %s", c.Key, c.From, c.To)
}

// Changes lists the differences, by key. An upstream or a user that only one side has shows
// in the list of their names, and not key by key.
func Changes(old, next *Config) (changes []Change) {
	before, after := map[string]flatValue{}, map[string]flatValue{}
	flatten(before, "", reflect.ValueOf(*old))
	flatten(after, "", reflect.ValueOf(*next))
	old.flattenDeployTargets(before)
	next.flattenDeployTargets(after)
	all := maps.Clone(before)
	maps.Copy(all, after)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		from, had := before[key]
		to, has := after[key]
		if from != to && (had && has || strings.HasPrefix(key, "groups.")) {
			changes = append(changes, Change{key, from.String(), to.String()})
		}
	}
	return changes
}

// flatValue is a value as it is shown, and the secrets that this leaves out.
type flatValue struct{ shown, hidden string }

func (v flatValue) String() string {
	if v.shown == "" {
		return "(none)"
	}
	return v.shown
}

func flatten(into map[string]flatValue, key string, v reflect.Value) {
	child := func(name string) string { return strings.TrimPrefix(key+"."+name, ".") }
	switch value := v.Interface().(type) {
	case Secret:
		into[key] = hidden(value)
	case Command:
		into[key] = hidden(value.Arguments...)
	case map[string]Secret:
		var flat flatValue
		for _, name := range slices.Sorted(maps.Keys(value)) {
			flat = flatValue{strings.TrimSpace(flat.shown + " " + name), flat.hidden + "\x00" + value[name].Reveal()}
		}
		into[key] = flat
	case map[string][]string:
		for name, members := range value {
			into[child(name)] = flatValue{shown: fmt.Sprint(members)}
		}
	default:
		hasSections := v.Kind() == reflect.Slice && isSection(v.Type().Elem())
		if hasSections && !slices.Contains(keysOf(v.Type().Elem()), "name") {
			into[key] = inline(v)
		} else if hasSections {
			var names []string
			for _, item := range v.Seq2() {
				names = append(names, item.FieldByName("Name").String())
				flatten(into, child(names[len(names)-1]), item)
			}
			into[key] = flatValue{shown: fmt.Sprint(names)}
		} else if !isSection(v.Type()) {
			into[key] = flatValue{shown: fmt.Sprint(value)}
		} else {
			for field, inner := range v.Fields() {
				if name := field.Tag.Get("key"); name != "" && name != "token" { // token_sha256 follows it
					flatten(into, child(name), inner)
				}
			}
		}
	}
}

// inline shows a list of sections that have no names as one value, without their empty keys.
func inline(list reflect.Value) (flat flatValue) {
	var items []string
	for _, item := range list.Seq2() {
		values := map[string]flatValue{}
		flatten(values, "", item)
		var pairs []string
		for _, key := range keysOf(item.Type()) {
			if value := values[key]; !slices.Contains([]string{"", "[]", "0", "0s"}, value.shown) {
				pairs, flat.hidden = append(pairs, key+": "+value.shown), flat.hidden+value.hidden
			}
		}
		items = append(items, "{"+strings.Join(pairs, ", ")+"}")
	}
	flat.shown = fmt.Sprint(items)
	return flat
}

func hidden(secrets ...Secret) (flat flatValue) {
	for _, secret := range secrets {
		if secret != "" {
			flat = flatValue{redacted, flat.hidden + "\x00" + secret.Reveal()}
		}
	}
	return flat
}
