// Package audit records who did what, and from where.
package audit

import (
	"context"
	"fmt"
	"log/slog"
	"math/bits"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/serve/auth"
)

// Log is safe for concurrent use. A nil one records nothing.
type Log struct {
	server   *slog.Logger
	throttle auth.Throttle
	// own formats the records, and is nil if they go to the server's log.
	own  slog.Handler
	name string

	mu   sync.Mutex
	file *os.File
}

// Open appends to the named file, or writes to "stdout" or "stderr". With no name it uses the server's log.
func Open(name string, asJSON bool, server *slog.Logger) (*Log, error) {
	l := &Log{server: server}
	if name == "" {
		return l, nil
	}
	if l.own = slog.NewTextHandler(writer{l}, nil); asJSON {
		l.own = slog.NewJSONHandler(writer{l}, nil)
	}
	if l.file = map[string]*os.File{"stdout": os.Stdout, "stderr": os.Stderr}[name]; l.file == nil {
		l.name = name
	}
	return l, l.Reopen()
}

// Reopen starts the file afresh after it was rotated. If that fails the old one stays.
func (l *Log) Reopen() error {
	if l.name == "" {
		return nil
	}
	file, err := os.OpenFile(l.name, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return fmt.Errorf("audit log: %w", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file != nil {
		_ = l.file.Close() // nothing is buffered
	}
	l.file = file
	return nil
}

// Close closes the file, if there is one.
func (l *Log) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.name == "" {
		return nil
	}
	return l.file.Close()
}

type writer struct{ *Log }

func (w writer) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.file.Write(line)
}

// Record writes an event of a request. details are keys and values, as for slog, and hold no secret.
func (l *Log) Record(r *http.Request, user *auth.User, event string, details ...any) {
	if l == nil {
		return
	}
	details = append(details, "user", user.Name, "kind", string(user.Kind))
	if user.Subject != "" {
		details = append(details, "subject", user.Subject)
	}
	if user.Issued != nil {
		details = append(details, "token_id", user.Issued.Token.ID())
	}
	details = append(details, "from", r.RemoteAddr)
	// Anybody can send this header, so it stands beside the address and never in its place.
	if claimed := strings.Join(r.Header.Values("X-Forwarded-For"), ", "); claimed != "" {
		details = append(details, "forwarded_for", claimed[max(len(claimed)-200, 0):])
	}
	l.RecordLocal(event, details...)
}

// RecordLocal writes an event that no request caused. One that the file does not take goes to the server's log.
func (l *Log) RecordLocal(event string, details ...any) {
	for i, detail := range details {
		if text, ok := detail.(string); ok {
			details[i] = withoutTokens(text)
		}
	}
	record := slog.NewRecord(time.Now(), slog.LevelInfo, event, 0)
	record.Add(details...)
	if l.own == nil {
		l.server.Info(event, append(details, "log", "audit")...)
	} else if err := l.own.Handle(context.Background(), record); err != nil {
		l.server.Error(event, append(details, "log", "audit", "audit_error", err)...)
	}
}

var tokenText = regexp.MustCompile(`\brpx_[psjc]_\w+|\beyJ[\w-]*\.[\w-]+(\.[\w-]*)?`)

// withoutTokens hides one that somebody has given in place of a name or a pattern.
func withoutTokens(text string) string {
	if !strings.Contains(text, "rpx_") && !strings.Contains(text, "eyJ") {
		return text
	}
	return tokenText.ReplaceAllString(text, "[redacted]")
}

// Refuse records wrong credentials, and returns once their address has waited as long as it
// deserves. Of a long series it records ever fewer, so that strangers cannot fill the disk.
func (l *Log) Refuse(r *http.Request, event string, why error, details ...any) {
	if l == nil {
		return
	}
	const allUpTo = 32
	if count := l.throttle.Fail(r.Context(), r.RemoteAddr); count <= allUpTo || bits.OnesCount(uint(count)) == 1 || count%1024 == 0 {
		l.Record(r, &auth.User{Kind: auth.KindAnonymous}, event, append(details, "reason", why.Error(), "failures", count)...)
	}
}
