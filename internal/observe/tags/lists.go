package tags

import (
	"bytes"
	"compress/gzip"
	"hash/crc32"
	"io"

	"repoproxy/cache"
)

// An upstream's list changes, and so do the rules that filter it, so a tag keeps the
// text that its requests got. Beyond these bounds, on the packed size, it does not.
const (
	maxList     = 180 << 10
	maxTagLists = 4 << 20
)

// list is an upstream's share of a merged document. Packed is empty for an absence.
type list struct {
	CRC    uint32 `json:"crc"`
	Packed []byte `json:"gzip,omitempty"`
}

// keepList replaces what the tag has of a share. With known false, it forgets that.
func (t *Tags) keepList(name string, key cache.Key, share []byte, known bool) error {
	next := list{CRC: crc32.ChecksumIEEE(share)}
	if old, had := t.lists.Get(entryKey(name, key)); had == known && old.CRC == next.CRC {
		return nil
	}
	if len(share) > 0 {
		var packed bytes.Buffer
		w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // the level is valid
		_, _ = w.Write(share)                                // a Buffer cannot fail
		_ = w.Close()
		next.Packed = packed.Bytes()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, recorded := t.entries.Get(entryKey(name, key)); !recorded {
		return nil // the tag is full, or has just been deleted
	}
	old, _ := t.lists.Get(entryKey(name, key))
	size, _ := t.listBytes.Get(name)
	var batch cache.Batch
	if size -= len(old.Packed); known && len(next.Packed) <= min(maxList, maxTagLists-size) {
		size += len(next.Packed)
		t.lists.SetIn(&batch, entryKey(name, key), next)
	} else {
		t.lists.DeleteIn(&batch, entryKey(name, key))
	}
	t.listBytes.SetIn(&batch, name, size)
	return t.store.Apply(&batch)
}

// Share returns what an upstream gave to a merged document when it was last asked for
// under the tag, and nil if it had nothing. It reports false if the tag does not know.
func (t *Tags) Share(name string, key cache.Key) (share []byte, known bool) {
	kept, known := t.lists.Get(entryKey(name, key))
	if len(kept.Packed) == 0 {
		return nil, known
	}
	packed, err := gzip.NewReader(bytes.NewReader(kept.Packed))
	if err == nil {
		share, err = io.ReadAll(packed)
	}
	return share, err == nil
}
