package config

import (
	"reflect"
	"strings"
)

const envPrefix = "REPOPROXY_"

// variable returns nil for a variable that is unset or empty, since Compose
// and CI systems pass empty ones for values that nobody gave.
func (l *loader) variable(name string) *node {
	l.keyVariables[name] = true
	text, _ := l.lookupEnv(name)
	if text == "" {
		return nil
	}
	return origin{layer: fromVariable, place: name}.scalar(text)
}

// variableName spells a key or an upstream's name as part of a variable's.
func variableName(key string) string {
	return strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(key))
}

// overlayVariables sets each key of the struct type schema for which a variable
// named prefix + KEY exists. What a flag has set stays.
func (l *loader) overlayVariables(mapping *node, prefix string, schema reflect.Type) (*node, error) {
	for field := range schema.Fields() {
		key := field.Tag.Get("key")
		current := mapping.get(key)
		// chooseUpstreams reads the list, and a name cannot be changed by a
		// variable that is found by that name.
		if key == "" || key == "upstreams" || key == "name" || current != nil && current.layer == fromFlag {
			continue
		}
		value, err := l.valueFromVariables(current, prefix+variableName(key), field.Type)
		if err != nil {
			return nil, err
		}
		mapping = mapping.with(key, value)
	}
	return mapping, nil
}

// valueFromVariables returns what replaces current, or nil if nothing does.
func (l *loader) valueFromVariables(current *node, name string, schema reflect.Type) (*node, error) {
	if isSection(schema) {
		return l.overlayVariables(current, name+"_", schema)
	}
	value := l.variable(name)
	if value == nil {
		return nil, nil
	}
	// Otherwise one upstream's password could be sent to another.
	if l.usedVariables[name] {
		return nil, value.errorf("this variable fits two upstreams; rename one of them")
	}
	l.usedVariables[name] = true
	if schema.Kind() != reflect.Map && (schema.Kind() != reflect.Slice || !isSection(schema.Elem())) {
		return value, nil
	}
	inline, err := parseYAML(value.text, func(int) origin { return value.origin })
	if err != nil {
		return &node{origin: value.origin, flaw: err}, nil
	}
	return inline, nil
}
