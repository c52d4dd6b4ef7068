package tokens

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// unreliable is a replica's way to the shared records.
type unreliable struct {
	Files
	down atomic.Bool
	// afterGet, if set, runs once.
	afterGet func()
}

var errDown = errors.New("down")

func (u *unreliable) get(ctx context.Context, name string) ([]byte, error) {
	if u.down.Load() {
		return nil, errDown
	}
	content, err := u.Files.get(ctx, name)
	if after := u.afterGet; after != nil {
		u.afterGet = nil
		after()
	}
	return content, err
}

func (u *unreliable) list(ctx context.Context, dir string) ([]string, error) {
	if u.down.Load() {
		return nil, errDown
	}
	return u.Files.list(ctx, dir)
}

// pair is two replicas, and a person who has signed in at the first.
type pair struct {
	*testing.T
	dir      string
	a, b     *Store
	filesOfB *unreliable
	ann      Person
}

func withPair(t *testing.T, test func(pair)) {
	synctest.Test(t, func(t *testing.T) {
		p := pair{T: t, dir: filepath.Join(t.TempDir(), "auth"), ann: Person{Issuer: "i", Subject: "1", Name: "ann", Groups: []string{"dev"}, SignedIn: time.Now()}}
		p.filesOfB = &unreliable{Files: InFolder(p.dir)}
		p.a, p.b = p.open(InFolder(p.dir)), p.open(p.filesOfB)
		p.must(p.a.Record(t.Context(), p.ann, false))
		test(p)
	})
}

func (p pair) open(files Files) *Store {
	s := Open(files, slog.New(slog.DiscardHandler))
	p.Cleanup(func() { s.Close(context.Background()) })
	return s
}

func (p pair) must(err error) {
	if p.Helper(); err != nil {
		p.Fatal(err)
	}
}

func (p pair) issue(kind Kind, lifetime time.Duration) (string, Ref) {
	p.Helper()
	text, token, err := p.a.Issue(p.Context(), kind, p.ann.ID(), lifetime, Token{Name: "t"})
	p.must(err)
	return text, token.Ref
}

func (p pair) find(s *Store, text string, want error) *Held {
	p.Helper()
	held, err := s.Find(p.Context(), text)
	if !errors.Is(err, want) {
		p.Fatalf("got %v, want %v", err, want)
	}
	return held
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// stored returns every record's name and content.
func (p pair) stored() (all string) {
	p.must(filepath.WalkDir(p.dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			content, _ := os.ReadFile(path)
			all += strings.TrimPrefix(path, p.dir) + " " + string(content) + "\n"
		}
		return err
	}))
	return all
}

func TestOnlyTheVeryTextIsAToken(t *testing.T) {
	withPair(t, func(p pair) {
		text, _ := p.issue(Personal, time.Hour)
		parts := strings.Split(text, "_")
		if p.find(p.b, text, nil).Person.Name != "ann" || strings.Contains(p.stored(), parts[4]) {
			p.Errorf("stored:\n%s", p.stored())
		}
		for _, altered := range []string{strings.Replace(text, "_p_", "_s_", 1), strings.Replace(text, parts[3], "9999999999", 1), text + "A", "rpx_p_../../x_1_A", ""} {
			p.find(p.b, altered, ErrUnknown)
		}
		pass(time.Hour)
		if _, err := p.b.Find(p.Context(), text); !errors.As(err, new(ExpiredError)) {
			p.Errorf("after its expiry: %v", err)
		}
	})
}

func TestOtherReplicasFollowWithinTheInterval(t *testing.T) {
	withPair(t, func(p pair) {
		revoked, ref := p.issue(Personal, time.Hour)
		kept, _ := p.issue(Personal, time.Hour)
		for _, s := range []*Store{p.a, p.b} {
			p.find(s, revoked, nil)
			p.find(s, kept, nil)
		}
		pass(time.Second)
		p.ann.Groups, p.ann.SignedIn = nil, time.Now()
		p.must(errors.Join(p.a.Revoke(p.Context(), ref), p.a.Record(p.Context(), p.ann, true)))
		for _, s := range []*Store{p.a, p.b} {
			p.find(s, revoked, ErrUnknown)
			if groups := p.find(s, kept, nil).Person.Groups; groups != nil {
				p.Errorf("still in %v", groups)
			}
			pass(CheckInterval)
		}
	})
}

