package bucket

import (
	"bytes"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/platform"

	"github.com/minio/minio-go/v7"
)

const (
	// silence is how long the server may send or take nothing.
	silence = 20 * time.Second
	// answerLimit is how long one attempt to read an object waits for its answer to begin.
	answerLimit = 4 * time.Second
	// An object of up to smallObject is read whole before it is handed on. A break in it
	// is then retried, and its connection is kept even if the caller wants only the headers.
	smallObject = 1 << 20
	// maxAnswer bounds a page of a listing, which has 1,000 names.
	maxAnswer = 16 << 20
	// agent tells requests to the bucket from those for credentials, which the library sends the same way.
	agent = "repoproxy"
)

// transport lets only S3's own answers reach the library, which would take any 404 for
// a missing object, and any 200 for an empty listing or a stored object.
type transport struct {
	*http.Transport
	health *health
}

func newTransport(h *health) transport {
	return transport{&http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: dial, TLSHandshakeTimeout: 10 * time.Second,
		MaxIdleConnsPerHost: 128, IdleConnTimeout: silence / 2, DisableCompression: true,
	}, h}
}

// RoundTrip retries here so that a listing need not start over. Only Put can rewind a body.
func (t transport) RoundTrip(r *http.Request) (answer *http.Response, err error) {
	if !strings.Contains(r.UserAgent(), agent) {
		return t.Transport.RoundTrip(r)
	}
	attempt := func() error { answer, err = t.send(r); return err }
	if r.Method == http.MethodPut {
		err = attempt()
	} else {
		err = t.health.retry(r.Context(), attempt)
	}
	if answer != nil {
		return answer, nil
	}
	return nil, err
}

// send returns both an answer and an error if the answer is one of S3's errors.
func (t transport) send(r *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancel(r.Context())
	r = r.WithContext(ctx)
	if r.Body != nil {
		upload := &lentBody{from: r.Body}
		defer upload.takeBack()
		r.Body = io.NopCloser(upload)
	}
	answer, err := t.begin(r, cancel)
	if err != nil {
		cancel()
		return nil, err
	}
	answer.Body = cancelOnClose{answer.Body, cancel}
	var body []byte
	if !isObject(r, answer) || 0 <= answer.ContentLength && answer.ContentLength <= smallObject {
		defer answer.Body.Close()
		if body, err = io.ReadAll(io.LimitReader(answer.Body, maxAnswer)); err != nil {
			return nil, err
		}
		answer.Body = io.NopCloser(bytes.NewReader(body))
	}
	return vet(r, answer, body)
}

func (t transport) begin(r *http.Request, cancel func()) (*http.Response, error) {
	if r.Method != http.MethodGet || r.URL.Query().Has("list-type") {
		return t.Transport.RoundTrip(r)
	}
	limit := time.AfterFunc(answerLimit, cancel)
	answer, err := t.Transport.RoundTrip(r)
	if limit.Stop() {
		return answer, err
	} else if err == nil {
		_ = answer.Body.Close()
	}
	return nil, fmt.Errorf("no answer in %s: %w", answerLimit, os.ErrDeadlineExceeded)
}

func vet(r *http.Request, answer *http.Response, body []byte) (*http.Response, error) {
	status, refusal := answer.StatusCode, minio.ErrorResponse{StatusCode: answer.StatusCode}
	switch query, ok := r.URL.Query(), status == http.StatusOK; {
	case isObject(r, answer),
		ok && query.Has("list-type") && isDocument(body, "ListBucketResult"),
		ok && query.Has("location") && isDocument(body, "LocationConstraint"),
		ok && r.Method == http.MethodPut && answer.Header.Get("ETag") != "" && len(bytes.TrimSpace(body)) == 0,
		status == http.StatusNoContent && r.Method == http.MethodDelete:
		return answer, nil
	case status >= 300 && xml.Unmarshal(body, &refusal) == nil && refusal.Code != "",
		status == http.StatusPreconditionFailed && r.Method == http.MethodPut:
		return answer, refusal
	case status == http.StatusRequestURITooLong:
		return nil, ErrBadName
	}
	// The body is left out, since an error page may repeat the request's headers.
	return nil, fmt.Errorf("the endpoint answered %d %s, and not as S3 does", status, http.StatusText(status))
}

// isObject is false for the page that a web server gives for any name. Not all that speak
// S3 send a header of Amazon's, but every object that this program stores has one. A
// gateway has no ETag for a file that was put into its directory.
func isObject(r *http.Request, answer *http.Response) bool {
	status := http.StatusOK
	if r.Header.Get("Range") != "" {
		status = http.StatusPartialContent
	}
	if r.Method != http.MethodGet || r.URL.RawQuery != "" || answer.StatusCode != status {
		return false
	}
	for name := range answer.Header {
		if strings.HasPrefix(name, "X-Amz-") {
			return true
		}
	}
	isPage := strings.HasPrefix(answer.Header.Get("Content-Type"), "text/html") && !strings.HasSuffix(strings.TrimSuffix(r.URL.Path, "l"), ".htm")
	return answer.Header.Get("ETag") != "" && !isPage
}

func isDocument(body []byte, root string) bool {
	var document struct{ XMLName xml.Name }
	return xml.Unmarshal(body, &document) == nil && document.XMLName.Local == root
}

// lentBody keeps net/http, which may go on reading after an early answer, from a body
// that is being rewound.
type lentBody struct {
	mu   sync.Mutex
	from io.Reader
}

func (b *lentBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.from.Read(p)
}

func (b *lentBody) takeBack() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.from = http.NoBody
}

type cancelOnClose struct {
	io.ReadCloser
	cancel context.CancelFunc
}

func (b cancelOnClose) Close() error {
	defer b.cancel()
	return b.ReadCloser.Close()
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := platform.Dialer{}.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn}, nil
}

// watchedConn fails after silence without progress in either direction.
type watchedConn struct{ net.Conn }

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silence)) // a closed connection fails the read
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silence)) // likewise
	return c.Conn.Write(p)
}
