package config

import (
	"strings"
	"testing"
)

func TestRetentionRuleThatWouldNotDoWhatItSaysIsRefused(t *testing.T) {
	const team = "upstreams:\n  - name: team\n    hosted: true\n    retention:\n      - "
	for name, tc := range map[string]struct{ file, want string }{
		"not hosted":     {corp + "retention: [{keep_releases: 1}]", "4: retention: is for an upstream that has hosted: true"},
		"no condition":   {team + "{patterns: [com.acme]}", "5: this retention rule has no condition"},
		"never both":     {team + "{keep_releases: 1, snapshots_older_than: 1d}", "5: all conditions of a retention rule must hold"},
		"keeps none":     {team + "{keep_releases: 0, unused_for: 1d}", "5: keep_releases: must be at least 1"},
		"without value":  {team + "unused_for:\n        keep_releases: 1", "5: unused_for: must be more than 0"},
		"no age":         {team + "{snapshots_older_than: 0}", "5: snapshots_older_than: must be more than 0"},
		"empty patterns": {team + "{patterns: [], keep_releases: 1}", "5: patterns: give at least one"},
		"misspelt":       {team + "{pattern: [com.acme], keep_releases: 1}", `5: unknown key "pattern"`},
	} {
		t.Run(name, func(t *testing.T) { assertRefused(t, sources{file: tc.file}, "conf/c.yaml:"+tc.want) })
	}
}

func TestRetentionRuleThatIsProbablyASlipGetsAWarning(t *testing.T) {
	for rules, want := range map[string]string{
		"{unused_for: 6m}": "6 minutes, not months",
		"{patterns: [com.acme.services], keep_releases: 50}, {keep_releases: 2}": "rule 2 removes all that it would",
		"{patterns: [com.acme.services], keep_releases: 2}, {keep_releases: 50}": "",
		"{keep_releases: 20, unused_for: 180d}, {snapshots_older_than: 90d}":     "",
	} {
		warnings := sources{file: "upstreams: [{name: team, hosted: true, retention: [" + rules + "]}]"}.load(t).Warnings
		if got := strings.Join(warnings, "; "); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: %q, want %q", rules, got, want)
		}
	}
}
