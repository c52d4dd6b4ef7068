package server

import (
	"io"
	"os"
	"sync"
)

// batchSize is how much of a response is encrypted for one system call. crypto/tls
// makes one for each record of 16 KiB, which costs more than encrypting it. A
// connection holds this much memory while it waits for its client.
const batchSize = 64 << 10

// batch has room for the records' framing too.
type batch [batchSize + batchSize/64]byte

var batches = sync.Pool{New: func() any { return new(batch) }}

// batchConn lies under TLS, and collects its records while collected is not nil. Nothing
// else uses the connection then: the shortcut runs inside Read, and holds up Close.
type batchConn struct {
	*watchedConn
	collected []byte
}

func (c *batchConn) Write(p []byte) (int, error) {
	if c.collected == nil {
		return c.watchedConn.Write(p)
	}
	c.collected = append(c.collected, p...)
	return len(p), nil
}

func (s *sender) sendEncrypted(body []byte, file *os.File, size int64) (sent int64, err error) {
	space := batches.Get().(*batch)
	defer batches.Put(space)
	head := s.head
	fill := func(plain []byte) (err error) {
		n := copy(plain, head)
		if head = head[n:]; file == nil {
			body = body[copy(plain[n:], body):]
		} else {
			_, err = io.ReadFull(file, plain[n:])
		}
		return err
	}
	for whole := int64(len(head)) + size; sent < whole; {
		length := min(batchSize, whole-sent)
		records, err := s.encrypt(space[:0], length, fill)
		if err != nil {
			return sent, err
		}
		if taken := s.socket.sendEagerly(records, nil, nil, 0); taken < int64(len(records)) {
			if _, err := s.socket.Write(records[taken:]); err != nil {
				return sent, err
			}
			s.restartIdleTime()
		}
		sent += length
	}
	return sent, nil
}

// encrypt appends the records for the next length bytes, which fill provides.
func (s *sender) encrypt(to []byte, length int64, fill func([]byte) error) ([]byte, error) {
	plain := batches.Get().(*batch)
	defer batches.Put(plain)
	if err := fill(plain[:length]); err != nil {
		return nil, err
	}
	s.records.collected = to
	_, err := s.conn.Write(plain[:length])
	to, s.records.collected = s.records.collected, nil
	return to, err
}
