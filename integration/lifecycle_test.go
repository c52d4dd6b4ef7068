package integration

import (
	"io"
	"net"
	"net/http"
	"strconv"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestRestartWithUpstreamsStopped(t *testing.T) {
	t.Parallel()
	endings := map[string]func(*server){"after SIGTERM": (*server).stop, "after SIGKILL": (*server).kill}
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, second := fakerepo.New(t), fakerepo.New(t)
			first.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "0.9"))
			second.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
			second.Put(pomPath, fakerepo.POM("com.acme:lib:1.0"))
			second.Put(jarPath, largeJar())
			// With these lifetimes, all that can expire has done so by the restart.
			s := startServer(t, withUpstream("first", first), withUpstream("second", second),
				withConfig("cache: {metadata_ttl: 1ms, not_found_ttl: 1ms}"))

			served := map[string]string{}
			for _, path := range []string{metadataPath, metadataPath + ".sha1", pomPath, jarPath, jarPath + ".sha1"} {
				served[path] = s.get(path).wantStatus(t, http.StatusOK).body
			}
			wantContains(t, served[metadataPath], "<version>0.9</version>", "<version>1.0</version>")
			s.get(absentPath).wantStatus(t, http.StatusNotFound)

			end(s)
			first.Stop()
			second.Stop()
			s.start()

			for path, body := range served {
				s.get(path).wantFile(t, []byte(body))
			}
			s.get(absentPath).wantStatus(t, http.StatusNotFound)
			s.get("org/never/asked/1/asked-1.pom").wantStatus(t, http.StatusServiceUnavailable)
		})
	}
}

func TestSIGTERMLetsADownloadFinish(t *testing.T) {
	t.Parallel()
	repo, jar := fakerepo.New(t), largeJar()
	repo.Put(jarPath, jar)
	resume := make(chan struct{})
	repo.Script(jarPath, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(jar)))
		if r.Method == http.MethodHead {
			return
		}
		_, _ = w.Write(jar[:len(jar)/2])
		select {
		case <-resume:
			_, _ = w.Write(jar[len(jar)/2:])
		case <-r.Context().Done():
		}
	})
	s := startServer(t, withUpstream("only", repo))
	download, err := s.open(http.MethodGet, "/maven2/"+jarPath, nil)
	must(t, err)
	defer download.Body.Close()

	s.terminate()
	eventually(t, "the server refuses new connections", func() bool {
		conn, err := net.Dial("tcp", s.addr)
		if err == nil {
			conn.Close()
		}
		return err != nil
	})
	close(resume)

	body, err := io.ReadAll(download.Body)
	must(t, err)
	response{"the running download", download.StatusCode, download.Header, string(body)}.wantFile(t, jar)
	s.process.wait().wantExit(t, 0)

	repo.Stop()
	s.start()
	s.get(jarPath).wantFile(t, jar)
}
