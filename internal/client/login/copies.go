package login

import (
	"context"
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"

	"repoproxy/internal/client/setup"
)

// Updated says what became of the files that have a copy of a token.
type Updated struct {
	Files []string
	// Failures are those of files that still have the earlier token.
	Failures []error
}

// Save keeps a login in place of the server's earlier one, and puts it in that one's Copies.
func (s Store) Save(ctx context.Context, saved Saved, asDefault bool) (updated Updated, _ error) {
	err := s.change(ctx, func(l *Logins) error {
		saved.Copies, updated = refresh(l.At(saved.Server).Copies, s.ForSetup(saved))
		if l.put(saved); asDefault {
			l.Default = saved.Server
		}
		return nil
	})
	return updated, err
}

// Forget takes a token out of the store and its Copies, unless another has replaced it meanwhile.
func (s Store) Forget(ctx context.Context, saved Saved) (updated Updated, _ error) {
	err := s.change(ctx, func(l *Logins) error {
		now, empty := l.At(saved.Server), Saved{Server: saved.Server}
		if now.Token != saved.Token {
			return nil
		}
		empty.Copies, updated = refresh(now.Copies, s.ForSetup(empty))
		if l.put(empty); IsSame(l.Default, saved.Server) {
			l.Default = ""
		}
		return nil
	})
	return updated, err
}

// Lend calls write with a server's login, and keeps up to date the copies that it has made, even if it fails.
func (s Store) Lend(ctx context.Context, server string, write func(setup.Login) ([]setup.Copy, error)) (err error) {
	saveErr := s.change(ctx, func(l *Logins) error {
		saved := l.At(server)
		var copies []setup.Copy
		copies, err = write(s.ForSetup(saved))
		for _, c := range copies {
			if !slices.Contains(saved.Copies, c) {
				saved.Copies = append(saved.Copies, c)
			}
		}
		l.put(saved)
		return nil
	})
	if err != nil {
		return err
	}
	return saveErr
}

// ForSetup describes a login to the build tools.
func (s Store) ForSetup(saved Saved) setup.Login {
	id := fmt.Sprintf("%.6x", sha256.Sum256([]byte(keyOf(saved.Server))))
	return setup.Login{ID: id, Server: saved.Server, User: saved.User, Token: saved.Token, File: filepath.Join(s.dir, id+".properties")}
}

// refresh returns the copies that are still there.
func refresh(copies []setup.Copy, login setup.Login) (kept []setup.Copy, updated Updated) {
	for _, c := range copies {
		switch found, err := c.Refresh(login); {
		case err != nil:
			updated.Failures = append(updated.Failures, fmt.Errorf("%s still has the earlier token: %w", c.Path, err))
		case found:
			updated.Files = append(updated.Files, c.Path)
		default:
			continue
		}
		kept = append(kept, c)
	}
	return kept, updated
}
