package config

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

func withVariables(file string, variables env) sources {
	return sources{file: file, env: variables, flags: Flags{Variables: slices.Collect(maps.Keys(variables))}}
}

func TestNearMissOfAVariableIsAnError(t *testing.T) {
	for name, meant := range map[string]string{
		"REPOPROXY_AUTH_ANONYMUS": "AUTH_ANONYMOUS", "REPOPROXY_UPSTREAM_CORP_OWN": "UPSTREAM_CORP_OWNS", "REPOPROXY_UPSTREAM_CROP_OWNS": "UPSTREAM_CORP_OWNS",
		"REPOPROXY_UPSTREAM_INTERNAL_OWNS": "UPSTREAM_CORP_OWNS", "REPOPROXY_UPSTREAMS_CORP_OWNS": "UPSTREAM_CORP_OWNS", "REPOPROXY_CORP_OWNS": "UPSTREAM_CORP_OWNS",
		"REPOPROXY_DENY": "POLICY_DENY", "REPOPROXY_POLICIES_DENY": "POLICY_DENY", "REPOPROXY_ANONYMOUS": "AUTH_ANONYMOUS", "REPOPROXY_AUTH__ANONYMOUS": "AUTH_ANONYMOUS",
		"repoproxy_auth_anonymous": "AUTH_ANONYMOUS", "REPO_PROXY_OFFLINE": "OFFLINE", "REPOPROXY_OFLINE": "OFFLINE", "REPOPROXY_LISTNE": "LISTEN",
		"REPOPROXY_AUTH": "AUTH_ANONYMOUS", "REPOPROXY_DENY_LIST": "POLICY_DENY", "REPOPROXY_OFFLINE_MODE": "OFFLINE", "REPOPROXY_CONFIGFILE": "CONFIG",
		"REPOPROXY_TLS_CERT_FILE": "TLS_CERT", "REPOPROXY_CONFIG_FILE": "CONFIG", "REPOPROXY_CACHE_SIZE": "CACHE_MAX_SIZE", "REPOPROXY_AUTH_USERS_0_NAME": "AUTH_USERS",
	} {
		t.Run(name, func(t *testing.T) {
			assertRefused(t, withVariables(corp, env{name: secret}), name+": unknown variable; the nearest valid one is REPOPROXY_"+meant)
		})
	}
}

func TestUnrelatedVariablesAreIgnored(t *testing.T) {
	variables := env{"REPOPROXY_AUTH_ANONYMUS": "", "REPOPROXY_UPSTREAM_CORP_OWNS": "com.acme", "REPOPROXY_CACHE_MAX_SIZE": "1GB", "OTHER_AUTH_ANONYMOUS": "x"}
	for _, name := range strings.Fields(`SERVICE_HOST SERVICE_PORT SERVICE_PORT_HTTP PORT PORT_8080_TCP PORT_8080_TCP_ADDR CACHE_SERVICE_HOST CACHE_PORT
		ENV_REPOPROXY_POLICY_DENY NAME SERVER TOKEN CORPUS VERSION URL USER HOST HOME PASSWORD IMAGE TAG OPTS CONFIG_HASH AUTH_CI_TOKEN`) {
		variables[envPrefix+name] = "x"
	}
	s := withVariables(corp+"\nauth: {users: [{name: ci, token: '${REPOPROXY_AUTH_CI_TOKEN}'}]}", variables)
	s.load(t)
	s.flags.Upstreams = []string{"central"} // corp's variables stay set
	s.load(t)
}

