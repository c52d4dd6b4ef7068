package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var reference = regexp.MustCompile(`^\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^}]*)?\}`)

// textOf returns a scalar's text. Only the file has references to expand:
// flags and variables have already been through a shell.
func (l *loader) textOf(n *node) (string, error) {
	if n.layer != fromFile || n.cutFrom != nil {
		return n.text, nil
	}
	return expand(n.text, l.lookupEnv)
}

// expand replaces ${VAR} and ${VAR:-default}, and turns $${ into ${. What a
// variable holds is not expanded again.
func expand(text string, lookupEnv func(string) (string, bool)) (string, error) {
	var expanded strings.Builder
	for {
		start := strings.Index(text, "${")
		if start < 0 {
			return expanded.String() + text, nil
		}
		if before, escaped := strings.CutSuffix(text[:start], "$"); escaped {
			expanded.WriteString(before + "${")
			text = text[start+len("${"):]
			continue
		}
		match := reference.FindStringSubmatch(text[start:])
		if match == nil || strings.Contains(match[2], "${") {
			return "", errors.New("a reference must be ${NAME} or ${NAME:-default}, not nested; write $${ for a literal ${")
		}
		value, isSet := lookupEnv(match[1])
		if fallback, hasFallback := strings.CutPrefix(match[2], ":-"); hasFallback && value == "" {
			value = fallback
		} else if !isSet {
			return "", fmt.Errorf("environment variable %s is not set", match[1])
		}
		expanded.WriteString(text[:start] + value)
		text = text[start+len(match[0]):]
	}
}
