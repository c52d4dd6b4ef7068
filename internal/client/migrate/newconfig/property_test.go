package newconfig

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/testkit/fakeold"
)

// TestMain fixes the seed, which -rapid.seed overrides.
func TestMain(m *testing.M) {
	_, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

func pick[T any](t *rapid.T, among ...T) T { return rapid.SampledFrom(among).Draw(t, "") }

func some(t *rapid.T, most int, among ...string) []string {
	return rapid.SliceOfN(rapid.SampledFrom(among), 0, most).Draw(t, "")
}

var hostile = []string{
	"", "a\nlisten: ':1'", "x\r\noffline: true", "y\u2028offline: true\u0085", "${INJECTED}", "$${INJECTED}", `"'\`, "a: b #c", "*x", "&y", "[z", "\x1b[2J\x00\ufeff", "é😀", "a,b", "%s", " ",
}

func drawRepository(t *rapid.T, names []string) repo {
	text := func(usual ...string) string {
		return pick(t, pick(t, usual...), pick(t, usual...), pick(t, hostile...))
	}
	r := repo{
		Type: pick(t, "hosted", "proxy", "group"), Format: pick(t, "", "", "", "", "npm", "np\nm: ${INJECTED}"),
		Hidden: pick(t, false, false, false, true), Unreadable: pick(t, false, false, false, true),
		Settings: settings{
			Secret: pick(t, false, false, false, false, true), Offline: pick(t, false, false, false, true), Blocked: pick(t, false, false, false, true),
			VersionPolicy: text("", "RELEASE", "SNAPSHOT"), WritePolicy: text("", "ALLOW", "DENY"), Username: text("", "us", "a:b"), Login: text("", "ntlm", "bearerToken"),
			RemoteURL: text("https://repo1.maven.org/maven2", "https://jitpack.io", "https://u:hunter2@h.example/${INJECTED}", "https://hunter2@h.example", "https://u:1/hunter2@h.example",
				"https://u:hunter2#@h.example", "http://h.example:99999", "http://h.example/a;k=hunter2?k=hunter2#hunter2", "file:///etc", "http://[::1]:8/a%2Fb c", "HTTP://é.example:/"),
			MaxAge: pick(t, 0, -1, 1, 1<<31-1), KeepSnapshots: pick(t, 0, -1, 3), Members: some(t, 4, names...), DeployTo: text(names...), Cleanup: some(t, 1, hostile...),
			Includes: text("", "com/**", "com/acme/lib/**,org/**", "**/*"), Excludes: text("", "**/*.zip", "/a/"),
			Extra: pick(t, nil, nil, nil, map[string]any{"maven": nil, "storage": nil, "httpClient": nil, "proxy": nil, "group": nil, "negativeCache": nil, "online": nil, "repositories": nil, "url": nil},
				map[string]any{"online": "yes", "offline": 1}, map[string]any{"repoLayoutRef": pick(t, hostile...), "description": pick(t, hostile...)}),
		},
	}
	if pick(t, false, true) {
		r.Rule = &fakeold.RoutingRule{Name: text("rule"), Mode: text("ALLOW", "BLOCK"), Matchers: append(some(t, 2, "/com/.*", `.*\.zip`, "(?!a)", "^/com/acme/lib/.*"), some(t, 1, hostile...)...)}
	}
	return r
}

// Whatever the old server holds, the file loads, keeps the names that it can, and has
// nothing of the old server's as a key, a variable or a secret. No owner hides a file.
func TestAnyServerGivesAValidConfiguration(t *testing.T) {
	names := append([]string{"team", "Team", "a-b", "a.b", "a b", "central", "google", "null", "1.0", "-", "..", "<<", "x-y", "repoproxy-listen", "team-cache", strings.Repeat("n", 1100)}, hostile[1:]...)
	files := []string{"com.acme:lib:1", "com.acme:lib:2-SNAPSHOT", "com.acme.lib:x:1", "com.Acme:y:1", "com.acme.sub:z:1", "org.apache:p:1", "acme:q:1", "org.a.a-b:r:1", "1.2:s:1"}
	rapid.Check(t, func(rt *rapid.T) {
		old := fakeold.Start(fakeold.Options{Kind: pick(rt, fakeold.Nexus, fakeold.ArtifactoryPro, fakeold.ArtifactoryFree)})
		defer old.Close()
		chosen := rapid.SliceOfNDistinct(rapid.SampledFrom(names), 0, 8, rapid.ID).Draw(rt, "names")
		all, held := map[string]repo{}, map[string][]string{}
		for _, name := range chosen {
			r := drawRepository(rt, chosen)
			r.Name = name
			old.Add(r)
			if all[name] = r; r.Type != "group" {
				held[name] = some(rt, 3, files...)
				put(old, name, held[name]...)
			}
		}
		w := write(t, rt, old)

		w.want("127.0.0.1:8080 false false", w.Listen, w.Offline, strings.Contains(w.YAML+w.Summary, "hunter2"))
		w.want("false false", regexp.MustCompile(`[^$]\$\{INJECTED\}`).MatchString(w.YAML), strings.ContainsFunc(w.YAML+w.Summary, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }))
		var owners, unowned []policy.Upstream
		for _, u := range w.Upstreams {
			owners, unowned = append(owners, policy.Upstream{Name: u.Name, Owns: u.Owns, Include: u.Include}), append(unowned, policy.Upstream{Name: u.Name, Include: u.Include})
		}
		for name, r := range all {
			isCache := all[strings.TrimSuffix(name, "-cache")].Type == "proxy" && strings.HasSuffix(name, "-cache")
			if r.Hidden || r.Format != "" || r.Type == "group" || !config.IsName(name) || len(name) > maxName || isCache {
				continue
			}
			w.want(fmt.Sprint(r.Type == "hosted"), w.upstream(name).Hosted)
			_, cacheIsHidden := all[name+"-cache"]
			if r.Type == "proxy" && (r.Offline || r.Blocked || r.Unreadable || cacheIsHidden) {
				continue
			}
			for _, file := range held[name] {
				path, _ := layout.Parse(jarOf(file))
				with, without := policy.New(nil, nil, owners...).For(path).Source(name), policy.New(nil, nil, unowned...).For(path).Source(name)
				if with.Refuses() != without.Refuses() {
					rt.Fatalf("owns changes whether %s serves %s (%s):\n%s", name, file, with.Rule, w.YAML)
				}
			}
		}
	})
}

func TestGlobs(t *testing.T) {
	for source, want := range map[string]string{
		`^/com/acme/.*$`: "/com/acme/**", `.*\.zip`: "**/*.zip", `.*/internal/.*`: "**/internal/**", `/com/acme/.+`: "/com/acme/**", `/com/acme.*`: "/com/acme* /com/acme*/**",
		`/org/[^/]+/api/.*`: "/org/?*/api/**", `^/(com|org)/acme/.*`: "/com/acme/** /org/acme/**", `.*`: "**",
		`com/acme/.*`: "", `/(?!com/).*`: "", `(?i)/com/.*`: "", `/a/\d+/.*`: "", `/a/.*+b`: "", `.*\.sha1`: "", `/[a-z&&[^b]]/.*`: "", `/a\*b`: "", ``: "",
	} {
		if got := strings.Join(globsOfRegexp(source), " "); got != want {
			t.Errorf("%s became %q, want %q", source, got, want)
		}
	}
	for source, want := range map[string]string{"com/acme/**": "/com/acme/**", "**/a**b/*.ja?": "**/a*b/*.ja?", "com/": "", "/com/**": "", "a/[b]": "", "**/*.md5": ""} {
		if got := strings.Join(globsOfAnt(source), " "); got != want {
			t.Errorf("%s became %q, want %q", source, got, want)
		}
	}
}

func TestGlobsSelectWhatTheirExpressionDoes(t *testing.T) {
	segments := []string{"a", "b", "ab", "ba", "aab"}
	var paths []layout.Path
	for level := []string{""}; len(paths) < 700; {
		var next []string
		for _, dir := range level {
			for _, segment := range segments {
				path, _ := layout.Parse(dir + "/" + segment)
				paths, next = append(paths, path), append(next, dir+"/"+segment)
			}
		}
		level = next
	}
	rapid.Check(t, func(t *rapid.T) {
		source := pick(t, "/", "^/", ".*", "") + strings.Join(some(t, 5, "a", "b", "/", "/", ".*", ".+", ".", "[^/]*", "[^/]+", "(a|b/)", "a?", "[ab]", "$", "|/"), "")
		var patterns []pattern.Pattern
		for _, glob := range globsOfRegexp(source) {
			p, _ := pattern.Parse(glob)
			patterns = append(patterns, p)
		}
		if patterns == nil {
			return
		}
		whole := regexp.MustCompile("^(?:" + source + ")$")
		for _, path := range paths {
			// A directory that a pattern covers is covered without its slash too.
			covered := slices.ContainsFunc(patterns, func(p pattern.Pattern) bool { return p.Covers(path) })
			if matches := whole.MatchString("/" + path.String()); covered != matches && (matches || !whole.MatchString("/"+path.String()+"/a")) {
				t.Fatalf("%s became %v, which covers %s: %t", source, patterns, path, covered)
			}
		}
	})
}
