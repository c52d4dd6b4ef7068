package lookup

import (
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/resolve"
)

// age is the verdict of min_age on a copy. A file added to an old version is young,
// and so is every file of a version whose POM is.
func (rs *Routes) age(check *policy.Check, m *member, path layout.Path, record cache.Record) policy.Verdict {
	if record.Imported || !check.NeedsAge(m.Name()) {
		return policy.Verdict{}
	}
	published := rs.reader.published(m.Name(), path, record)
	project, _ := path.Project()
	if pom, err := project.POM(); err == nil && pom != path {
		if k := rs.known(m, pom); k.State == resolve.Present && !k.Record.Imported && k.Record.Modified.After(published) {
			published = rs.reader.published(m.Name(), pom, k.Record)
		}
	}
	return check.Age(m.Name(), published, time.Now())
}

// published dates a file by its Last-Modified, else by when its version was first
// seen, and never later than when it was stored.
func (r *Reader) published(upstream string, path layout.Path, record cache.Record) time.Time {
	date := record.Modified
	if date.IsZero() {
		date = r.firstSeen(upstream, path)[0]
	}
	return resolve.Earliest(resolve.Earliest(date, record.Created), time.Now())
}

// firstSeen returns when each file's version was first seen, noting the new ones.
func (r *Reader) firstSeen(upstream string, paths ...layout.Path) []time.Time {
	var batch cache.Batch
	times := make([]time.Time, len(paths))
	for i, path := range paths {
		key, known := upstream+"/"+path.Dir().String(), false
		if times[i], known = r.seen.Get(key); !known {
			times[i] = time.Now().UTC()
			r.seen.SetIn(&batch, key, times[i])
		}
	}
	r.logWrite(r.store.Apply(&batch))
	return times
}
