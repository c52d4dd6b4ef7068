package config

import (
	"runtime"
	"strings"
	"testing"
	"time"
)

func TestPresets(t *testing.T) {
	names := []string{"central", "google", "gradle-plugins", "jitpack", "clojars", "sbt-plugins"}
	byFlag := sources{flags: Flags{Upstreams: names}}.load(t)
	for _, other := range []sources{
		{env: env{"REPOPROXY_UPSTREAMS": strings.Join(names, ",")}},
		{file: "upstreams: [" + strings.Join(names, ", ") + "]"},
		{file: "upstreams: [{name: " + strings.Join(names, "}, {name: ") + "}]"},
	} {
		assertEqual(t, byFlag.Upstreams, other.load(t).Upstreams)
	}
	jitpack := plainUpstream("jitpack", "https://jitpack.io")
	jitpack.Patience, jitpack.MissingStatuses = Duration(2*time.Minute), []int{401}
	assertEqual(t, jitpack, byFlag.Upstreams[3])
	assertEqual(t, plainUpstream("clojars", "https://repo.clojars.org"), byFlag.Upstreams[4])
	if len(byFlag.Standalone) > 0 || byFlag.Upstreams[1].Snapshots || !byFlag.Upstreams[5].Layout.IsRaw() {
		t.Errorf("%+v", byFlag)
	}

	first := func(s sources) Upstream { return s.load(t).Upstreams[0] }
	assertEqual(t, plainUpstream("central", "https://a.test"), first(sources{file: "upstreams: [{name: central, url: 'https://a.test'}]"}))
	assertEqual(t, plainUpstream("central", "https://a.test"), first(sources{file: "upstreams: [{name: central}]", env: env{"REPOPROXY_UPSTREAM_CENTRAL_URL": "https://a.test"}}))
	jitpack.URL = "https://a.test"
	assertEqual(t, jitpack, first(sources{flags: Flags{Upstreams: []string{"jitpack"}}, env: env{"REPOPROXY_UPSTREAM_JITPACK_URL": "https://a.test"}}))
	assertEqual(t, true, first(sources{file: "upstreams: [{name: google, snapshots: true}]"}).Snapshots)
	assertEqual(t, "", first(sources{file: "upstreams: [{name: central, hosted: true}]"}).URL)
	assertEqual(t, nil, first(sources{file: "upstreams: [{name: jitpack, username: token}]"}).MissingStatuses)
	assertEqual(t, Duration(time.Hour), first(sources{file: "upstreams: [{name: google, min_age: 1h}]", flags: Flags{Upstreams: []string{"google"}}}).MinAge)
	assertEqual(t, []string{"gradle-plugins"}, sources{file: "groups: {google: [central]}"}.load(t).Standalone)

	assertRefused(t, sources{flags: Flags{Upstreams: []string{"gogle"}}}, "--upstream: neither a URL, such as https://repo.example.com/maven2, nor one of the presets: central, google")
	assertRefused(t, sources{file: `contact: "a\r\nX: b"`}, "conf/c.yaml:1: contact: expected an e-mail address")
}

func TestPasswordCommand(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the commands are POSIX")
	}
	for command, want := range map[string]string{
		`cat token | tr a b`:                  "b,c",
		`[cat, token]`:                        "a,c",
		`"echo ${S}; echo ${S} >&2; exit 3"`:  "password_command failed with exit status 3",
		`[no-such-program, "${S}"]`:           "password_command could not be started",
		`"true"`:                              "the output of password_command is empty",
		`"echo ${S}; echo ${S}"`:              "the output of password_command has several lines",
		`"head -c 100000 /dev/zero | tr 0 1"`: "password_command printed more than",
	} {
		u := sources{file: corp + "username: aws\n    password_command: " + command, beside: map[string]string{"token": "a,c\r\n"}, env: env{"S": secret}}.load(t).Upstreams[0]
		got, err := u.PasswordCommand.Password(t.Context())
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, want) || strings.Contains(got, secret) {
			t.Errorf("%s gave %q, want %q", command, got, want)
		}
	}
	assertRefused(t, sources{file: corp + "password_command: echo " + secret}, "conf/c.yaml:4: password_command: a password needs a username")
	assertRefused(t, sources{file: corp + "username: a\n    password: b\n    password_command: echo " + secret}, "conf/c.yaml:6: password_command: give only one")
	replaced := sources{file: corp + "username: a\n    password_command: echo", env: env{"REPOPROXY_UPSTREAM_CORP_PASSWORD": "b"}}.load(t).Upstreams[0]
	assertEqual(t, false, replaced.PasswordCommand.IsSet())
}
