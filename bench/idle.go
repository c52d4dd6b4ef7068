//go:build linux

package main

import (
	"context"
	"fmt"
	"time"
)

// measureIdle starts repoproxy on an empty directory, and sends it nothing.
func (l *lab) measureIdle(ctx context.Context) error {
	const settling = 2 * time.Second
	o := l.startOrigin()
	defer o.Close()
	var residentMB, startSeconds samples
	for range l.rounds {
		s, err := l.startRepoproxy(ctx, o.URL(), anyCore)
		if err != nil {
			return err
		}
		var resident float64
		if err = pause(ctx, settling); err == nil {
			resident, err = s.memoryMB("VmRSS")
		}
		s.discard()
		if err != nil {
			return err
		}
		residentMB.add(resident)
		startSeconds.add(s.startup.Seconds())
	}
	r, resident, start := &l.report, residentMB.median(), startSeconds.median()
	r.judge("Idle memory, resident", fmt.Sprintf("%.1f MB", resident), "under 40 MB", resident < 40)
	r.judge("Start to ready", fmt.Sprintf("%.3f s", start), "under 0.3 s", start < 0.3)
	r.detail("Idle, with an empty cache", []string{"Resident, MB", "Start to ready, s"}, residentMB.format(1), startSeconds.format(3))
	return nil
}
