package config

import "testing"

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
