//go:build release

package integration

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	// remoteURL is the group without the hosted upstream.
	remoteURL = "/repository/remote/"

	// This is cached, and in no tag.
	untaggedPath = "org/other/untagged/1.0/untagged-1.0.jar"
	// public served these first, and corp, which is above it, has other files of these
	// names now. Only of the first is corp's copy cached too.
	contestedPath = "org/open/contested/1.0/contested-1.0.jar"
	shadowedPath  = "org/open/shadowed/1.0/shadowed-1.0.jar"

	hostedMetadata  = "com/team/service/maven-metadata.xml"
	hostedSnapshots = "com/team/service/2.0-SNAPSHOT/"
	// This is deployed and never fetched, so only the hosted folder has it.
	unfetchedCoords = "com.team:service:1.2"
)

// filledServer is a server that remembers what it answered while it was filled.
type filledServer struct {
	teamServer
	corp   *fakerepo.Repo
	config string
	// answers are by tag, with "" for requests that had none.
	answers map[string]pastAnswers
}

// pastAnswers has the latest response to a GET of each target, which names no tag.
type pastAnswers map[string]response

// startRemote fills a server of program from the upstreams "corp" and "public",
// under the pinned tag "app".
func startRemote(t *testing.T, program string) *filledServer {
	t.Helper()
	s := startUnfilled(t, program, `upstreams: [{name: corp, url: %q}, {name: public, url: %q}]
groups: {remote: [corp, public]}
`)
	s.fillRemote()
	return s
}

// startHosting is startRemote with the hosted upstream "team" on top, whose files
// are fetched under the tag "service".
func startHosting(t *testing.T, program string) *filledServer {
	t.Helper()
	s := startUnfilled(t, program, `upstreams: [{name: team, hosted: true}, {name: corp, url: %q}, {name: public, url: %q}]
groups: {remote: [corp, public], all: [team, corp, public]}
auth:
  users:
    - {name: ci, token: `+tokenFor("ci")+`, can: [read, deploy]}
    - {name: alice, token: `+tokenFor("alice")+`, can: [read, deploy]}
`)
	s.fillRemote()
	s.fillHosted()
	return s
}

// startUnfilled puts the URLs of corp and public into format. Prefetch is off, so
// that the data holds just what was asked for, whenever the server is stopped.
func startUnfilled(t *testing.T, program, format string) *filledServer {
	t.Helper()
	corp, public := fakerepo.New(t), fakerepo.New(t)
	config := fmt.Sprintf(format, corp.URL(), public.URL()) + "prefetch: false\n"
	s := startServer(t, withProgram(program), withConfig(config))
	return &filledServer{teamServer{s, public}, corp, config, map[string]pastAnswers{"": {}, "app": {}, "service": {}}}
}

func (s *filledServer) fillRemote() {
	s.t.Helper()
	signature := []byte("-----BEGIN PGP SIGNATURE-----\n\nc2lnbmF0dXJl\n-----END PGP SIGNATURE-----\n")
	for repo, files := range map[*fakerepo.Repo][]artifact{
		s.corp: {
			newArtifact("com.acme", "lib", 2*kib),
			{jarPath + ".asc", signature},
			{pomPath, fakerepo.POM("com.acme:lib:1.0", "org.open:small:1.0")},
			newArtifact("com.acme", "large", 3*mib),
		},
		s.public: {
			newArtifact("org.open", "small", kib),
			{"org/open/small/1.0/small-1.0.pom", fakerepo.POM("org.open:small:1.0")},
			newArtifact("org.open", "large", 2*mib),
			newArtifact("org.open", "contested", 300*kib),
			newArtifact("org.open", "shadowed", kib),
		},
	} {
		for _, file := range files {
			repo.Put(file.path, file.body)
			s.recordFile("app", remoteURL, file)
		}
	}
	s.record("app", remoteURL+absentPath).wantStatus(s.t, http.StatusNotFound)
	s.record("app", remoteURL+"org/open/small/1.0/small-1.0.jar.asc").wantStatus(s.t, http.StatusNotFound)

	s.corp.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	s.public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "0.9"))
	wantContains(s.t, s.record("app", remoteURL+metadataPath).body, "<version>0.9<", "<version>1.0<")

	const snapshots = "com/acme/next/2.0-SNAPSHOT/"
	build := publishSnapshot(s.corp, "com.acme:next:2.0-SNAPSHOT", "20240131.235959", 7)
	wantContains(s.t, s.record("app", remoteURL+snapshots+"maven-metadata.xml").body, "<buildNumber>7<")
	s.recordFile("app", remoteURL, artifact{snapshots + "next-2.0-20240131.235959-7.jar", build})
	plain := artifact{"org/open/plain/1.0-SNAPSHOT/plain-1.0-SNAPSHOT.jar", fakerepo.Jar("plain")}
	s.public.Put(plain.path, plain.body)
	s.recordFile("app", remoteURL, plain)

	untagged := newArtifact("org.other", "untagged", kib)
	s.public.Put(untagged.path, untagged.body)
	s.recordFile("", remoteURL, untagged)

	rival := artifact{contestedPath, fakerepo.Jar("rival")}
	s.corp.Put(rival.path, rival.body)
	s.corp.Put(shadowedPath, rival.body)
	s.admin("purge", "org.open:contested:1.0", "--upstream", "corp").wantExit(s.t, 0) // forgets the absence
	s.recordFile("", "/repository/corp/", rival)
	s.recordFile("", remoteURL, newArtifact("org.open", "contested", 300*kib))

	s.admin("pin", "app").wantExit(s.t, 0)
}

