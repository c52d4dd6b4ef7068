package integration

import (
	"encoding/json"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/client/migrate/transfer"
	"repoproxy/internal/testkit/fakeold"
	"repoproxy/internal/testkit/fakerepo"
)

// move is an old server, and a new one. Both have the hosted repository "team".
type move struct {
	teamServer
	old *fakeold.Server
}

func newMove(t *testing.T, s teamServer, options fakeold.Options) move {
	old := fakeold.New(t, options)
	old.Add(fakeold.Repository{Name: "team"})
	return move{s, old}
}

// startMove leaves a Nexus. keys are those of the new server's "team".
func startMove(t *testing.T, keys string) move {
	t.Helper()
	t.Parallel()
	return newMove(t, startTeam(t, keys), fakeold.Options{Kind: fakeold.Nexus})
}

func uploadedLongAgo() time.Time { return time.Date(2019, 3, 4, 5, 6, 7, 0, time.UTC) }

// put gives the old server a file that "ann" deployed long ago.
func (m move) put(path string, body []byte) artifact {
	m.old.Put("team", path, fakeold.File{Body: body, By: "ann", Created: uploadedLongAgo()})
	return artifact{path, body}
}

// putRelease gives it a jar and a POM, and no metadata.
func (m move) putRelease(coords string) artifact {
	jar := releaseJar(coords)
	m.put(strings.TrimSuffix(jar.path, "jar")+"pom", fakerepo.POM(coords))
	return m.put(jar.path, jar.body)
}

const oldSnapshotDir = "com/acme/lib/2.0-SNAPSHOT/"

// putBuild gives it files of a build of com.acme:lib:2.0-SNAPSHOT, such as ".jar", and returns the last.
func (m move) putBuild(build string, kinds ...string) (last artifact) {
	for _, kind := range kinds {
		body := fakerepo.Jar("build=" + build + kind)
		if kind == ".pom" {
			body = fakerepo.POM("com.acme:lib:2.0-SNAPSHOT")
		}
		last = m.put(oldSnapshotDir+"lib-2.0-"+build+kind, body)
	}
	return last
}

func (m move) nameBuild(stamp string, number int) {
	m.put(oldSnapshotDir+"maven-metadata.xml", fakerepo.SnapshotMetadata("com.acme", "lib", "2.0-SNAPSHOT", stamp, number))
}

func (m move) wantBuild(build string) {
	m.t.Helper()
	stamp, number, _ := strings.Cut(build, "-")
	wantContains(m.t, m.text(oldSnapshotDir+"maven-metadata.xml"), "<timestamp>"+stamp+"<", "<buildNumber>"+number+"<", "<value>2.0-"+build+"<")
}

func oldLogin() []string {
	return []string{oldserver.UserVariable + "=" + fakeold.User, oldserver.PasswordVariable + "=" + fakeold.Password}
}

// migration is a step of 'repoproxy migrate', with the old server's login unless that lets anybody read.
func (m move) migration(step, from string, flags ...string) *exec.Cmd {
	cmd := m.command(append([]string{"migrate", step, from, "--server", m.url(), "--data", m.dataDir}, flags...)...)
	if m.old != nil && !m.old.Anonymous {
		cmd.Env = append(cmd.Env, oldLogin()...)
	}
	return cmd
}

func (m move) migrateFrom(step, from string, exitCode int, flags ...string) result {
	m.t.Helper()
	r := startProcess(m.t, m.migration(step, from, flags...)).wait().wantExit(m.t, exitCode)
	if strings.Contains(r.stdout+r.stderr, "-secret") {
		m.t.Errorf("a secret is in the output: %s", r)
	}
	if isSafe := strings.Contains("\n"+r.stdout, "\nsafe to switch"); step == "check" && isSafe != (exitCode == 0) && !slices.Contains(flags, "--json") {
		m.t.Errorf("the verdict does not fit the exit code: %s", r)
	}
	return r
}

func (m move) migrate(step string, exitCode int, flags ...string) result {
	m.t.Helper()
	return m.migrateFrom(step, m.old.URL, exitCode, flags...)
}

// wantProblems runs a step, which must find just these, each as "KIND PATH".
func (m move) wantProblems(step string, want ...string) {
	m.t.Helper()
	var report transfer.Report
	must(m.t, json.Unmarshal([]byte(m.migrate(step, 1, "--json").stdout), &report))
	var got []string
	for _, f := range report.Problems.All {
		got = append(got, string(f.Kind)+" "+f.Path)
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		m.t.Errorf("%s found %+v; want %q", step, report.Problems.All, want)
	}
}

// downloads lists the files that the old server has sent since the last call, without its metadata.
func (m move) downloads() []string {
	paths := slices.DeleteFunc(m.old.TakeDownloads(), func(path string) bool { return strings.HasSuffix(path, ".xml") })
	return slices.Sorted(slices.Values(paths))
}

func (m move) wantDownloads(want ...string) {
	m.t.Helper()
	if got := m.downloads(); !slices.Equal(got, want) {
		m.t.Errorf("downloaded %q; want %q", got, want)
	}
}

func (m move) wantAbsent(path string) {
	m.t.Helper()
	m.request(http.MethodGet, teamURL+path, nil).wantStatus(m.t, http.StatusNotFound)
}

// wantOrigin looks at the header, and at the catalog.
func (m move) wantOrigin(coords, by string, at time.Time) {
	m.t.Helper()
	if got := m.viaGroup(releaseJar(coords).path).header.Get("Last-Modified"); got != at.Format(http.TimeFormat) {
		m.t.Errorf("%s was last modified %s; want %v", coords, got, at)
	}
	page := m.inCatalog(coords)
	if wantContains(m.t, page, `"`+by+`"`, at.Format(time.RFC3339)); strings.Contains(page, time.Now().UTC().Format(`"2006-01-02`)) {
		m.t.Errorf("the catalog has today's date: %s", page)
	}
}

func (m move) inCatalog(coords string) string {
	m.t.Helper()
	var entry response
	eventually(m.t, "the catalog has "+coords, func() bool {
		entry = m.request(http.MethodGet, "/api/v1/version?repository=team&coordinates="+coords, nil)
		return entry.status == http.StatusOK
	})
	return entry.body
}
