package auth

import (
	"context"
	"net/netip"
	"sync"
	"time"
)

const (
	// freeFailures allow for a mistyped token, which a build sends on several connections.
	freeFailures = 10
	// Each further failure waits delayStep longer, up to maxDelay.
	delayStep, maxDelay = 50 * time.Millisecond, time.Second
	// forgetAfter is the quiet time after which an address starts afresh.
	forgetAfter  = 10 * time.Minute
	maxAddresses = 10_000
)

// Throttle slows down the answers to an address's repeated failures. It is asked only once
// credentials have proved wrong, so others behind that address never wait. The zero value is ready.
type Throttle struct {
	mu       sync.Mutex
	failures map[netip.Addr]failures
}

type failures struct {
	count int
	last  time.Time
}

// Fail counts a failure from HOST:PORT, waits as long as that deserves, and returns the count.
func (t *Throttle) Fail(ctx context.Context, from string) int {
	count := t.count(from, time.Now())
	select {
	case <-time.After(min(time.Duration(count-freeFailures)*delayStep, maxDelay)):
	case <-ctx.Done():
	}
	return count
}

func (t *Throttle) count(from string, now time.Time) int {
	client, _ := netip.ParseAddrPort(from) // all others count as one
	address := client.Addr().Unmap()
	if address.Is6() { // one host has a whole network
		address = netip.PrefixFrom(address, 64).Masked().Addr()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	f, known := t.failures[address]
	if t.failures == nil {
		t.failures = map[netip.Addr]failures{}
	} else if !known && len(t.failures) >= maxAddresses {
		for other := range t.failures {
			delete(t.failures, other)
			break
		}
	}
	if now.Sub(f.last) > forgetAfter {
		f.count = 0
	}
	t.failures[address] = failures{f.count + 1, now}
	return f.count + 1
}
