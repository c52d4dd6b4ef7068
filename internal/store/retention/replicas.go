package retention

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/store/bucket"
	"repoproxy/proxy"
)

// Replicas do not talk to each other. A prune raises the number in the bucket's roll call, and
// each replica that sees a new number writes its record with it.
const (
	rollCallName = "roll-call"
	recordsDir   = "replicas/"
	// answerTicks is how long a replica has to answer.
	answerTicks = 5
	// goneAfter is how long one that has neither answered nor stopped may still be serving, cut off from the bucket.
	goneAfter = 24 * time.Hour
)

func recordName(id string) string { return recordsDir + id + ".json" }

func (r *record) String() string { return fmt.Sprintf("replica %s (%s)", r.ID, r.Host) }

func (r *record) isGone(now time.Time) bool { return now.Sub(r.Written) > goneAfter }

// servedUntil is the latest that it can have served, if it is not going to be heard of again.
func (r *record) servedUntil(now time.Time) int64 {
	if r.Stopped {
		return r.Written.UnixMilli()
	}
	return min(r.Written.Add(heartbeat).UnixMilli(), now.UnixMilli())
}

func (s *Service) readRollCall(ctx context.Context) (number int64, etag string, _ error) {
	text, object, err := s.Bucket.Read(ctx, rollCallName)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, "", nil
	}
	number, _ = strconv.ParseInt(string(text), 10, 64) // the next call replaces a damaged one
	return number, object.ETag, err
}

// hearRollCall reports whether there is a new one. An outage shows when the record is written.
func (s *Service) hearRollCall(ctx context.Context) bool {
	number, _, err := s.readRollCall(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil || number == s.record.Answers {
		return false
	}
	s.record.Answers = number
	s.changes++
	return true
}

// callRoll returns a number above all earlier ones, even if the object was lost.
func (s *Service) callRoll(ctx context.Context) (int64, error) {
	for {
		number, etag, err := s.readRollCall(ctx)
		if number = max(number+1, s.Now().UnixMilli()); err == nil {
			err = s.Bucket.Write(ctx, rollCallName, strconv.AppendInt(nil, number, 10), bucket.Condition{Absent: etag == "", ETag: etag})
		}
		if !errors.Is(err, bucket.ErrConflict) {
			return number, err
		}
	}
}

// others reads the other replicas' records.
func (s *Service) others(ctx context.Context) (all []record, _ error) {
	var ids []string
	if err := s.Bucket.List(ctx, recordsDir, false, func(name string) bool {
		if id, ok := strings.CutSuffix(name, ".json"); ok && id != s.record.ID {
			ids = append(ids, id)
		}
		return true
	}); err != nil {
		return nil, err
	}
	for _, id := range ids {
		text, _, err := s.Bucket.Read(ctx, recordName(id))
		if errors.Is(err, fs.ErrNotExist) {
			return s.others(ctx) // one that was read before may have taken it over
		} else if err != nil {
			return nil, err
		}
		r, err := parseRecord(text)
		if err != nil {
			return nil, fmt.Errorf("the record of replica %s is damaged (%w), so its pins and downloads are unknown; restart it, or run 'repoproxy prune --forget %[1]s'", id, err)
		}
		all = append(all, r)
	}
	return all, nil
}

// gather returns the other replicas' records as of now, and those among them that have not answered.
func (s *Service) gather(ctx context.Context, tick func()) (all, silent []record, _ error) {
	if s.Bucket == nil {
		return nil, nil, nil
	}
	number, err := s.callRoll(ctx)
	for giveUp := time.Now().Add(answerTicks*s.Tick + time.Second); err == nil; {
		if all, err = s.others(ctx); err != nil {
			break
		}
		silent = slices.DeleteFunc(slices.Clone(all), func(r record) bool { return r.Stopped || !r.Listens || r.Answers >= number || r.isGone(s.Now()) })
		if time.Now().After(giveUp) || !slices.ContainsFunc(silent, func(r record) bool { return s.Now().Sub(r.Written) < 2*heartbeat }) {
			return all, silent, nil
		}
		select {
		case <-time.After(s.Tick / 4):
			tick()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return nil, nil, err
}

// absorbGone keeps the records of short-lived replicas from piling up. One with pins stays until it is forgotten.
func (s *Service) absorbGone(ctx context.Context) error {
	if s.Bucket == nil {
		return nil
	}
	all, err := s.others(ctx)
	if all = slices.DeleteFunc(all, func(r record) bool { return !r.isGone(s.Now()) || len(r.Pins) > 0 }); len(all) == 0 {
		return err
	}
	return s.absorb(ctx, all...)
}

// absorb makes other replicas' downloads this one's, and then deletes their records.
func (s *Service) absorb(ctx context.Context, gone ...record) error {
	s.mu.Lock()
	for _, r := range gone {
		for name, u := range r.Repositories {
			s.record.usageOf(name).absorb(u, r.servedUntil(s.Now()))
		}
	}
	s.changes++
	s.mu.Unlock()
	err := s.Flush(ctx)
	for i := 0; err == nil && i < len(gone); i++ {
		err = s.Bucket.Delete(ctx, recordName(gone[i].ID))
	}
	return err
}

// Forgotten says what Forget has given up.
type Forgotten struct {
	Replica string `json:"replica"`
	// Tags no longer spare their versions.
	Tags []string `json:"tags"`
}

// Forget gives up the pins that no index has any more: all of another replica, which is then no longer
// waited for, or those that this one has lost. A replica that is still running writes its record again.
func (s *Service) Forget(ctx context.Context, id string) (Forgotten, error) {
	own, _ := s.snapshot()
	result := Forgotten{id, []string{}}
	unknown := &proxy.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("no replica has the ID %.40q; 'repoproxy prune' names those that are missed", id)}
	if id == own.ID {
		result.Tags = append(result.Tags, s.lostTags(own)...)
		s.Unpinned(ctx, result.Tags...)
		return result, nil
	} else if s.Bucket == nil || strings.ContainsAny(id, "./") {
		return result, unknown
	}
	text, _, err := s.Bucket.Read(ctx, recordName(id))
	if errors.Is(err, fs.ErrNotExist) {
		return result, unknown
	} else if err != nil {
		return result, err
	}
	r, err := parseRecord(text)
	if err != nil { // whatever it had counted is lost
		r = record{Written: s.Now()}
		for name := range own.Repositories {
			r.usageOf(name).Uncounted = true
		}
	}
	r.ID, result.Tags = id, append(result.Tags, slices.Sorted(maps.Keys(r.Pins))...)
	return result, s.absorb(ctx, r)
}
