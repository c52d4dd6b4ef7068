package integration

import (
	"fmt"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	jarPath      = "com/acme/lib/1.0/lib-1.0.jar"
	pomPath      = "com/acme/lib/1.0/lib-1.0.pom"
	metadataPath = "com/acme/lib/maven-metadata.xml"
	absentPath   = "com/acme/absent/1.0/absent-1.0.pom"
)

// repoWithJar returns an upstream that has one jar, at jarPath.
func repoWithJar(t *testing.T, content string) (*fakerepo.Repo, []byte) {
	t.Helper()
	repo, jar := fakerepo.New(t), fakerepo.Jar("content="+content)
	repo.Put(jarPath, jar)
	return repo, jar
}

// gav is a version of an artifact.
type gav struct{ group, artifact, version string }

func parseGAV(coords string) gav {
	parts := strings.Split(coords, ":")
	return gav{parts[0], parts[1], parts[2]}
}

func (g gav) artifactDir() string {
	return strings.ReplaceAll(g.group, ".", "/") + "/" + g.artifact + "/"
}

func (g gav) versionDir() string {
	return g.artifactDir() + g.version + "/"
}

// publishSnapshot deploys one build of "GROUP:ARTIFACT:X-SNAPSHOT", and returns
// its jar, which differs from that of any other build.
func publishSnapshot(repo *fakerepo.Repo, coords, timestamp string, build int) []byte {
	g := parseGAV(coords)
	name := fmt.Sprintf("%s-%s-%s-%d", g.artifact, strings.TrimSuffix(g.version, "-SNAPSHOT"), timestamp, build)
	jar := fakerepo.Jar(name)
	repo.Put(g.versionDir()+name+".jar", jar)
	repo.Put(g.versionDir()+name+".pom", fakerepo.POM(coords))
	repo.Put(g.versionDir()+"maven-metadata.xml", fakerepo.SnapshotMetadata(g.group, g.artifact, g.version, timestamp, build))
	return jar
}
