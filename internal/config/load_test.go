package config

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/maven/pattern"
)

type env map[string]string

func (e env) lookup(name string) (string, bool) {
	value, ok := e[name]
	return value, ok
}

// sources is everything that a load reads. The file is conf/c.yaml, below a
// fresh working directory that is also the home directory.
type sources struct {
	file   string
	beside map[string]string // further files in conf/
	env    env
	flags  Flags
}

func (s sources) prepare(t *testing.T) Flags {
	t.Helper()
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	t.Setenv("XDG_CACHE_HOME", "")
	writeFile(t, "conf/c.yaml", s.file)
	for name, content := range s.beside {
		writeFile(t, filepath.Join("conf", name), content)
	}
	if s.file != "" {
		s.flags.File = "conf/c.yaml"
	}
	return s.flags
}

func (s sources) load(t *testing.T) *Config {
	t.Helper()
	config, err := Load(s.prepare(t), s.env.lookup)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func absolute(t *testing.T, path string) string {
	t.Helper()
	path, err := filepath.Abs(path)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func patterns(t *testing.T, texts ...string) []pattern.Pattern {
	t.Helper()
	var parsed []pattern.Pattern
	for _, text := range texts {
		p, err := pattern.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		parsed = append(parsed, p)
	}
	return parsed
}

func assertEqual[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.Transformer("text", pattern.Pattern.String)); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func plainUpstream(name, url string) Upstream {
	mutable := make([]pattern.Pattern, 3)
	for i, text := range []string{"**/*latest*/**", "**/*nightly*/**", "**/KEYS"} {
		mutable[i], _ = pattern.Parse(text)
	}
	return Upstream{Mutable: mutable, Name: name, URL: url, Releases: true, Snapshots: true, Checksums: "verify", MaxRequests: 64}
}

func TestDefaults(t *testing.T) {
	for name, file := range map[string]string{
		"no file":        "",
		"blank file":     "\n",
		"only a BOM":     "\ufeff",
		"only comments":  "---\n# nothing\n",
		"empty sections": "cache:\nlog: {}\nupstreams: []\ngroups:\nlisten: ${UNSET:-}\n",
	} {
		t.Run(name, func(t *testing.T) {
			got := sources{file: file}.load(t)
			cacheDir, err := os.UserCacheDir()
			if err != nil {
				t.Fatal(err)
			}
			central := plainUpstream("central", "https://repo.maven.apache.org/maven2")
			google := plainUpstream("google", "https://dl.google.com/dl/android/maven2")
			portal := plainUpstream("gradle-plugins", "https://plugins.gradle.org/m2")
			central.Snapshots, google.Snapshots, portal.Snapshots = false, false, false
			assertEqual(t, &Config{
				FromFile:        name == "empty sections",
				Listen:          "127.0.0.1:8080",
				DataDir:         filepath.Join(cacheDir, "repoproxy"),
				Log:             Log{Level: slog.LevelInfo, Format: "text"},
				ShutdownTimeout: Duration(30 * time.Second),
				Cache: Cache{
					MaxSize: 20e9, MinFree: 1e9, Memory: 64e6, MaxArtifactSize: 16e9,
					MetadataTTL: Duration(10 * time.Minute), NotFoundTTL: Duration(10 * time.Minute), SharedWait: Duration(500 * time.Millisecond),
				},
				Auth:       Auth{Anonymous: "read", OIDC: OIDC{GroupsClaim: "groups", SignInEvery: Duration(14 * 24 * time.Hour), MaxTokenLifetime: Duration(365 * 24 * time.Hour)}},
				Prefetch:   true,
				Upstreams:  []Upstream{central, google, portal},
				Standalone: []string{"google", "gradle-plugins"}, DefaultUpstreams: true,
			}, got)
		})
	}
}

func TestNoCacheDirectory(t *testing.T) {
	t.Setenv("HOME", "")
	t.Setenv("XDG_CACHE_HOME", "")
	if _, err := Load(Flags{}, env{}.lookup); err == nil || !strings.Contains(err.Error(), "set --data") {
		t.Errorf("got %v, want advice to set --data", err)
	}
}

func TestPrecedence(t *testing.T) {
	const file = "listen: :1\ndata_dir: file\n"
	variables := env{"REPOPROXY_LISTEN": ":2", "REPOPROXY_DATA": "variable"}
	for name, tc := range map[string]struct {
		sources
		listen, dataDir string
	}{
		"file":                   {sources{file: file}, ":1", "conf/file"},
		"variable beats file":    {sources{file: file, env: variables}, ":2", "variable"},
		"flag beats variable":    {sources{file: file, env: variables, flags: Flags{Listen: "[::1]:3", DataDir: "flag"}}, "[::1]:3", "flag"},
		"long variable":          {sources{file: file, env: env{"REPOPROXY_DATA_DIR": "long"}}, ":1", "long"},
		"empty variable":         {sources{file: file, env: env{"REPOPROXY_LISTEN": ""}}, ":1", "conf/file"},
		"foreign variable":       {sources{file: file, env: env{"REPOPROXY_PORT": "tcp://10.0.0.1:80"}}, ":1", "conf/file"},
		"home directory":         {sources{file: "listen: :1\ndata_dir: ~/d"}, ":1", "d"},
		"overridden reference":   {sources{file: "listen: ${UNSET}", env: variables}, ":2", "variable"},
		"file named by variable": {sources{beside: map[string]string{"e.yaml": file}, env: env{"REPOPROXY_CONFIG": "conf/e.yaml"}}, ":1", "conf/file"},
	} {
		t.Run(name, func(t *testing.T) {
			got := tc.load(t)
			assertEqual(t, []string{tc.listen, absolute(t, tc.dataDir)}, []string{got.Listen, got.DataDir})

			listen, dataDir, err := Locate(tc.prepare(t), tc.env.lookup)
			if err != nil {
				t.Fatal(err)
			}
			assertEqual(t, []string{tc.listen, absolute(t, tc.dataDir)}, []string{listen, dataDir})
		})
	}
}

func TestLocateIgnoresOtherKeys(t *testing.T) {
	s := sources{
		file:  "listen: :9\nbogus: 1\nupstreams:\n  - {url: nonsense, url: again, password: '${UNSET}'}\n",
		env:   env{"REPOPROXY_CACHE_MEMORY": "lots", "REPOPROXY_GROUPS": "{"},
		flags: Flags{Upstreams: []string{"nonsense"}},
	}
	if listen, _, err := Locate(s.prepare(t), s.env.lookup); listen != ":9" || err != nil {
		t.Errorf("got %q, %v", listen, err)
	}
}

func TestEnvironmentAlone(t *testing.T) {
	got := sources{env: env{
		"REPOPROXY_CACHE_MAX_SIZE":                    "5GiB",
		"REPOPROXY_LOG_LEVEL":                         "DEBUG",
		"REPOPROXY_MERGE_JSON":                        "**/{a,b}.json **/c.json",
		"REPOPROXY_GROUPS":                            "{all: [b, my-corp]}",
		"REPOPROXY_UPSTREAMS":                         "my-corp=https://a.example, b=https://b.example",
		"REPOPROXY_UPSTREAM_MY_CORP_USERNAME":         "ci",
		"REPOPROXY_UPSTREAM_MY_CORP_PASSWORD":         "a, ${b} ",
		"REPOPROXY_UPSTREAM_MY_CORP_OWNS":             "com.acme,g:a:[1,2),[3,4) org.acme",
		"REPOPROXY_UPSTREAM_MY_CORP_HEADERS":          "Private-Token: t",
		"REPOPROXY_UPSTREAM_MY_CORP_SNAPSHOTS":        "no",
		"REPOPROXY_UPSTREAM_MY_CORP_MISSING_STATUSES": "401,403",
	}}.load(t)

	corp := plainUpstream("my-corp", "https://a.example")
	corp.Username, corp.Password, corp.Snapshots = "ci", "a, ${b} ", false
	corp.Owns = patterns(t, "com.acme", "g:a:[1,2),[3,4)", "org.acme")
	corp.Headers = map[string]Secret{"Private-Token": "t"}
	corp.MissingStatuses = []int{401, 403}
	assertEqual(t, []Upstream{corp, plainUpstream("b", "https://b.example")}, got.Upstreams)
	assertEqual(t, 5<<30, got.Cache.MaxSize)
	assertEqual(t, slog.LevelDebug, got.Log.Level)
	assertEqual(t, patterns(t, "**/{a,b}.json", "**/c.json"), got.MergeJSON)
	assertEqual(t, map[string][]string{"all": {"b", "my-corp"}}, got.Groups)
}

func TestGroupsAreFlattened(t *testing.T) {
	got := sources{file: `
upstreams: [a=https://a.example, b=https://b.example, c=https://c.example]
groups:
  outer: [c, inner, a, single]
  inner: [b, c, a]
  single: b
`}.load(t)
	assertEqual(t, map[string][]string{"outer": {"c", "b", "a"}, "inner": {"b", "c", "a"}, "single": {"b"}}, got.Groups)
}
