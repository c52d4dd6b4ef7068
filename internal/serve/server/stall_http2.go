package server

import (
	"net/http"
	"sync"
	"time"
)

// watchStreams resets an HTTP/2 stream whose client stops reading it. Such a client
// withholds flow-control credit, for the stream or for the connection, so no write
// reaches the socket and watchedConn has nothing to time.
func watchStreams(next http.Handler, limit time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor == 2 {
			stream := &watchedStream{ResponseWriter: w, control: http.NewResponseController(w), limit: limit}
			defer stream.finish()
			w = stream
		}
		next.ServeHTTP(w, r)
	})
}

// watchedStream has a timer of its own, which runs only during a write. The stream's
// deadline would also strike while the handler waits for an upstream, and each change
// of it is a message to the connection's goroutine.
type watchedStream struct {
	http.ResponseWriter
	control *http.ResponseController
	limit   time.Duration
	timer   *time.Timer // nil before the first write

	mu       sync.Mutex
	finished bool // the ResponseWriter may no longer be used
}

func (s *watchedStream) Write(p []byte) (written int, err error) {
	for {
		s.startTimer()
		n, err := s.ResponseWriter.Write(p[written:min(len(p), written+slice)])
		s.timer.Stop()
		if written += n; err != nil || written == len(p) {
			return written, err
		}
	}
}

func (s *watchedStream) FlushError() error {
	s.startTimer()
	defer s.timer.Stop()
	return s.control.Flush()
}

func (s *watchedStream) Flush() { _ = s.FlushError() }

func (s *watchedStream) Unwrap() http.ResponseWriter { return s.ResponseWriter }

func (s *watchedStream) startTimer() {
	if s.timer == nil {
		s.timer = time.AfterFunc(s.limit, s.reset)
	} else {
		s.timer.Reset(s.limit)
	}
}

func (s *watchedStream) reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.finished {
		_ = s.control.SetWriteDeadline(time.Unix(1, 0)) // HTTP/2's never fails
	}
}

// finish limits the sending of what net/http has buffered, which follows the handler.
func (s *watchedStream) finish() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.finished = true; s.timer != nil {
		_ = s.control.SetWriteDeadline(time.Now().Add(s.limit))
	}
}
