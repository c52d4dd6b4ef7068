package integration

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// oldForms have a place for the repository's name.
var oldForms = []string{
	"/content/repositories/%s", "/content/groups/%s", "/nexus/content/groups/%s", "/nexus/repository/%s",
	"/artifactory/%s", "/artifactory/%s;key=hunter2;build=7", "/artifactory/%s%%3Bkey%%3Dhunter2%%2F",
}

func TestOldURLsReadDeployAndDelete(t *testing.T) {
	t.Parallel()
	logs := t.TempDir()
	s := startTeam(t, "", withEnv("REPOPROXY_LOG_ACCESS="+filepath.Join(logs, "access.log")))
	for i, form := range oldForms {
		team, all := fmt.Sprintf(form, "team"), fmt.Sprintf(form, "all")
		jar := releaseJar(fmt.Sprint("com.acme:lib:", i))
		s.request(http.MethodPut, team+"/"+jar.path, nil).wantStatus(t, http.StatusUnauthorized)
		s.tryUpload(team+"/"+jar.path, jar.body).wantStatus(t, http.StatusCreated)
		for range 3 { // the last takes the fast path
			s.request(http.MethodGet, all+"/"+jar.path, nil).wantFile(t, jar.body)
		}
		s.request(http.MethodHead, all+"/"+jar.path+".sha1", nil).wantStatus(t, http.StatusOK)
		wantContains(t, s.request(http.MethodGet, all, nil).wantStatus(t, http.StatusOK).body, `com/"`)
		wantContains(t, s.request(http.MethodGet, all+"/com/acme", nil).wantStatus(t, http.StatusOK).body, `lib/"`)
		s.request(http.MethodGet, fmt.Sprintf(form, "none")+"/"+jar.path, nil).wantStatus(t, http.StatusNotFound)

		pasted := s.url() + team + "/" + jar.path
		if explained := s.admin("explain", pasted).wantExit(t, 0).stdout; strings.Contains(explained, "public") {
			t.Errorf("explain did not keep to team:\n%s", explained)
		}
		s.admin("get", pasted, "-o", filepath.Join(t.TempDir(), "got.jar")).wantExit(t, 0)
		s.admin("purge", pasted).wantExit(t, 0)
		s.admin("warm", all+"/"+jar.path).wantExit(t, 0)
		s.request(http.MethodDelete, team+"/"+jar.path, asBasic("ci", tokenFor("ci"))).wantStatus(t, http.StatusForbidden)
		wantContains(t, s.admin("delete", "https://old.invalid"+team+"/"+jar.path).wantExit(t, 1).stderr, "another server's")
		s.admin("delete", pasted).wantExit(t, 0)
		s.viaGroup(jar.path).wantStatus(t, http.StatusNotFound)
	}

	jar := releaseJar("org.other:lib:1")
	s.public.Put(jar.path, jar.body)
	s.request(http.MethodGet, "/artifactory/public-cache/"+jar.path+";key=hunter2;vcs=https://git.invalid/hunter2", nil).wantFile(t, jar.body)
	s.tryUpload("/artifactory/team/"+jar.path+";key=hunter2", jar.body).wantStatus(t, http.StatusCreated)
	s.request(http.MethodGet, teamURL+jar.path, nil).wantFile(t, jar.body)
	s.request(http.MethodGet, "/artifactory/team-cache/"+jar.path, nil).wantStatus(t, http.StatusNotFound)
	s.request(http.MethodGet, "/artifactory/public/..;a=1/team/"+jar.path, nil).wantStatus(t, http.StatusBadRequest)
	s.stop()
	if logged := s.log() + readFile(t, logs, "access.log"); strings.Contains(logged, "hunter2") || !strings.Contains(logged, "path=/artifactory/all/com/") {
		t.Errorf("the logs have a parameter, or lack the path:\n%s", logged)
	}
}

