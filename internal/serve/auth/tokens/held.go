package tokens

import (
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"sync/atomic"
	"time"
)

// Held is a token that is remembered for as long as its records stay. Its fields do not change.
type Held struct {
	Token Token
	// Person is zero for a job.
	Person Person
	// Memo is for what the caller works out from the rest.
	Memo atomic.Value

	name, personName string
	read             time.Time
	use              *use // nil unless the token is personal
}

// ExpiredError is for a token that says of itself that it has expired.
type ExpiredError struct{ Ref }

func (e ExpiredError) Error() string {
	return "the token expired at " + e.Expires().Format(time.RFC3339)
}

// Remembered returns the token with that hash if this takes no reading, and otherwise nil. It may have expired.
func (s *Store) Remembered(sum [sha256.Size]byte) *Held {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.held[sum]
}

// Find returns a token that has not expired, or fails with ErrUnknown or an ExpiredError.
func (s *Store) Find(ctx context.Context, text string) (*Held, error) {
	ref, ok := parseToken(text)
	if !ok {
		return nil, ErrUnknown
	} else if !time.Now().Before(ref.Expires()) {
		return nil, ExpiredError{ref}
	}
	s.mu.RLock()
	held, removals := s.held[ref.sum], s.removals
	s.mu.RUnlock()
	if held != nil {
		return held, nil
	}
	held = &Held{Token: Token{Ref: ref}, name: ref.name(), read: time.Now()}
	err := s.read(ctx, held.name, &held.Token)
	if err == nil && ref.Kind != Job {
		held.Person, held.personName, err = s.person(ctx, ref.Owner)
	}
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if ref.Kind == Personal {
		if s.uses[ref] == nil {
			s.uses[ref] = new(use)
		}
		held.use = s.uses[ref]
	}
	if removals == s.removals {
		s.held[ref.sum] = held
	}
	return held, nil
}

// Forget has the next Find read a token's records again.
func (s *Store) Forget(held *Held) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.held, held.Token.sum)
}

func (s *Store) forget(isGone func(*Held) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.removals++
	maps.DeleteFunc(s.held, func(_ [sha256.Size]byte, held *Held) bool { return isGone(held) })
}

// use is when a token was last used here, and what of that is written down, in Unix seconds.
type use struct{ last, saved atomic.Int64 }

// NoteUse records a use, for List.
func (h *Held) NoteUse(now time.Time) {
	if h.use != nil && h.use.last.Load() != now.Unix() { // a write would cost every core its copy
		h.use.last.Store(now.Unix())
	}
}

func (s *Store) lastUse(ctx context.Context, ref Ref) (last time.Time, _ error) {
	if err := s.read(ctx, ref.useName(), &last); err != nil && !errors.Is(err, ErrUnknown) {
		return last, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	if here := s.uses[ref]; here != nil && here.last.Load() > max(last.Unix(), 0) {
		last = time.Unix(here.last.Load(), 0).UTC()
	}
	return last, nil
}

// saveUses writes down the uses that are more than lag after the last one written.
func (s *Store) saveUses(ctx context.Context, lag time.Duration) {
	s.mu.RLock()
	uses := maps.Clone(s.uses)
	s.mu.RUnlock()
	for ref, u := range uses {
		last := u.last.Load()
		// Once a token has gone quiet, its very last use is written too.
		if unsaved := last - u.saved.Load(); unsaved == 0 || unsaved < int64(lag.Seconds()) && time.Since(time.Unix(last, 0)) < lag {
			continue
		}
		latest, err := s.lastUse(ctx, ref) // another replica's may be later
		if err == nil {
			err = s.write(ctx, ref.useName(), latest)
		}
		if err != nil {
			s.log.Debug("could not record a token's last use", "error", err)
			return
		}
		u.saved.Store(last)
	}
}
