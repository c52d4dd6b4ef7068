package upstream

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"strings"
	"time"
)

const (
	// maxFruitlessResumes ends a transfer that keeps breaking at the same place.
	maxFruitlessResumes = 2
	// maxResumes ends one that advances by a few bytes a request.
	maxResumes = 32
)

var errChanged = errors.New("file changed while it was being downloaded")

// resumingBody reads a reply's body to its true end, asking again where it
// breaks off or falls silent. Only silence counts against it, never total time.
type resumingBody struct {
	ctx      context.Context
	upstream *Upstream
	path     string
	reply    *reply
	size     int64
	etag     string // set if it is safe to ask for a range

	offset             int64
	crc                uint32 // of [0, offset)
	resumes, fruitless int
	err                error
}

func newResumingBody(ctx context.Context, u *Upstream, path string, first *reply) *resumingBody {
	b := &resumingBody{ctx: ctx, upstream: u, path: path, reply: first, size: first.ContentLength}
	if etag := first.Header.Get("ETag"); strings.HasPrefix(etag, `"`) && first.Header.Get("Content-Encoding") == "" {
		b.etag = etag
	}
	return b
}

// updateCRC uses the polynomial that processors have an instruction for. Its table is made once.
func updateCRC(crc uint32, p []byte) uint32 {
	return crc32.Update(crc, crc32.MakeTable(crc32.Castagnoli), p)
}

func (b *resumingBody) close() { b.reply.close() }

func (b *resumingBody) Read(p []byte) (int, error) {
	for b.err == nil {
		n, err := b.readSome(p)
		b.offset += int64(n)
		b.crc = updateCRC(b.crc, p[:n])
		if errors.Is(err, io.EOF) && b.size >= 0 && b.offset != b.size {
			err = io.ErrUnexpectedEOF
		}
		if n > 0 {
			b.fruitless = 0
			return n, nil // an error repeats on the next read
		}
		if errors.Is(err, io.EOF) {
			b.err = io.EOF
		} else if err != nil {
			b.err = b.resume(err)
		}
	}
	return 0, b.err
}

// readSome reads the current reply, and gives up on it after too long a silence.
func (b *resumingBody) readSome(p []byte) (int, error) {
	limit, reply := b.upstream.config.Timing.Progress, b.reply
	watchdog := time.AfterFunc(limit, func() { reply.cancel(fmt.Errorf("no data for %s", limit)) })
	defer watchdog.Stop()
	n, err := reply.Body.Read(p)
	reply.endpoint.breaker.received(n)
	return n, err
}

// resume replaces the reply with one that goes on at offset.
func (b *resumingBody) resume(cause error) error {
	for b.ctx.Err() == nil && b.fruitless < maxFruitlessResumes && b.resumes < maxResumes && !errors.Is(cause, errChanged) {
		b.fruitless++
		b.resumes++
		b.reply.close()
		q := query{path: b.path, header: http.Header{}}
		if b.etag != "" && b.offset > 0 {
			q.header.Set("Range", fmt.Sprintf("bytes=%d-", b.offset))
			q.header.Set("If-Range", b.etag)
		}
		reply, err := b.upstream.ask(b.ctx, q)
		if errors.Is(err, ErrAbsent) {
			err = errChanged // part of it came, so this is no proof of absence
		}
		if err != nil {
			return fmt.Errorf("body broke off after %d bytes: %w", b.offset, err)
		}
		b.reply = reply
		if cause = b.align(); cause == nil {
			return nil
		}
		b.etag = ""
	}
	return fmt.Errorf("body broke off after %d bytes: %w", b.offset, cause)
}

// align checks that the reply continues the same file, reading past the part
// already seen if the server sent it again.
func (b *resumingBody) align() error {
	if b.reply.StatusCode == http.StatusPartialContent {
		var first, last, total int64
		_, err := fmt.Sscanf(b.reply.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &total)
		if err != nil || first != b.offset || b.size >= 0 && total != b.size || b.reply.Header.Get("ETag") != b.etag {
			return errors.New("answered with another range than the one asked for")
		}
		b.size = total
		return nil
	}
	if length := b.reply.ContentLength; length >= 0 && b.size >= 0 && length != b.size {
		return errChanged
	}
	var crc uint32
	buffer := make([]byte, min(b.offset, 64<<10))
	for left := b.offset; left > 0; {
		n, err := b.readSome(buffer[:min(left, int64(len(buffer)))])
		crc = updateCRC(crc, buffer[:n])
		if left -= int64(n); err != nil && left > 0 {
			return io.ErrUnexpectedEOF
		}
	}
	if crc != b.crc {
		return errChanged
	}
	return nil
}
