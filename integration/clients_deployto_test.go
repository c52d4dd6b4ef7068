//go:build clients

package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// The deployers use the repository "team", which here is a group. Its other member has
// another release of the project, and a later build of the snapshot.
func TestRealDeploysToAGroup(t *testing.T) {
	t.Parallel()
	for name, newDeployer := range map[string]func(*testing.T, teamServer) deployer{
		"ivy": ivyDeployer,
		"maven": func(t *testing.T, s teamServer) deployer {
			return func(version, content string) []byte {
				return deployFile(t, s, version, content, "-Durl="+s.url()+"/artifactory/team;build.name=a%2Fb")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			public := fakerepo.New(t)
			public.ServeDir(debianRepository)
			public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "0.9"))
			const snapshotList = "com/acme/lib/" + snapshotVersion + "/maven-metadata.xml"
			public.Put(snapshotList, []byte(`<metadata><groupId>com.acme</groupId><artifactId>lib</artifactId><version>2.0-SNAPSHOT</version><versioning>
<snapshot><timestamp>20200101.000000</timestamp><buildNumber>7</buildNumber></snapshot><lastUpdated>20200101000000</lastUpdated><snapshotVersions>
<snapshotVersion><classifier>theirs</classifier><extension>jar</extension><value>2.0-20200101.000000-7</value><updated>20200101000000</updated></snapshotVersion>
</snapshotVersions></versioning></metadata>`))
			s := teamServer{startServer(t, withConfig(fmt.Sprintf(`upstreams: [{name: local, hosted: true}, {name: public, url: %q}]
groups: {team: {members: [local, public], deploy_to: local}, all: [team]}
auth: {users: [{name: ci, token: %s, can: [read, deploy], repositories: [local]}]}
`, public.URL(), tokenFor("ci")))), public}
			deploy := newDeployer(t, s)

			release, snapshot := deploy("1.0", "a release"), deploy(snapshotVersion, "a build")

			if own := s.request(http.MethodGet, "/repository/local/"+metadataPath, nil).body; strings.Contains(own, ">0.9<") {
				t.Errorf("the member lists another's release:\n%s", own)
			}
			readWithMaven(t, s, map[libJar][]byte{{version: releaseRange}: release, {version: snapshotVersion}: snapshot})
			if own := s.request(http.MethodGet, "/repository/local/"+snapshotList, nil).body; strings.Contains(own, "theirs") {
				t.Errorf("the member lists another's build:\n%s", own)
			}
			s.verify(0)
		})
	}
}
