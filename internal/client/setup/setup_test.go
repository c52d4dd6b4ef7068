package setup_test

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/client/setup"
)

func render(t *testing.T, client string, o setup.Options) string {
	t.Helper()
	snippet, err := setup.Render(client, o)
	if err != nil {
		t.Fatal(err)
	}
	if snippet.SaveAs == "" {
		t.Errorf("%s has no SaveAs", client)
	}
	return snippet.Text
}

func TestEveryClientGetsTheRepositoryURL(t *testing.T) {
	tests := []struct{ name, server, repository, want string }{
		{"all upstreams", "http://127.0.0.1:8080", "", "http://127.0.0.1:8080/maven2"},
		{"one repository", "https://proxy.test", "corp", "https://proxy.test/repository/corp"},
		{"path prefix", "https://proxy.test/mirror/", "", "https://proxy.test/mirror/maven2"},
		{"announced URL", "http://proxy.test/maven2/", "corp", "http://proxy.test/repository/corp"},
		{"IPv6", "http://[::1]:8080", "", "http://[::1]:8080/maven2"},
		{"property", "http://proxy.test/${user.home}", "", "http://proxy.test/$%7Buser.home%7D/maven2"},
		{"markup", `http://proxy.test/"<\ >`, "", "http://proxy.test/%22%3C%5C%20%3E/maven2"},
		{"newline in a name", "http://proxy.test", "a\nb", "http://proxy.test/repository/a%0Ab"},
	}
	for _, client := range setup.Clients() {
		for _, tt := range tests {
			t.Run(client+"/"+tt.name, func(t *testing.T) {
				text := render(t, client, setup.Options{Server: tt.server, Repository: tt.repository})
				if !strings.Contains(text, tt.want) {
					t.Errorf("no %s in:\n%s", tt.want, text)
				}
			})
		}
	}
}

// punctuated is legal as a URL, and has syntax of every client in it.
const punctuated = "https://proxy.test/a&b'c$d,(e)[f]"

func TestMavenSettings(t *testing.T) {
	type repository struct {
		URL       string `xml:"url"`
		Snapshots bool   `xml:"snapshots>enabled"`
	}
	type settings struct {
		MirrorOf     string     `xml:"mirrors>mirror>mirrorOf"`
		MirrorURL    string     `xml:"mirrors>mirror>url"`
		Profile      string     `xml:"profiles>profile>id"`
		Dependencies repository `xml:"profiles>profile>repositories>repository"`
		Plugins      repository `xml:"profiles>profile>pluginRepositories>pluginRepository"`
		Active       string     `xml:"activeProfiles>activeProfile"`
	}
	var got settings
	if err := xml.Unmarshal([]byte(render(t, "maven", setup.Options{Server: punctuated})), &got); err != nil {
		t.Fatal(err)
	}
	proxy := repository{URL: punctuated + "/maven2", Snapshots: true}
	want := settings{"*", proxy.URL, "repoproxy", proxy, proxy, "repoproxy"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("settings (-want +got):\n%s", diff)
	}
}

func TestPunctuationStaysText(t *testing.T) {
	tests := []struct{ client, want string }{
		{"gradle", `'https://proxy.test/a&b\'c$d,(e)[f]/maven2'`},
		{"sbt", "repoproxy: https://proxy.test/a&b'c$d%2C(e)[f]/maven2\n"},
		{"ivy", `root="https://proxy.test/a&amp;b&#39;c$d,%28e%29%5Bf%5D/maven2"`},
	}
	for _, tt := range tests {
		t.Run(tt.client, func(t *testing.T) {
			if text := render(t, tt.client, setup.Options{Server: punctuated}); !strings.Contains(text, tt.want) {
				t.Errorf("no %s in:\n%s", tt.want, text)
			}
		})
	}
}

func TestOnlyPlainHTTPIsMarkedInsecure(t *testing.T) {
	for _, client := range []string{"gradle", "sbt"} {
		for scheme, want := range map[string]bool{"http": true, "HTTP": true, "https": false} {
			t.Run(client+"/"+scheme, func(t *testing.T) {
				text := render(t, client, setup.Options{Server: scheme + "://proxy.test"})
				if got := strings.Contains(text, "allowInsecureProtocol"); got != want {
					t.Errorf("allowInsecureProtocol present: %t, want %t", got, want)
				}
			})
		}
	}
}

