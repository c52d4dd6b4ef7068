package router

import (
	"fmt"
	"os"
	"sync"
	"time"
)

const (
	// logDelay is the longest that a line waits for others.
	logDelay = 10 * time.Millisecond
	// fileBatch and pipeBatch bound a write of several lines. A pipe keeps only
	// a small one apart from those of its other writers.
	fileBatch, pipeBatch = 64 << 10, 4 << 10
)

// logFile collects whole lines, so that a busy server makes one system call for
// many. It drops none: if the file is slow, Write waits.
type logFile struct {
	name string

	mu       sync.Mutex
	file     *os.File
	standard bool // file is the process's own, and stays open
	batch    int
	pending  []byte
	timer    *time.Timer // runs while there are pending lines
}

func openLogFile(name string) (*logFile, error) {
	l := &logFile{name: name, file: map[string]*os.File{"stdout": os.Stdout, "stderr": os.Stderr}[name], batch: pipeBatch}
	l.standard = l.file != nil
	return l, l.reopen()
}

func (l *logFile) reopen() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.writePending(); l.standard {
		return nil
	}
	file, err := os.OpenFile(l.name, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return fmt.Errorf("access log: %w", err)
	}
	l.batch = pipeBatch
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		l.batch = fileBatch
	}
	old := l.file
	if l.file = file; old != nil {
		return old.Close()
	}
	return nil
}

// Write takes one line, and never fails.
func (l *logFile) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.pending)+len(line) > l.batch {
		l.writePending()
	}
	if l.timer == nil {
		l.timer = time.AfterFunc(logDelay, l.flush)
	} else if len(l.pending) == 0 {
		l.timer.Reset(logDelay)
	}
	l.pending = append(l.pending, line...)
	return len(line), nil
}

func (l *logFile) flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.writePending()
}

func (l *logFile) writePending() {
	if len(l.pending) > 0 {
		l.timer.Stop()
		_, _ = l.file.Write(l.pending) // a full disk is no reason to refuse requests
		l.pending = l.pending[:0]
	}
}

func (l *logFile) close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.writePending(); l.standard {
		return nil
	}
	return l.file.Close()
}
