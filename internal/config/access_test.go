package config

import (
	"fmt"
	"strings"
	"testing"
)

const withTeam = "upstreams: [{name: team, hosted: true}, central]\n"

func workload(keys string) string {
	return withTeam + "auth: {workloads: [{name: ci, grants: [{can: [read]}], " + keys + "}]}"
}

func TestRulesThatWouldNotProtectAreRefused(t *testing.T) {
	const own, github, gitlab = "issuer: https://ci.example, ", "issuer: https://token.actions.githubusercontent.com, ", "issuer: https://gitlab.com, "
	grant := func(keys string) string {
		return withTeam + "auth: {users: [{name: u, token: t, grants: [{" + keys + "}]}]}"
	}
	oidc := func(keys string) string {
		return withTeam + "auth: {oidc: {client_secret: " + secret + ", " + keys + "}}"
	}
	const client = "issuer: https://id.example, client_id: c, "
	for name, c := range map[string]struct{ file, want string }{
		"no claims":              {workload("issuer: https://ci.example"), `workload "ci" has no claims`},
		"empty claims":           {workload(own + "claims: {}"), `workload "ci" has no claims`},
		"only wildcards":         {workload(own + `claims: {sub: "*", ref: [main, "**"]}`), `the claims of workload "ci" would admit every job`},
		"only the audience":      {workload(own + `claims: {aud: repoproxy}`), `the claims of workload "ci" would admit every job`},
		"empty variable":         {workload(own + `claims: {sub: "${NONE:-}"}`), `claims: "sub" needs a value`},
		"empty list":             {workload(own + `claims: {sub: []}`), `claims: "sub" needs a value`},
		"no owner at GitHub":     {workload(github + `claims: {ref: refs/heads/main}`), "anybody can get a token from"},
		"a reusable workflow":    {workload(github + `claims: {job_workflow_ref: "acme/x/*"}`), "anybody can get a token from"},
		"owner's name left open": {workload(github + `claims: {repository: ["acme/app", "acme*/app"]}`), "anybody can get a token from"},
		"any subject at GitLab":  {workload(gitlab + `claims: {sub: "project_path:*"}`), "anybody can get a token from"},
		"GitHub with a slash":    {workload("issuer: https://token.actions.githubusercontent.com/, claims: {repository_id: 1}"), "issuer: the JWTs of"},
		"any tenant":             {oidc("issuer: https://login.microsoftonline.com/common/v2.0"), "auth.oidc.issuer: no token has this issuer"},
		"plain HTTP":             {workload("issuer: http://ci.example, claims: {sub: a}"), "issuer: an issuer must use https"},
		"loopback's lookalike":   {workload("issuer: http://127.0.0.1.example, claims: {sub: a}"), "issuer: an issuer must use https"},
		"discovery's URL":        {workload("issuer: https://ci.example/.well-known/openid-configuration, claims: {sub: a}"), "issuer: give the issuer itself"},
		"no lifetime":            {workload(own + "claims: {sub: a}, lifetime: 0"), "lifetime: must be from"},
		"patterns on reading":    {grant("can: [read], patterns: [com.acme]"), "patterns: patterns limit only"},
		"patterns on an admin":   {grant("can: [admin], patterns: [com.acme]"), "patterns: an admin cannot"},
		"empty patterns":         {grant("can: [deploy], patterns: []"), "patterns is empty"},
		"empty repositories":     {grant(`can: [deploy], repositories: "${NONE:-}"`), "repositories is empty"},
		"unknown repository":     {grant("repositories: [teem]"), "repositories: no upstream or group"},
		"no issuer":              {oidc("client_id: c"), "auth.oidc: needs an issuer"},
		"no roles":               {oidc(client + "groups_claim: g"), "auth.oidc: needs roles"},
		"wildcard in a group":    {oidc(client + `roles: [{group: "dev*", grants: [{can: [read]}]}]`), "group: a group's name is matched exactly"},
	} {
		t.Run(name, func(t *testing.T) { assertRefused(t, sources{file: c.file}, "conf/c.yaml:2: "+c.want) })
	}
}

func TestClaimsAreKeptAsWritten(t *testing.T) {
	got := sources{file: workload(`issuer: "https://ci.example/", claims: {id: 0042, protected: true, workflow: "Build, test", ref: [a, "b*"], kubernetes.io: {serviceaccount: {name: x}}}`)}.load(t).Auth.Workloads[0]
	assertEqual(t, Claims{"id": {"0042"}, "protected": {"true"}, "workflow": {"Build, test"}, "ref": {"a", "b*"}, "kubernetes.io.serviceaccount.name": {"x"}}, got.Claims)
	assertEqual(t, "https://ci.example/ repoproxy 2h0m0s", fmt.Sprint(got.Issuer, " ", got.Audience, " ", got.Lifetime))
}

func TestAUsersOwnKeysAreOneGrant(t *testing.T) {
	for keys, want := range map[string]string{
		"":                          "[{[read] [] []}]",
		"grants: [{can: [deploy]}]": "[{[deploy] [] []}]",
		"can: [read], grants: [{can: [deploy], patterns: [a.b]}]": "[{[read] [] []} {[deploy] [] [a.b]}]",
		"repositories: [central], grants: [{can: [deploy]}]":      "[{[read] [central] []} {[deploy] [] []}]",
	} {
		user := sources{file: withTeam + "auth: {users: [{name: u, token: t, " + keys + "}]}"}.load(t).Auth.Users[0]
		assertEqual(t, want, fmt.Sprint(user.AllGrants()))
	}
}

func TestWiderGrantsAreReported(t *testing.T) {
	const strict = withTeam + `auth:
  oidc: {issuer: "https://id.example", client_id: c, client_secret: ` + secret + `, roles: [{group: dev, grants: [{can: [read], repositories: [central]}]}]}
  workloads: [{name: ci, issuer: "https://ci.example", claims: {sub: a, ref: main}, grants: [{can: [read]}, {can: [deploy], patterns: [com.acme]}]}]`
	for _, c := range []struct{ from, to, want string }{
		{", patterns: [com.acme]", "", `workload "ci" may now deploy other names to [team]`},
		{"[com.acme]", "[com.acme, org]", `workload "ci" may now deploy other names to [team]`},
		{"[com.acme]", `["com.acme:lib", com.acme.app]`, ""},
		{", ref: main", "", `workload "ci" now admits other jobs`},
		{"ref: main", "ref: main, env: prod", ""},
		{", repositories: [central]", "", `group "dev" now has rights in [team]`},
		{"group: dev", `group: "*"`, `group "*" is new, and can [read]`},
		{secret, secret + "2", ""},
	} {
		old, next := sources{file: strict}.load(t), sources{file: strings.Replace(strict, c.from, c.to, 1)}.load(t)
		assertEqual(t, c.want, strings.Join(Widened(old, next), "; "))
		if changes := fmt.Sprint(Changes(old, next)); changes == "[]" || strings.Contains(changes, secret) {
			t.Errorf("%s -> %s: changes %s", c.from, c.to, changes)
		}
	}
}
