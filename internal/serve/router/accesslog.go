package router

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/felixge/httpsnoop"

	"repoproxy/internal/maven/layout"
)

// The response headers that a line quotes.
const upstreamHeader, cacheHeader = "X-Repoproxy-Upstream", "Cache-Status"

type userNameKey struct{}

// AccessLog writes a line for every request. It leaves out queries, ;parameters and
// headers, where secrets travel, but for the User-Agent.
type AccessLog struct {
	asJSON bool
	format slog.Handler
	file   *logFile
}

// OpenAccessLog appends to the named file, or writes to "stdout" or "stderr".
func OpenAccessLog(name string, asJSON bool) (*AccessLog, error) {
	file, err := openLogFile(name)
	if err != nil {
		return nil, err
	}
	if asJSON {
		return &AccessLog{asJSON, slog.NewJSONHandler(file, nil), file}, nil
	}
	return &AccessLog{asJSON, slog.NewTextHandler(file, nil), file}, nil
}

// Reopen starts the file afresh after it was rotated. If that fails the old one stays.
func (a *AccessLog) Reopen() error { return a.file.reopen() }

// Close writes the last lines, and closes the file if there is one.
func (a *AccessLog) Close() error { return a.file.close() }

// add puts a line in the file within logDelay.
func (a *AccessLog) add(line *access) {
	now := time.Now()
	if text, ok := line.appendPlain(make([]byte, 0, 640), now, a.asJSON); ok {
		_, _ = a.file.Write(text)
	} else {
		_ = a.format.Handle(context.Background(), line.record(now))
	}
}

// Wrap logs next's requests, the aborted ones too.
func (a *AccessLog) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The URL has a host in a request to the forward proxy.
		line := access{client: r.RemoteAddr, method: r.Method, path: r.URL.Host + layout.PathWithoutParameters(r.URL), agent: r.UserAgent(), started: time.Now()}
		measured := httpsnoop.Metrics{Code: http.StatusOK}
		defer func() {
			line.status, line.bytes = measured.Code, measured.Written
			line.upstream, line.cache = w.Header().Get(upstreamHeader), w.Header().Get(cacheHeader)
			a.add(&line)
			a.file.flush() // next to net/http's work it costs little, and a crash then loses only hits
		}()
		measured.CaptureMetrics(w, func(w http.ResponseWriter) {
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userNameKey{}, &line.user)))
		})
	})
}
