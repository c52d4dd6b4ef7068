package upstream

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakerepo"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const jar = "com/acme/lib/1.0/lib-1.0.jar"

func newUpstream(t *testing.T, config Config) *Upstream {
	t.Helper()
	config.Name = "up"
	u, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(u.Close)
	return u
}

// download takes a file through every step, as the proxy does.
func download(t *testing.T, u *Upstream, name string) ([]byte, error) {
	t.Helper()
	path, err := layout.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	response, err := u.Get(t.Context(), Request{Path: path})
	if err != nil {
		return nil, err
	}
	defer response.Close()
	reader, _, err := response.Open()
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(reader)
	if err != nil {
		return nil, err
	}
	sums := checksum.Of(body)
	return body, response.Verify(func(a checksum.Algorithm) (string, error) { return sums.Hex(a), nil })
}

func wantFile(t *testing.T, u *Upstream, name string, want []byte) {
	t.Helper()
	if got, err := download(t, u, name); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s: %d bytes, error %v; want %d bytes", name, len(got), err, len(want))
	}
}

func wantFailure(t *testing.T, u *Upstream, name, text string) (corrupt bool) {
	t.Helper()
	_, err := download(t, u, name)
	failure, ok := errors.AsType[*Failure](err)
	if !ok || errors.Is(err, ErrAbsent) || !strings.Contains(err.Error(), text) {
		t.Fatalf("%s: error %v, want a failure with %q", name, err, text)
	}
	return failure.Corrupt
}

func TestRequestsCarryIdentityAndCredentials(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put("base/"+jar, fakerepo.Jar())
	u := newUpstream(t, Config{URL: repo.URL() + "/base/", Username: "ci", Password: "pw", Headers: map[string]string{"Private-Token": "tok"}, UserAgent: "repoproxy/1"})
	wantFile(t, u, jar, fakerepo.Jar())
	requests := repo.Requests()
	sent := http.Request{Header: requests[0].Header}
	user, password, _ := sent.BasicAuth()
	if len(requests) != 1 || user != "ci" || password != "pw" || sent.Header.Get("Private-Token") != "tok" || sent.UserAgent() != "repoproxy/1" {
		t.Errorf("requests: %v", requests)
	}
}

func TestCertificatesAreVerified(t *testing.T) {
	repo := fakerepo.NewTLS(t)
	repo.Put(jar, fakerepo.Jar())
	wantFile(t, newUpstream(t, Config{URL: repo.URL(), CAFile: repo.CAFile()}), jar, fakerepo.Jar())
	wantFailure(t, newUpstream(t, Config{URL: repo.URL(), CAFile: fakerepo.NewTLS(t).CAFile()}), jar, "certificate")
}

func TestWhereChecksumsComeFrom(t *testing.T) {
	body, wrong := fakerepo.Jar(), checksum.Of(nil)
	right := checksum.Of(body)
	for name, test := range map[string]struct {
		mode              Checksums
		header            string
		extension, digest string
		failure           string
	}{
		"none published":          {mode: Verify},
		"none, but required":      {mode: Require, failure: "no checksum"},
		"header beats sidecar":    {mode: Verify, header: right.Hex(checksum.SHA1), extension: "sha1", digest: wrong.Hex(checksum.SHA1)},
		"wrong header":            {mode: Verify, header: wrong.Hex(checksum.SHA1), failure: right.Hex(checksum.SHA1)},
		"wrong sha1":              {mode: Verify, extension: "sha1", digest: wrong.Hex(checksum.SHA1) + " *lib.jar", failure: wrong.Hex(checksum.SHA1)},
		"wrong md5 alone":         {mode: Verify, extension: "md5", digest: wrong.Hex(checksum.MD5), failure: "md5 checksum mismatch"},
		"sha512 alone, required":  {mode: Require, extension: "sha512", digest: right.Hex(checksum.SHA512)},
		"a page for the checksum": {mode: Verify, extension: "sha1", digest: "<html>no such file</html>"},
		"wrong, with warn":        {mode: Warn, extension: "sha1", digest: wrong.Hex(checksum.SHA1)},
	} {
		t.Run(name, func(t *testing.T) {
			repo := fakerepo.New(t)
			repo.SetChecksums(fakerepo.None)
			repo.Script(jar, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("X-Checksum-Sha1", test.header)
				_, _ = w.Write(body)
			})
			repo.Put(jar+"."+test.extension, []byte(test.digest))
			u := newUpstream(t, Config{URL: repo.URL(), Checksums: test.mode})
			if test.failure == "" {
				wantFile(t, u, jar, body)
			} else if !wantFailure(t, u, jar, test.failure) {
				t.Error("the failure is not marked as corrupt")
			}
		})
	}
}
