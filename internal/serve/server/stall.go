package server

import (
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"time"
)

const (
	// stallLimit is how long a client may take over one slice of a transfer.
	stallLimit = time.Minute
	// slice, with stallLimit, sets the slowest client served: about 9 KB/s.
	slice = 512 << 10
)

// watchedListener's connections drop a client that stops reading. A WriteTimeout
// would cover the whole response, and so cut off large downloads.
type watchedListener struct {
	net.Listener
	limit time.Duration
}

func (l watchedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return &watchedConn{tcp, l.limit}, nil
	}
	return conn, err
}

type watchedConn struct {
	*net.TCPConn
	limit time.Duration
}

// extend can fail only on a closed connection, which the write then reports.
func (c *watchedConn) extend() { _ = c.SetWriteDeadline(time.Now().Add(c.limit)) }

func (c *watchedConn) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		c.extend()
		var n int
		n, err = c.TCPConn.Write(p[written:min(len(p), written+slice)])
		written += n
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		_ = c.Close() // or TLS would wait as long again to send its last message
	}
	return written, err
}

// ReadFrom keeps sendfile, which allows just one LimitedReader around the file.
func (c *watchedConn) ReadFrom(from io.Reader) (written int64, err error) {
	whole, ok := from.(*io.LimitedReader)
	if !ok {
		whole = &io.LimitedReader{R: from, N: math.MaxInt64}
	}
	for whole.N > 0 {
		c.extend()
		want := min(whole.N, slice)
		n, err := c.TCPConn.ReadFrom(&io.LimitedReader{R: whole.R, N: want})
		written, whole.N = written+n, whole.N-n
		if err != nil || n < want {
			return written, err
		}
	}
	return written, nil
}

// watchBodies drops a client that stops sending a request's body.
func watchBodies(next http.Handler, limit time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 && r.Method != http.MethodConnect {
			body := &watchedBody{r.Body, http.NewResponseController(w), limit}
			body.extend() // net/http reads what a handler leaves
			watched := *r
			watched.Body, r = body, &watched
		}
		next.ServeHTTP(w, r)
	})
}

type watchedBody struct {
	io.ReadCloser
	control *http.ResponseController
	limit   time.Duration
}

func (b *watchedBody) extend() { _ = b.control.SetReadDeadline(time.Now().Add(b.limit)) }

func (b *watchedBody) Read(p []byte) (int, error) {
	b.extend()
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF { //nolint:errorlint // Read returns it bare
		// net/http now watches for a hang-up, and would take the deadline for one.
		_ = b.control.SetReadDeadline(time.Time{})
	}
	return n, err
}
