package api

import (
	"net/http"

	"repoproxy/cache"
)

// maxListed bounds the files that a result names one by one.
const maxListed = 1000

// Verification is the result of rehashing the cache.
type Verification struct {
	Files   int64 `json:"files"`
	Bytes   int64 `json:"bytes"`
	Damaged int64 `json:"damaged"`
	Removed int64 `json:"removed"`
	Orphans int64 `json:"orphans_removed"`
	// Problems lists the first of the damaged files.
	Problems []cache.Damage `json:"problems"`
}

func (s *Server) verify(r *http.Request, report func(Progress)) (v Verification, err error) {
	total := s.Store.Usage().Bytes
	v.Problems = []cache.Damage{}
	v.Orphans, err = s.Store.Verify(r.Context(), r.FormValue("repair") == "true", func(record cache.Record, damage *cache.Damage) {
		v.Files, v.Bytes = v.Files+1, v.Bytes+record.Size
		report(Progress{v.Bytes, total})
		if damage == nil {
			return
		}
		if v.Damaged++; damage.Removed {
			v.Removed++
		}
		if len(v.Problems) < maxListed {
			v.Problems = append(v.Problems, *damage)
		}
	})
	return v, err
}