func TestWarnings(t *testing.T) {
	const old = "upstreams:\n  - {name: old, url: 'https://a.test', owns: [com.acme]}\n  - "
	for name, test := range map[string]struct {
		sources
		want string
	}{
		"a bare artifact":           {sources{file: "policy:\n  deny: [log4j-core]"}, `conf/c.yaml:2: policy.deny: the pattern "log4j-core" is read as a group`},
		"the same in a variable":    {sources{env: env{"REPOPROXY_POLICY_DENY": "com.acme log4j-core"}}, `REPOPROXY_POLICY_DENY: the pattern "log4j-core"`},
		"hosted under an owner":     {sources{file: old + "{name: team, hosted: true}"}, "conf/c.yaml:2: owns: old owns com.acme, so hosted repository team refuses deploys"},
		"hosted for the same group": {sources{file: old + "{name: team, hosted: true, include: [com.acme.web]}"}, "conf/c.yaml:2: owns: old owns com.acme"},
		"both own it":               {sources{file: old + "{name: team, hosted: true, owns: [com.acme]}"}, ""},
		"hosted for another group":  {sources{file: old + "{name: team, hosted: true, include: [com.acmecorp]}"}, ""},
		"hosted without that group": {sources{file: old + "{name: team, hosted: true, exclude: [com.acme]}"}, ""},
		"a flag drops owns":         {sources{file: old + "central", flags: Flags{Upstreams: []string{"old=https://b.test"}}}, "conf/c.yaml:2: owns: has no effect, because --upstream replaces"},
		"a flag keeps owns":         {sources{file: old + "central", flags: Flags{Upstreams: []string{"old=https://a.test"}}}, ""},
		"a ban as an absence":       {sources{file: "upstreams: [{name: central, missing_statuses: [403]}]"}, "conf/c.yaml:1: missing_statuses: Central answers 403"},
		"a limit on open doors":     {sources{file: "auth: {users: [{name: a, token: b, repositories: [central]}]}"}, `conf/c.yaml:1: repositories: the limit on user "a" has no effect`},
	} {
		t.Run(name, func(t *testing.T) {
			got := test.load(t).Warnings
			if len(got) != min(len(test.want), 1) || !strings.HasPrefix(strings.Join(got, ""), test.want) {
				t.Errorf("\n got %q\nwant %q", got, test.want)
			}
		})
	}
}

func TestChangesAndWidenings(t *testing.T) {
	const strict = `data_dir: /d
upstreams:
  - {name: corp, url: "https://a.test", owns: [com.acme], username: ci, password: hunter2, headers: {X-Key: hunter2}}
  - {name: central, exclude: [org.acme], include: [org], min_age: 3d}
groups: {public: [central]}
policy: {deny: ["g:a:1"]}
auth: {anonymous: none, users: [{name: ci, token: hunter2, repositories: [public]}]}`
	for _, test := range []struct {
		edit            []string
		change, widened string
	}{
		{[]string{"", ""}, "", ""},
		{[]string{"anonymous: none", "anonymous: read"}, "auth.anonymous: none -> read", "anybody may now read, without a token"},
		{[]string{"password: hunter2", "password: hunter22"}, "upstreams.corp.password: has a new value", ""},
		{[]string{"X-Key: hunter2", "X-Key: hunter22"}, "upstreams.corp.headers: has a new value", ""},
		{[]string{"password: hunter2", "password_command: echo hunter2"}, "upstreams.corp.password: [redacted] -> (none); upstreams.corp.password_command: (none) -> [redacted]", ""},
		{[]string{"token: hunter2", "token: hunter22"}, "auth.users.ci.token_sha256: has a new value", ""},
		{[]string{"token: hunter2", "token: hunter2, can: [read, deploy]"}, "auth.users.ci.can: [read] -> [read deploy]", `user "ci" can now [deploy]`},
		{[]string{"{name: ci", "{name: cd"}, "auth.users: [ci] -> [cd]", `user "cd" is new, and can [read]`},
		{[]string{"[central]}", "[central, corp]}"}, "groups.public: [central] -> [central corp]", `user "ci" now has rights in [corp]`},
		{[]string{`"g:a:1"`, `"g:a:2"`}, "policy.deny: [g:a:1] -> [g:a:2]", "policy.deny no longer has g:a:1"},
		{[]string{`"g:a:1"`, `"g:a:1", g:b`}, "policy.deny: [g:a:1] -> [g:a:1 g:b]", ""},
		{[]string{"owns: [com.acme], ", ""}, "upstreams.corp.owns: [com.acme] -> []", "no upstream owns com.acme any more"},
		{[]string{"3d", "3d, owns: [com.acme]"}, "upstreams.central.owns: [] -> [com.acme]", "upstream central may now serve com.acme, which another owned"},
		{[]string{"exclude: [org.acme], ", ""}, "upstreams.central.exclude: [org.acme] -> []", "upstream central no longer excludes org.acme"},
		{[]string{"include: [org], ", ""}, "upstreams.central.include: [org] -> []", "upstream central is asked for more than its include had"},
		{[]string{"3d", "1h, checksums: warn"}, "upstreams.central.checksums: verify -> warn; upstreams.central.min_age: 72h0m0s -> 1h0m0s",
			"upstream central's min_age has fallen to 1h0m0s; upstream central's checksums is now warn"},
	} {
		old, next := sources{file: strict}.load(t), sources{file: strings.Replace(strict, test.edit[0], test.edit[1], 1)}.load(t)
		var changes []string
		for _, change := range Changes(old, next) {
			changes = append(changes, change.String())
		}
		assertEqual(t, test.change, strings.Join(changes, "; "))
		assertEqual(t, test.widened, strings.Join(Widened(old, next), "; "))
	}
}
