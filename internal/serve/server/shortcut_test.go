package server

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
)

// The larger sizes are more than the socket takes at once.
func TestShortcutSendsEveryByte(t *testing.T) {
	eachTransport(t, func(t *testing.T, s *echoServer) {
		conn := s.dial()
		responses := bufio.NewReader(conn)
		for _, from := range []string{"file", "memory"} {
			for _, size := range []int{4 << 20, 1, 0, 100_000, batchSize, 9 << 20} {
				response := ask(t, conn, responses, fmt.Sprintf("/hot/%s/%d", from, size))
				if body, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(body, pattern(size)) {
					t.Fatalf("from %s: %d of %d bytes, error %v", from, len(body), size, err)
				}
			}
		}
	})
}

// The missing bytes are few enough for an error page to pass for them.
func TestShortcutHangsUpOnAShortFile(t *testing.T) {
	eachTransport(t, func(t *testing.T, s *echoServer) {
		conn := s.dial()
		fmt.Fprint(conn, get("/hot/short/300000"), get("/cold"))
		received, _ := io.ReadAll(conn) // it may be reset
		if _, body, _ := bytes.Cut(received, []byte("\r\n\r\n")); len(body) == 0 || !bytes.HasPrefix(pattern(300000-1), body) {
			t.Errorf("got %d bytes, ending in %q", len(body), body[max(0, len(body)-200):])
		}
	})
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
		conn := echo(t, false, stallLimit, time.Minute).dial()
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
