package settings

import (
	"net/url"
	"testing"
)

func settingsOf(t *testing.T, sections ...string) Settings {
	t.Helper()
	s := Settings{Property: func(name string) (string, bool) { return "from-env", name == "env.SET" }}
	for _, text := range sections {
		document, err := Parse([]byte("<settings>" + text + "</settings>"))
		if err != nil {
			t.Fatal(err)
		}
		s.Documents = append(s.Documents, document)
	}
	return s
}

func TestMirrorOf(t *testing.T) {
	const remote = "https://repo.example/maven"
	for _, c := range []struct {
		patterns []string
		address  string
		want     int
	}{
		{[]string{"*", "corp"}, remote, 1},
		{[]string{"*", "corp,other"}, remote, 0},
		{[]string{"*,!corp", "other,corp"}, remote, 1},
		{[]string{"*, !corp"}, remote, 0}, // Maven does not trim
		{[]string{"external:*"}, "http://localhost:8081/", -1},
		{[]string{"external:*"}, "file:///srv/maven", -1},
		{[]string{"external:http:*", "external:*"}, remote, 1},
		{[]string{"external:http:*"}, "http://repo.example/", 0},
	} {
		var mirrors []Mirror
		for _, pattern := range c.patterns {
			mirrors = append(mirrors, Mirror{Of: pattern, OfLayouts: "default,legacy"})
		}
		if got := MirrorOf(mirrors, "corp", c.address, "default"); got != c.want || MirrorOf(mirrors, "corp", c.address, "p2") != -1 {
			t.Errorf("%q for %s: got %d, want %d", c.patterns, c.address, got, c.want)
		}
	}
}

func TestLogin(t *testing.T) {
	server := func(password string) string {
		return "<servers><server><id>corp</id><username>a</username><password>" + password + "</password></server></servers>"
	}
	for written, want := range map[string]string{
		" a&lt;b ": "a<b", "${env.SET}": "from-env", "${env.UNSET}": "${env.UNSET}", "<![CDATA[{]]>": "{",
		"{COQLCE6DU6GtcS5P=}": "", "expires in May {COQLCE6DU6GtcS5P=}": "", "${java.home}": "", "pässword": "",
	} {
		login, _ := settingsOf(t, server(written)+server("second"), server("global")).Login("corp")
		if (login.Obscure != "") != (want == "") || want != "" && login.Password != want {
			t.Errorf("%s: got %+v", written, login)
		}
	}
}

func TestProxy(t *testing.T) {
	s := settingsOf(t, `<proxies>
<proxy><id>off</id><active>false</active><host>off</host></proxy>
<proxy><id>plain</id><host>plain</host><username>a</username><password>b@</password><nonProxyHosts>*.corp.example|localhost</nonProxyHosts></proxy>
</proxies>`, `<proxies><proxy><id>tls</id><protocol>https</protocol><host>tls</host><port>3128</port><nonProxyHosts>*.example</nonProxyHosts></proxy></proxies>`)
	for address, want := range map[string]string{
		"https://repo.test/": "http://tls:3128", "http://repo.test/": "http://a:b%40@plain:8080", "https://repo.example/": "http://a:b%40@plain:8080", "https://Repo.Corp.example/": "",
	} {
		parsed, _ := url.Parse(address)
		if proxy, known := s.Proxy(parsed); !known || (proxy == nil) != (want == "") || proxy != nil && proxy.String() != want {
			t.Errorf("%s goes through %v, want %q", address, proxy, want)
		}
	}
}
