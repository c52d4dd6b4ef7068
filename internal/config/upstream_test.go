package config

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"testing"
)

// corp starts a file whose next line, the fourth, is a key of the upstream.
const corp = "upstreams:\n  - name: corp\n    url: https://corp.example/m2\n    "

func TestURLs(t *testing.T) {
	for name, tc := range map[string]struct{ url, want, wantPath string }{
		"trailing slashes": {url: "HTTPS://Repo.Example/m2//", want: "https://repo.example/m2"},
		"escaped slash":    {url: "https://h.example/a%2Fb/", want: "https://h.example/a%2Fb"},
		"at sign in path":  {url: "https://h.example/feed@Release", want: "https://h.example/feed@Release"},
		"absolute file":    {url: "file:///srv/my repo/", want: "file:///srv/my%20repo"},
		"one-slash file":   {url: "file:/srv/m2", want: "file:///srv/m2"},
		"localhost file":   {url: "file://localhost/srv/m2", want: "file:///srv/m2"},
		"relative file":    {url: "file:repo", wantPath: "conf/repo"},
		"dot file":         {url: "file://./repo", wantPath: "conf/repo"},
		"parent file":      {url: "file:../repo", wantPath: "repo"},
		"home file":        {url: "file://~/.m2", wantPath: ".m2"},
	} {
		t.Run(name, func(t *testing.T) {
			got := sources{file: "upstreams:\n- name: a\n  url: " + tc.url + "\n  mirrors: " + tc.url}.load(t).Upstreams[0]
			if tc.wantPath != "" {
				tc.want = "file://" + absolute(t, tc.wantPath)
			}
			assertEqual(t, []string{tc.want, tc.want}, append(got.Mirrors, got.URL))
		})
	}
}

// These names key existing caches, so they must never change.
func TestDerivedNames(t *testing.T) {
	for url, want := range map[string]string{
		"http://nexus.example:8081/repository/libs": "nexus.example_8081_repository_libs",
		"https://u:p=q@Repo.Example:443/m2/":        "repo.example_m2",
		"file:///srv/maven":                         "file_srv_maven",
		"https://h.example/a=b":                     "h.example_a-b-eec8c2a1",
	} {
		t.Run(want, func(t *testing.T) {
			for position, urls := range [][]string{{url}, {"https://other.example", url}} {
				assertEqual(t, want, sources{flags: Flags{Upstreams: urls}}.load(t).Upstreams[position].Name)
			}
		})
	}
}

func TestFlagsReplaceUpstreams(t *testing.T) {
	const file = `
upstreams:
  - {name: corp, url: "https://ci:pw@corp.example/m2", owns: com.acme}
  - {name: other, url: "https://other.example", username: u, password: "${UNSET}"}
`
	kept := plainUpstream("corp", "https://corp.example/m2")
	kept.Username, kept.Password, kept.Owns = "ci", "pw", patterns(t, "com.acme")
	variables := env{"REPOPROXY_UPSTREAM": "https://variable.example", "REPOPROXY_UPSTREAM_CORP_URL": "https://variable.example"}
	for name, tc := range map[string]struct {
		flag string
		want Upstream
	}{
		"same name and URL": {"corp=https://corp.example/m2/", kept},
		"other URL":         {"corp=https://new.example", plainUpstream("corp", "https://new.example")},
		"other name":        {"new=https://corp.example/m2", plainUpstream("new", "https://corp.example/m2")},
	} {
		t.Run(name, func(t *testing.T) {
			got := sources{file: file, env: variables, flags: Flags{Upstreams: []string{tc.flag}}}.load(t)
			assertEqual(t, []Upstream{tc.want}, got.Upstreams)
		})
	}
}

func TestCredentials(t *testing.T) {
	const user = corp + "username: ci\n    "
	const awkward = "a: b, #c\"'{${d}"
	for name, tc := range map[string]struct {
		sources
		want Secret
	}{
		"digits":               {sources{file: user + "password: 0123"}, "0123"},
		"reference":            {sources{file: user + "password: ${P}", env: env{"P": awkward}}, awkward},
		"reference in flow":    {sources{file: `upstreams: [{name: a, url: "http://a", username: ci, password: "${P}"}]`, env: env{"P": awkward}}, awkward},
		"fallback":             {sources{file: user + "password: a${P:-b}${Q:-}c", env: env{"P": ""}}, "abc"},
		"escape":               {sources{file: user + "password: $${P}$$x$"}, "${P}$$x$"},
		"block scalar":         {sources{file: user + "password: |\n      pw\n"}, "pw"},
		"file":                 {sources{file: user + "password_file: p", beside: map[string]string{"p": "\ufeff ${P} \r\n"}}, " ${P} "},
		"in URL":               {sources{flags: Flags{Upstreams: []string{"https://ci:p%40w@corp.example"}}}, "p@w"},
		"only username in URL": {sources{file: "upstreams: [{name: a, url: 'http://ci@a', password: pw}]"}, "pw"},
		"variable beats URL":   {sources{file: "upstreams: a=http://ci:old@a", env: env{"REPOPROXY_UPSTREAM_A_PASSWORD": "new"}}, "new"},
		"variable beats password_file": {
			sources{file: user + "password_file: absent", env: env{"REPOPROXY_UPSTREAM_CORP_PASSWORD": "new"}}, "new",
		},
		"variable's file beats password": {
			sources{file: user + "password: ${UNSET}", beside: map[string]string{"p": "new"}, env: env{"REPOPROXY_UPSTREAM_CORP_PASSWORD_FILE": "conf/p"}}, "new",
		},
		"flag's URL beats file": {
			sources{file: corp + "username: old\n    password: ${UNSET}", flags: Flags{Upstreams: []string{"corp=https://ci:new@corp.example/m2"}}}, "new",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got := tc.load(t).Upstreams[0]
			assertEqual(t, []string{"ci", tc.want.Reveal()}, []string{got.Username, got.Password.Reveal()})
		})
	}
}

func TestCAFile(t *testing.T) {
	server := httptest.NewTLSServer(http.NotFoundHandler())
	defer server.Close()
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	got := sources{file: corp + "ca_file: ca.pem", beside: map[string]string{"ca.pem": string(certificate)}}.load(t)
	assertEqual(t, absolute(t, "conf/ca.pem"), got.Upstreams[0].CAFile)
}
