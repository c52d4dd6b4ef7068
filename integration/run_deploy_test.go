package integration

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestOnlyTheBuildDeploysWithTheRunsToken(t *testing.T) {
	t.Parallel()
	world, u := newCorpWorld(t), newRunner(t)
	u.env = append(u.env, "REPOPROXY_SERVER="+world.url(), "REPOPROXY_TOKEN="+tokenFor("ci"))
	deployFile := []string{"mvn", "deploy:deploy-file", "-DrepositoryId=corp", "-Durl=" + world.url() + teamURL}
	b := u.start(deployFile...)
	relayed := regexp.MustCompile(`-Durl=(\S+)\n`).FindStringSubmatch(b.stdout.String())[1]
	own, _ := b.settings().Login("repoproxy-run")
	for _, want := range []int{http.StatusUnauthorized, http.StatusCreated} {
		request, err := http.NewRequest(http.MethodPut, relayed+"/com/acme/lib/1/lib-1.pom", strings.NewReader(string(fakerepo.POM("com.acme:lib:1"))))
		must(t, err)
		if want == http.StatusCreated {
			request.Header.Set("X-Repoproxy-Run", own.Headers["X-Repoproxy-Run"])
		}
		answer, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		must(t, err)
		if answer.Body.Close(); answer.StatusCode != want {
			t.Errorf("status %d, want %d", answer.StatusCode, want)
		}
	}
	ended := b.end(0)
	if wantContains(t, ended.stderr, "deployed 1 file"); strings.Contains(ended.String(), tokenFor("ci")) {
		t.Errorf("Maven was given the token: %s", ended)
	}

	wantAsGiven := func(args ...string) {
		t.Helper()
		wantContains(t, u.start(args...).end(0).stdout, "started with: "+strings.Join(deployFile[1:], " ")+"\n")
	}
	wantAsGiven(append([]string{"--direct", "corp"}, deployFile...)...)
	u.write(".m2/settings.xml", "<settings><servers><server><id>corp</id><username>own</username><password>own</password></server></servers></settings>")
	wantAsGiven(deployFile...)
}

func TestAJobsJWTOrSavedTokenIsNoLoginOfTheBuildsOwn(t *testing.T) {
	t.Parallel()
	world, u := newCorpWorld(t), newRunner(t)
	u.env = append(u.env, "REPOPROXY_SERVER="+world.url(), "REPOPROXY_ID_TOKEN="+world.jobJWT(), "HOME="+u.dir)
	wantRelayed := func() {
		t.Helper()
		wantContains(t, u.start("mvn", "deploy:deploy-file", "-DrepositoryId=repoproxy", "-Durl="+world.url()+teamURL).end(0).stdout, "-DrepositoryId=repoproxy-run")
	}
	u.write(".m2/settings.xml", "<settings><servers><server><id>repoproxy</id><username>x</username><password>${env.REPOPROXY_ID_TOKEN}</password></server></servers></settings>")
	wantRelayed()
	u.write(".m2/settings.xml", "<settings/>")
	setup := u.command()
	setup.Args = []string{binary, "setup", "maven", "--write"}
	startProcess(t, setup).wait().wantExit(t, 0)
	wantRelayed()
}
