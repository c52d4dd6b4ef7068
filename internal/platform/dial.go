package platform

import (
	"cmp"
	"context"
	"net"
	"sync"
	"time"
)

const (
	connectLimit = 5 * time.Second
	// headStart is how long an address has before the next is tried too, as in RFC 8305.
	headStart = 250 * time.Millisecond
)

// Dialer gives up quickly on an address that does not answer, but leaves the lookup of a
// name to the resolver's own limits. net.Dialer's Timeout covers both, and would run out
// while the resolver waits for a dead first server.
type Dialer struct {
	// Resolver is nil for the system's.
	Resolver *net.Resolver
}

// DialContext connects to the first of a name's addresses that accepts.
func (d Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	ips, err := d.Resolver.LookupIPAddr(ctx, host)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: network, Err: err}
	}
	var addresses []string
	for _, ip := range alternateFamilies(ips) {
		addresses = append(addresses, net.JoinHostPort(ip.String(), port))
	}
	return connectFirst(ctx, network, addresses)
}

// alternateFamilies keeps a family that has no route from delaying the other for long.
func alternateFamilies(ips []net.IPAddr) (mixed []net.IPAddr) {
	var preferred, others []net.IPAddr
	for _, ip := range ips {
		if (ip.IP.To4() == nil) == (ips[0].IP.To4() == nil) {
			preferred = append(preferred, ip)
		} else {
			others = append(others, ip)
		}
	}
	for i := range ips {
		for _, family := range [][]net.IPAddr{preferred, others} {
			if i < len(family) {
				mixed = append(mixed, family[i])
			}
		}
	}
	return mixed
}

func connectFirst(ctx context.Context, network string, addresses []string) (winner net.Conn, firstErr error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var mu sync.Mutex
	var attempts sync.WaitGroup
	for _, address := range addresses {
		ended := make(chan struct{})
		attempts.Go(func() {
			defer close(ended)
			conn, err := (&net.Dialer{Timeout: connectLimit}).DialContext(ctx, network, address)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				firstErr = cmp.Or(firstErr, err)
			} else if winner == nil {
				winner = conn
				cancel()
			} else {
				_ = conn.Close()
			}
		})
		select {
		case <-ended:
		case <-time.After(headStart):
		}
		if ctx.Err() != nil {
			break
		}
	}
	if attempts.Wait(); winner != nil {
		return winner, nil
	}
	return nil, firstErr
}
