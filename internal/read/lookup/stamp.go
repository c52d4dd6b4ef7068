package lookup

import (
	"encoding/hex"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
)

// stamp is the date that a repository has given to a path whose bytes can change.
// Clients download such a file again only if its date is later, so that moves by a second
// at least whenever the bytes differ, even if they now come from an upstream with an older copy.
type stamp struct {
	Sum  string
	Time time.Time
}

func stampSum(sums checksum.Sums) string { return hex.EncodeToString(sums.SHA256[:12]) }

// next is the date of other bytes, which would otherwise have that given.
func (s stamp) next(date time.Time) time.Time {
	if date = date.UTC().Truncate(time.Second); s.Sum != "" && !date.After(s.Time) {
		return s.Time.Add(time.Second)
	}
	return date
}

// stamp returns the date of a name's present bytes, and remembers it.
func (r *Reader) stamp(name string, sums checksum.Sums, date time.Time) time.Time {
	last, _ := r.stamps.Get(name)
	if last.Sum != stampSum(sums) {
		last = stamp{stampSum(sums), last.next(date)}
		r.logWrite(r.stamps.Set(name, last))
	}
	return last.Time
}

// stampFile dates an answer whose file can change. One that streams has no sums yet, and counts as new.
func (r *Reader) stampFile(name string, a *Answer) {
	if a.Download == nil {
		a.date = r.stamp(name, a.Record.Sums, a.Modified())
		return
	}
	last, _ := r.stamps.Get(name)
	date := last.next(a.Modified())
	a.date = date
	a.Download.WhenStored(func(stored cache.Record) {
		if !date.IsZero() {
			r.logWrite(r.stamps.Set(name, stamp{stampSum(stored.Sums), date}))
		}
	})
}
