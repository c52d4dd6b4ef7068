package integration

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/testkit/fakerepo"
)

func TestHostedTakesNoAnonymousDeployAndNoneToAGroup(t *testing.T) {
	s := startTeam(t, "")
	s.request(http.MethodPut, teamURL+jarPath, nil).wantStatus(t, 401)
	s.request(http.MethodDelete, teamURL+"com/acme/lib/1.0/", nil).wantStatus(t, 401)
	for _, target := range []string{allURL, "/maven2/", "/repository/public/"} {
		wantContains(t, s.tryUpload(target+jarPath, fakerepo.Jar("a")).wantStatus(t, 405).body, "hosted: true")
	}
	for _, path := range []string{"com/acme/", "com/acme/lib/1.0/.lib-1.0.jar.json", "%2e%2e/" + jarPath} {
		s.tryUpload(teamURL+path, fakerepo.Jar("a")).wantStatus(t, 400)
	}
	if left := s.leftovers(); len(left) > 0 {
		t.Errorf("refused uploads left %v", left)
	}
}

func TestHostedDeployIsVisibleAtOnceOnAHotConnection(t *testing.T) {
	s := startTeam(t, "")
	s.public.Put(jarPath, fakerepo.Jar("public"))
	s.public.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "0.9"))
	client := &http.Client{Transport: &http.Transport{}, Timeout: patience}
	defer client.CloseIdleConnections()
	ask := func(path string) response {
		answer, err := client.Get(s.url() + allURL + path)
		must(t, err)
		defer answer.Body.Close()
		body, err := io.ReadAll(answer.Body)
		must(t, err)
		return response{path, answer.StatusCode, answer.Header, string(body)}
	}
	for range 5 {
		ask(jarPath).wantFile(t, fakerepo.Jar("public"))
		ask(jarPath+".sha1").wantStatus(t, 200)
		ask(pomPath).wantStatus(t, 404)
		ask(metadataPath).wantStatus(t, 200)
		ask("com/acme/lib/").wantStatus(t, 200)
	}
	patched := s.release("com.acme:lib:1.0")
	ask(jarPath).wantFile(t, patched.body)
	ask(jarPath+".sha1").wantFile(t, []byte(hexDigest(checksum.SHA1, patched.body)))
	ask(pomPath).wantStatus(t, 200)
	wantContains(t, ask(metadataPath).body, "<version>0.9<", "<version>1.0<")
	s.release("com.acme:lib:1.1")
	wantContains(t, ask("com/acme/lib/").body, "1.1/")

	s.admin("delete", "com.acme:lib:1.0").wantExit(t, 0)
	ask(jarPath).wantFile(t, fakerepo.Jar("public"))
}

func TestHostedDeployIsVisibleAtOnceUnderReaders(t *testing.T) {
	s := startTeam(t, "")
	var next atomic.Int32
	var readers sync.WaitGroup
	const rounds = 30
	jarOf := func(i int32) artifact { return releaseJar(fmt.Sprintf("com.acme:lib:%d", i)) }
	for i := int32(0); i < rounds; i += 2 {
		s.public.Put(jarOf(i).path, fakerepo.Jar("public"))
	}
	defer readers.Wait()
	defer next.Store(rounds)
	for range 4 {
		readers.Go(func() {
			for i := next.Load(); i < rounds; i = next.Load() {
				for _, path := range []string{jarOf(i).path, metadataPath} {
					if answer, err := s.open(http.MethodGet, allURL+path, nil); err != nil {
						t.Error(err)
					} else if answer.Body.Close(); answer.StatusCode >= 500 {
						t.Errorf("%s: status %d", path, answer.StatusCode)
					}
				}
			}
		})
	}
	for ; next.Load() < rounds; next.Add(1) {
		jar := jarOf(next.Load())
		s.upload(jar.path, jar.body)
		s.viaGroup(jar.path).wantFile(t, jar.body)
		wantContains(t, s.text(metadataPath), fmt.Sprintf("<version>%d<", next.Load()))
	}
}

func TestHostedReleaseNeverChanges(t *testing.T) {
	s := startTeam(t, "")
	jar := s.release("com.acme:lib:1.0")
	s.tryUpload(teamURL+jarPath, jar.body).wantStatus(t, 200)
	wantContains(t, s.tryUpload(teamURL+jarPath, fakerepo.Jar("other")).wantStatus(t, 409).body, "already deployed")
	s.viaGroup(jarPath).wantFile(t, jar.body)

	var rivals sync.WaitGroup
	var winners atomic.Int32
	for i := range 8 {
		rivals.Go(func() {
			if r := s.tryUpload(teamURL+"com/acme/lib/2/lib-2.jar", fakerepo.Jar(fmt.Sprint(i))); r.status == 201 {
				winners.Add(1)
			} else if r.status != 409 {
				t.Errorf("status %d: %s", r.status, r.body)
			}
		})
	}
	if rivals.Wait(); winners.Load() != 1 {
		t.Errorf("%d rival uploads succeeded, want 1", winners.Load())
	}
}

