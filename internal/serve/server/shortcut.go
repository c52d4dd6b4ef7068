package server

import (
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// Shortcut answers a request without net/http if it can do so at once, through
// Reply.Send, and reports whether it did. It must give the Handler's answer.
//
// net/http spends more on a request than the kernel does on sending a small file,
// and most of a build's requests are for small files that are in memory.
type Shortcut func(Head, Reply) bool

// shortcutListener wraps its HTTP/1 connections so that requests go to shortcut first.
type shortcutListener struct {
	net.Listener
	shortcut Shortcut
}

func (l shortcutListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	wrap := func(socket *watchedConn, records *batchConn) *shortcutConn {
		return &shortcutConn{Conn: conn, shortcut: l.shortcut, remote: conn.RemoteAddr().String(), out: sender{conn: conn, socket: socket, records: records}}
	}
	switch c := conn.(type) {
	case *watchedConn:
		return plainConn{wrap(c, nil)}, nil
	case *tls.Conn:
		if records, ok := c.NetConn().(*batchConn); ok {
			if state := c.ConnectionState(); state.HandshakeComplete && state.NegotiatedProtocol != http2Protocol {
				return secureConn{wrap(records.watchedConn, records)}, nil
			}
		}
	}
	return conn, err
}

// plainConn keeps sendfile within net/http's reach.
type plainConn struct{ *shortcutConn }

func (c plainConn) ReadFrom(from io.Reader) (int64, error) { return c.out.socket.ReadFrom(from) }

// secureConn has net/http fill in Request.TLS.
type secureConn struct{ *shortcutConn }

func (c secureConn) ConnectionState() tls.ConnectionState {
	return c.Conn.(*tls.Conn).ConnectionState()
}

type phase int

const (
	// between requests, net/http holds no input and waits in Read for the next.
	between phase = iota
	// handling a bodiless request, net/http reads only to notice a hang-up.
	handling
	// transparent is final: after a request of unknown shape, all input is net/http's.
	transparent
)

// shortcutConn answers requests inside the Read in which net/http waits for one,
// and returns from it with the first request that the shortcut declines.
type shortcutConn struct {
	net.Conn // a *watchedConn or a *tls.Conn
	shortcut Shortcut
	remote   string

	phase  phase
	parser headParser
	buffer [2048]byte
	input  []byte // read, and not yet consumed
	owed   int    // how much of input is the request that net/http is reading
	out    sender

	mu                sync.Mutex
	answering, closed bool
}

// noteState follows net/http, which calls it when no Read is in progress.
func (c *shortcutConn) noteState(state http.ConnState) {
	switch {
	case c.phase != handling:
	case state == http.StateIdle:
		c.phase = between
	case state == http.StateHijacked:
		c.phase = transparent
	}
}

func (c *shortcutConn) Read(p []byte) (int, error) {
	if c.phase == between {
		if err := c.answerWhileAble(); err != nil {
			return 0, err
		}
	}
	switch {
	case c.phase == transparent && len(c.input) == 0:
		return c.Conn.Read(p)
	case c.phase == transparent:
		c.owed = len(c.input)
	case c.owed == 0:
		// The next request must not reach net/http's buffer, where it could not be taken back.
		return 0, c.fill(1)
	}
	n := copy(p, c.input[:c.owed])
	c.input, c.owed = c.input[n:], c.owed-n
	return n, nil
}

// fill reads until there are that many bytes of input.
func (c *shortcutConn) fill(least int) error {
	for len(c.input) < least {
		kept := copy(c.buffer[:], c.input)
		n, err := c.Conn.Read(c.buffer[kept:])
		if c.input = c.buffer[:kept+n]; n == 0 && err != nil { // TLS repeats an error that came with data
			return err
		}
	}
	return nil
}

// nextRequestStart is how many bytes net/http waits for on an idle connection
// before it takes them for a request.
const nextRequestStart = 4

func (c *shortcutConn) answerWhileAble() error {
	if err := c.fill(1); err != nil {
		return err
	}
	for c.out.second = 0; ; {
		head, length, shape := c.parser.parse(c.input)
		if head.RemoteAddr = c.remote; shape != plain || !c.try(head) {
			if c.phase, c.owed = handling, length; shape == unknown {
				c.phase = transparent
			}
			_ = c.SetReadDeadline(time.Now().Add(headerLimit)) // if it is closed, net/http will notice
			return nil
		}
		if c.input = c.input[length:]; c.out.err != nil || c.fill(nextRequestStart) != nil {
			// net/http answers any other error with a 400, which might complete a body that was cut short.
			c.input, c.phase = nil, transparent
			_ = c.Close()
			return io.EOF
		}
	}
}

func (c *shortcutConn) try(head Head) bool {
	defer func() {
		if c.setAnswering(false) {
			_ = c.Conn.Close()
		}
	}()
	return !c.setAnswering(true) && c.shortcut(head, Reply{&c.out})
}

func (c *shortcutConn) setAnswering(answering bool) (closed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answering = answering
	return c.closed
}

func (c *shortcutConn) isAnswering() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.answering
}

// Close takes effect after the shortcut's response, if one is being sent: a
// shutdown takes the connection for idle meanwhile. Closing NetConn cuts it off.
func (c *shortcutConn) Close() error {
	c.mu.Lock()
	c.closed = true
	answering := c.answering
	c.mu.Unlock()
	if answering {
		return nil
	}
	return c.Conn.Close()
}

func (c *shortcutConn) NetConn() net.Conn { return c.Conn }

// CloseWrite lets net/http deliver a refusal to a client that is still sending.
func (c *shortcutConn) CloseWrite() error {
	return c.Conn.(interface{ CloseWrite() error }).CloseWrite()
}
