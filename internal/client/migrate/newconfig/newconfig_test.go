package newconfig

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakeold"
)

type (
	repo     = fakeold.Repository
	settings = fakeold.Settings
)

// failer is a test, or one run of a property.
type failer interface {
	Helper()
	Errorf(string, ...any)
	Fatalf(string, ...any)
}

// written is a Result, as the loader reads it.
type written struct {
	Result
	*config.Config
	t failer
}

var needed = regexp.MustCompile(`(?s)environment variables:(.*?)\n#\n`)

func write(t *testing.T, in failer, old *fakeold.Server) written {
	in.Helper()
	login := map[string]string{oldserver.UserVariable: fakeold.User, oldserver.PasswordVariable: fakeold.Password}
	server, err := oldserver.Connect(t.Context(), old.URL, oldserver.Options{Getenv: func(name string) string { return login[name] }, RetryWait: time.Microsecond})
	if err != nil {
		in.Fatalf("%v", err)
	}
	defer server.Close()
	result, err := Write(t.Context(), server, func(string) {})
	if err != nil {
		in.Fatalf("%v", err)
	}
	// Only those that the file lists are set.
	cfg, err := load(result.YAML, regexp.MustCompile(`\w+`).FindAllString(needed.FindString(result.YAML), -1))
	if err != nil {
		in.Fatalf("%v in:\n%s", err, result.YAML)
	}
	return written{result, cfg, in}
}

func (w written) upstream(name string) config.Upstream {
	for _, u := range w.Upstreams {
		if u.Name == name {
			return u
		}
	}
	w.t.Fatalf("no upstream %s in:\n%s", name, w.YAML)
	return config.Upstream{}
}

func (w written) want(want string, got ...any) {
	w.t.Helper()
	if text := strings.TrimSpace(fmt.Sprintln(got...)); text != want {
		w.t.Errorf("got %s, want %s in:\n%s", text, want, w.YAML)
	}
}

// wantNotes looks in the comments and in the summary, wherever their lines break.
func (w written) wantNotes(parts ...string) {
	w.t.Helper()
	for _, text := range []string{w.YAML, w.Summary} {
		unwrapped := regexp.MustCompile(`\n[ #]*`).ReplaceAllString(text, " ")
		for _, part := range parts {
			if !strings.Contains(unwrapped, part) {
				w.t.Errorf("no %q in:\n%s", part, text)
			}
		}
	}
}

func jarOf(coordinates string) string {
	c, _ := layout.ParseCoordinates(coordinates)
	path, _ := c.Path()
	return path.String()
}

func put(old *fakeold.Server, repository string, all ...string) {
	for _, coordinates := range all {
		old.Put(repository, jarOf(coordinates), fakeold.File{Body: []byte("jar")})
	}
}

