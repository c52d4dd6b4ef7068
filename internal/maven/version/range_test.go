package version

import (
	"strings"
	"testing"
)

func TestRangeContains(t *testing.T) {
	for _, tc := range []struct{ name, text, inside, outside string }{
		{"half open", "[1,2)", "1 1.0.0 1.9 2-alpha 2-SNAPSHOT", "1-rc1 2 2.0"},
		{"open below", "(1,2]", "1.0.1 2.0", "1.0 2.0.1"},
		{"no lower bound", "(,1.0]", "v1 0 1", "1.1"},
		{"no upper bound", "[1.5,)", "1.5 99", "1.4"},
		{"no bounds", "(,)", "x 0 99", ""},
		{"single", "[1.0]", "1 1.0.0", "1.0.1 1-rc"},
		{"wildcard", "[1.2.*]", "1.2-alpha 1.2 1.2.999", "1.1.9 1.3-alpha"},
		{"union", "[1,2),[3,)", "1 3 4", "2 2.5"},
		{"all but one", "(,1.1),(1.1,)", "1 1.2", "1.1"},
		{"spaces", " [ 1 , 2 ) , [ 3 ] ", "1 3", "2 4"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			r, err := ParseRange(tc.text)
			if err != nil {
				t.Fatal(err)
			}
			for want, versions := range map[bool]string{true: tc.inside, false: tc.outside} {
				for _, v := range strings.Fields(versions) {
					if r.Contains(v) != want {
						t.Errorf("Contains(%q) = %t", v, !want)
					}
				}
			}
		})
	}
}

func TestParseRangeNamesTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"":           "expected [ or (",
		"1.0":        "expected [ or (",
		"[1,2),3":    `expected [ or ( at "3"`,
		"[1,2":       "missing closing",
		"[1,2,[3,4)": "missing closing",
		"[]":         "no version",
		"(1.0)":      "square brackets",
		"[1,2,3]":    "more than two bounds",
		"[2,1]":      "lower bound 2 is above upper bound 1",
	} {
		if _, err := ParseRange(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("ParseRange(%q) = %v, want an error with %q", text, err, cause)
		}
	}
}

func TestIsRange(t *testing.T) {
	for text, want := range map[string]bool{"[1]": true, "(,1)": true, "[": true, "1": false, "": false} {
		if IsRange(text) != want {
			t.Errorf("IsRange(%q) = %t", text, !want)
		}
	}
}

func FuzzParseRange(f *testing.F) {
	for _, seed := range []string{"[1,2),[3,)", "[1.*]", "[.*]", "(,)", "[", "[1]]"} {
		f.Add(seed, "1.5")
	}
	f.Fuzz(func(t *testing.T, text, v string) {
		r, err := ParseRange(text)
		if err != nil {
			return
		}
		wider, err := ParseRange("[0]," + text)
		if err != nil || r.Contains(v) && !wider.Contains(v) {
			t.Errorf("adding an interval to %q lost %q (error: %v)", text, v, err)
		}
	})
}
