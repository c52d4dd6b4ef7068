package upstream

import (
	"context"
	"fmt"
	"math/bits"
	"net/http"
	"sync"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
)

// A 403 from a server that needs no credentials may be about one file, as when S3 lacks
// it, or about our address: Central bans that way, and for longer if the requests go on.
// Asking for a file that the server is known to have tells the two apart.

// refusals is what an endpoint remembers for that purpose.
type refusals struct {
	// probing admits one such request at a time.
	probing sync.Mutex

	mu sync.Mutex
	// served are the last two files that it gave.
	served [2]string
	// inARow counts the 403s, and bans the rests, since it last gave a proper answer.
	inARow, bans int
}

func (r *refusals) accepted(path string, served bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.inARow, r.bans = 0, 0; served && path != r.served[0] {
		r.served = [2]string{path, r.served[0]}
	}
}

// count reports whether a 403 is worth a probe: the first, second, fourth and so on in a row.
func (r *refusals) count() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.inARow++
	return bits.OnesCount(uint(r.inARow)) == 1
}

// banned returns how many bans came before this one.
func (r *refusals) banned() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.inARow, r.bans = 0, r.bans+1
	return r.bans - 1
}

// explainRefusal adds advice to a 401 or a 403, or returns the error of the rest that it begins.
func (e *endpoint) explainRefusal(ctx context.Context, path string, refusal refusedError) error {
	var known string
	if refusal.status == http.StatusForbidden && e.upstream.isAnonymous() {
		known = e.knownFile(path)
	}
	if known == "" {
		refusal.error = fmt.Errorf("%w; check its credentials, or set missing_statuses: [%d] if that is how it reports an absent file", refusal.error, refusal.status)
		return refusal
	}
	e.refusals.probing.Lock()
	defer e.refusals.probing.Unlock()
	if err := e.breaker.resting(); err != nil {
		return err
	}
	if e.refusals.count() && e.forbids(ctx, known) && !e.servesAnother(ctx, known) {
		const maxDoublings = 12
		pause := e.config.Timing.Trial * 5 / 2 << min(e.refusals.banned(), maxDoublings)
		return e.breaker.rest(pause, fmt.Errorf("%w even for a file that it has: it, or a firewall, has blocked this address", refusal.error))
	}
	refusal.error = fmt.Errorf("%w for this file, though it serves others", refusal.error)
	return refusal
}

// servesAnother rules out, before the first rest, that the known file has just been deleted.
func (e *endpoint) servesAnother(ctx context.Context, known string) bool {
	e.refusals.mu.Lock()
	other, bans := e.refusals.served[1], e.refusals.bans
	e.refusals.mu.Unlock()
	if service, _ := public.At(e.base.String()); bans > 0 || other == "" || other == known || service.Name == public.Central || e.forbids(ctx, other) {
		return false
	}
	e.refusals.mu.Lock()
	defer e.refusals.mu.Unlock()
	e.refusals.served = [2]string{other}
	return true
}

// knownFile returns one that the endpoint has served, if possible not the refused one.
// Central never forbids a single file, so there any will do.
func (e *endpoint) knownFile(refused string) string {
	e.refusals.mu.Lock()
	served := e.refusals.served
	e.refusals.mu.Unlock()
	for _, path := range served {
		if path != "" && path != refused {
			return path
		}
	}
	if path, ok := e.upstream.servedEarlier(); ok {
		for _, location := range e.config.Layout.Locations(path) {
			return location
		}
	}
	if service, _ := public.At(e.base.String()); served[0] != "" || service.Name == public.Central {
		return refused
	}
	return ""
}

func (e *endpoint) forbids(ctx context.Context, path string) bool {
	ctx, cancel := context.WithTimeout(ctx, e.config.Timing.Stall)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodHead, e.base.String()+escapePlus(layout.Escape(path)), nil)
	if err != nil {
		return false
	}
	e.breaker.sent()
	response, err := e.client.HTTPClient.Transport.RoundTrip(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusForbidden
}
