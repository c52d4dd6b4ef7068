package proxy

import (
	"errors"

	"repoproxy/cache"
)

// Forget drops what is cached under keys, for an upstream that has just changed
// them. A request that starts after it returns sees the change.
func (p *Proxy) Forget(keys ...cache.Key) error {
	for _, key := range keys {
		// A fetch that began before the change could store the old answer after it.
		if done := p.fetches.doneWith(key); done != nil {
			<-done
		}
	}
	_, err := p.store.Remove(keys...)
	if errors.Is(err, cache.ErrNoSpace) {
		err = nil // then the index is not being written, and expiry has to do it
	}
	p.epoch.Add(1)
	return err
}
