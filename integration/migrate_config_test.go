package integration

import (
	"net/http"
	"testing"

	"repoproxy/internal/testkit/fakeold"
	"repoproxy/internal/testkit/fakerepo"
)

// The free edition gives no settings, so all but the names is guessed, and must work all the same.
func TestMigratedConfigurationServesAndTakesDeploys(t *testing.T) {
	t.Parallel()
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.ArtifactoryFree})
	old.Add(
		fakeold.Repository{Name: "libs-release-local"}, fakeold.Repository{Name: "remote", Type: "proxy"},
		fakeold.Repository{Name: "libs-release", Type: "group"}, fakeold.Repository{Name: "images", Format: "Docker"},
	)
	ours, theirs, next := releaseJar("com.acme:lib:1.0"), releaseJar("org.other:lib:1.0"), releaseJar("com.acme:lib:1.1")
	old.Put("libs-release-local", ours.path, fakeold.File{Body: ours.body})
	old.Put("remote", theirs.path, fakeold.File{Body: theirs.body})
	login := []string{"REPOPROXY_MIGRATE_USER=" + fakeold.User, "REPOPROXY_MIGRATE_PASSWORD=" + fakeold.Password}
	cmd := command(t, "migrate", "config", old.Origin)
	cmd.Env = append(cmd.Env, login...)
	printed := startProcess(t, cmd).wait().wantExit(t, 0)
	wantContains(t, printed.stderr, "images", "free edition")

	users := "REPOPROXY_AUTH_USERS=[{name: ci, token: " + tokenFor("ci") + ", can: [read, deploy]}]"
	s := teamServer{startServer(t, withConfig(printed.stdout), withEnv(append(login, users)...)), nil}
	old.Put("remote", metadataPath, fakeold.File{Body: fakerepo.Metadata("com.acme", "lib", "99.0")})
	const group = "/artifactory/libs-release/"
	s.request(http.MethodGet, group+metadataPath, nil).wantStatus(t, http.StatusNotFound) // owns keeps the stranger's version out
	s.request(http.MethodGet, group+theirs.path, nil).wantFile(t, theirs.body)
	s.tryUpload(group+next.path, next.body).wantStatus(t, http.StatusCreated)
	s.request(http.MethodGet, "/artifactory/libs-release-local/"+next.path, nil).wantFile(t, next.body)
}
