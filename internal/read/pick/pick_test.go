package pick_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/pick"
	"repoproxy/internal/testkit/fakerepo"
)

func read(_ context.Context, path layout.Path) ([]byte, error) {
	switch strings.TrimSuffix(path.String(), "/maven-metadata.xml") {
	case "g/a":
		return fakerepo.Metadata("g", "a", "1.10", "1.9", "2.0", "3-SNAPSHOT"), nil
	case "g/dated":
		return fakerepo.Metadata("g", "dated", "20030203.000550", "2.19.0"), nil
	case "g/a/3-SNAPSHOT":
		return []byte(`<metadata><version>3-SNAPSHOT</version><versioning>
<snapshot><timestamp>20240202.100000</timestamp><buildNumber>2</buildNumber></snapshot><snapshotVersions>
<snapshotVersion><extension>jar</extension><value>3-20240202.100000-2</value></snapshotVersion>
<snapshotVersion><classifier>linux</classifier><extension>jar</extension><value>3-20240101.100000-1</value></snapshotVersion>
</snapshotVersions></versioning></metadata>`), nil
	case "g/young":
		return fakerepo.Metadata("g", "young", "1-SNAPSHOT"), nil
	case "g/garbled":
		return []byte("<html>"), nil
	case "g/down", "g/down/1-SNAPSHOT":
		return nil, errors.New("upstream is down")
	}
	return nil, pick.ErrAbsent
}

func exact(t *testing.T, text string) (layout.Coordinates, error) {
	t.Helper()
	c, err := layout.ParseCoordinates(text)
	if err != nil {
		return c, err
	}
	return pick.Exact(t.Context(), read, c)
}

func TestExact(t *testing.T) {
	for text, want := range map[string]string{
		"g:down:7":                 "7",
		"g:a":                      "2.0",
		"g:a:release":              "2.0",
		"g:a:RELEASE":              "2.0",
		"g:dated":                  "2.19.0",
		"g:dated:latest":           "2.19.0",
		"g:a:[1,2)":                "1.10",
		"g:a:latest":               "3-20240202.100000-2",
		"g:a:LATEST":               "3-20240202.100000-2",
		"g:a:3-SNAPSHOT":           "3-20240202.100000-2",
		"g:a:jar:linux:3-SNAPSHOT": "3-20240101.100000-1",
		"g:a:4-SNAPSHOT":           "4-SNAPSHOT",
	} {
		if got, err := exact(t, text); err != nil || got.Version != want {
			t.Errorf("%s gives %q, %v; want %q", text, got.Version, err, want)
		}
	}
}

func TestErrorsKeepAbsentApartFromUnavailable(t *testing.T) {
	for _, tt := range []struct {
		text, says string
		absent     bool
	}{
		{"g:unknown", "versions of g:unknown", true},
		{"g:a:[5,)", "no version in [5,); its highest is 3-SNAPSHOT", true},
		{"g:young", "no release", true},
		{"g:down", "upstream is down", false},
		{"g:down:1-SNAPSHOT", "upstream is down", false},
		{"g:garbled", "unreadable", false},
		{"g:a:[1,", "[1,", false},
	} {
		_, err := exact(t, tt.text)
		if err == nil || !strings.Contains(err.Error(), tt.says) || errors.Is(err, pick.ErrAbsent) != tt.absent {
			t.Errorf("%s gives %v; want %q, absent %t", tt.text, err, tt.says, tt.absent)
		}
	}
}
