// Package login gets a token from a server, through a browser or with a CI job's JWT, and keeps it.
package login

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/platform"
)

// AnyUser goes with a token that the server takes under any name.
const AnyUser = "token"

// Saved is the login at one server.
type Saved struct {
	Server string `json:"server"`
	// Token is empty after a logout that has left Copies to fill again.
	Token   string    `json:"token,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
	// User is the name that goes with the token in a Basic login.
	User string `json:"user,omitempty"`
	// JWT is the digest of the one that the token was given for, if any.
	JWT string `json:"jwt_sha256,omitempty"`
	// Copies are the build tools' files that "repoproxy setup" has put the token in.
	Copies []setup.Copy `json:"copies,omitempty"`
}

// Usable reports whether there is a token that is not known to have ended.
func (s Saved) Usable() bool {
	return s.Token != "" && (s.Expires.IsZero() || time.Now().Before(s.Expires))
}

// Logins are a user's, with the latest first.
type Logins struct {
	// Default is the server of the latest login, until its logout.
	Default string  `json:"default,omitempty"`
	Servers []Saved `json:"servers"`
}

// At returns the login at a server, which has no Token if there is none.
func (l Logins) At(server string) Saved {
	if i := slices.IndexFunc(l.Servers, func(s Saved) bool { return IsSame(s.Server, server) }); i >= 0 {
		return l.Servers[i]
	}
	return Saved{Server: server}
}

func (l *Logins) put(saved Saved) {
	l.Servers = slices.DeleteFunc(l.Servers, func(s Saved) bool { return IsSame(s.Server, saved.Server) })
	if saved.Token != "" || len(saved.Copies) > 0 {
		l.Servers = slices.Insert(l.Servers, 0, saved)
	}
}

// IsSame reports whether two URLs are spellings of one server's. The scheme counts.
func IsSame(a, b string) bool { return keyOf(a) == keyOf(b) }

func keyOf(server string) string {
	scheme, _, _ := strings.Cut(server, ":")
	return strings.Replace(strings.ToLower(scheme)+"://"+public.Key(server), "://localhost:", "://127.0.0.1:", 1)
}

// Store is the folder of a user's logins. Any number of processes may use it.
type Store struct{ dir string }

// UserStore returns the one in the user's configuration directory.
func UserStore() (Store, error) {
	dir, err := os.UserConfigDir()
	if err != nil {
		return Store{}, fmt.Errorf("there is no folder to keep a login in: %w", err)
	}
	dir, err = filepath.Abs(dir)
	return Store{filepath.Join(dir, "repoproxy")}, err
}

// File is where the logins are.
func (s Store) File() string { return filepath.Join(s.dir, "logins.json") }

// ErrDamaged is the error of a file that is not as the Store writes it.
var ErrDamaged = errors.New("is damaged; repoproxy login replaces it")

// Read needs no lock, since the file is replaced in one step.
func (s Store) Read() (l Logins, _ error) {
	text, err := os.ReadFile(s.File())
	if errors.Is(err, fs.ErrNotExist) {
		return l, nil
	} else if err != nil {
		return l, err
	}
	if json.Unmarshal(text, &l) != nil { // its error could quote a token
		return Logins{}, fmt.Errorf("%s %w", s.File(), ErrDamaged)
	}
	return l, nil
}

// change saves what edit makes of the logins, unless it fails.
func (s Store) change(ctx context.Context, edit func(*Logins) error) error {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	lock := flock.New(s.File() + ".lock")
	defer lock.Close()
	if _, err := lock.TryLockContext(ctx, 5*time.Millisecond); err != nil {
		return fmt.Errorf("locking %s: %w", s.File(), err)
	}
	logins, err := s.Read()
	if err != nil && !errors.Is(err, ErrDamaged) {
		return err
	}
	if err := edit(&logins); err != nil {
		return err
	}
	text, err := json.MarshalIndent(logins, "", "  ")
	if err != nil {
		return err
	}
	return platform.WriteSecret(s.File(), append(text, '\n'))
}
