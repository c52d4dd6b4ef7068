// Package tokens keeps the tokens that the server issues, and the people who own them. The
// records are small files outside the index, on disk or in the replicas' bucket:
//
//	tokens/OWNER/KIND-EXPIRY-SHA256   a token; removing it is the revocation
//	tokens/OWNER/person-TIME          the owner at their last sign-in
//	used/OWNER/KIND-EXPIRY-SHA256     a personal token's last use
//	locks/OWNER                       the owner may not sign in
//	spent/EXPIRY-SHA256               a value that works only once has been used
//
// Nothing under tokens/ ever changes under its name. So one listing tells a replica whether
// all that it remembers still holds, and no late write can bring a revoked token back.
package tokens

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	tokensDir = "tokens/"
	usedDir   = "used/"
	locksDir  = "locks/"
	spentDir  = "spent/"
	// atOnce bounds the requests of one operation.
	atOnce = 8
)

// Any other error means that the records could not be reached.
var (
	// ErrUnknown is for a token that was revoked, or never issued here.
	ErrUnknown = errors.New("no such token")
	ErrLocked  = errors.New("the person is locked out")
	ErrSpent   = errors.New("it has been used before")
)

// Token is what is kept of a token.
type Token struct {
	Ref     `json:"-"`
	Name    string    `json:"name,omitempty"`
	Created time.Time `json:"created"`
	// ReadOnly leaves a personal token only its owner's right to read.
	ReadOnly bool `json:"read_only,omitempty"`
	// Rules are the workloads that admitted a job, and Claims those of its JWT.
	Rules  []string            `json:"rules,omitempty"`
	Claims map[string][]string `json:"claims,omitempty"`
	// Challenge is the hash of the verifier that has to come with a Code.
	Challenge string `json:"challenge,omitempty"`
	// LastUsed is set by List.
	LastUsed time.Time `json:"-"`
}

// Store is safe for concurrent use, also beside other servers' on the same Files.
type Store struct {
	files Files
	log   *slog.Logger

	mu   sync.RWMutex
	held map[[sha256.Size]byte]*Held
	uses map[Ref]*use
	// removals counts the times that records went, so that a read which overlapped one is not remembered.
	removals int

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open makes no request. The Store works in the background until Close.
func Open(files Files, log *slog.Logger) *Store {
	s := &Store{files: files, log: log, held: map[[sha256.Size]byte]*Held{}, uses: map[Ref]*use{}}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	s.running.Go(func() { s.maintain(ctx) })
	return s
}

// Close writes down the last uses, unless grace ends first.
func (s *Store) Close(grace context.Context) {
	s.stop()
	s.running.Wait()
	s.saveUses(grace, 0)
}

// Issue returns the text of a new token, which nothing else will ever show. owner is empty for a job.
func (s *Store) Issue(ctx context.Context, kind Kind, owner string, lifetime time.Duration, token Token) (string, Token, error) {
	if kind == Job {
		owner = jobs
	}
	var text string
	token.Created = time.Now().UTC()
	text, token.Ref = mint(kind, owner, token.Created.Add(lifetime))
	err := s.write(ctx, token.name(), token)
	// Lock writes first and lists next, so either it finds this token or this finds the lock.
	if err == nil && kind != Job {
		if err = s.checkUnlocked(ctx, owner); err != nil {
			_ = s.remove(context.WithoutCancel(ctx), token.name()) // nobody has its text
		}
	}
	if err != nil {
		return "", Token{}, err
	}
	return text, token, nil
}

// Revoke ends a token: here at once, and on other replicas when they next look.
func (s *Store) Revoke(ctx context.Context, ref Ref) error {
	err := s.remove(ctx, ref.name())
	if err == nil && ref.Kind == Personal {
		_ = s.files.remove(ctx, ref.useName()) // or the next sweep does
	}
	return err
}

// Refs lists the tokens of an owner, or with "" all tokens.
func (s *Store) Refs(ctx context.Context, owner string) (refs []Ref, _ error) {
	dir := tokensDir
	if owner != "" {
		dir += owner + "/"
	}
	names, err := s.files.list(ctx, dir)
	for _, name := range names {
		if ref, ok := parseName(name); ok {
			refs = append(refs, ref)
		}
	}
	return refs, err
}

// List returns a person's personal tokens, the newest first.
func (s *Store) List(ctx context.Context, owner string) ([]Token, error) {
	refs, err := s.Refs(ctx, owner)
	if err != nil {
		return nil, err
	}
	refs = slices.DeleteFunc(refs, func(ref Ref) bool { return ref.Kind != Personal })
	all := make([]Token, len(refs))
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i, ref := range refs {
		group.Go(func() error {
			if err := s.read(ctx, ref.name(), &all[i]); errors.Is(err, ErrUnknown) {
				return nil
			} else if err != nil {
				return err
			}
			used, err := s.lastUse(ctx, ref)
			all[i].Ref, all[i].LastUsed = ref, used
			return err
		})
	}
	err = group.Wait()
	all = slices.DeleteFunc(all, func(t Token) bool { return t.Kind == 0 })
	slices.SortFunc(all, func(a, b Token) int { return b.Created.Compare(a.Created) })
	return all, err
}

// Spend fails with ErrSpent if any replica has been given the value before. After
// until, the caller has to refuse the value by itself.
func (s *Store) Spend(ctx context.Context, value string, until time.Time) error {
	// The content differs each time, so that a bucket does not take a rival's write for a retry.
	err := s.files.put(ctx, fmt.Sprintf("%s%d-%x", spentDir, until.Unix(), sha256.Sum256([]byte(value))), []byte(rand.Text()), true)
	if errors.Is(err, fs.ErrExist) {
		return ErrSpent
	}
	return err
}

// read takes a damaged record for a missing one, since it can prove nothing.
func (s *Store) read(ctx context.Context, name string, record any) error {
	content, err := s.files.get(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return ErrUnknown
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(content, record); err != nil {
		s.log.Warn("a token's record is damaged", "name", name, "error", err)
		return ErrUnknown
	}
	return nil
}

func (s *Store) write(ctx context.Context, name string, record any) error {
	content, err := json.Marshal(record)
	if err != nil {
		return err
	}
	return s.files.put(ctx, name, content, false)
}

// remove takes a record under tokensDir away, with all that was remembered from it.
func (s *Store) remove(ctx context.Context, name string) error {
	defer s.forget(func(held *Held) bool { return held.name == name || held.personName == name })
	return s.files.remove(ctx, name)
}