func largeHostedJar() artifact { return newArtifact("com.team", "service", 2*mib) }

func (s *filledServer) fillHosted() {
	s.t.Helper()
	for _, deploy := range []struct {
		user string
		file artifact
	}{
		{"ci", largeHostedJar()},
		{"ci", artifact{"com/team/service/1.0/service-1.0.pom", fakerepo.POM("com.team:service:1.0", "com.acme:lib:1.0")}},
		{"alice", releaseJar("com.team:service:1.1")},
		{"ci", artifact{hostedSnapshots + "service-2.0-20240101.100001-1.jar", fakerepo.Jar("first")}},
		{"ci", artifact{hostedSnapshots + "service-2.0-20240101.100001-1.pom", fakerepo.POM("com.team:service:2.0-SNAPSHOT")}},
		{"alice", artifact{hostedSnapshots + "service-2.0-20240101.100002-2.jar", fakerepo.Jar("second")}},
		{"alice", artifact{hostedSnapshots + "service-2.0-20240101.100002-2.pom", fakerepo.POM("com.team:service:2.0-SNAPSHOT")}},
	} {
		credentials := asBasic(deploy.user, tokenFor(deploy.user)).Get("Authorization")
		s.tryUpload(teamURL+deploy.file.path, deploy.file.body, "Authorization", credentials).wantStatus(s.t, http.StatusCreated)
		s.recordFile("service", allURL, deploy.file)
	}
	s.release(unfetchedCoords)
	s.recordFile("service", allURL, newArtifact("org.open", "small", kib))
	wantContains(s.t, s.record("service", allURL+hostedMetadata).body, "<version>1.1<", "<version>2.0-SNAPSHOT<")
	wantContains(s.t, s.record("service", allURL+hostedSnapshots+"maven-metadata.xml").body, "<buildNumber>2<")
	s.record("service", allURL+absentPath).wantStatus(s.t, http.StatusNotFound)
}

// record asks for target under tag, which may be "", and for its checksum if it exists.
func (s *filledServer) record(tag, target string) response {
	s.t.Helper()
	ask := func(target string) response {
		tagged := target
		if tag != "" {
			tagged = "/tag/" + tag + target
		}
		r := s.request(http.MethodGet, tagged, nil)
		s.answers[tag][target] = r
		return r
	}
	r := ask(target)
	if r.status == http.StatusOK {
		ask(target+".sha1").wantStatus(s.t, http.StatusOK)
	}
	return r
}

func (s *filledServer) recordFile(tag, repository string, file artifact) {
	s.t.Helper()
	s.record(tag, repository+file.path).wantFile(s.t, file.body)
}

func (s *filledServer) allAnswers() pastAnswers {
	all := pastAnswers{}
	for _, answers := range s.answers {
		maps.Copy(all, answers)
	}
	return all
}

// wantAnswers checks for the same statuses, and the same files from the same upstreams.
func (s *server) wantAnswers(answers pastAnswers) {
	s.t.Helper()
	if len(answers) == 0 {
		s.t.Fatal("no answers to compare")
	}
	const source = "X-Repoproxy-Upstream"
	for _, target := range slices.Sorted(maps.Keys(answers)) {
		got, want := s.request(http.MethodGet, target, nil), answers[target]
		switch {
		case got.status != want.status:
			s.t.Errorf("%s: status %d, want %d; body %.300q", got.request, got.status, want.status, got.body)
		case got.status == http.StatusOK:
			got.wantFile(s.t, []byte(want.body))
			if now, then := got.header.Get(source), want.header.Get(source); now != then {
				s.t.Errorf("%s: served by %q, want %q", got.request, now, then)
			}
		}
	}
}