func TestRefusals(t *testing.T) {
	tests := []struct{ name, client, server, repository, want string }{
		{"unknown client", "ant", "http://proxy.test", "", "maven, gradle, sbt, ivy"},
		{"no server", "maven", "", "", "http or https URL"},
		{"no scheme", "maven", "proxy.test:8080", "", "http or https URL"},
		{"newline", "sbt", "http://proxy.test/\nother", "", "http or https URL"},
		{"quote in the host", "gradle", "http://proxy'.test", "", "http or https URL"},
		{"credentials", "maven", "http://ci:secret@proxy.test", "", "credentials"},
		{"credentials in a broken URL", "maven", "http://ci:secret@proxy.test:x", "", "http or https URL"},
		{"query", "maven", "http://proxy.test?token=secret", "", "query"},
		{"path as a name", "maven", "http://proxy.test", "a/b", `"a/b"`},
		{"parent as a name", "maven", "http://proxy.test", "..", `".."`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := setup.Render(tt.client, setup.Options{Server: tt.server, Repository: tt.repository})
			if err == nil || !strings.Contains(err.Error(), tt.want) || strings.Contains(err.Error(), "secret") {
				t.Errorf("error = %v, want one with %q and no secret", err, tt.want)
			}
		})
	}
}

func TestGradleRoutes(t *testing.T) {
	upstreams := []setup.Upstream{
		{Name: "corp", URLs: []string{"https://Repo.Corp.test:443/it%27s%20%C3%A9", "http://copy.test:8081/m2"}},
		{Name: "team", URLs: []string{"hosted://team"}},
		{Name: "public", URLs: []string{"https://repo1.maven.org/maven2", "https://central-copy.test"}},
		{Name: "jitpack", URLs: []string{"https://repo.corp.test/jitpack"}},
		{Name: "google", URLs: []string{"https://dl.google.com/dl/android/maven2"}},
	}
	const all, selective = "REDIRECT_ALL = true", "REDIRECT_ALL = false"
	for name, test := range map[string]struct {
		options setup.Options
		want    []string // with "!" for what must not be there
	}{
		"by default": {setup.Options{Upstreams: upstreams}, []string{
			selective, `'repo.corp.test/it\'s \u00e9': 'http://p/repository/corp'`, `'copy.test:8081/m2': 'http://p/repository/corp'`, "!repository/team",
			`'repo.maven.apache.org/maven2': 'http://p/maven2'`, `'central-copy.test': 'http://p/maven2'`, "!repository/public",
			`'jitpack.io': 'http://p/repository/jitpack'`, `'maven.google.com': 'http://p/repository/google'`,
		}},
		"all":             {setup.Options{Upstreams: upstreams, All: true}, []string{all, "'copy.test:8081/m2': 'http://p/repository/corp'", "'http://p/repository/google'"}},
		"a tag":           {setup.Options{Upstreams: upstreams, Tag: "t"}, []string{all, "'http://p/tag/t/repository/corp'", "'p/repository/google': 'http://p/tag/t/repository/google'"}},
		"a repository":    {setup.Options{Upstreams: upstreams, Repository: "corp"}, []string{all, "ROUTES = [:]"}},
		"server not seen": {setup.Options{}, []string{all, "ROUTES = [:]"}},
	} {
		t.Run(name, func(t *testing.T) {
			test.options.Server = "http://p"
			text := render(t, "gradle", test.options)
			for _, part := range test.want {
				if unwanted, negated := strings.CutPrefix(part, "!"); strings.Contains(text, unwanted) == negated {
					t.Errorf("want %s in:\n%.2500s", part, text)
				}
			}
		})
	}
}

func TestSbtGetsItsPluginRepositoryIfTheServerHasIt(t *testing.T) {
	const line = "\n  repoproxy-sbt-plugins: https://p/repository/sbt-plugins, [organization]/"
	for name, want := range map[string]bool{"sbt-plugins": true, "corp": false} {
		if text := render(t, "sbt", setup.Options{Server: "https://p", Upstreams: []setup.Upstream{{Name: name}}}); strings.Contains(text, line) != want {
			t.Errorf("with upstream %s:\n%s", name, text)
		}
	}
}
