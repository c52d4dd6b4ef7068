package router

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/felixge/httpsnoop"
)

type userNameKey struct{}

// AccessLog writes a line for every request. It leaves out queries and headers,
// where secrets travel, but for the User-Agent.
type AccessLog struct {
	log  *slog.Logger
	name string

	mu   sync.Mutex
	to   io.Writer
	file *os.File // nil for a standard stream
}

// OpenAccessLog appends to the named file, or writes to "stdout" or "stderr".
func OpenAccessLog(name string, asJSON bool) (*AccessLog, error) {
	a := &AccessLog{name: name, to: map[string]io.Writer{"stdout": os.Stdout, "stderr": os.Stderr}[name]}
	if a.log = slog.New(slog.NewTextHandler(a, nil)); asJSON {
		a.log = slog.New(slog.NewJSONHandler(a, nil))
	}
	return a, a.Reopen()
}

// Reopen starts the file afresh after it was rotated. If that fails the old one stays.
func (a *AccessLog) Reopen() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.to != nil && a.file == nil {
		return nil
	}
	file, err := os.OpenFile(a.name, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return fmt.Errorf("access log: %w", err)
	}
	old := a.file
	if a.to, a.file = file, file; old != nil {
		return old.Close()
	}
	return nil
}

func (a *AccessLog) Write(line []byte) (int, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.to.Write(line)
}

// Close closes the file, if there is one.
func (a *AccessLog) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.file == nil {
		return nil
	}
	return a.file.Close()
}

// Wrap logs next's requests, the aborted ones too.
func (a *AccessLog) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var user string
		measured, started, target := httpsnoop.Metrics{Code: http.StatusOK}, time.Now(), r.URL.Path
		if r.URL.Host != "" { // a request to the forward proxy
			target = r.URL.Host + target
		}
		defer func() {
			a.log.LogAttrs(context.Background(), slog.LevelInfo, "access",
				slog.String("client", r.RemoteAddr), slog.String("user", user), slog.String("method", r.Method), slog.String("path", target),
				slog.Int("status", measured.Code), slog.Int64("bytes", measured.Written), slog.Duration("took", time.Since(started).Round(time.Microsecond)),
				slog.String("upstream", w.Header().Get("X-Repoproxy-Upstream")), slog.String("cache", w.Header().Get("Cache-Status")),
				slog.String("agent", r.UserAgent()))
		}()
		measured.CaptureMetrics(w, func(w http.ResponseWriter) {
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userNameKey{}, &user)))
		})
	})
}
