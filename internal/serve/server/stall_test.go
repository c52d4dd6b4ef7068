package server

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"
)

func TestStalledClientIsDropped(t *testing.T) {
	const limit = 100 * time.Millisecond
	large := make([]byte, 64<<20) // more than the sockets buffer
	for name, transfer := range map[string]func(http.ResponseWriter, *http.Request) error{
		"not reading a write": func(w http.ResponseWriter, _ *http.Request) error { _, err := w.Write(large); return err },
		"not reading a file": func(w http.ResponseWriter, _ *http.Request) error {
			w.Header().Set("Content-Length", fmt.Sprint(len(large)))
			_, err := io.CopyN(w, bytes.NewReader(large), int64(len(large)))
			return err
		},
		"not sending": func(_ http.ResponseWriter, r *http.Request) error { _, err := io.ReadAll(r.Body); return err },
	} {
		t.Run(name, func(t *testing.T) {
			result := make(chan error, 1)
			server := httptest.NewUnstartedServer(watchBodies(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { result <- transfer(w, r) }), limit))
			server.Listener = watchedListener{server.Listener, limit}
			server.Start()
			defer server.Close()
			conn, err := net.Dial("tcp", server.Listener.Addr().String())
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			fmt.Fprint(conn, "PUT / HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf")
			select {
			case err := <-result:
				if !errors.Is(err, os.ErrDeadlineExceeded) {
					t.Errorf("the transfer ended with %v", err)
				}
			case <-time.After(time.Minute):
				t.Error("the client was never dropped")
			}
		})
	}
}
