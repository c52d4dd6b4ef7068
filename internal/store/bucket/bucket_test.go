package bucket

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakebucket"
)

// open names no region, so that the bucket's location is asked for too.
func open(t *testing.T) (*Bucket, *fakebucket.Server) {
	t.Parallel()
	server := fakebucket.New(t)
	b, err := Open(Config{URL: "s3://maven/fleet", Endpoint: server.URL, AccessKey: "access", SecretKey: "secret"})
	must(t, err)
	t.Cleanup(b.Close)
	return b, server
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(b *Bucket, name, text string, when Condition) error {
	return b.Put(context.Background(), name, strings.NewReader(text), int64(len(text)), fmt.Sprintf("%x", sha256.Sum256([]byte(text))), "note", when)
}

func get(b *Bucket, name string) (string, Object, error) {
	body, object, err := b.Get(context.Background(), name)
	if err != nil {
		return "", object, err
	}
	defer body.Close()
	text, err := io.ReadAll(body)
	return string(text), object, err
}

func count(b *Bucket, prefix string) (n int, _ error) {
	err := b.List(context.Background(), prefix, true, func(string) bool { n++; return true })
	return n, err
}

func page(status int, text string, headers ...string) fakebucket.Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, text)
	}
}

func refusal(status int, code string) fakebucket.Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { fakebucket.Refuse(w, status, code) }
}

// cutOff has the server do its work, and sends only the start of the answer, if any.
func cutOff(w http.ResponseWriter, r *http.Request, server http.Handler) {
	answer := httptest.NewRecorder()
	if server.ServeHTTP(answer, r); answer.Body.Len() > 0 {
		for name := range answer.Header() {
			w.Header().Set(name, answer.Header().Get(name))
		}
		w.WriteHeader(answer.Code)
		_, _ = w.Write(answer.Body.Bytes()[:answer.Body.Len()/2])
		w.(http.Flusher).Flush()
	}
	panic(http.ErrAbortHandler)
}

// everyOther applies a fault to the first request, the third and so on.
func everyOther(fault fakebucket.Fault) fakebucket.Fault {
	var requests atomic.Int64
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if requests.Add(1)%2 == 1 {
			fault(w, r, server)
		} else {
			server.ServeHTTP(w, r)
		}
	}
}

func strangers() map[string]fakebucket.Fault {
	const html = "<html><body>Welcome</body></html>"
	return map[string]fakebucket.Fault{
		"plain 404":    page(404, "default backend - 404"),
		"HTML 404":     page(404, html),
		"empty 404":    page(404, ""),
		"other XML":    page(404, "<Error><Reason>no route</Reason></Error>"),
		"NoSuchBucket": refusal(404, "NoSuchBucket"),
		"empty 200":    page(200, ""),
		"static page":  page(200, html, "ETag", `"1"`, "Last-Modified", time.Now().UTC().Format(http.TimeFormat)),
		"redirect":     page(302, "", "Location", "/login"),
	}
}

func TestOnlyS3CanSayWhatIsThere(t *testing.T) {
	t.Parallel()
	var all sync.WaitGroup // the back-offs overlap, however few the cores
	defer all.Wait()
	for name, fault := range strangers() {
		for operation, do := range map[string]func(*Bucket) error{
			"get":    func(b *Bucket) error { _, _, err := get(b, "a"); return err },
			"put":    func(b *Bucket) error { return put(b, "a", "text", Condition{ETag: "1"}) },
			"list":   func(b *Bucket) error { _, err := count(b, ""); return err },
			"delete": func(b *Bucket) error { return b.Delete(t.Context(), "a") },
			"probe":  func(b *Bucket) error { return b.Probe(t.Context()) },
		} {
			server := fakebucket.New(t)
			server.SetFault(fault)
			b, err := Open(Config{URL: "s3://maven", Endpoint: server.URL, Region: "us-east-1", AccessKey: "access", SecretKey: "secret"})
			must(t, err)
			all.Go(func() {
				defer b.Close()
				if err := do(b); err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrConflict) {
					t.Errorf("%s, %s: got %v, want a failure", name, operation, err)
				}
			})
		}
	}
}

func TestOneBadAnswerChangesNothing(t *testing.T) {
	faults := strangers()
	faults["SlowDown"], faults["500"], faults["gateway"] = refusal(503, "SlowDown"), refusal(500, "InternalError"), page(502, "Bad Gateway")
	faults["409"], faults["cut off"] = refusal(409, "ConditionalRequestConflict"), cutOff
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			b, server := open(t)
			for i := range 1500 {
				server.Put(fmt.Sprint("fleet/many/", i), nil)
			}
			server.SetFault(everyOther(fault))
			must(t, b.Probe(t.Context()))
			large := strings.Repeat("0123456789", 300_000)
			must(t, put(b, "a", large, Condition{Absent: true}))
			text, object, err := get(b, "a")
			if must(t, err); text != large {
				t.Errorf("read %d bytes that differ from the %d stored", len(text), len(large))
			}
			must(t, put(b, "a", "second", Condition{ETag: object.ETag}))
			if err := put(b, "a", "rival", Condition{Absent: true}); !errors.Is(err, ErrConflict) {
				t.Errorf("a rival's write: %v", err)
			}
			if n, err := count(b, "many/"); n != 1500 || err != nil {
				t.Errorf("listed %d: %v", n, err)
			}
			must(t, b.Delete(t.Context(), "a"))
			if _, _, err := get(b, "a"); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("after deleting: %v", err)
			}
		})
	}
}

