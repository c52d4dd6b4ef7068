package config

import (
	"strings"
	"testing"
)

const secret = "hunter2"

// assertRefused checks that loading fails with one line that starts with want
// and does not hold the secret.
func assertRefused(t *testing.T, s sources, want string) {
	t.Helper()
	_, err := Load(s.prepare(t), s.env.lookup)
	if err == nil {
		t.Fatalf("no error; want %s", want)
	}
	if got := err.Error(); !strings.HasPrefix(got, want) || strings.Contains(got, "\n") || strings.Contains(got, secret) {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestFileErrors(t *testing.T) {
	const address = "upstreams:\n  - name: a\n    url: "
	const groups = corp + "\ngroups:\n  "
	for name, tc := range map[string]struct{ file, want string }{
		"unknown key":        {"cache:\n  maxsize: 1GB", `2: unknown key "maxsize"; the nearest valid key here is "max_size"`},
		"shortened key":      {corp + "user: ci", `4: unknown key "user"; the nearest valid key here is "username"`},
		"duplicate key":      {"listen: :1\n\nlisten: :2", `3: duplicate key "listen"; the first is on line 1`},
		"not a mapping":      {secret, "1: expected YAML keys"},
		"scalar for section": {"cache: 5GB", "1: cache: expected keys under it, such as max_size"},
		"list for scalar":    {"listen: [a]", "1: listen: expected a single value"},
		"mapping for list":   {"upstreams:\n  name: a", "2: upstreams: expected a list"},
		"empty list item":    {corp + "owns:\n      -\n", "5: owns: the list has an empty item"},
		"two documents":      {"listen: :1\n---\nlisten: :2", "2: a second YAML document"},
		"tab":                {"log:\n  level: info\n\tformat: text\n\n", "3: this line is indented with a tab"},
		"no-break space":     {"log:\n\u00a0\u00a0level: info", "2: this line is indented with no-break spaces"},
		"no-break after key": {"listen:\u00a0:1\nlog:\n", "1: a no-break space follows the colon"},
		"code fence":         {"```yaml\nlog:\n```", "1: this line is a Markdown code fence"},
		"Latin-1":            {"\n# caf\xe9\n", "2: this line is not valid UTF-8"},
		"control character":  {"\n\n# \x01\n\n", "3: invalid YAML: control characters"},
		"bad indentation":    {corp + "owns: a\n   include: b\nlog:\n", "5: invalid YAML"},
		"open quote":         {"log:\nlisten: \"a\ncache:\n", "2: a quote opened here"},
		"Windows path":       {`data_dir: "C:\Users\me"`, "1: a backslash"},
		"unquoted glob":      {"log:\nmerge_json: [**/a.json]", "2: a value that starts with * or &"},
		"alias cycle":        {"cache: &a\n  <<: *a", "2: this alias refers to a value that contains it"},

		"unset variable":     {corp + "password: ${NOPE}", "4: password: environment variable NOPE is not set"},
		"open reference":     {corp + "password: a${" + secret, "4: password: a reference must be"},
		"unquoted reference": {corp + "headers: {A: ${S}}", "4: inside [ ] or { }, a variable must be in quotes"},
		"bad expanded value": {"cache: {memory: '${S}'}", "1: cache.memory: the value of ${S} is not a size"},
		"bad expanded item":  {corp + "missing_statuses: 403, ${S}", "4: missing_statuses: the value is not a whole number"},

		"size":           {"cache:\n  max_size: 1,5GB", `2: cache.max_size: "1,5GB" is not a size`},
		"zero size":      {"cache:\n  max_size: 0", "2: cache.max_size: must be more than 0"},
		"no wait":        {"cache:\n  shared_wait: 0", "2: cache.shared_wait: must be more than 0 and at most 4s"},
		"long wait":      {"cache:\n  shared_wait: 1m", "2: cache.shared_wait: must be more than 0 and at most 4s"},
		"bare duration":  {"shutdown_timeout: 30", `1: shutdown_timeout: "30" needs a unit, as in 30s`},
		"boolean":        {corp + "releases: maybe", `4: releases: "maybe" is neither`},
		"word":           {"log: {format: xml}", `1: log.format: "xml" is not one of text, json`},
		"pattern":        {corp + "owns:\n      - a\n      - com/acme", `6: owns: bad pattern "com/acme"`},
		"outage status":  {corp + "missing_statuses: [403, 503]", "4: missing_statuses: 503 cannot mean"},
		"no requests":    {corp + "max_requests: 0", "4: max_requests: must be at least 1"},
		"listen address": {"listen: 8080", `1: listen: "8080" is not a listen address`},
		"listen port":    {"listen: :80800", "1: listen: the port must be"},
		"absent CA":      {corp + "ca_file: nope.pem", "4: ca_file: open "},
		"not a CA":       {corp + "ca_file: c.yaml", "4: ca_file: /"},

		"no name":         {"upstreams:\n  - url: http://a", "2: this upstream has no name"},
		"no URL":          {"upstreams:\n  - name: a", `2: upstream "a" has no url`},
		"bad name":        {"upstreams: [{name: .., url: 'http://a'}]", `1: name: ".." is not valid`},
		"duplicate name":  {address + "http://a\n  - name: a\n    url: http://b", `4: duplicate upstream name "a"; the first is at conf/c.yaml:2`},
		"scheme":          {address + "ftp://u:" + secret + "@a", "3: url: not an http, https or file URL"},
		"no host":         {address + "https:/a", "3: url: the URL has no host"},
		"URL port":        {address + "https://a:99999", "3: url: the URL's port"},
		"query":           {address + "https://a/?token=" + secret, "3: url: a repository URL cannot have a query"},
		"unescaped slash": {address + "https://u:" + secret + "/x@a", "3: url: not a valid URL; percent-encode"},
		"file host":       {address + "file://srv/maven", "3: url: a file URL cannot name a host"},
		"mirror userinfo": {corp + "mirrors: ['https://u:" + secret + "@b']", "4: mirrors: a mirror cannot have credentials"},

		"no username":          {corp + "password: " + secret, "4: password: a password needs a username"},
		"two passwords":        {corp + "password: " + secret + "\n    password_file: p", "5: password_file: give either"},
		"password also in URL": {address + "http://u:x@a\n    password: " + secret, "4: password: the url holds a password too"},
		"password as path":     {corp + "password_file: " + secret, "4: password_file: cannot read the file: no such file"},
		"password as alias":    {corp + "password: *" + secret + "\nlog:\n", "4: this alias has no anchor"},
		"password as anchor":   {corp + "password: &" + secret, "4: a value that starts with &"},
		"password as tag":      {corp + "password: !" + secret, "4: a value that starts with !"},
		"password with comma":  {"upstreams: [{password: a," + secret + "}]", "1: an entry inside { } has no value"},
		"password folded in":   {corp + "checksums: warn\n      password:" + secret, "4: checksums: the value is not one of"},
		"header as string":     {corp + "headers: 'Token: " + secret + "'", "4: headers: expected a mapping"},
		"header name":          {corp + "headers: {'Bearer " + secret + "': x}", "4: headers: not a valid header name"},
		"header value":         {corp + `headers: {A: "a\n` + secret + `"}`, "4: headers: the value of A holds a line break"},
		"header twice":         {corp + "headers: {a: x, A: y}", "4: headers: A is given twice"},
		"managed header":       {corp + "headers: {range: x}", "4: headers: Range is set by the proxy"},

		"empty group":    {groups + "g: []", `6: group "g" is empty`},
		"group name":     {groups + "a/b: corp", "6: group name is not valid"},
		"shared name":    {groups + "corp: corp", `6: duplicate name "corp"`},
		"unknown member": {groups + "g: [crop]", `6: groups.g: "crop" is not an upstream or group; the nearest name is "corp"`},
		"no members":     {groups + "g: {deploy_to: corp}", `6: group "g" is empty; list its upstreams under members`},
		"group's key":    {groups + "g: {members: [corp], deployto: corp}", `6: unknown key "deployto"; the nearest valid key here is "deploy_to"`},
		"long member":    {groups + "g:\n    members: [crop]", `7: groups.g: "crop" is not an upstream or group`},
		"none hosted":    {groups + "g: {members: [corp], deploy_to: corp}", "6: groups.g.deploy_to: the group has no member with hosted: true"},
		"group cycle":    {groups + "g: [h]\n  h: [corp, g]", "7: groups.h: groups form a cycle: g -> h -> g"},
	} {
		t.Run(name, func(t *testing.T) {
			assertRefused(t, sources{file: tc.file, env: env{"S": secret}}, "conf/c.yaml:"+tc.want)
		})
	}
}

func TestFlagAndVariableErrors(t *testing.T) {
	upstreams := func(items ...string) Flags { return Flags{Upstreams: items} }
	for name, tc := range map[string]struct {
		sources
		want string
	}{
		"absent file":    {sources{flags: Flags{File: "nope.yaml"}}, "--config: cannot read nope.yaml: no such file"},
		"listen":         {sources{flags: Flags{Listen: "http://a:1"}}, "--listen: the value is not a listen address"},
		"URL":            {sources{flags: upstreams("u:" + secret + "@a")}, "--upstream: not an http, https or file URL"},
		"duplicate name": {sources{flags: upstreams("a=http://a", "a=http://b")}, `--upstream: duplicate upstream name "a"`},
		"duration":       {sources{env: env{"REPOPROXY_CACHE_METADATA_TTL": "5"}}, `REPOPROXY_CACHE_METADATA_TTL: "5" needs a unit`},
		"inline YAML":    {sources{env: env{"REPOPROXY_GROUPS": "{a: [b"}}, "REPOPROXY_GROUPS: invalid YAML"},
		"scalar section": {sources{file: "cache: 1GB", env: env{"REPOPROXY_CACHE_MEMORY": "1MB"}}, "conf/c.yaml:1: cache: expected keys"},
		"ambiguous variable": {
			sources{flags: upstreams("a-b=http://a", "a.b=http://b"), env: env{"REPOPROXY_UPSTREAM_A_B_PASSWORD": secret}},
			"REPOPROXY_UPSTREAM_A_B_PASSWORD: this variable fits two upstreams",
		},
		"vanished member": {
			sources{file: corp + "\ngroups: {g: [corp]}", flags: upstreams("http://a")},
			`conf/c.yaml:5: groups.g: upstream "corp" is gone, because --upstream replaces`,
		},
	} {
		t.Run(name, func(t *testing.T) { assertRefused(t, tc.sources, tc.want) })
	}
}

func FuzzFileErrorsAreOneLine(f *testing.F) {
	f.Add(corp + "owns: [a]\n    headers: {A: b}\ngroups: {g: [corp]}\ncache: {memory: 1MB}")
	f.Add("x-a: &a {name: a, url: 'file:r'}\nupstreams: [{<<: *a}, 'b=http://u:p@b', '${A:-http://c}']")
	f.Fuzz(func(t *testing.T, file string) {
		flags := sources{file: file}.prepare(t)
		if _, err := Load(flags, env{}.lookup); err != nil {
			if !strings.HasPrefix(err.Error(), "conf/c.yaml:") && !strings.HasPrefix(err.Error(), "--config:") || strings.Contains(err.Error(), "\n") {
				t.Error(err)
			}
		}
	})
}
