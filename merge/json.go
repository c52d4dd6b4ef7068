package merge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"unicode/utf8"
)

// object is a decoded JSON object. Numbers in it are json.Number, which keeps
// their digits.
type object = map[string]any

func newJSONDecoder(doc []byte) *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(doc, []byte("\ufeff"))))
	decoder.UseNumber()
	return decoder
}

func readJSON(doc []byte) (any, error) {
	if err := JSON.checkCost(doc); err != nil {
		return nil, err
	}
	if !utf8.Valid(doc) {
		return nil, errors.New("the document is not UTF-8")
	}
	decoder := newJSONDecoder(doc)
	var value any
	switch err := decoder.Decode(&value); {
	case errors.Is(err, io.EOF):
		return nil, errEmpty
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the document is truncated")
	case err != nil:
		return nil, fmt.Errorf("invalid JSON: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("other data follows the JSON value")
	}
	if deeperThan(maxDepth, value) {
		return nil, errTooDeep
	}
	return value, nil
}

func deeperThan(levels int, value any) bool {
	var members []any
	switch value := value.(type) {
	case object:
		members = slices.Collect(maps.Values(value))
	case []any:
		members = value
	default:
		return false
	}
	return levels == 0 || slices.ContainsFunc(members, func(member any) bool { return deeperThan(levels-1, member) })
}

// writeJSON renders value indented, with the keys of each object sorted.
func writeJSON[T any](value T) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return nil, fmt.Errorf("writing JSON: %w", err)
	}
	return out.Bytes(), nil
}

// mergeValues applies the rule for values of unknown meaning: the first one
// wins, and if it is an object, the other objects fill in the keys it lacks.
func mergeValues(values []any) any {
	if !is[object](values[0]) || len(values) == 1 {
		return values[0]
	}
	merged := object{}
	for key, members := range membersByKey(only[object](values)) {
		merged[key] = mergeValues(members)
	}
	return merged
}

// membersByKey lists each key's values in the order of objects.
func membersByKey(objects []object) map[string][]any {
	members := make(map[string][]any)
	for _, o := range objects {
		for key, value := range o {
			members[key] = append(members[key], value)
		}
	}
	return members
}

func is[T any](value any) bool {
	_, ok := value.(T)
	return ok
}

// only returns the values that are of type T.
func only[T any](values []any) []T {
	var typed []T
	for _, value := range values {
		if t, ok := value.(T); ok {
			typed = append(typed, t)
		}
	}
	return typed
}

// identity is equal for equal JSON values, including those Go cannot compare.
func identity(value any) string {
	encoded, _ := json.Marshal(value) // What was decoded can be encoded.
	return string(encoded)
}
