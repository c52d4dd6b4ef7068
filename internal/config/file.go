package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// readFile returns the top-level mapping of the configuration file, which is
// empty if there is no file.
func (l *loader) readFile() (*node, error) {
	given := cmp.Or(flagValue("--config", l.flags.File), l.variable(envPrefix+"CONFIG"))
	if given == nil {
		return emptyMapping(), nil
	}
	path, err := given.absolutePath(given.text)
	if err != nil {
		return nil, given.errorf("%v", err)
	}
	text, err := readText(path)
	if err != nil {
		return nil, given.errorf("cannot read %s: %v", given.text, err)
	}
	l.fileText = text
	root, err := parseYAML(text, func(line int) origin {
		return origin{layer: fromFile, place: fmt.Sprintf("%s:%d", given.text, line), dir: filepath.Dir(path)}
	})
	switch {
	case err != nil:
		return nil, err
	case root.isUnset():
		return emptyMapping(), nil
	case root.kind != mappingNode:
		return nil, root.errorf("expected YAML keys, such as listen: 127.0.0.1:8080")
	}
	// As in Compose files, x- keys are a place to define anchors.
	settings := *root
	settings.entries = slices.DeleteFunc(slices.Clone(root.entries), func(e entry) bool {
		return strings.HasPrefix(e.key, "x-")
	})
	return &settings, nil
}

// parseYAML turns one YAML document into nodes; at gives the origin of a line.
// It returns nil if the text holds no document.
func parseYAML(text string, at func(line int) origin) (*node, error) {
	if line := firstInvalidLine(text); line > 0 {
		return nil, at(line).errorf("this line is not valid UTF-8; save the file as UTF-8")
	}
	documents, err := parseDocuments(text)
	if err != nil {
		line, cause := diagnose(text)
		return nil, at(line).errorf("%s", cause)
	}
	switch len(documents) {
	case 0:
		return nil, nil
	case 1:
		tree := treeBuilder{at: at, built: map[*yaml.Node]*node{}}
		return tree.build(documents[0].Content[0]), nil
	}
	return nil, at(documents[1].Line).errorf("a second YAML document starts here; remove the ---")
}

// treeBuilder converts YAML nodes, resolving aliases and merge keys.
type treeBuilder struct {
	at func(line int) origin
	// built lets aliases share their target instead of multiplying it. A nil
	// value marks a node that is still being built.
	built map[*yaml.Node]*node
}

func (t treeBuilder) build(source *yaml.Node) *node {
	n := &node{origin: t.at(source.Line)}
	if source.Kind == yaml.AliasNode {
		source = source.Alias
	}
	if done, seen := t.built[source]; done != nil {
		return done
	} else if seen {
		n.flaw = n.errorf("this alias refers to a value that contains it")
		return n
	}
	t.built[source] = nil
	switch {
	case source.Style&yaml.TaggedStyle != 0 && !isStandardTag(source.Tag):
		n.flaw = n.errorf("a value that starts with ! must be in quotes")
	case source.Kind == yaml.MappingNode:
		n.kind = mappingNode
		n.entries, n.flaw = t.entries(source)
	case source.Kind == yaml.SequenceNode:
		n.kind = listNode
		for _, item := range source.Content {
			n.items = append(n.items, t.build(item))
		}
	case source.Tag != "!!null":
		n.kind, n.text = scalarNode, source.Value
	case source.Anchor != "":
		n.flaw = n.errorf("a value that starts with & must be in quotes")
	}
	t.built[source] = n
	return n
}

func isStandardTag(tag string) bool {
	return slices.Contains([]string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!seq", "!!map"}, tag)
}

// entries returns a mapping's own keys, then those it gains from merge keys.
// It returns the good entries even along with an error.
func (t treeBuilder) entries(mapping *yaml.Node) (entries []entry, flaw error) {
	lines := map[string]int{}
	var merged []*node
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], t.build(pair[1])
		e := entry{origin: t.at(key.Line), key: t.build(key).text, value: value}
		e.stray = mapping.Style&yaml.FlowStyle != 0 && value.kind == nullNode
		switch first, duplicate := lines[e.key]; {
		case key.Tag == "!!merge" && value.kind == listNode:
			merged = append(merged, value.items...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case duplicate:
			flaw = e.errorf("duplicate key%s; the first is on line %d", e.quotedKey(), first)
		default:
			lines[e.key] = key.Line
			entries = append(entries, e)
		}
	}
	for _, source := range merged {
		if source.flaw != nil {
			return entries, source.flaw
		}
		if source.kind != mappingNode {
			return entries, source.errorf("<< can only merge a mapping")
		}
		for _, e := range source.entries {
			if _, overridden := lines[e.key]; !overridden {
				lines[e.key] = 0
				entries = append(entries, e)
			}
		}
	}
	return entries, flaw
}
