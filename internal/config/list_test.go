package config

import (
	"slices"
	"testing"
)

func TestListsKeepComparisonsWhole(t *testing.T) {
	for text, want := range map[string][]string{
		"g:a:>=2.0,<2.17.1,g:b":              {"g:a:>=2.0,<2.17.1", "g:b"},
		"g:a:>= 2.0 < 2.17.1 g:b:<1, g:c":    {"g:a:>= 2.0 < 2.17.1", "g:b:<1", "g:c"},
		"pkg:maven/g/a@<1 || >=2, <3 g":      {"pkg:maven/g/a@<1 || >=2, <3", "g"},
		"g:a:[1,2),[3,4) /{a,b}/":            {"g:a:[1,2),[3,4)", "/{a,b}/"},
		"a=http://h/?k= b=http://h/,g:a, <2": {"a=http://h/?k=", "b=http://h/", "g:a", "<2"},
	} {
		if got := splitList(text, fromVariable); !slices.Equal(got, want) {
			t.Errorf("%q is cut into %q, want %q", text, got, want)
		}
	}
}
