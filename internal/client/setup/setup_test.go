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
