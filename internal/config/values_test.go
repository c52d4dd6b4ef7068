package config

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"
)

func TestParseSize(t *testing.T) {
	for text, want := range map[string]Size{"0": 0, "512": 512, "64MB": 64e6, "1.5 gb": 15e8, "10GiB": 10 << 30, " 2G ": 2e9, "1Gi": 1 << 30} {
		if got, err := ParseSize(text); got != want || err != nil {
			t.Errorf("ParseSize(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "GB", "-1GB", "1,5GB", "1.2.3MB", "10 parsecs", "9EiB", "99999EB"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("ParseSize(%q) = %d; want an error", text, got)
		}
	}
}

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "250ms": 250 * time.Millisecond, "10 min": 10 * time.Minute, "1h30m": 90 * time.Minute,
		"1 Hour 30 mins": 90 * time.Minute, "1.5h": 90 * time.Minute, "3d": 72 * time.Hour, "1w": 168 * time.Hour,
	} {
		if got, err := ParseDuration(text); got != Duration(want) || err != nil {
			t.Errorf("ParseDuration(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "10", "1h30", "-1s", "1,5h", "1M", "soon", "1 month", "99999w"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("ParseDuration(%q) = %v; want an error", text, got)
		}
	}
}

func TestSecretIsNeverPrinted(t *testing.T) {
	u := Upstream{Password: secret, Headers: map[string]Secret{"Token": secret}}
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+v %#v %q", u, u, u, u.Password)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "upstream", u, "password", u.Password)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "upstream", u, "password", u.Password)
	if err := json.NewEncoder(&out).Encode(u); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(out.String(), secret) || !strings.Contains(out.String(), "[redacted]") {
		t.Error(out.String())
	}
}
