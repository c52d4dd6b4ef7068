package lookup

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
	"repoproxy/upstream"
)

// checksum computes a sidecar from the bytes that its subject is served with.
func (v *View) checksum(request Request) *Answer {
	subject, algorithm := request.Path.Subject()
	if subject.Kind() == layout.Checksum {
		return new(Answer).failing(resolve.Absent, errors.New("a checksum has no checksum"))
	}
	of := v.LookupWhole(v.reader.ctx, Request{Path: subject, ByUpstream: request.ByUpstream})
	served := of.Action == resolve.Serve
	if served && request.Layout.IsRaw() || of.Action == resolve.Absent {
		// Tools such as sha256sum need a raw upstream's own file as it is. It must come
		// from the upstream that gave its subject, which must be unable to change apart from it.
		published := v.begin(request.Path.Verbatim(), func(u *upstream.Upstream) string {
			if !u.Layout().IsRaw() || served && (of.key.Upstream != u.Name() || !of.Sources[of.Winner].Immutable) {
				return "its checksums are computed"
			}
			return ""
		}).file()
		if published.Action != resolve.Absent && (!served || !v.contradicts(published, algorithm, of.Record)) {
			return published
		}
	}
	if !served {
		return of
	}
	return of.withBody([]byte(of.Record.Sums.Hex(algorithm)), of.Modified())
}

// contradicts reports whether an upstream's checksum file is that of other bytes than the
// record's, as it is once the upstream has replaced a file that is cached.
func (v *View) contradicts(published *Answer, algorithm checksum.Algorithm, record cache.Record) bool {
	if published.Action != resolve.Serve {
		return false
	}
	text, _ := published.Read(v.reader.ctx) // what cannot be read is not served either
	_, isChecksum := checksum.Parse(algorithm, text)
	digits := bytes.ToLower(bytes.Join(bytes.Fields(text), nil))
	return isChecksum && !bytes.Contains(digits, []byte(strings.TrimLeft(record.Sums.Hex(algorithm), "0")))
}

// Fingerprint is what cache.Record.Signs holds of a signed file.
func Fingerprint(record cache.Record) uint64 { return binary.BigEndian.Uint64(record.Sums.SHA256[:]) }

// signsOther reports whether a signature is known to belong to other bytes than the file's.
func signsOther(signature, file cache.Record) bool {
	return signature.Signs != 0 && signature.Signs != Fingerprint(file)
}

// signature asks only the upstream that gave the signed file, and serves what it has
// only if that was published with the very bytes that are served.
func (v *View) signature(path, signed layout.Path) *Answer {
	subject, _ := signed.Subject()
	if _, merged := v.config.Format(subject); merged {
		return new(Answer).failing(resolve.Absent, errors.New("no upstream's signature fits a merged document"))
	}
	file := v.LookupWhole(v.reader.ctx, Request{Path: signed})
	if file.Action == resolve.Absent && path.Kind() == layout.Loose {
		return v.begin(path, nil).file() // it only looked like a signature
	} else if file.Action != resolve.Serve {
		return file
	}
	r := file.view.begin(path, signedBy(file.key.Upstream))
	if r.anyAge = true; subject != signed { // the file's age has been checked
		return r.file() // a checksum file, such as a raw tree signs, is not compared
	}
	s := &r.in.Sources[file.Winner]
	outdated := signsOther(s.Record, file.Record)
	if outdated && v.config.Offline {
		s.State = resolve.Unasked
	} else if s.State == resolve.Present && !v.config.Offline && (outdated || !s.Immutable && s.Record.Checked.Before(file.Record.Created)) {
		s.Expires = source.Expired()
	}
	a := r.file()
	a.Keys, a.Expires = slices.Concat(a.Keys, file.Keys), resolve.Earliest(a.Expires, file.Expires)
	switch {
	case a.Action != resolve.Serve:
		return a
	case outdated && s.Err != nil:
		return a.failing(resolve.Unavailable, s.Err)
	case file.Outcome >= resolve.Stale:
		a.Outcome, a.Cause = file.Outcome, file.Cause
	}
	if a.Record.Signs == Fingerprint(file.Record) || s.Reply == resolve.Direct || s.Err != nil || a.Download != nil {
		return a
	}
	return r.bind(a, file, signed)
}

func signedBy(name string) func(*upstream.Upstream) string {
	return func(u *upstream.Upstream) string {
		if u.Name() != name {
			return "the signed file is from " + name
		}
		return ""
	}
}

// bind notes which bytes a signature belongs to. One that came after the file was
// last seen upstream may belong to a replacement, so the upstream is asked.
func (r *resolution) bind(signature, file *Answer, signed layout.Path) *Answer {
	immutable, store := file.Sources[file.Winner].Immutable, r.reader.store
	current, signs := true, Fingerprint(file.Record)
	justAsked := file.Sources[file.Winner].Reply != resolve.None && file.Sources[file.Winner].Err == nil
	if signature.Record.Checked.After(file.Record.Checked) && !justAsked && (!immutable || !publishedTogether(signature.Record, file.Record)) {
		var err error
		if current, err = r.isCurrent(r.parts[file.Winner].member, signed, file.Record); err != nil {
			return signature // nothing speaks against it
		}
	}
	if !current {
		signs = ^signs
	}
	r.reader.logWrite(store.Update(signature.key, signature.Record, func(record *cache.Record) { record.Signs = signs }))
	if current {
		return signature
	} else if immutable {
		return signature.failing(resolve.Absent, errors.New("the upstream has replaced this release, and its signature is of the replacement; 'repoproxy purge' forgets the cached one"))
	}
	r.reader.logWrite(store.Update(file.key, file.Record, func(record *cache.Record) { record.Checked = source.Expired() }))
	return signature.failing(resolve.Unavailable, cache.ErrGone) // the next attempt refreshes the file
}

// publishedTogether spares the usual release a request: its signature is dated like
// it, and from before it was fetched. Dates have whole seconds.
func publishedTogether(signature, file cache.Record) bool {
	const oneDeploy = 10 * time.Minute
	return !signature.Modified.IsZero() && signature.Modified.Sub(file.Modified).Abs() < oneDeploy && signature.Modified.Add(time.Second).Before(file.Checked)
}

// isCurrent asks whether a source still has the bytes of a record, and stores nothing.
func (rs *Routes) isCurrent(m *member, path layout.Path, record cache.Record) (bool, error) {
	ctx, cancel := context.WithTimeout(rs.reader.ctx, rs.reader.opts.Refresh)
	defer cancel()
	body, _, err := m.files.Get(ctx, fetch.Request{File: rs.query(m, path).File, Cached: &record})
	if errors.Is(err, upstream.ErrNotModified) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	defer body.Close()
	sum := body.SHA1()
	if sum == "" {
		from, size, err := body.Open()
		if err != nil || size >= 0 && size != record.Size {
			return false, err
		}
		hash := checksum.SHA1.New()
		if _, err := io.Copy(hash, from); err != nil {
			return false, err
		}
		sum = hex.EncodeToString(hash.Sum(nil))
	}
	return sum == record.Sums.Hex(checksum.SHA1), nil
}
