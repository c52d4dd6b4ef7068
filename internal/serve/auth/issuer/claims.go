package issuer

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"repoproxy/internal/maven/pattern"
)

// Claims has each claim's values as text. A list gives several, and a nested
// claim's name is joined with dots, as in kubernetes.io.namespace.
type Claims map[string][]string

func parseClaims(payload []byte) (Claims, error) {
	decoder := json.NewDecoder(bytes.NewReader(payload))
	decoder.UseNumber() // an id must not be rounded
	var object map[string]any
	if err := decoder.Decode(&object); err != nil {
		return nil, errors.New("its claims are not a JSON object")
	}
	claims := Claims{}
	for name, value := range object {
		claims.add(name, value)
	}
	return claims, nil
}

func (c Claims) add(name string, value any) {
	switch value := value.(type) {
	case string:
		c[name] = append(c[name], value)
	case json.Number:
		c[name] = append(c[name], value.String())
	case bool:
		c[name] = append(c[name], strconv.FormatBool(value))
	case []any:
		if c[name] == nil {
			c[name] = []string{} // an empty list is not a missing claim
		}
		for _, item := range value {
			c.add(name, item)
		}
	case map[string]any:
		for key, inner := range value {
			c.add(name+"."+key, inner)
		}
	}
}

// One returns a claim's value, or "" unless it has exactly one.
func (c Claims) One(name string) string {
	if len(c[name]) != 1 {
		return ""
	}
	return c[name][0]
}

// Unmatched returns the names of the wanted claims that have none of their accepted
// values, in which * stands for any text. A missing claim matches nothing.
func (c Claims) Unmatched(wanted map[string][]string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(wanted)), func(name string) bool {
		return slices.ContainsFunc(wanted[name], func(accepted string) bool {
			return slices.ContainsFunc(c[name], func(value string) bool { return pattern.Wildcard(accepted, value) })
		})
	})
}

// IsJWT goes by the shape of a text alone.
func IsJWT(text string) bool {
	first, _, _ := strings.Cut(text, ".")
	header, err := base64.RawURLEncoding.DecodeString(first)
	return strings.Count(text, ".") == 2 && err == nil && bytes.HasPrefix(header, []byte("{")) && json.Valid(header)
}

// Unverified returns what a JWT says of itself, by which to choose whose keys to try.
func Unverified(jwt string) (Claims, error) {
	const maxLength = 64 << 10
	parts := strings.Split(jwt, ".")
	if len(parts) != 3 || len(jwt) > maxLength {
		return nil, errors.New("it is not a JWT")
	}
	payload, err := base64.RawURLEncoding.DecodeString(parts[1])
	if err != nil {
		return nil, errors.New("it is not a JWT")
	}
	return parseClaims(payload)
}