func TestOldURLsBesideAPublicURLOfTheSamePath(t *testing.T) {
	t.Parallel()
	for prefix, old := range map[string][]string{
		"/artifactory": {"/artifactory/corp;a=1", "/corp;a=1%2F2", "/artifactory/content/groups/corp"},
		"/nexus":       {"/nexus/content/groups/corp", "/content/groups/corp"},
		"/content":     {"/content/groups/corp", "/groups/corp", "/content/artifactory/corp"},
	} {
		repo, jar := repoWithJar(t, "behind")
		s := startServer(t, withUpstream("corp", repo), withEnv("REPOPROXY_PUBLIC_URL=https://tools.invalid"+prefix, "REPOPROXY_GROUPS={api: [corp], metrics: [corp]}"))
		for _, base := range append(old, prefix+"/maven2", prefix+"/repository/corp", prefix+"/tag/t/maven2", "/repository/api") {
			for range 3 {
				s.request(http.MethodGet, base+"/"+jarPath, nil).wantFile(t, jar)
			}
		}
		wantContains(t, s.request(http.MethodGet, prefix+"/metrics", nil).wantStatus(t, http.StatusOK).body, "# HELP")
		wantContains(t, s.request(http.MethodGet, prefix+"/", nil).wantStatus(t, http.StatusOK).body, "tools.invalid"+prefix)
		pasted := url.QueryEscape("https://tools.invalid" + prefix + "/repository/corp/" + jarPath)
		wantContains(t, s.request(http.MethodGet, prefix+"/api/v1/resolve?coordinates="+pasted, nil).wantStatus(t, http.StatusOK).body, "/repository/corp/"+jarPath)
	}
}

// deployToConfig limits "ci" to the hosted member, and "partner" to another.
func deployToConfig(public *fakerepo.Repo, group string) string {
	return fmt.Sprintf(`upstreams: [{name: team, hosted: true}, {name: other, hosted: true}, {name: public, url: %q}]
groups: {ours: [team, other], all: %s}
auth:
  anonymous: none
  users:
    - {name: ci, token: %s, can: [read, deploy], repositories: [team]}
    - {name: partner, token: %s, can: [read, deploy], repositories: [other]}
    - {name: lead, token: %s, can: [admin]}
`, public.URL(), group, tokenFor("ci"), tokenFor("partner"), tokenFor("lead"))
}

func TestDeployToAGroupGoesToItsMember(t *testing.T) {
	t.Parallel()
	public := fakerepo.New(t)
	public.Put("com/acme/lib/0.9/lib-0.9.pom", fakerepo.POM("com.acme:lib:0.9"))
	public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "0.9"))
	dir := t.TempDir()
	file := writeFile(t, dir, "config.yaml", deployToConfig(public, "[ours, public]"))
	s := teamServer{startServer(t, withFlags("--config", file)), public}
	as := func(user string) http.Header { return asBasic(user, tokenFor(user)) }
	jar := releaseJar("com.acme:lib:1.0")
	wantContains(t, s.request(http.MethodPut, allURL+jar.path, as("lead")).wantStatus(t, http.StatusMethodNotAllowed).body, "deploy_to: team")

	writeFile(t, dir, "config.yaml", deployToConfig(public, "{members: [ours, public], deploy_to: team}"))
	wantContains(t, s.admin("reload").wantExit(t, 0).stdout, "groups.all.deploy_to: (none) -> team")
	s.request(http.MethodPut, allURL+jar.path, nil).wantStatus(t, http.StatusUnauthorized)
	s.request(http.MethodPut, allURL+jar.path, as("partner")).wantStatus(t, http.StatusForbidden)
	s.request(http.MethodGet, allURL+metadataPath, as("partner")).wantStatus(t, http.StatusForbidden)
	// What a deploy reads shows "ci" nothing but its own member.
	s.request(http.MethodGet, allURL+metadataPath, as("ci")).wantStatus(t, http.StatusNotFound)
	s.request(http.MethodHead, allURL+releaseJar("com.acme:lib:0.9").path, as("ci")).wantStatus(t, http.StatusNotFound)
	s.request(http.MethodGet, allURL+releaseJar("com.acme:lib:0.9").path, as("ci")).wantStatus(t, http.StatusForbidden)
	s.tryUpload("/artifactory/all;build=1/"+jar.path, jar.body).wantStatus(t, http.StatusCreated)

	asIvy := as("lead")
	asIvy.Set("User-Agent", "Apache Ivy/2.5.1")
	s.request(http.MethodHead, allURL+jar.path+".sha1", asIvy).wantStatus(t, http.StatusNotFound)

	merged := s.request(http.MethodGet, allURL+metadataPath, as("lead")).wantStatus(t, http.StatusOK).body
	wantContains(t, merged, "<version>0.9</version>")
	s.tryUpload(allURL+metadataPath, []byte(strings.Replace(merged, "</versions>", "<version>1.0</version></versions>", 1))).wantStatus(t, http.StatusCreated)
	if own := s.request(http.MethodGet, teamURL+metadataPath, as("ci")).body; strings.Contains(own, ">0.9<") || !strings.Contains(own, "<version>1.0</version>") {
		t.Errorf("the member lists:\n%s", own)
	}
	s.request(http.MethodDelete, allURL+jar.path, as("lead")).wantStatus(t, http.StatusMethodNotAllowed)
	s.request(http.MethodGet, teamURL+jar.path, as("ci")).wantFile(t, jar.body)
}