func hexDigest(a checksum.Algorithm, body []byte) string {
	hash := a.New()
	hash.Write(body)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func TestHostedRefusesAChecksumThatDisagrees(t *testing.T) {
	s := startTeam(t, "")
	for _, a := range checksum.Algorithms() {
		jar := releaseJar("com.acme:lib:" + a.String())
		right, wrong := hexDigest(a, jar.body), hexDigest(a, nil)
		sidecar, header := jar.path+"."+a.String(), "X-Checksum-"+a.String()
		s.tryUpload(teamURL+jar.path, jar.body, header, wrong).wantStatus(t, 400)
		s.viaGroup(jar.path).wantStatus(t, 404)
		s.tryUpload(teamURL+sidecar, []byte(right)).wantStatus(t, 409)
		s.tryUpload(teamURL+jar.path, jar.body, header, strings.ToUpper(right)).wantStatus(t, 201)
		wantContains(t, s.tryUpload(teamURL+sidecar, []byte(wrong)).wantStatus(t, 400).body, "checksum mismatch")
		s.upload(sidecar, []byte(right+"  lib.jar\n"))
		s.viaGroup(sidecar).wantFile(t, []byte(right))
	}
}

func TestHostedTakesAnyLanguagesArtifacts(t *testing.T) {
	s := startTeam(t, "")
	for path, body := range map[string]string{
		"com/acme/tool/1.0/tool-1.0-linux-x86_64.tar.gz": "\x1f\x8b native",
		"com/acme/tool/1.0/tool-1.0.module":              `{"formatVersion": "1.1"}`,
		"com/acme/tool/1.0/tool-1.0.json":                `{ "b":1,  "a":2 }`,
		"com/acme/tool/1.0/tool-1.0.html":                "<!DOCTYPE html><html></html>",
		"com/acme/tool/1.0/tool-1.0.whl":                 string(fakerepo.Jar("wheel")),
		"com/acme/x_2.12_1.0/1.0/x-1.0.jar":              string(fakerepo.Jar("sbt plugin")),
	} {
		s.upload(path, []byte(body))
		s.viaGroup(path).wantFile(t, []byte(body))
	}
	s.wantListed("com/acme/tool/maven-metadata.xml", "1.0")
	s.wantListed("com/acme/x_2.12_1.0/maven-metadata.xml", "1.0")
}

func TestHostedUploadThatBreaksOffLeavesNothing(t *testing.T) {
	s := startTeam(t, "")
	conn, err := net.Dial("tcp", s.addr)
	must(t, err)
	defer conn.Close()
	_, err = fmt.Fprintf(conn, "PUT %s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: 9999\r\n\r\nPK\x03\x04", teamURL+jarPath, tokenFor("ci"))
	must(t, err)
	must(t, conn.(*net.TCPConn).CloseWrite())
	answer, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(t, err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	must(t, err)
	if left := s.leftovers(); answer.StatusCode != 400 || !strings.Contains(string(body), "broke off") || len(left) > 0 {
		t.Errorf("status %d, %q, and left %v", answer.StatusCode, body, left)
	}
	s.wantServed(s.release("com.acme:lib:1.0"))
}

func TestHostedWorksOffline(t *testing.T) {
	s := startTeam(t, "", withFlags("--offline"))
	s.viaGroup(jarPath).wantStatus(t, 404)
	s.wantServed(s.release("com.acme:lib:1.0"))
	s.wantListed(metadataPath, "1.0")
	s.release("com.acme:lib:1.1")
	s.wantListed(metadataPath, "1.0", "1.1")
	if s.public.Total() > 0 {
		t.Errorf("the upstream was asked: %v", s.public.Requests())
	}
}

func TestHostedGroupsThatNoOwnsProtectsArePointedOut(t *testing.T) {
	s := startTeam(t, "owns: [com.acme]")
	s.release("com.acme:lib:1.0")
	s.release("org.patched:lib:1.0")
	wantContains(t, s.admin("status").wantExit(t, 0).stdout, "for them too: org.patched\n")
	wantContains(t, s.request(http.MethodGet, "/", nil).body, "Unprotected groups in team", "covers org.patched, so")
}

func TestHomePageShowsAFailingSharedCache(t *testing.T) {
	bucket, public := fakerepo.New(t), fakerepo.New(t)
	bucket.Script("fleet/cache/public/"+jarPath, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
	public.Put(jarPath, fakerepo.Jar("public"))
	s := startServer(t, withUpstream("public", public), withConfig(fmt.Sprintf(
		"cache: {shared: 's3://fleet', s3: {endpoint: %q, region: local, path_style: true, access_key: key, secret_key: secret}}", bucket.URL())))
	eventually(t, "the home page shows the failure", func() bool {
		s.get(jarPath).wantStatus(t, 200)
		return strings.Contains(s.request(http.MethodGet, "/", nil).wantStatus(t, 200).body, "The shared cache is failing")
	})
	wantContains(t, s.request(http.MethodGet, "/", nil).body, "s3://fleet", "Uploaded")
}