func TestObjectThatIsReplacedWhileItIsReadIsNotSpliced(t *testing.T) {
	b, server := open(t)
	must(t, put(b, "a", strings.Repeat("1", 3<<20), Condition{}))
	server.SetFault(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		defer server.Put("fleet/a", bytes.Repeat([]byte("2"), 3<<20))
		server.SetFault(nil)
		cutOff(w, r, s3)
	})
	if _, _, err := get(b, "a"); err == nil {
		t.Error("the read ended cleanly")
	}
}

func TestIfMatchWorksWithAndWithoutQuotes(t *testing.T) {
	for name, fault := range map[string]fakebucket.Fault{
		"with": nil,
		"without": func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if etag := r.Header.Get("If-Match"); etag != "" {
				r.Header.Set("If-Match", `"`+etag+`"`)
			}
			server.ServeHTTP(w, r)
		},
		"ignored without": func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if !strings.HasPrefix(r.Header.Get("If-Match"), `"`) {
				r.Header.Del("If-Match")
			}
			server.ServeHTTP(w, r)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b, server := open(t)
			server.SetFault(fault)
			must(t, put(b, "a", "first", Condition{}))
			for _, text := range []string{"second", "third"} {
				_, old, err := get(b, "a")
				must(t, err)
				must(t, put(b, "a", text, Condition{ETag: old.ETag}))
				if err := put(b, "a", "late", Condition{ETag: old.ETag}); !errors.Is(err, ErrConflict) {
					t.Errorf("a write from an old ETag: %v", err)
				}
			}
		})
	}
}

func TestObjectWithoutETagCanBeToldApartAndReplaced(t *testing.T) {
	b, server := open(t)
	server.SetFault(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		answer := httptest.NewRecorder()
		s3.ServeHTTP(answer, r)
		maps.Copy(w.Header(), answer.Header())
		if r.Method == http.MethodGet {
			w.Header().Del("ETag")
		}
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	})
	server.Put("fleet/a", []byte("first"))
	_, first, err := get(b, "a")
	must(t, err)
	must(t, put(b, "a", "the second", Condition{ETag: first.ETag}))
	text, second, err := get(b, "a")
	if must(t, err); text != "the second" || first.ETag == "" || first.ETag == second.ETag {
		t.Errorf("read %q, and the ETags %q and %q", text, first.ETag, second.ETag)
	}
}

func TestNameThatIsRefusedIsAbsent(t *testing.T) {
	for name, c := range map[string]struct {
		name  string
		fault fakebucket.Fault
	}{
		"too long for S3":       {strings.Repeat("a", 1020), nil},
		"too long for a server": {"a", refusal(400, "KeyTooLongError")},
		"too long for a URL":    {"a", page(414, "URI Too Long")},
		"invalid for MinIO":     {"a", refusal(400, "XMinioInvalidObjectName")},
	} {
		t.Run(name, func(t *testing.T) {
			b, server := open(t)
			must(t, b.Probe(t.Context()))
			server.SetFault(c.fault)
			if _, _, err := get(b, c.name); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("get: %v", err)
			}
			if err := put(b, c.name, "text", Condition{}); !errors.Is(err, ErrBadName) {
				t.Errorf("put: %v", err)
			}
			_, err := count(b, c.name)
			must(t, errors.Join(err, b.Delete(t.Context(), c.name), b.Outage()))
		})
	}
}

func TestCancellationIsNoOutage(t *testing.T) {
	b, server := open(t)
	ctx, cancel := context.WithCancel(t.Context())
	server.SetFault(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
		cancel()
		<-r.Context().Done()
	})
	if err := b.Probe(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("probe: %v", err)
	}
	must(t, b.Outage())
}

func TestProbeThatALaterOneOvertakesBeginsNoOutage(t *testing.T) {
	b, server := open(t)
	must(t, b.Probe(t.Context()))
	overtake := sync.OnceFunc(func() { // its second attempt fails too
		server.SetFault(nil)
		if err := b.Probe(t.Context()); err != nil {
			t.Error(err)
		}
		server.SetFault(refusal(403, "AccessDenied"))
	})
	server.SetFault(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		overtake()
		fakebucket.Refuse(w, 403, "AccessDenied")
	})
	must(t, errors.Join(b.Probe(t.Context()), b.Outage()))
}

func TestUnreadBodiesKeepTheirConnection(t *testing.T) {
	b, server := open(t)
	server.Put("fleet/a", make([]byte, 200<<10))
	for range 100 {
		body, _, err := b.Get(t.Context(), "a")
		must(t, err)
		must(t, errors.Join(body.Close(), b.Probe(t.Context())))
	}
	if n := server.Connections.Load(); n > 5 {
		t.Errorf("%d connections", n)
	}
}
