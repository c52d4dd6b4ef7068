package server

import (
	"bufio"
	"fmt"
	"io"
	"runtime"
	"testing"
	"time"
)

// net/http would wait a second or five for these clients, which never hang up. A
// busy machine may take as long too, but not every time.
func TestShutdownWaitsForNoIdleConnection(t *testing.T) {
	for _, secure := range []bool{false, true} {
		for attempt := 1; stopAmongIdleClients(t, secure) >= time.Second; attempt++ {
			if attempt == 5 {
				t.Fatalf("TLS %v: it waits for an idle connection", secure)
			}
		}
	}
}

func stopAmongIdleClients(t *testing.T, secure bool) time.Duration {
	s := echo(t, secure, stallLimit, time.Minute)
	s.dialTCP()
	s.dial()
	fmt.Fprint(s.dial(), "GET /half")
	for _, paths := range [][]string{{"/hot"}, {"/cold"}, {"/hot", "/cold", "/hot"}} {
		conn := s.dial()
		responses := bufio.NewReader(conn)
		for _, path := range paths {
			ask(t, conn, responses, path).Body.Close()
		}
	}
	if secure && runtime.GOOS == "linux" {
		c := s.dialHTTP2(1 << 20)
		c.await(c.get("/cold"))
	}
	started := time.Now()
	s.stop()
	<-s.ended
	return time.Since(started)
}

func TestShutdownLetsAShortcutFinish(t *testing.T) {
	for _, first := range []string{"/cold", "/hot"} { // net/http thinks it idle, or new
		eachTransport(t, func(t *testing.T, s *echoServer) {
			conn, idle := s.dial(), s.dial()
			responses := bufio.NewReader(conn)
			ask(t, conn, responses, first).Body.Close()
			response := ask(t, conn, responses, fmt.Sprint("/hot/memory/", largeSize))
			s.stop()
			_, _ = io.Copy(io.Discard, idle) // it ends meanwhile
			time.Sleep(20 * time.Millisecond)
			if n, err := io.Copy(io.Discard, response.Body); n != largeSize || err != nil {
				t.Errorf("got %d bytes, error %v", n, err)
			}
			if <-s.ended; s.warnings.Len() > 0 {
				t.Error(s.warnings.String())
			}
		})
	}
}

func TestShutdownLetsAnHTTP2StreamFinish(t *testing.T) {
	s := echo(t, true, stallLimit, time.Minute)
	c := s.dialHTTP2(1000)
	id := c.get("/cold/50000")
	for c.received[id] == 0 {
		c.next()
	}
	s.stop()
	time.Sleep(2 * http2Settle)
	_ = c.WriteWindowUpdate(id, 1<<20)
	if whole := c.await(id); !whole || c.received[id] != 50000 {
		t.Errorf("got %d bytes", c.received[id])
	}
}

func TestShutdownCutsOffWhatOutlastsTheGrace(t *testing.T) {
	for _, secure := range []bool{false, true} {
		for _, path := range []string{"/hot/memory/", "/cold/"} {
			s := echo(t, secure, time.Hour, 10*time.Millisecond)
			conn := s.dial()
			response := ask(t, conn, bufio.NewReader(conn), fmt.Sprint(path, largeSize))
			s.stop()
			<-s.ended
			if _, err := io.Copy(io.Discard, response.Body); err == nil || s.warnings.Len() == 0 {
				t.Errorf("TLS %v, %s: the download ended with %v, and the log has %q", secure, path, err, s.warnings.String())
			}
		}
	}
}
