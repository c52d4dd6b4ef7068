package main

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

// deployGroup stands for the hosted repository in deploys.
const deployGroup = "deploys"

// respelt gives some URLs the form of Nexus or Artifactory, so that every invariant holds
// for those too. The choice goes by the URL alone, and a script repeats.
func respelt(target string) string {
	below, named := strings.CutPrefix(target, "/repository/")
	name, path, _ := strings.Cut(below, "/")
	if !named {
		return target
	}
	forms := []string{"/repository/%s/%s", "/repository/%s/%s", "/nexus/content/groups/%s/%s", "/artifactory/%s;build=1/%s;by=ci"}
	return fmt.Sprintf(forms[crc32.ChecksumIEEE([]byte(target))%uint32(len(forms))], name, path)
}

// deployURL leads a POM through the group, and any other file straight to its member.
func deployURL(p repoPath) string {
	if strings.HasSuffix(string(p), ".pom") {
		return respelt(requestOf(deployGroup, p).String())
	}
	return respelt(requestOf(team, p).String())
}

// deployGroupYAML continues the mapping of groups.
func (r ruleSet) deployGroupYAML() string {
	if !slices.Contains(r.order, team) {
		return ""
	}
	return fmt.Sprintf(", %s: {members: %s, deploy_to: %s}", deployGroup, flow(r.order), team)
}
