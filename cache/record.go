package cache

import (
	"bytes"
	"encoding/binary"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
)

// Key names what one upstream has, or lacks, at one path.
type Key struct {
	Upstream string
	Path     string
}

// encode puts the path first, so that a directory is one range of keys.
func (k Key) encode(prefix byte) []byte {
	key := make([]byte, 0, len(k.Path)+len(k.Upstream)+2)
	return append(append(append(append(key, prefix), k.Path...), 0), k.Upstream...)
}

func decodeKey(key []byte) Key {
	path, upstream, _ := bytes.Cut(key[1:], []byte{0})
	return Key{Upstream: string(upstream), Path: string(path)}
}

// Record describes a cached file or a known absence.
type Record struct {
	Absent bool
	// RefersTo, in an absence, names another upstream to whose copy this one redirects.
	RefersTo string
	Size     int64
	Sums     checksum.Sums
	// ETag and Modified are the upstream's validators. Either may be empty.
	ETag     string
	Modified time.Time
	// Created is when these bytes were stored, Checked when the upstream last
	// confirmed the record, and Used when it was last read.
	Created, Checked, Used time.Time
	// Source identifies the upstream's address and credentials at Checked. What
	// can change is not fresh once they differ.
	Source uint64
	// Outranks lists the upstreams of higher priority that lacked the file when
	// it was served. They are not asked again.
	Outranks []string
	// Provisional is set once the file was served while a higher upstream failed.
	Provisional bool
	// Repositories lists those in which this copy has won, with "" for that of all
	// upstreams. A release stays their answer, whatever order a reload gives them.
	Repositories []string
	// Signs, in a signature's record, is the start of the SHA-256 of the bytes that
	// it is known to belong to, or zero.
	Signs uint64
	// Imported is set if the file came from a bundle or a folder, not from the upstream.
	Imported bool
	// Shared is set if the record came from the cache that replicas share.
	Shared bool
}

const (
	flagAbsent = 1 << iota
	flagProvisional
	flagImported
	flagShared
	flagRefers
)

// A record is a run of varints and length-prefixed strings. Readers ignore
// what follows the fields they know, so fields can be added at the end.
func (r *Record) encode() []byte {
	var flags int64
	if r.Absent {
		flags |= flagAbsent
	}
	if r.Provisional {
		flags |= flagProvisional
	}
	if r.Imported {
		flags |= flagImported
	}
	if r.Shared {
		flags |= flagShared
	}
	if r.Absent && r.RefersTo != "" {
		flags |= flagRefers
	}
	out := make([]byte, 0, 256)
	for _, n := range [...]int64{flags, r.Size, int64(r.Source), micros(r.Modified), micros(r.Created), micros(r.Checked), micros(r.Used)} {
		out = binary.AppendVarint(out, n)
	}
	for _, text := range [...]string{r.ETag, strings.Join(r.Outranks, "/")} {
		out = append(binary.AppendVarint(out, int64(len(text))), text...)
	}
	if flags&flagRefers != 0 {
		out = append(binary.AppendVarint(out, int64(len(r.RefersTo))), r.RefersTo...)
	}
	if !r.Absent {
		for _, a := range checksum.Algorithms() {
			out = append(out, r.Sums.Bytes(a)...)
		}
		out = binary.AppendVarint(binary.AppendVarint(out, int64(r.Signs)), int64(len(r.Repositories)))
		for _, name := range r.Repositories {
			out = append(binary.AppendVarint(out, int64(len(name))), name...)
		}
	}
	return out
}

func decodeRecord(value []byte) (Record, bool) {
	d := decoder{rest: value}
	flags := d.number()
	r := Record{
		Absent: flags&flagAbsent != 0, Provisional: flags&flagProvisional != 0, Imported: flags&flagImported != 0, Shared: flags&flagShared != 0,
		Size: d.number(), Source: uint64(d.number()),
		Modified: d.time(), Created: d.time(), Checked: d.time(), Used: d.time(),
		ETag: d.text(),
	}
	if names := d.text(); names != "" {
		r.Outranks = strings.Split(names, "/")
	}
	if flags&flagRefers != 0 {
		r.RefersTo = d.text()
	}
	if !r.Absent {
		for _, a := range checksum.Algorithms() {
			copy(r.Sums.Bytes(a), d.take(int64(a.Size())))
		}
	}
	if len(d.rest) > 0 { // the first release's records end here
		r.Signs = uint64(d.number())
		for n := d.number(); n > 0 && !d.short; n-- {
			r.Repositories = append(r.Repositories, d.text())
		}
	}
	return r, !d.short
}

func micros(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMicro()
}

// decoder yields zero values, and sets short, once its input runs out.
type decoder struct {
	rest  []byte
	short bool
}

func (d *decoder) take(n int64) []byte {
	if n < 0 || n > int64(len(d.rest)) {
		d.short = true
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) number() int64 {
	n, width := binary.Varint(d.rest)
	if width <= 0 {
		d.short = true
		return 0
	}
	d.rest = d.rest[width:]
	return n
}

func (d *decoder) text() string { return string(d.take(d.number())) }

func (d *decoder) time() time.Time {
	if n := d.number(); n != 0 {
		return time.UnixMicro(n).UTC()
	}
	return time.Time{}
}
