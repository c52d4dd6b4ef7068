//go:build linux

package main

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// readMB returns a line such as "RssAnon: 512 kB" of a file in /proc, in millions of bytes.
func readMB(file, field string) (float64, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), field+":")
	var kibibytes float64
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		return 0, fmt.Errorf("%s in %s: %w", field, file, err)
	}
	return kibibytes * 1024 / 1e6, nil
}

func (p *process) memoryMB(field string) (float64, error) {
	return readMB(fmt.Sprintf("/proc/%d/status", p.pid), field)
}

// peakAnonymousMB samples the process's anonymous memory while work runs, since
// the kernel keeps no high-water mark for it.
func (p *process) peakAnonymousMB(work func() error) (peak float64, err error) {
	done := make(chan error, 1)
	go func() { done <- work() }()
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for finished := false; !finished; {
		select {
		case err = <-done:
			finished = true
		case <-ticker.C:
		}
		now, _ := p.memoryMB("RssAnon") // if the process has ended, work fails
		peak = max(peak, now)
	}
	return peak, err
}
