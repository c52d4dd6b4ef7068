//go:build linux

package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/dustin/go-humanize"
)

// measureConnections replays the Debian build on many connections at once.
// Errors are summed over the rounds, since a median would hide them.
func (l *lab) measureConnections(ctx context.Context) error {
	const connections = 2000
	o := l.startOrigin()
	defer o.Close()
	replay, err := l.replay(ctx, o)
	if err != nil {
		return err
	}
	s, err := l.startRepoproxy(ctx, o.URL(), l.serverCore)
	if err != nil {
		return err
	}
	defer s.discard()
	if err := warmUp(ctx, s, o, replay); err != nil {
		return err
	}
	var hits hitSamples
	var total wrkResult
	for range l.rounds {
		result, err := l.runWrk(ctx, s, replay, connections)
		if err != nil {
			return err
		}
		hits.add(result)
		total.Requests += result.Requests
		total.SocketErrors += result.SocketErrors
		total.Timeouts += result.Timeouts
		total.BadStatuses += result.BadStatuses
	}
	title := humanize.Comma(connections) + " concurrent connections"
	l.report.judge(title, fmt.Sprintf("%d errors in %.0f requests", total.failures(), total.Requests),
		"no errors", total.failures() == 0)
	l.report.detail(title, []string{"Requests/s", "p99, ms", "Socket errors", "Time-outs (2 s)", "Error statuses"},
		hits.rate.format(0), hits.p99Millis.format(0),
		strconv.Itoa(total.SocketErrors), strconv.Itoa(total.Timeouts), strconv.Itoa(total.BadStatuses))
	return nil
}