func TestAnOutageKeepsKnownTokensAndRevivesNone(t *testing.T) {
	withPair(t, func(p pair) {
		known, _ := p.issue(Personal, 48*time.Hour)
		unseen, _ := p.issue(Personal, 48*time.Hour)
		revoked, ref := p.issue(Job, 48*time.Hour)
		p.find(p.b, known, nil)
		p.find(p.b, revoked, nil)
		p.must(p.a.Revoke(p.Context(), ref))
		pass(CheckInterval)
		p.filesOfB.down.Store(true)
		pass(2 * time.Hour)
		p.find(p.b, known, nil)
		p.find(p.b, unseen, errDown)
		p.find(p.b, revoked, errDown)
	})
}

func TestAReadThatOverlapsARevocationIsNotRemembered(t *testing.T) {
	withPair(t, func(p pair) {
		text, ref := p.issue(Job, time.Hour)
		p.filesOfB.afterGet = func() { p.must(p.b.Revoke(p.Context(), ref)) }
		p.find(p.b, text, nil)
		p.find(p.b, text, ErrUnknown)
	})
}

func TestLockEndsEverythingAndUnlockRevivesNothing(t *testing.T) {
	withPair(t, func(p pair) {
		personal, _ := p.issue(Personal, time.Hour)
		session, _ := p.issue(Session, time.Hour)
		job, _ := p.issue(Job, time.Hour)
		if revoked, err := p.b.Lock(p.Context(), p.ann.ID()); revoked != 1 || err != nil {
			p.Fatalf("revoked %d: %v", revoked, err)
		}
		if _, _, err := p.a.Issue(p.Context(), Session, p.ann.ID(), time.Hour, Token{}); !errors.Is(err, ErrLocked) {
			p.Errorf("issuing: %v", err)
		}
		if people, err := p.a.People(p.Context()); err != nil || len(people) != 1 || !people[0].Locked || people[0].Tokens != 0 {
			p.Errorf("%+v, %v", people, err)
		}
		p.must(p.a.Unlock(p.Context(), p.ann.ID()))
		p.find(p.a, personal, ErrUnknown)
		p.find(p.a, session, ErrUnknown)
		p.find(p.a, job, nil)
		p.issue(Session, time.Hour)
	})
}

func TestLastUseReachesOtherReplicas(t *testing.T) {
	withPair(t, func(p pair) {
		text, _ := p.issue(Personal, time.Hour)
		want := func(s *Store, used time.Time) {
			p.Helper()
			if list, err := s.List(p.Context(), p.ann.ID()); err != nil || len(list) != 1 || !list[0].LastUsed.Equal(used) {
				p.Errorf("%+v, %v; want a last use at %s", list, err, used)
			}
		}
		use := func() time.Time {
			p.find(p.b, text, nil).NoteUse(time.Now())
			return time.Now()
		}
		want(p.a, time.Time{})
		first := use()
		want(p.b, first)
		pass(CheckInterval)
		want(p.a, first)
		second := use()
		pass(useLag + CheckInterval)
		want(p.a, second)
		third := use()
		p.b.Close(p.Context())
		want(p.a, third)
	})
}

func TestSweepLeavesOnlyWhatIsInForce(t *testing.T) {
	withPair(t, func(p pair) {
		lasting, _ := p.issue(Personal, 30*24*time.Hour)
		before := p.stored()
		for _, kind := range []Kind{Personal, Session, Job, Code} {
			text, _ := p.issue(kind, time.Hour)
			p.find(p.a, text, nil).NoteUse(time.Now())
		}
		p.must(p.a.Spend(p.Context(), "once", time.Now().Add(time.Hour)))
		pass(time.Hour)
		if err := p.b.Spend(p.Context(), "once", time.Now()); !errors.Is(err, ErrSpent) {
			p.Errorf("spending again: %v", err)
		}
		pass(listedAfterExpiry + 2*sweepInterval)
		if after := p.stored(); after != before || len(p.a.held)+len(p.a.uses) > 0 {
			p.Errorf("%d remembered, and left:\n%s", len(p.a.held)+len(p.a.uses), after)
		}
		p.find(p.b, lasting, nil)
	})
}
