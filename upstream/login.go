package upstream

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// Passwords gives a password that expires, as it is now. Its errors must hold no secret.
type Passwords interface {
	Password(context.Context) (string, error)
}

// freeRenewals is how many renewals in a row may be in vain before they are spaced out.
const freeRenewals = 3

// login holds an upstream's current password.
type login struct {
	source Passwords // nil if the password is fixed
	pause  time.Duration

	current atomic.Pointer[string]
	// inVain counts the renewals since the upstream last accepted a request.
	inVain atomic.Int64

	// renewing is held throughout a renewal, so that a burst of refusals costs one.
	renewing  sync.Mutex
	renewedAt time.Time
	failure   error // of the last renewal
}

func (l *login) password() string { return *l.current.Load() }

// prepare obtains the first password, if none was configured.
func (l *login) prepare(ctx context.Context) (err error) {
	if l.source != nil && l.password() == "" {
		_, err = l.renew(ctx, "")
	}
	return err
}

// renew reports whether the password is now another than the refused one.
func (l *login) renew(ctx context.Context, refused string) (changed bool, _ error) {
	if l.source == nil {
		return false, nil
	}
	l.renewing.Lock()
	defer l.renewing.Unlock()
	if l.password() != refused {
		return true, nil
	}
	if l.inVain.Load() >= freeRenewals && time.Since(l.renewedAt) < l.pause {
		return false, l.failure
	}
	next, err := l.source.Password(ctx)
	if ctx.Err() != nil {
		return false, context.Cause(ctx)
	}
	l.inVain.Add(1)
	if l.renewedAt, l.failure = time.Now(), err; err != nil {
		return false, err
	}
	l.current.Store(&next)
	return next != refused, nil
}

func (l *login) accepted() { l.inVain.Store(0) }
