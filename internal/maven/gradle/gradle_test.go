package gradle_test

import (
	"cmp"
	"strings"
	"testing"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
)

func TestOrderOfVersions(t *testing.T) {
	ascending := strings.Fields("1.0-dev 1.0-Beta 1.0-alpha 1.0-jre 1.0-RC1 1.0-rc2 1.0-SNAPSHOT 1.0.Final 1.0-sp 1.0 1.0.0 1.9 1.10 99999999999999999999")
	for i, a := range ascending {
		for j, b := range ascending {
			if got := gradle.Compare(a, b); got != cmp.Compare(i, j) {
				t.Errorf("Compare(%s, %s) = %d", a, b, got)
			}
		}
	}
}

func TestSelector(t *testing.T) {
	for constraint, want := range map[*gradle.Constraint]string{
		{}:                                "",
		{Requires: "1", Strictly: "2"}:    "2",
		{Requires: "1", Prefers: "2"}:     "1",
		{Strictly: "[1,3)", Prefers: "2"}: "2",
		{Requires: "1.+"}:                 "1.+",
		{Prefers: "2"}:                    "2",
	} {
		if got := constraint.Selector(); got != want {
			t.Errorf("%+v selects %q, want %q", constraint, got, want)
		}
	}
}

func TestFilesStayInTheRepository(t *testing.T) {
	beside, err := layout.Parse("g/a/1/a-1.module")
	if err != nil {
		t.Fatal(err)
	}
	for url, want := range map[string]string{
		"a-1-all.jar":                      "g/a/1/a-1-all.jar",
		"../2/a-2.jar":                     "g/a/2/a-2.jar",
		"../../../../api/status":           "",
		"/g/a/1/a-1.jar":                   "",
		"https://me:secret@example.test/a": "",
		"":                                 "",
	} {
		got, err := gradle.File{Name: "a.jar", URL: url}.Path(beside)
		if err == nil && got.String() != want || err != nil && (want != "" || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%q leads to %v, %v; want %q", url, got, err, want)
		}
	}
}
