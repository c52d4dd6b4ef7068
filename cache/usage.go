package cache

import "encoding/binary"

// Usage counts what is cached. It is stored with every write, so that a start
// does not have to scan the index.
type Usage struct {
	Files    int64 `json:"files"`
	Absences int64 `json:"absences"`
	// Bytes is the sum of the files' sizes.
	Bytes int64 `json:"bytes"`
	// BlobBytes and InlineBytes are what the large and the small bodies take on
	// disk, each counted once.
	BlobBytes   int64 `json:"-"`
	InlineBytes int64 `json:"-"`
}

// Usage returns the current counts.
func (s *Store) Usage() Usage {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	return s.usage
}

func (u *Usage) count(record Record, sign int64) {
	if record.Absent {
		u.Absences += sign
	} else {
		u.Files += sign
		u.Bytes += sign * record.Size
	}
}

// Add adds the counts of other.
func (u *Usage) Add(other Usage) {
	u.Files += other.Files
	u.Absences += other.Absences
	u.Bytes += other.Bytes
}

func (u *Usage) encode() (out []byte) {
	for _, n := range [...]int64{u.Files, u.Absences, u.Bytes, u.BlobBytes, u.InlineBytes} {
		out = binary.AppendVarint(out, n)
	}
	return out
}

func (s *Store) loadUsage() Usage {
	value, _ := s.index.get([]byte{prefixUsage})
	return decodeUsage(value)
}

func decodeUsage(value []byte) Usage {
	d := decoder{rest: value}
	return Usage{Files: d.number(), Absences: d.number(), Bytes: d.number(), BlobBytes: d.number(), InlineBytes: d.number()}
}

// onDisk rounds a file's size up to whole blocks.
func onDisk(size int64) int64 {
	const block = 4096
	return (size + block - 1) / block * block
}
