package tokens

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// Person is what the identity provider said of somebody at their last sign-in.
type Person struct {
	Issuer   string    `json:"issuer"`
	Subject  string    `json:"subject"`
	Name     string    `json:"name"`
	Groups   []string  `json:"groups"`
	SignedIn time.Time `json:"signed_in"`
	// Locked and Tokens, the number of personal ones that have not expired, are set by People.
	Locked bool `json:"-"`
	Tokens int  `json:"-"`
}

// ID does not depend on the name, which can change, and pass to somebody else.
func (p Person) ID() string {
	sum := sha256.Sum256([]byte(p.Issuer + "\x00" + p.Subject))
	return hex.EncodeToString(sum[:10])
}

const personPrefix = "/person-"

// versions returns the names of a person's records, the newest last. There is more
// than one only while a sign-in replaces it.
func (s *Store) versions(ctx context.Context, owner string) ([]string, error) {
	names, err := s.files.list(ctx, tokensDir+owner+"/")
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.Contains(name, personPrefix) })
	slices.Sort(names)
	return names, err
}

// Record replaces what is known of a person, for all their tokens. With onlyIfKnown
// it does nothing for a newcomer.
func (s *Store) Record(ctx context.Context, p Person, onlyIfKnown bool) error {
	older, err := s.versions(ctx, p.ID())
	if err != nil || onlyIfKnown && len(older) == 0 {
		return err
	}
	newest := fmt.Sprintf("%s%s%s%020d", tokensDir, p.ID(), personPrefix, p.SignedIn.UnixNano())
	err = s.write(ctx, newest, p)
	for _, name := range older {
		if err == nil && name != newest {
			err = s.remove(ctx, name)
		}
	}
	return err
}

func (s *Store) person(ctx context.Context, owner string) (p Person, name string, err error) {
	for range 3 { // a sign-in may replace the record between the listing and the reading
		names, err := s.versions(ctx, owner)
		if err != nil {
			return p, "", err
		} else if len(names) == 0 {
			continue
		}
		name = names[len(names)-1]
		if err = s.read(ctx, name, &p); !errors.Is(err, ErrUnknown) {
			return p, name, err
		}
	}
	return p, "", ErrUnknown
}

// People returns all who have signed in, by name.
func (s *Store) People(ctx context.Context) ([]Person, error) {
	names, err := s.files.list(ctx, tokensDir)
	locks, locksErr := s.files.list(ctx, locksDir)
	if err := cmp.Or(err, locksErr); err != nil {
		return nil, err
	}
	var owners []string
	counts := map[string]int{}
	for _, name := range names {
		if ref, ok := parseName(name); ok && ref.Kind == Personal && time.Now().Before(ref.Expires()) {
			counts[ref.Owner]++
		} else if dir, _, ok := strings.Cut(name, personPrefix); ok {
			owners = append(owners, strings.TrimPrefix(dir, tokensDir))
		}
	}
	slices.Sort(owners)
	owners = slices.Compact(owners)
	people := make([]Person, len(owners))
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i, owner := range owners {
		group.Go(func() (err error) {
			if people[i], _, err = s.person(ctx, owner); errors.Is(err, ErrUnknown) {
				return nil
			}
			people[i].Locked, people[i].Tokens = slices.Contains(locks, locksDir+owner), counts[owner]
			return err
		})
	}
	err = group.Wait()
	people = slices.DeleteFunc(people, func(p Person) bool { return p.Subject == "" })
	slices.SortStableFunc(people, func(a, b Person) int { return cmp.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)) })
	return people, err
}

// Lock revokes all that a person has, and refuses them more until Unlock. It returns how many
// personal tokens that was. After an error it has done what it could, and can be repeated.
func (s *Store) Lock(ctx context.Context, owner string) (revoked int, _ error) {
	lockErr := s.write(ctx, locksDir+owner, time.Now().UTC()) // a full disk must not save the tokens
	refs, err := s.Refs(ctx, owner)
	for _, ref := range refs {
		if failure := s.Revoke(ctx, ref); failure != nil {
			err = cmp.Or(err, failure)
		} else if ref.Kind == Personal {
			revoked++
		}
	}
	return revoked, cmp.Or(err, lockErr)
}

// Unlock lets a person sign in again. Their old tokens stay revoked.
func (s *Store) Unlock(ctx context.Context, owner string) error {
	return s.files.remove(ctx, locksDir+owner)
}

func (s *Store) checkUnlocked(ctx context.Context, owner string) error {
	_, err := s.files.get(ctx, locksDir+owner)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return cmp.Or(err, ErrLocked)
}
