//go:build s3

package integration

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"repoproxy/internal/store/shared"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/loopback"
)

const (
	bucketAccessKey = "replica-access"
	bucketSecretKey = "replica-secret-7f3a"
	replicaToken    = "replica-deploy-token-0123456789"
)

// s3Server is versitygw on loopback, with one bucket, which is a folder.
type s3Server struct {
	t         *testing.T
	addr, dir string
	process   *process
	// readOnly takes effect at the next start.
	readOnly bool
}

func startS3(t *testing.T) *s3Server {
	t.Helper()
	b := &s3Server{t: t, addr: loopback.Reserve(t), dir: t.TempDir()}
	must(t, os.Mkdir(filepath.Join(b.dir, "maven"), 0o700))
	b.start()
	return b
}

func (b *s3Server) start() {
	b.t.Helper()
	cmd := exec.Command("versitygw", "--port", b.addr, "-q", "posix", b.dir)
	if cmd.Err != nil {
		b.t.Fatalf("%v; scripts/test-clients installs what these tests need", cmd.Err)
	}
	cmd.Env = []string{"ROOT_ACCESS_KEY=" + bucketAccessKey, "ROOT_SECRET_KEY=" + bucketSecretKey, fmt.Sprint("VGW_READ_ONLY=", b.readOnly)}
	b.process = startProcess(b.t, cmd)
	eventually(b.t, "the S3 server listens", func() bool {
		conn, err := net.Dial("tcp", b.addr)
		return err == nil && conn.Close() == nil
	})
}

func (b *s3Server) stop() { b.process.kill() }
func (b *s3Server) thaw() { must(b.t, b.process.cmd.Process.Signal(syscall.SIGCONT)) }

// freeze waits until every thread has stopped, or one of them could answer the next request.
func (b *s3Server) freeze() {
	must(b.t, b.process.cmd.Process.Signal(syscall.SIGSTOP))
	_, err := syscall.Wait4(b.process.cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
	must(b.t, err)
}

// entry is the file that holds what is cached of an upstream's path.
func (b *s3Server) entry(upstream, path string) string {
	return filepath.Join(b.dir, "maven", "fleet", "cache", upstream, path+".entry")
}

// withBucket always gives static credentials and a loopback endpoint. With its long
// wait, a busy machine does not pass for a slow bucket.
func withBucket(b *s3Server) option {
	return withEnv("REPOPROXY_CACHE_SHARED=s3://maven/fleet", "REPOPROXY_CACHE_S3_ENDPOINT=http://"+b.addr, "REPOPROXY_CACHE_S3_REGION=us-east-1",
		"REPOPROXY_CACHE_S3_ACCESS_KEY="+bucketAccessKey, "REPOPROXY_CACHE_S3_SECRET_KEY="+bucketSecretKey, "REPOPROXY_CACHE_SHARED_WAIT=4s")
}

// replica starts a server whose one upstream is named public.
func (b *s3Server) replica(public *fakerepo.Repo, options ...option) *server {
	b.t.Helper()
	return startServer(b.t, append([]option{withBucket(b), withUpstream("public", public), withEnv("REPOPROXY_PREFETCH=false")}, options...)...)
}

// hostingReplica starts a server with the hosted repository "own" above public.
func (b *s3Server) hostingReplica(public *fakerepo.Repo, options ...option) *server {
	b.t.Helper()
	return startServer(b.t, append([]option{withBucket(b), withConfig(fmt.Sprintf(`
prefetch: false
upstreams: [{name: own, hosted: true}, {name: public, url: %q}]
auth: {users: [{name: ci, token: %s, can: [admin]}]}`, public.URL(), replicaToken))}, options...)...)
}

func (s *server) sharedStatus() shared.Status {
	s.t.Helper()
	var status struct{ Shared shared.Status }
	must(s.t, json.Unmarshal([]byte(s.admin("status", "--json").stdout), &status))
	return status.Shared
}

func (s *server) awaitUploads() {
	s.t.Helper()
	eventually(s.t, "the uploads are done", func() bool { return s.sharedStatus().Queued == 0 })
}

func (s *server) awaitBucket(failing bool) {
	s.t.Helper()
	eventually(s.t, fmt.Sprint("status has failing = ", failing), func() bool { return (s.sharedStatus().Error != "") == failing })
}

// changeOwn sends a PUT or DELETE to "own". The status is 0 if no answer came.
// Any goroutine may call it.
func (s *server) changeOwn(method, path string, body []byte) response {
	r := response{request: method + " " + path}
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url()+"/repository/own/"+path, bytes.NewReader(body))
	if err != nil {
		return r
	}
	request.SetBasicAuth("ci", replicaToken)
	answer, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}).Do(request)
	if err != nil {
		return r
	}
	defer answer.Body.Close()
	text, _ := io.ReadAll(answer.Body) // it only explains the status
	r.status, r.body = answer.StatusCode, string(text)
	return r
}
