package server

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

// Shortcut answers a request without net/http if it can do so at once, through
// Reply.Send, and reports whether it did. It must give the Handler's answer.
//
// net/http spends more on a request than the kernel does on sending a small file,
// and most of a build's requests are for small files that are in memory.
type Shortcut func(Head, Reply) bool

// Reply sends one response on a connection.
type Reply struct{ conn *shortcutConn }

// shortcutListener wraps its connections so that requests go to shortcut first.
type shortcutListener struct {
	net.Listener
	shortcut Shortcut
	running  *tracker
}

func (l shortcutListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if watched, ok := conn.(*watchedConn); ok {
		return &shortcutConn{watchedConn: watched, shortcut: l.shortcut, running: l.running, remote: conn.RemoteAddr().String()}, nil
	}
	return conn, err
}

// noteIdle is the server's ConnState hook. It runs when no Read is in progress.
func noteIdle(conn net.Conn, state http.ConnState) {
	if c, ok := conn.(*shortcutConn); ok && c.phase == handling {
		switch state {
		case http.StateIdle:
			c.phase = between
		case http.StateHijacked:
			c.phase = transparent
		}
	}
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
	*watchedConn
	shortcut Shortcut
	running  *tracker
	remote   string

	phase  phase
	parser headParser
	buffer [2048]byte
	input  []byte // read, and not yet consumed
	owed   int    // how much of input is the request that net/http is reading

	output []byte
	date   []byte
	second int64 // of date, and of the read deadline
	err    error
}

func (c *shortcutConn) Read(p []byte) (int, error) {
	if c.phase == between {
		if err := c.answerWhileAble(); err != nil {
			return 0, err
		}
	}
	switch {
	case c.phase == transparent && len(c.input) == 0:
		return c.watchedConn.Read(p)
	case c.phase == transparent:
		c.owed = len(c.input)
	case c.owed == 0:
		// The next request must not reach net/http's buffer, where it could not be taken back.
		return 0, c.fill()
	}
	n := copy(p, c.input[:c.owed])
	c.input, c.owed = c.input[n:], c.owed-n
	return n, nil
}

// WriteTo hides the connection's own, which would skip the input already read.
func (c *shortcutConn) WriteTo(w io.Writer) (int64, error) { return io.Copy(w, struct{ io.Reader }{c}) }

func (c *shortcutConn) fill() (err error) {
	if len(c.input) == 0 {
		var n int
		n, err = c.watchedConn.Read(c.buffer[:])
		c.input = c.buffer[:n]
	}
	return err
}

func (c *shortcutConn) answerWhileAble() error {
	for c.second = 0; ; {
		if err := c.fill(); err != nil {
			return err
		}
		head, length, shape := c.parser.parse(c.input)
		if head.RemoteAddr = c.remote; shape == plain && c.try(head) {
			if c.input = c.input[length:]; c.err != nil {
				return c.err
			}
			continue
		}
		if c.phase, c.owed = handling, length; shape == unknown {
			c.phase = transparent
		}
		return c.SetReadDeadline(time.Now().Add(headerLimit))
	}
}

func (c *shortcutConn) try(head Head) bool {
	if !c.running.enter() {
		return false
	}
	defer c.running.leave()
	return c.shortcut(head, Reply{c})
}

// Send writes head, which is a status line and header lines without Date and the
// blank line, and then the body: file if it is not nil, of exactly size bytes.
func (r Reply) Send(head, body []byte, file *os.File, size int64) error {
	c, now := r.conn, time.Now()
	if now.Unix() != c.second {
		c.second = now.Unix()
		c.date = append(now.UTC().AppendFormat(append(c.date[:0], "Date: "...), http.TimeFormat), "\r\n\r\n"...)
		// These fail only on a closed connection, which the write then reports.
		_ = c.SetReadDeadline(now.Add(idleLimit))
		_ = c.SetWriteDeadline(now.Add(c.limit))
	}
	c.output = append(append(c.output[:0], head...), c.date...)
	if sent := c.sendEagerly(c.output, body, file, size); sent < int64(len(c.output))+size {
		c.err = c.sendRest(sent, body, file, size)
	}
	return c.err
}

func (c *shortcutConn) sendRest(sent int64, body []byte, file *os.File, size int64) error {
	ofHead := min(sent, int64(len(c.output)))
	if _, err := c.Write(c.output[ofHead:]); err != nil {
		return err
	}
	rest := &io.LimitedReader{R: file, N: size - (sent - ofHead)}
	if file == nil {
		rest.R = bytes.NewReader(body[sent-ofHead:])
	}
	if _, err := c.ReadFrom(rest); err != nil {
		return err
	} else if rest.N > 0 {
		return io.ErrUnexpectedEOF
	}
	return c.SetReadDeadline(time.Now().Add(idleLimit)) // it may have taken long
}
