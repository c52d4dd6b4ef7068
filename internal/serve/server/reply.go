package server

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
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

// batchSize is how much of a response is encrypted for one system call. crypto/tls
// makes one for each record of 16 KiB, which costs more than encrypting it.
const batchSize = 128 << 10

// batch is scratch space, which a connection has only while it sends.
type batch struct {
	plain     [batchSize]byte
	encrypted []byte
}

var batches = sync.Pool{New: func() any { return &batch{encrypted: make([]byte, 0, batchSize+batchSize/64)} }}

// batchConn lies under TLS, and collects its records while a batch is set. Nothing
// else uses the connection then: the shortcut runs inside Read, and holds up Close.
type batchConn struct {
	*watchedConn
	batch *batch
}

func (c *batchConn) Write(p []byte) (int, error) {
	if c.batch == nil {
		return c.watchedConn.Write(p)
	}
	c.batch.encrypted = append(c.batch.encrypted, p...)
	return len(p), nil
}

func (s *sender) sendEncrypted(body []byte, file *os.File, size int64) (sent int64, err error) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for head, whole := s.head, int64(len(s.head))+size; sent < whole; {
		plain := b.plain[:min(batchSize, whole-sent)]
		n := copy(plain, head)
		if head = head[n:]; file == nil {
			body = body[copy(plain[n:], body):]
		} else if _, err := io.ReadFull(file, plain[n:]); err != nil {
			return sent, err
		}
		b.encrypted, s.records.batch = b.encrypted[:0], b
		_, err := s.conn.Write(plain)
		if s.records.batch = nil; err != nil {
			return sent, err
		}
		if taken := s.socket.sendEagerly(b.encrypted, nil, nil, 0); taken < int64(len(b.encrypted)) {
			if _, err := s.socket.Write(b.encrypted[taken:]); err != nil {
				return sent, err
			}
			s.restartIdleTime()
		}
		sent += int64(len(plain))
	}
	return sent, nil
}
