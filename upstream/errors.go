package upstream

import (
	"errors"
	"fmt"
	"net/http"
	"time"
)

var (
	// ErrAbsent means that the upstream says it does not have the file.
	ErrAbsent = errors.New("absent")
	// ErrDirectory is the ErrAbsent of a server that points to a directory instead,
	// or whose listing names no version. It is weaker proof than a 404.
	ErrDirectory = fmt.Errorf("%w: only a directory page was to be had", ErrAbsent)
	// ErrMismatch is wrapped by the Failure of a file that exists, but differs from its checksum.
	ErrMismatch = errors.New("checksum mismatch")
	// ErrPlaceholder is wrapped by the Failure of a page, or nothing, that came with a 200.
	// Unlike any other bad body, it does not suggest that the file exists.
	ErrPlaceholder = errors.New("in place of the file")
	// ErrNotModified means that the cached copy is current.
	ErrNotModified = errors.New("not modified")
)

// Referral is the ErrAbsent of an upstream that redirects to the same file at another,
// as the Gradle Plugin Portal does for what it lacks. See Link.
type Referral struct{ Upstream string }

func (r *Referral) Error() string { return "redirects to upstream " + r.Upstream }
func (r *Referral) Unwrap() error { return ErrAbsent }

// lacks reports whether an error says that a file is absent, and not where else it is.
func lacks(err error) bool { return errors.Is(err, ErrAbsent) && !errors.As(err, new(*Referral)) }

// errMirrorLacks is wrapped by the Failure of a file that only a mirror has denied.
var errMirrorLacks = errors.New("a mirror lacks the file, but may lag behind")

// Failure means that the upstream gave no usable answer. It says nothing about
// whether the file exists. Its text holds no credentials and no signed URLs.
type Failure struct {
	Upstream string
	// Corrupt is set if the upstream answered, but with something other than the file.
	Corrupt bool
	// RetryAfter is how long the upstream is being left alone, if it is.
	RetryAfter time.Duration
	Err        error
}

func (f *Failure) Error() string { return "upstream " + f.Upstream + ": " + f.Err.Error() }
func (f *Failure) Unwrap() error { return f.Err }

// Refused reports whether the upstream answered 401 or 403.
func (f *Failure) Refused() bool {
	refusal, ok := errors.AsType[refusedError](f.Err)
	return ok && (refusal.status == http.StatusUnauthorized || refusal.status == http.StatusForbidden)
}

// Paused reports whether the upstream has asked to be left alone for a while, as by a rate limit.
func (f *Failure) Paused() bool {
	resting, ok := errors.AsType[*restingError](f.Err)
	return ok && !resting.failing
}

func (u *Upstream) unavailable(err error) *Failure {
	failure := &Failure{Upstream: u.Name(), Err: err}
	if resting, ok := errors.AsType[*restingError](err); ok {
		failure.RetryAfter = time.Until(resting.until)
	}
	return failure
}

// restingError stands for a request that was not sent, or whose answer began a rest.
type restingError struct {
	until time.Time
	cause string
	// failing is set if it only waits for its next trial.
	failing bool
}

func (e *restingError) Error() string {
	return fmt.Sprintf("%s (next attempt in %s)", e.cause, max(time.Until(e.until), time.Second).Round(time.Second))
}

// permanentError is one that asking again would only repeat.
type permanentError struct{ error }

func (e permanentError) Unwrap() error { return e.error }
