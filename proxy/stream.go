package proxy

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
)

// heldBack is how many of a response's last bytes wait for verification.
const heldBack = 64

// stream answers from a download in progress, or from one that could not be
// stored. The client gets its first byte before deadline ends, or an error.
func stream(deadline context.Context, w *countingWriter, r *http.Request, path layout.Path, found *response) error {
	f := found.Download
	body, err := f.Spool.NewReader(r.Context())
	if err != nil {
		return err
	}
	defer body.Close()
	if needsWholeFile(r, body) {
		select {
		case <-f.Done():
		case <-f.Spool.Unstored(): // it would wait for this reader
		case <-deadline.Done():
		}
	}
	if result, done := f.Result(); result.Err != nil {
		return result.Err
	} else if done {
		a := found.Answer
		a.Record = result.Record
		found = newResponse(path, a)
	}
	out := &holdingWriter{to: w, flusher: http.NewResponseController(w)}
	if body.Size() >= 0 {
		serveContent(out, singleRange(r), found, &watchedBody{body, &out.err})
	} else if needsLength(r) {
		return errDeadline
	} else {
		maps.Copy(w.Header(), found.header)
		if out.WriteHeader(http.StatusOK); r.Method != http.MethodHead {
			_, out.err = out.ReadFrom(body)
		}
	}
	if out.err == nil && len(out.held) > 0 {
		out.err = body.Wait()
	}
	if errors.Is(out.err, cache.ErrGone) {
		return errors.New("fell behind a download that is not being stored")
	} else if out.err != nil {
		return out.err
	}
	_, _ = w.Write(out.held) // net/http closes a connection that fails
	return nil
}

// needsWholeFile reports whether the right answer depends on the digests or the
// length, which only the finished download is sure to have.
func needsWholeFile(r *http.Request, body *cache.SpoolReader) bool {
	return r.Method == http.MethodHead || isConditional(r) || body.Size() < 0 && needsLength(r)
}

// needsLength is true for a range, and for HTTP/1.0, in which a body of unknown
// length that is cut off looks whole.
func needsLength(r *http.Request) bool { return r.Header["Range"] != nil || !r.ProtoAtLeast(1, 1) }

// singleRange drops a request for several ranges, which may go backwards.
func singleRange(r *http.Request) *http.Request {
	if strings.Contains(r.Header.Get("Range"), ",") {
		r = r.Clone(r.Context())
		r.Header.Del("Range")
	}
	return r
}

// watchedBody keeps the read error that http.ServeContent drops.
type watchedBody struct {
	*cache.SpoolReader
	err *error
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.SpoolReader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		*b.err = err
	}
	return n, err
}

// holdingWriter passes on at once all but the last heldBack bytes of a file.
type holdingWriter struct {
	to      http.ResponseWriter
	flusher *http.ResponseController
	held    []byte
	err     error
}

func (w *holdingWriter) Header() http.Header { return w.to.Header() }

func (w *holdingWriter) WriteHeader(status int) {
	w.to.WriteHeader(status)
	_ = w.flusher.Flush() // a failure shows in the next write
}

// Write carries the text of errors such as 416, which needs no verifying.
func (w *holdingWriter) Write(p []byte) (int, error) { return w.to.Write(p) }

// ReadFrom carries the file.
func (w *holdingWriter) ReadFrom(from io.Reader) (total int64, _ error) {
	out := flushingWriter{w.to, w.flusher}
	if part, ok := from.(*io.LimitedReader); ok && part.N > fetch.SmallFile { // as http.ServeContent gives it
		if body, ok := part.R.(*watchedBody); ok {
			sent, err := body.SendTo(out, part.N-heldBack)
			if total, part.N = sent, part.N-sent; err != nil {
				w.err = context.Canceled
				return total, w.err
			}
		}
	}
	buffer := make([]byte, heldBack+64<<10)
	for kept := 0; ; {
		n, err := from.Read(buffer[kept:])
		total, kept = total+int64(n), kept+n
		if kept > heldBack {
			if _, err := out.Write(buffer[:kept-heldBack]); err != nil {
				w.err = cmp.Or(w.err, context.Canceled)
				return total, w.err
			}
			kept = copy(buffer, buffer[kept-heldBack:kept])
		}
		if w.held = buffer[:kept]; errors.Is(err, io.EOF) {
			return total, nil
		} else if err != nil {
			return total, err
		}
	}
}

// flushingWriter keeps a client of a slow download from timing out.
type flushingWriter struct {
	to      io.Writer
	flusher *http.ResponseController
}

func (w flushingWriter) Write(p []byte) (int, error) {
	n, err := w.to.Write(p)
	return n, cmp.Or(err, w.flusher.Flush())
}

func (w flushingWriter) ReadFrom(from io.Reader) (int64, error) {
	n, err := io.Copy(w.to, from)
	return n, cmp.Or(err, w.flusher.Flush())
}
