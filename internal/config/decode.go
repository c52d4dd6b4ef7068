package config

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// decode fills target from n, which may be nil, and records where each field
// came from. key is the dotted name that errors show.
func (l *loader) decode(n *node, key string, target reflect.Value, tag reflect.StructTag) error {
	if n == nil {
		n = &node{}
	}
	if n.flaw != nil {
		return n.flaw
	}
	at := setting{node: n, key: key}
	l.settings[target.Addr().Interface()] = at
	switch {
	case target.Type() == reflect.TypeFor[Command]():
		return l.decodeCommand(at, target.Addr().Interface().(*Command))
	case target.Type() == reflect.TypeFor[Claims]():
		return l.decodeClaims(at, "", target.Addr().Interface().(*Claims))
	case isSection(target.Type()):
		return l.decodeSection(at, target)
	case target.Kind() == reflect.Map:
		return l.decodeMap(at, target)
	case target.Kind() == reflect.Slice:
		return l.decodeList(at, target, tag)
	}
	return l.decodeScalar(at, target, tag)
}

// isSection reports whether a type is a struct of keys, not a parsed value.
func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t != reflect.TypeFor[Command]() &&
		!reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func keysOf(section reflect.Type) []string {
	var keys []string
	for field := range section.Fields() {
		if key := field.Tag.Get("key"); key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

func (l *loader) decodeSection(at setting, target reflect.Value) error {
	keys := keysOf(target.Type())
	if at.kind != mappingNode && at.kind != nullNode {
		return at.errorf("expected keys under it, such as %s", keys[0])
	}
	for _, e := range at.entries {
		if !slices.Contains(keys, e.key) {
			return unknownKey(e, keys)
		}
	}
	for field, value := range target.Fields() {
		if key := field.Tag.Get("key"); key != "" {
			if err := l.decode(at.get(key), at.child(key), value, field.Tag); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *loader) decodeMap(at setting, target reflect.Value) error {
	if at.kind != mappingNode && at.kind != nullNode {
		return at.errorf("expected a mapping, written as {name: value} or with one name: value to a line")
	}
	for _, e := range at.entries {
		if e.stray {
			return e.errorf("%s: %s", at.key, strayEntry)
		}
		key := at.key
		if e.quotedKey() != "" {
			key = at.child(e.key)
		}
		value := reflect.New(target.Type().Elem()).Elem()
		if err := l.decode(e.value, key, value, ""); err != nil {
			return err
		}
		if target.IsNil() {
			target.Set(reflect.MakeMap(target.Type()))
		}
		target.SetMapIndex(reflect.ValueOf(e.key), value)
	}
	return nil
}

func (l *loader) decodeList(at setting, target reflect.Value, tag reflect.StructTag) error {
	if preset := tag.Get("default"); preset != "" && at.kind == nullNode {
		at.node = origin{layer: fromDefault}.scalar(preset)
	}
	items, err := l.itemsOf(at)
	if err != nil || len(items) == 0 {
		return err
	}
	// Allocated once, because settings are found by the address of an item.
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		key := at.key
		if isSection(target.Type().Elem()) {
			key = "" // the line already tells which item is meant
		}
		if item.isUnset() {
			return setting{item, at.key}.errorf("the list has an empty item")
		}
		if err := l.decode(item, key, target.Index(i), tag); err != nil {
			return err
		}
	}
	return nil
}

// itemsOf returns the items of a list, or of one string that stands for a list.
func (l *loader) itemsOf(at setting) ([]*node, error) {
	if at.kind == mappingNode {
		return nil, at.errorf("expected a list; start each item with a dash")
	}
	if at.kind != scalarNode {
		return at.items, at.flaw
	}
	text, err := l.textOf(at.node)
	if err != nil {
		return nil, at.errorf("%v", err)
	}
	var items []*node
	for _, item := range splitList(text, at.layer) {
		items = append(items, at.part(item))
	}
	return items, nil
}

func (l *loader) decodeScalar(at setting, target reflect.Value, tag reflect.StructTag) error {
	if at.kind != scalarNode && at.kind != nullNode {
		return at.errorf("expected a single value; put it in quotes if it holds brackets, braces or a colon")
	}
	text, err := l.textOf(at.node)
	if err != nil {
		return at.errorf("%v", err)
	}
	if target.Type() != reflect.TypeFor[Secret]() {
		text = strings.TrimSpace(text)
	}
	if text == "" {
		text = tag.Get("default")
	}
	if words := strings.Fields(tag.Get("oneof")); len(words) > 0 {
		if !slices.Contains(words, strings.ToLower(text)) {
			return at.errorf("%s is not one of %s", at.quote(text), strings.Join(words, ", "))
		}
		text = strings.ToLower(text)
	}
	if text == "" && at.kind == nullNode {
		return nil
	}
	if err := parseInto(target, text); err != nil {
		return at.errorf("%s", at.censor(err.Error(), text))
	}
	l.warnOfPattern(at, target.Interface())
	return nil
}

func parseInto(target reflect.Value, text string) error {
	if parser, ok := target.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return parser.UnmarshalText([]byte(text))
	}
	switch target.Kind() {
	case reflect.Bool:
		truth, err := parseBool(text)
		target.SetBool(truth)
		return err
	case reflect.Int:
		number, err := strconv.Atoi(text)
		if err != nil {
			return fmt.Errorf("%q is not a whole number", text)
		}
		target.SetInt(int64(number))
	default:
		target.SetString(text)
	}
	return nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "y", "on", "1":
		return true, nil
	case "false", "no", "n", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}
