package server

import (
	"bytes"
	"fmt"
	"io"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"repoproxy/internal/testkit/proxytest"
)

// http2Client gives no flow-control credit but what its test does.
type http2Client struct {
	*http2.Framer
	t        *testing.T
	streams  uint32
	received map[uint32]int
	whole    map[uint32]bool // has the streams that have ended
}

// dialHTTP2 gives each stream a window. The connection's is 65,535 bytes.
func (s *echoServer) dialHTTP2(window uint32) *http2Client {
	conn := s.dial("h2")
	fmt.Fprint(conn, http2.ClientPreface)
	c := &http2Client{Framer: http2.NewFramer(conn, conn), t: s.t, received: map[uint32]int{}, whole: map[uint32]bool{}}
	proxytest.Must(s.t, c.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: window}))
	return c
}

func (c *http2Client) get(path string) (id uint32) {
	var block bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	for name, value := range map[string]string{":method": "GET", ":scheme": "https", ":authority": "x", ":path": path} {
		proxytest.Must(c.t, encoder.WriteField(hpack.HeaderField{Name: name, Value: value, Sensitive: true}))
	}
	id, c.streams = 2*c.streams+1, c.streams+1
	proxytest.Must(c.t, c.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: block.Bytes(), EndStream: true, EndHeaders: true}))
	return id
}

func (c *http2Client) next() http2.Frame {
	c.t.Helper()
	frame, err := c.ReadFrame()
	proxytest.Must(c.t, err)
	switch f := frame.(type) {
	case *http2.DataFrame:
		if c.received[f.StreamID] += len(f.Data()); f.StreamEnded() {
			c.whole[f.StreamID] = true
		}
	case *http2.RSTStreamFrame:
		if !c.whole[f.StreamID] {
			c.whole[f.StreamID] = false
		}
	}
	return frame
}

// await reads until a stream ends or is reset.
func (c *http2Client) await(id uint32) (whole bool) {
	c.t.Helper()
	for {
		if whole, ended := c.whole[id]; ended {
			return whole
		}
		c.next()
	}
}

func TestStalledHTTP2StreamIsReset(t *testing.T) {
	for name, c := range map[string]struct {
		window uint32
		path   string
	}{
		"the stream's window":        {1000, "/cold/1000000"},
		"the connection's window":    {1 << 30, "/cold/1000000"},
		"in a flush":                 {10, "/pausing/100"},
		"after the handler returned": {10, "/cold/100"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			client := echo(t, true, 200*time.Millisecond, time.Minute).dialHTTP2(c.window)
			if client.await(client.get(c.path)) {
				t.Fatal("the response ignored the window")
			}
			proxytest.Must(t, client.WriteWindowUpdate(0, 100))
			if !client.await(client.get("/cold/5")) {
				t.Error("the connection's next stream was reset too")
			}
		})
	}
}

func TestHTTP2StreamMayWaitForItsHandler(t *testing.T) {
	t.Parallel()
	c := echo(t, true, 300*time.Millisecond, time.Minute).dialHTTP2(1 << 20)
	if id := c.get("/pausing/20000"); !c.await(id) || c.received[id] != 20000 {
		t.Errorf("got %d bytes", c.received[id])
	}
}

// Once it has dropped the client, the server has nothing to wait for.
func TestClientThatLeavesItsSocketUnreadIsDropped(t *testing.T) {
	for name, request := range map[string]func(*echoServer){
		"HTTP/2": func(s *echoServer) {
			c := s.dialHTTP2(1 << 30)
			proxytest.Must(s.t, c.WriteWindowUpdate(0, 1<<30))
			for id := c.get(fmt.Sprint("/cold/", largeSize)); c.received[id] == 0; {
				c.next()
			}
		},
		"the shortcut": func(s *echoServer) {
			conn := s.dial()
			fmt.Fprint(conn, get(fmt.Sprint("/hot/memory/", largeSize)))
			_, err := io.ReadFull(conn, make([]byte, 1))
			proxytest.Must(s.t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := echo(t, true, 300*time.Millisecond, 30*time.Second)
			request(s)
			s.stop()
			if <-s.ended; s.warnings.Len() > 0 {
				t.Error(s.warnings.String())
			}
		})
	}
}
