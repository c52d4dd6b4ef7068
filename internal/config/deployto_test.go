package config

import (
	"fmt"
	"testing"
)

const twoHosted = "upstreams: [{name: a, hosted: true}, {name: b, hosted: true}, central]\n"

func TestDeployToNamesAHostedMember(t *testing.T) {
	load := func(groups string) *Config {
		s := sources{file: twoHosted, env: env{"REPOPROXY_GROUPS": groups, "REPOPROXY_DATA": "/data"}}
		c, err := Load(s.prepare(t), s.env.lookup)
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	short := load("{inner: [a, b], libs: {members: [inner, central]}}")
	long := load("{inner: [a, b], libs: {members: [inner, central], deploy_to: b}}")
	if got, want := fmt.Sprint(long.Groups, long.DeployTo, short.DeployTo), "map[inner:[a b] libs:[a b central]] map[libs:b] map[]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, want := fmt.Sprint(Changes(short, long)), "[groups.libs.deploy_to: (none) -> b]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for _, target := range []string{"b", "central", "inner", "nobody"} {
		assertRefused(t, sources{file: twoHosted + "groups:\n  inner: [a]\n  libs: {members: [inner, central], deploy_to: " + target + "}"},
			fmt.Sprintf("conf/c.yaml:4: groups.libs.deploy_to: %q is not one of the group's hosted members, which are: a", target))
	}
}