func TestNexus(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.Nexus, LeadingSlash: true})
	old.Add(
		repo{Name: "maven-central", Type: "proxy", Settings: settings{RemoteURL: "https://repo1.maven.org/maven2/", VersionPolicy: "RELEASE", MaxAge: -1,
			Rule: &fakeold.RoutingRule{Name: "no-secrets", Mode: "BLOCK", Matchers: []string{`^/com/secret/.*`, `^/(?!org/).*-sources\.jar`}}}},
		repo{Name: "releases", Settings: settings{VersionPolicy: "RELEASE", WritePolicy: "ALLOW", Cleanup: []string{"ninety-days"}}},
		repo{Name: "snapshots", Settings: settings{VersionPolicy: "SNAPSHOT"}},
		repo{Name: "partner", Type: "proxy", Settings: settings{RemoteURL: "https://us:hunter2@partner.example/m2?key=hunter2", MaxAge: 90}},
		repo{Name: "cloud", Type: "proxy", Settings: settings{RemoteURL: "https://cloud.example", Login: "bearerToken",
			Rule: &fakeold.RoutingRule{Name: "only-cloud", Mode: "ALLOW", Matchers: []string{`/io/(cloud|sky)/.*`}}}},
		repo{Name: "jcenter", Type: "proxy", Settings: settings{RemoteURL: "https://jcenter.example", Blocked: true}},
		repo{Name: "npm-all", Type: "group", Format: "npm"}, repo{Name: "classified", Hidden: true},
		repo{Name: "ours", Type: "group", Settings: settings{Members: []string{"snapshots", "classified", "releases", "public"}}},
		repo{Name: "public", Type: "group", Settings: settings{Members: []string{"partner", "ours", "void", "maven-central"}}},
		repo{Name: "void", Type: "group"},
	)
	put(old, "releases", "com.acme:lib:1.0", "com.acme:lib:1.0-patch1", "com.acme.tools:cli:1", "com.joint:api:1", "org.apache.commons:commons-io:2.1",
		"de.small:parser:1.2-acme-1", "fr.tiny:codec:3-patched", "nl.open:kit:1", "inhouse:core:1", "net.jcip:jcip:1.0", "net.jcip:jcip:debian")
	put(old, "partner", "com.joint.theirs:impl:1")
	put(old, "maven-central", "nl.open:kit:2")
	old.FailEvery(4)
	w := write(t, t, old)

	releases, snapshots, central, partner, cloud := w.upstream("releases"), w.upstream("snapshots"), w.upstream("maven-central"), w.upstream("partner"), w.upstream("cloud")
	w.want("true false false true", releases.Releases, releases.Snapshots, snapshots.Releases, snapshots.Snapshots)
	w.want("[com.acme com.joint inhouse:*] [com.acme com.joint inhouse:*] [com.joint] []", releases.Owns, snapshots.Owns, partner.Owns, central.Owns)
	w.want("https://repo1.maven.org/maven2 [/com/secret/**] [**]", central.URL, central.Exclude, w.upstream("jcenter").Exclude)
	w.want("https://partner.example/m2 us Bearer set [/io/cloud/** /io/sky/**]", partner.URL, partner.Username, cloud.Headers["Authorization"].Reveal(), cloud.Include)
	w.want("map[ours:[snapshots releases partner maven-central] public:[partner snapshots releases maven-central]]", w.Groups)
	w.want("1h30m0s 1h30m0s [] false", w.Cache.MetadataTTL, w.Cache.NotFoundTTL, w.Warnings, strings.Contains(w.YAML+w.Summary, "hunter2"))
	w.wantNotes("npm-all", "classified", "void", "(?!org/)", "ninety-days", "retention", "Redeployable", "PARTNER_PASSWORD", "CLOUD_TOKEN", "no expiry", "auth.anonymous")
	for _, group := range []string{"org.apache.commons", "de.small", "fr.tiny", "nl.open"} {
		w.want("true", regexp.MustCompile(`(?m)^#   .*`+group).MatchString(w.YAML))
	}
}

func TestNexusThatKeepsSettingsFromTheUser(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.Nexus, Anonymous: true, ContextPath: "/nexus"})
	old.Add(
		repo{Name: "team", Settings: settings{VersionPolicy: "RELEASE", Secret: true}},
		repo{Name: "corp", Type: "proxy", Unreadable: true, Settings: settings{RemoteURL: "https://corp.example", Secret: true}},
		repo{Name: "ruled", Type: "proxy", Settings: settings{RemoteURL: "https://ruled.example", Rule: &fakeold.RoutingRule{Name: "unseen", Mode: "BLOCK"}}},
		repo{Name: "all", Type: "group", Settings: settings{Secret: true}},
	)
	put(old, "team", "com.acme:lib:1")
	old.Intercept(func(w http.ResponseWriter, r *http.Request) bool { // each is then asked for by its name
		refused := strings.HasSuffix(r.URL.Path, "/repositorySettings")
		if refused {
			w.WriteHeader(http.StatusForbidden)
		}
		return refused
	})
	w := write(t, t, old)
	w.want(old.URL+"/repository/corp [com.acme] https://ruled.example", w.upstream("corp").URL, w.upstream("corp").Owns, w.upstream("ruled").URL)
	w.want("map[all:[team corp ruled]] map[] false", w.Groups, w.DeployTo, strings.Contains(w.Summary, "auth.anonymous"))
	w.wantNotes("this user may not read them", "routing rule unseen", oldserver.PasswordVariable)
}

