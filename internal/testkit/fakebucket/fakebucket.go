// Package fakebucket is an S3 server for tests, in memory, with one bucket of any name.
// It checks no signatures, counts what it is asked, and can be given faults.
package fakebucket

import (
	"bufio"
	"bytes"
	"crypto/md5"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Fault answers a request in place of the server, to which it may pass it on.
type Fault func(w http.ResponseWriter, r *http.Request, server http.Handler)

// Server is safe for concurrent use.
type Server struct {
	URL string
	// Connections counts those accepted, and Listed the names in all listings.
	Connections, Listed atomic.Int64

	fault   atomic.Pointer[Fault]
	mu      sync.Mutex
	objects map[string]object
}

type object struct {
	body       []byte
	etag, note string
	modified   time.Time
}

const noteHeader = "X-Amz-Meta-Repoproxy"

// New starts a server on loopback, which ends with the test.
func New(t testing.TB) *Server {
	s := &Server{objects: map[string]object{}}
	s.SetFault(nil)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		(*s.fault.Load())(w, r, http.HandlerFunc(s.serve))
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			s.Connections.Add(1)
		}
	}
	server.Start()
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

// SetFault applies to the requests that follow. nil ends it.
func (s *Server) SetFault(fault Fault) {
	if fault == nil {
		fault = func(w http.ResponseWriter, r *http.Request, server http.Handler) { server.ServeHTTP(w, r) }
	}
	s.fault.Store(&fault)
}

// Put stores an object as another tool would.
func (s *Server) Put(key string, body []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.objects[key] = object{body: body, etag: etagOf(body), modified: time.Now()}
}

// Has reports whether there is an object.
func (s *Server) Has(key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.objects[key].etag != ""
}

func etagOf(body []byte) string { return fmt.Sprintf(`"%x"`, md5.Sum(body)) }

// Refuse writes one of S3's errors.
func Refuse(w http.ResponseWriter, status int, code string) {
	w.Header().Set("Content-Type", "application/xml")
	w.WriteHeader(status)
	fmt.Fprintf(w, "%s<Error><Code>%s</Code><Message>%[2]s</Message></Error>", xml.Header, code)
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	_, key, _ := strings.Cut(r.URL.Path[1:], "/")
	body, err := bodyOf(r)
	s.mu.Lock()
	old, exists := s.objects[key]
	if r.Method == http.MethodGet && key != "" && exists {
		s.mu.Unlock()
		w.Header().Set("ETag", old.etag)
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set(noteHeader, old.note)
		http.ServeContent(w, r, "", old.modified, bytes.NewReader(old.body))
		return
	}
	defer s.mu.Unlock()
	switch match := r.Header.Get("If-Match"); {
	case err != nil:
		Refuse(w, http.StatusBadRequest, "IncompleteBody")
	case r.URL.Query().Has("location"):
		fmt.Fprint(w, "<LocationConstraint></LocationConstraint>")
	case key == "":
		s.list(w, r)
	case r.Method == http.MethodDelete:
		delete(s.objects, key)
		w.WriteHeader(http.StatusNoContent)
	case !exists && (r.Method == http.MethodGet || match != ""):
		Refuse(w, http.StatusNotFound, "NoSuchKey")
	case exists && r.Header.Get("If-None-Match") == "*", match != "" && match != old.etag:
		Refuse(w, http.StatusPreconditionFailed, "PreconditionFailed")
	default:
		s.objects[key] = object{body, etagOf(body), r.Header.Get(noteHeader), time.Now()}
		w.Header().Set("ETag", etagOf(body))
	}
}

// bodyOf takes off the framing of a body that is signed in chunks.
func bodyOf(r *http.Request) ([]byte, error) {
	if !strings.HasPrefix(r.Header.Get("X-Amz-Content-Sha256"), "STREAMING") {
		return io.ReadAll(r.Body)
	}
	var body bytes.Buffer
	for from := bufio.NewReader(r.Body); ; {
		var size int64
		line, _ := from.ReadString('\n') // a missing line has no size
		if _, err := fmt.Sscanf(strings.TrimSpace(line), "%x;", &size); err != nil || size == 0 {
			return body.Bytes(), err
		} else if _, err := io.CopyN(&body, from, size); err != nil {
			return nil, err
		}
		_, _ = from.ReadString('\n')
	}
}

func (s *Server) list(w http.ResponseWriter, r *http.Request) {
	const pageSize = 1000
	var page struct {
		XMLName               xml.Name `xml:"ListBucketResult"`
		Contents              []struct{ Key string }
		CommonPrefixes        []struct{ Prefix string }
		IsTruncated           bool
		NextContinuationToken string
	}
	prefix, last := r.FormValue("prefix"), r.FormValue("continuation-token")
	for _, key := range slices.Sorted(maps.Keys(s.objects)) {
		rest, matches := strings.CutPrefix(key, prefix)
		folder, _, isFolder := strings.Cut(rest, "/")
		if isFolder = isFolder && r.FormValue("delimiter") != ""; isFolder {
			key = prefix + folder + "/"
		}
		if !matches || key <= last {
			continue
		} else if len(page.Contents)+len(page.CommonPrefixes) == pageSize {
			page.IsTruncated, page.NextContinuationToken = true, last
			break
		}
		s.Listed.Add(1)
		if last = key; isFolder {
			page.CommonPrefixes = append(page.CommonPrefixes, struct{ Prefix string }{key})
		} else {
			page.Contents = append(page.Contents, struct{ Key string }{key})
		}
	}
	_ = xml.NewEncoder(w).Encode(page) // the client may have left
}
