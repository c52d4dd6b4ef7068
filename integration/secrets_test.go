package integration

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestNoSecretIsShown(t *testing.T) {
	const password, headerValue, signature = "s3cret-password", "s3cret-header", "s3cret-signature"
	corp, _ := repoWithJar(t, "corp")
	other, storage, gone := fakerepo.New(t), fakerepo.New(t), fakerepo.New(t)
	gone.Stop()
	echo := func(status int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) { http.Error(w, fmt.Sprint(r.URL, r.Header), status) }
	}
	signed := func(base string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", base+"?sig="+signature)
			w.WriteHeader(http.StatusFound)
		}
	}
	storage.Script("", echo(http.StatusForbidden))
	storage.Script("loop", signed(storage.URL()+"/loop"))
	faults := map[string]http.HandlerFunc{
		"refused": echo(http.StatusUnauthorized), "broken": echo(http.StatusInternalServerError),
		"expired": signed(storage.URL() + "/file"), "unreachable": signed(gone.URL() + "/file"),
		"looping": signed(storage.URL() + "/loop"), "malformed": signed(storage.URL() + "/%zz"),
	}
	// Each fault has its own upstream, so that one's failures do not shield another.
	upstreams := fmt.Sprintf("upstreams:\n  - {name: corp, url: %q}\n  - {name: other, url: %q}\n", corp.URL(), other.URL())
	for name, fault := range faults {
		repo := fakerepo.New(t)
		repo.Script("", fault)
		upstreams += fmt.Sprintf("  - {name: %s, url: %q, headers: {Private-Token: %s}}\n",
			name, strings.Replace(repo.URL(), "//", "//ci:"+password+"@", 1), headerValue)
	}
	dir := t.TempDir()
	good := fmt.Sprintf("log: {level: debug, access: %q}\n", filepath.Join(dir, "access.log")) + upstreams + closedToStrangers(t)
	s := startServer(t, withFlags("--config", writeFile(t, dir, "config.yaml", good)))

	reader, shown := asBasic("reader", tokenFor("reader")), map[string]string{}
	for name := range faults {
		r := s.request("GET", "/repository/"+name+"/"+jarPath+"?token="+tokenFor("query"), reader)
		if r.status < 500 {
			t.Errorf("%s: status %d, want a failure", name, r.status)
		}
		shown["the answer for "+name] = fmt.Sprint(r.header, r.body)
	}
	for name, header := range map[string]http.Header{
		"wrong token": asBearer(tokenFor("nobody")), "token as name": asBasic(tokenFor("reader"), "reader"), "few rights": asBearer(tokenFor("deployer")),
	} {
		for _, target := range []string{"/maven2/" + jarPath, "/api/v1/status"} {
			shown[name+" at "+target] = fmt.Sprint(s.request("GET", target, header))
		}
	}
	for _, mistake := range [][2]string{
		{"token: " + tokenFor("reader"), "token: [" + tokenFor("reader") + "]"},
		{"token: " + tokenFor("reader"), "token_sha256: " + tokenFor("reader")},
		{"token: " + tokenFor("reader"), `token: "` + tokenFor("reader")},
		{"token: " + tokenFor("limited") + ",", "token: " + tokenFor("reader") + ","},
		{"@127.0.0.1:", "@127.0.0.1:port"},
		{"{Private-Token: " + headerValue + "}", headerValue},
	} {
		writeFile(t, dir, "config.yaml", strings.Replace(good, mistake[0], mistake[1], 1))
		s.hangUp("reload failed")
	}
	shown["metrics"] = s.request("GET", "/metrics", reader).wantStatus(t, 200).body
	for _, args := range [][]string{{"status"}, {"status", "--json"}, {"explain", absentPath}, {"explain", "--json", absentPath}} {
		r := s.admin(args...)
		wantContains(t, r.stdout, "unreachable")
		shown[strings.Join(args, " ")] = r.stdout + r.stderr
	}
	s.stop()
	shown["the log"], shown["the access log"] = s.log()+s.process.stdout.String(), readFile(t, dir, "access.log")
	wantContains(t, shown["the access log"], "user=reader")

	secrets := []string{"s3cret", strings.TrimSpace(readFile(t, s.dataDir, "admin.token"))}
	for _, header := range []http.Header{reader, asBasic("ci", password), asBasic(tokenFor("reader"), "reader")} {
		secrets = append(secrets, strings.TrimPrefix(header.Get("Authorization"), "Basic "))
	}
	for where, text := range shown {
		for line := range strings.Lines(text) {
			for _, secret := range secrets {
				if strings.Contains(line, secret) {
					t.Errorf("%s shows %s: %s", where, secret, line)
				}
			}
		}
	}
}
