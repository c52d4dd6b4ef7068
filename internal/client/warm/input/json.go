package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// addJSON tells the formats apart by their top-level keys.
func (c *Contents) addJSON(text string) error {
	document := jsonText{name: c.Name, text: []byte(strings.TrimRightFunc(text, isBlank))}
	var keys map[string]json.RawMessage
	if err := document.decode(&keys, "JSON"); err != nil {
		return err
	}
	// GitHub's API wraps an SBOM in "sbom", and an attestation in "predicate".
	for _, wrapper := range []string{"sbom", "predicate"} {
		if inner := keys[wrapper]; len(inner) > 0 && inner[0] == '{' {
			document, keys = jsonText{name: c.Name, text: inner, wrapped: true}, nil
			if err := document.decode(&keys, "JSON"); err != nil {
				return err
			}
		}
	}
	switch {
	case keys["bomFormat"] != nil:
		return addDecoded(c, document, "CycloneDX", c.addCycloneDX)
	case keys["spdxVersion"] != nil, keys["@graph"] != nil:
		return addDecoded(c, document, "SPDX", c.addSPDX)
	case keys["dependency_tree"] != nil:
		return addDecoded(c, document, "a Bazel lock file", c.addBazelTree)
	case keys["artifacts"] != nil && keys["artifacts"][0] == '{':
		return addDecoded(c, document, "a Bazel lock file", c.addBazelLock)
	}
	return fmt.Errorf(`%s is JSON, but not CycloneDX ("bomFormat"), SPDX ("spdxVersion") or Bazel's maven_install.json in version 1, 2 or 3`, c.Name)
}

func addDecoded[T any](c *Contents, document jsonText, kind string, add func(T)) error {
	var decoded T
	c.kind = kind
	err := document.decode(&decoded, kind)
	if err == nil {
		add(decoded)
	}
	return err
}

type jsonText struct {
	name string
	text []byte
	// wrapped marks a part of the input, whose lines are not the input's.
	wrapped bool
}

// decode fails with the line and no word of Go's types.
func (j jsonText) decode(into any, kind string) error {
	err := json.Unmarshal(j.text, into)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%s: not valid JSON: %w", j.at(syntax.Offset), err)
	} else if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s: not %s: %.100q is a JSON %s", j.at(mistyped.Offset), kind, mistyped.Field, mistyped.Value)
	}
	return err
}

func (j jsonText) at(offset int64) string {
	if j.wrapped {
		return j.name
	}
	return fmt.Sprintf("%s:%d", j.name, 1+bytes.Count(j.text[:offset], []byte("\n")))
}
