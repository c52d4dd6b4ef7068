package tokens

import (
	"context"
	"maps"
	"strconv"
	"strings"
	"time"
)

const (
	// CheckInterval is how soon a replica notices what another has revoked.
	CheckInterval = 15 * time.Second
	// useLag is how far another replica's idea of a token's last use may be behind.
	useLag = 5 * time.Minute
	// sweepInterval is how often expired records are removed.
	sweepInterval = time.Hour
	// listedAfterExpiry lets an owner see why a build has stopped.
	listedAfterExpiry = 7 * 24 * time.Hour
	// clockMargin keeps a record for replicas whose clocks are behind.
	clockMargin = 10 * time.Minute
)

func (s *Store) maintain(ctx context.Context) {
	// Writing may be slow, and must not hold up a revocation.
	s.running.Go(func() {
		var swept time.Time
		every(ctx, func() {
			if s.saveUses(ctx, useLag); time.Since(swept) >= sweepInterval {
				swept = time.Now()
				if err := s.sweep(ctx); err != nil && ctx.Err() == nil {
					s.log.Warn("could not remove expired tokens", "error", err)
				}
			}
		})
	})
	var failing bool
	every(ctx, func() {
		err := s.check(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.log.Warn("cannot read the tokens' records; until that ends, tokens in use go on working and revocations go unnoticed", "error", err)
		}
		failing = err != nil
	})
}

func every(ctx context.Context, work func()) {
	ticker := time.NewTicker(CheckInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			work()
		case <-ctx.Done():
			return
		}
	}
}

// check forgets the tokens whose records have gone or been replaced.
func (s *Store) check(ctx context.Context) error {
	s.mu.RLock()
	idle := len(s.held) == 0
	s.mu.RUnlock()
	if idle {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*CheckInterval)
	defer cancel()
	began := time.Now()
	present, err := s.present(ctx)
	if err != nil {
		return err
	}
	s.forget(func(held *Held) bool {
		isGone := !present[held.name] || held.personName != "" && !present[held.personName]
		return isGone && !held.read.After(began) || began.After(held.Token.Expires())
	})
	return nil
}

func (s *Store) present(ctx context.Context) (map[string]bool, error) {
	names, err := s.files.list(ctx, tokensDir)
	present := make(map[string]bool, len(names))
	for _, name := range names {
		present[name] = true
	}
	return present, err
}

// sweep removes expired tokens, and what has outlived its token or its time.
func (s *Store) sweep(ctx context.Context) error {
	// These come first, so that a token which is issued meanwhile does not lose its use.
	uses, err := s.files.list(ctx, usedDir)
	if err != nil {
		return err
	}
	began := time.Now()
	present, err := s.present(ctx)
	if err != nil {
		return err
	}
	spent, err := s.files.list(ctx, spentDir)
	if err != nil {
		return err
	}
	var over []string
	for name := range present {
		ref, isToken := parseName(name)
		if age := began.Sub(ref.Expires()); isToken && (age > listedAfterExpiry || age > clockMargin && ref.Kind != Personal) {
			over, present[name] = append(over, name), false
		}
	}
	for _, name := range uses {
		if !present[tokensDir+strings.TrimPrefix(name, usedDir)] {
			over = append(over, name)
		}
	}
	for _, name := range spent {
		text, _, _ := strings.Cut(strings.TrimPrefix(name, spentDir), "-")
		if until, err := strconv.ParseInt(text, 10, 64); err == nil && began.Sub(time.Unix(until, 0)) > clockMargin {
			over = append(over, name)
		}
	}
	s.mu.Lock()
	maps.DeleteFunc(s.uses, func(ref Ref, u *use) bool { return s.held[ref.sum] == nil && u.last.Load() == u.saved.Load() })
	s.mu.Unlock()
	for _, name := range over {
		if err := s.files.remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}