func addArtifactorysRepositories(old *fakeold.Server) {
	old.Add(
		repo{Name: "libs-snapshot-local", Settings: settings{VersionPolicy: "SNAPSHOT", KeepSnapshots: 5}},
		repo{Name: "libs-release-local", Settings: settings{VersionPolicy: "RELEASE", Excludes: "**/*.tmp, com/{x}/**"}},
		repo{Name: "sandbox", Type: "federated", Settings: settings{Includes: "org/play/**"}},
		repo{Name: "maven-central-remote", Type: "proxy", Settings: settings{RemoteURL: "https://repo1.maven.org/maven2", MaxAge: 120}},
		repo{Name: "vendor", Type: "proxy", Settings: settings{RemoteURL: "https://vendor.example", Username: "us"}},
		repo{Name: "libs-release", Type: "group", Settings: settings{Members: []string{"libs-release-local", "maven-central-remote"}, DeployTo: "libs-release-local", Excludes: "com/bad/**"}},
		repo{Name: "libs-snapshot", Type: "group", Settings: settings{Members: []string{"libs-snapshot-local", "libs-release"}}},
	)
	put(old, "libs-release-local", "com.acme:lib:1")
	put(old, "sandbox", "org.play:toy:1")
	put(old, "vendor", "com.acme:licensed:1")
}

func TestArtifactoryPro(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.ArtifactoryPro})
	addArtifactorysRepositories(old)
	w := write(t, t, old)
	w.want("map[libs-release:[libs-release-local maven-central-remote] libs-snapshot:[libs-snapshot-local libs-release-local maven-central-remote]]", w.Groups)
	w.want("map[libs-release:libs-release-local] 5 2h0m0s", w.DeployTo, w.upstream("libs-snapshot-local").KeepSnapshots, w.Cache.MetadataTTL)
	w.want("[**/*.tmp] [/org/play/**] [org.play] [com.acme]", w.upstream("libs-release-local").Exclude, w.upstream("sandbox").Include, w.upstream("sandbox").Owns, w.upstream("vendor").Owns)
	w.wantNotes("com/{x}/**", "com/bad/**", "Federation", "VENDOR_PASSWORD")
}

func TestArtifactoryFree(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.ArtifactoryFree})
	addArtifactorysRepositories(old)
	w := write(t, t, old)
	w.want("[libs-release-local maven-central-remote vendor] [libs-snapshot-local libs-release-local maven-central-remote vendor]", w.Groups["libs-release"], w.Groups["libs-snapshot"])
	w.want("map[libs-release:libs-release-local libs-snapshot:libs-snapshot-local]", w.DeployTo)
	w.want(old.URL+"/vendor set", w.upstream("vendor").URL, w.upstream("vendor").Username)
	w.wantNotes("free edition", "are a guess", "deploy_to is a guess", "asks the old server", "https://repo.maven.apache.org/maven2")
}

func TestAnOutageIsNoReasonToGuess(t *testing.T) {
	old := fakeold.New(t, fakeold.Options{Kind: fakeold.Nexus, Anonymous: true})
	old.Add(repo{Name: "team"})
	server, err := oldserver.Connect(t.Context(), old.URL, oldserver.Options{RetryWait: time.Microsecond})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	old.FailEvery(1)
	if result, err := Write(t.Context(), server, func(string) {}); err == nil {
		t.Errorf("no error, but:\n%s", result.YAML)
	}
}
