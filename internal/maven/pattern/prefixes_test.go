package pattern

import (
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/maven/layout"
)

func TestPrefixesLeadToAllThatIsCovered(t *testing.T) {
	paths := []string{
		"com/acme/lib/1.0/lib-1.0.jar", "com/acme/sub/lib/1.0/lib-1.0.jar", "com.acme/lib/1.0/lib-1.0.jar", "com/acme.sub/lib/1.0/lib-1.0.jar",
		"com/acme/maven-metadata.xml", "com/acme/lib/maven-metadata.xml.sha1", "com/acmetoo/lib/1.0/lib-1.0.jar", "com/acme", "KEYS",
	}
	for text, want := range map[string][]string{
		"com.acme:lib:1.0": {"com.acme", "com/acme.", "com/acme/"},
		"com.acme.*":       {"com.acme", "com/acme.", "com/acme/"},
		"com.ac*":          {"com.ac", "com/ac"},
		"*":                {""},
		"**/*.jar":         {""},
		"/com/acme/":       {"com/acme"},
		"/com/acme/*/1.0/": {"com/acme/"},
		"/KEYS":            {"KEYS"},
	} {
		p, err := Parse(text)
		if err != nil || !slices.Equal(p.Prefixes(), want) {
			t.Fatalf("%s: got %q, %v; want %q", text, p.Prefixes(), err, want)
		}
		for _, name := range paths {
			path, _ := layout.Parse(name)
			if p.Covers(path) && !slices.ContainsFunc(want, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
				t.Errorf("%s covers %s, which has none of its prefixes", text, name)
			}
		}
	}
}
