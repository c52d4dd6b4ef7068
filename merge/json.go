package merge

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// checkJSON returns the text of the one value that doc must hold.
func checkJSON(doc []byte) (string, error) {
	if err := JSON.checkCost(doc); err != nil {
		return "", err
	}
	if !utf8.Valid(doc) {
		return "", errors.New("the document is not UTF-8")
	}
	doc = bytes.TrimPrefix(doc, []byte("\ufeff"))
	if !json.Valid(doc) {
		return "", whyInvalid(doc)
	}
	value := string(bytes.TrimSpace(doc))
	for i, depth := 0, 0; i < len(value); i++ {
		switch value[i] {
		case '"':
			i += stringEnd(value[i:]) - 1
		case '[', '{':
			if depth++; depth > maxDepth {
				return "", errTooDeep
			}
		case ']', '}':
			depth--
		}
	}
	return value, nil
}

func whyInvalid(doc []byte) error {
	switch err := json.NewDecoder(bytes.NewReader(doc)).Decode(new(json.RawMessage)); {
	case errors.Is(err, io.EOF):
		return errEmpty
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the document is truncated")
	case err != nil:
		return fmt.Errorf("invalid JSON: %w", err)
	default:
		return errors.New("other data follows the JSON value")
	}
}

func readJSON(doc []byte) (string, error) {
	value, err := checkJSON(doc)
	return normalize(value), err
}

// normalize gives equal values the same text: no white space, each key once and
// in order, and strings as quote writes them. Values are merged in this form.
func normalize(value string) string {
	var out strings.Builder
	out.Grow(len(value))
	writeNormal(&out, value)
	return out.String()
}

func writeNormal(out *strings.Builder, value string) {
	separator := ""
	switch {
	case isObject(value):
		out.WriteByte('{')
		for same := range runs(sortedMembers(value), member.name) {
			out.WriteString(separator + quote(same[0].key) + ":")
			writeNormal(out, same[len(same)-1].value)
			separator = ","
		}
		out.WriteByte('}')
	case isArray(value):
		out.WriteByte('[')
		for entry := range entriesOf(value) {
			out.WriteString(separator)
			writeNormal(out, entry)
			separator = ","
		}
		out.WriteByte(']')
	case strings.Contains(value, `\`) || strings.Contains(value, "\u2028") || strings.Contains(value, "\u2029"):
		out.WriteString(quote(unquote(value)))
	default:
		out.WriteString(value)
	}
}

type member struct {
	key, value string
	position   int
}

func (m member) name() string { return m.key }

// sortedMembers lists the members of objects by key, and then as they came.
func sortedMembers(objects ...string) []member {
	var members []member
	for _, object := range objects {
		for key, value := range membersOf(object) {
			members = append(members, member{key, value, len(members)})
		}
	}
	slices.SortFunc(members, func(a, b member) int {
		return cmp.Or(strings.Compare(a.key, b.key), a.position-b.position)
	})
	return members
}

// mergeValues applies the rule for values of unknown meaning: the first one
// wins, and if it is an object, the other objects fill in the keys it lacks.
func mergeValues(values []string) string {
	if !isObject(values[0]) || len(values) == 1 {
		return values[0]
	}
	return mergeObjects(values, func(_ string, values []string) string { return mergeValues(values) })
}

// mergeObjects gives each key the value that rule makes of its values, which
// come in the order of objects. A key is left out if that is empty.
func mergeObjects(objects []string, rule func(key string, values []string) string) string {
	var merged, values []string
	for same := range runs(sortedMembers(objects...), member.name) {
		values = values[:0]
		for _, m := range same {
			values = append(values, m.value)
		}
		if value := rule(same[0].key, values); value != "" {
			merged = append(merged, quote(same[0].key)+":"+value)
		}
	}
	return join("{", merged, "}")
}
