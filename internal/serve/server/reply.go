package server

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

// Reply sends one response on a connection.
type Reply struct{ out *sender }

// sender writes the shortcut's responses on one connection.
type sender struct {
	conn    net.Conn // socket, or TLS over records
	socket  *watchedConn
	records *batchConn // nil without TLS

	head   []byte
	date   []byte
	second int64 // of date, and of the deadlines
	sent   int64 // of the latest body
	err    error
}

// Send writes head, which is a status line and header lines without Date and the
// blank line, and then the body: file if it is not nil, of exactly size bytes.
// After an error the connection is closed.
func (r Reply) Send(head, body []byte, file *os.File, size int64) error {
	s, now := r.out, time.Now()
	if now.Unix() != s.second {
		s.second = now.Unix()
		s.date = append(now.UTC().AppendFormat(append(s.date[:0], "Date: "...), http.TimeFormat), "\r\n\r\n"...)
		_ = s.socket.SetReadDeadline(now.Add(idleLimit)) // if it is closed, the write reports that
		s.socket.extend()
	}
	s.head = append(append(s.head[:0], head...), s.date...)
	var sent int64
	if s.records == nil {
		sent, s.err = s.sendPlain(body, file, size)
	} else {
		sent, s.err = s.sendEncrypted(body, file, size)
	}
	s.sent = max(0, sent-int64(len(s.head)))
	return s.err
}

// Sent is how much of the body Send got out.
func (r Reply) Sent() int64 { return r.out.sent }

func (s *sender) sendPlain(body []byte, file *os.File, size int64) (sent int64, err error) {
	whole := int64(len(s.head)) + size
	if sent = s.socket.sendEagerly(s.head, body, file, size); sent == whole {
		return sent, nil
	}
	defer s.restartIdleTime()
	n, err := s.socket.Write(s.head[min(sent, int64(len(s.head))):])
	if sent += int64(n); err != nil {
		return sent, err
	}
	rest := &io.LimitedReader{R: file, N: whole - sent}
	if file == nil {
		rest.R = bytes.NewReader(body[size-rest.N:])
	}
	more, err := s.socket.ReadFrom(rest)
	if err == nil && rest.N > 0 {
		err = io.ErrUnexpectedEOF
	}
	return sent + more, err
}

// restartIdleTime follows a write that had to wait for the client.
func (s *sender) restartIdleTime() { _ = s.socket.SetReadDeadline(time.Now().Add(idleLimit)) }
