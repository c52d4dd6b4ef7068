package tags

import (
	"repoproxy/cache"
	"repoproxy/internal/read/lookup"
)

// Summary is a tag with what it holds now.
type Summary struct {
	Tag
	Files    int64 `json:"files"`
	Bytes    int64 `json:"bytes"`
	Absences int64 `json:"absences"`
	// Lost counts its files that have been evicted or purged.
	Lost int64 `json:"lost"`
}

// Summarize counts a tag's keys that count in a repository.
func (t *Tags) Summarize(name string, in *lookup.View) (s Summary, err error) {
	if s.Tag, err = t.Get(name); err != nil {
		return s, err
	}
	err = t.Walk(name, func(key cache.Key, wasFile bool) bool {
		switch record, ok := in.Held(key); {
		case in.Verdict(key).Refuses():
		case ok && record.Absent:
			s.Absences++
		case ok:
			s.Files, s.Bytes = s.Files+1, s.Bytes+record.Size
		case wasFile:
			s.Lost++
		}
		return true
	})
	return s, err
}
