package server

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// echo serves each request's path, prefixed by who answered. The shortcut takes
// paths under /hot, and serves SIZE bytes at /hot/memory/SIZE and /hot/file/SIZE.
func echo(t *testing.T) (conn net.Conn, stop func()) {
	t.Helper()
	listener, err := Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	go func() {
		done <- Run(ctx, listener, Options{
			Logger: slog.New(slog.DiscardHandler), Grace: time.Minute,
			Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				fmt.Fprintf(w, "handler %s %d", r.URL.Path, len(body))
			}),
			Shortcut: func(head Head, reply Reply) bool {
				body := []byte("shortcut " + head.Path)
				var file *os.File
				size := len(body)
				if _, err := fmt.Sscanf(head.Path, "/hot/memory/%d", &size); err == nil {
					body = pattern(size)
				} else if _, err := fmt.Sscanf(head.Path, "/hot/file/%d", &size); err == nil {
					name := filepath.Join(t.TempDir(), "file")
					_ = os.WriteFile(name, pattern(size), 0o600) // a failure shows in the response
					body = nil
					file, _ = os.Open(name)
					defer file.Close()
				} else if !strings.HasPrefix(head.Path, "/hot") {
					return false
				}
				_ = reply.Send(fmt.Appendf(nil, "HTTP/1.1 200 OK\r\nContent-Length: %d\r\n", size), body, file, int64(size))
				return true
			},
		})
	}()
	if conn, err = net.Dial("tcp", listener.Addr().String()); err != nil {
		t.Fatal(err)
	}
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	t.Cleanup(func() {
		conn.Close()
		if stop(); <-done != nil {
			t.Error("Run failed")
		}
	})
	return conn, stop
}

const largeSize = 32 << 20

func pattern(size int) []byte { return bytes.Repeat([]byte("0123456789abcdefg"), size/17+1)[:size] }

// The larger sizes are more than the socket takes at once.
func TestShortcutSendsEveryByte(t *testing.T) {
	conn, _ := echo(t)
	responses := bufio.NewReader(conn)
	for _, from := range []string{"file", "memory"} {
		for _, size := range []int{4 << 20, 1, 100_000, 9 << 20} {
			fmt.Fprint(conn, get(fmt.Sprintf("/hot/%s/%d", from, size)))
			response, err := http.ReadResponse(responses, nil)
			if err != nil {
				t.Fatal(err)
			}
			if body, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(body, pattern(size)) {
				t.Fatalf("from %s: %d of %d bytes, error %v", from, len(body), size, err)
			}
		}
	}
}

func get(path string, headers ...string) string {
	return "GET " + path + " HTTP/1.1\r\nHost: x\r\n" + strings.Join(append(headers, ""), "\r\n") + "\r\n"
}

func TestShortcutAndHandlerShareAConnection(t *testing.T) {
	smuggled := get("/hot/smuggled")
	steps := [][2]string{
		{get("/hot/1"), "shortcut /hot/1"},
		{get("/cold"), "handler /cold 0"},
		{get("/hot/2", "connection: Keep-Alive"), "shortcut /hot/2"},
		{get("/hot/3", "range: bytes=0-"), "handler /hot/3 0"},
		{get("/hot/4", "If-None-Match: x"), "handler /hot/4 0"},
		{get("/hot/%35"), "handler /hot/5 0"},
		{get("/hot/6"), "shortcut /hot/6"},
		{get("/hot/7", fmt.Sprint("Content-Length: ", len(smuggled))) + smuggled, fmt.Sprint("handler /hot/7 ", len(smuggled))},
		{get("/hot/8"), "handler /hot/8 0"},
	}
	for _, pipelined := range []bool{false, true} {
		conn, _ := echo(t)
		all := ""
		for _, step := range steps {
			all += step[0]
		}
		if pipelined {
			fmt.Fprint(conn, all)
		}
		responses := bufio.NewReader(conn)
		for _, step := range steps {
			if !pipelined {
				fmt.Fprint(conn, step[0])
			}
			response, err := http.ReadResponse(responses, nil)
			if err != nil {
				t.Fatal(err)
			}
			if body, _ := io.ReadAll(response.Body); string(body) != step[1] || response.Header.Get("Date") == "" {
				t.Errorf("pipelined %v: got %q with %v, want %q", pipelined, body, response.Header, step[1])
			}
		}
	}
}

func TestShutdownLetsAShortcutFinish(t *testing.T) {
	conn, stop := echo(t)
	responses := bufio.NewReader(conn)
	var response *http.Response
	for _, path := range []string{"/cold", fmt.Sprint("/hot/file/", largeSize)} { // the first makes net/http think it idle
		fmt.Fprint(conn, get(path))
		var err error
		if response, err = http.ReadResponse(responses, nil); err != nil {
			t.Fatal(err)
		}
		if path == "/cold" {
			response.Body.Close()
		}
	}
	stop()
	time.Sleep(100 * time.Millisecond)
	if n, err := io.Copy(io.Discard, response.Body); n != largeSize || err != nil {
		t.Errorf("got %d bytes, error %v", n, err)
	}
}

// Whatever headParser takes for a whole request, net/http must read the same way.
func FuzzParseHead(f *testing.F) {
	for _, seed := range []string{get("/a", "User-Agent: b"), get("/a", "Transfer-Encoding : chunked"), get("/a", "X: 1\nContent-Length: 4"), get("/a", "X: 1", " Content-Length: 4"), get("//a/../b")} {
		f.Add([]byte(seed + "rest"))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		head, length, shape := new(headParser).parse(input)
		if shape == unknown {
			return
		}
		reader := bufio.NewReader(bytes.NewReader(input))
		request, err := http.ReadRequest(reader)
		if err != nil && shape == bodiless {
			return // net/http refuses it and closes the connection
		} else if err != nil {
			t.Fatalf("%q: %v", input, err)
		}
		if rest, _ := io.ReadAll(reader); len(rest) != len(input)-length || request.ContentLength != 0 {
			t.Fatalf("%q ends at %d, but net/http leaves %q", input, length, rest)
		}
		if shape == plain && (head.Path != request.URL.Path || head.Authorization != request.Header.Get("Authorization") || request.Close) {
			t.Fatalf("%q reads as %+v", input, head)
		}
	})
}
