package api

import (
	"context"
	"net/http"

	"repoproxy/cache"
	"repoproxy/internal/store/hosted"
)

// maxListed bounds the files that a result names one by one.
const maxListed = 1000

// Verification is the result of rehashing the hosted repositories and the cache.
type Verification struct {
	Files   int64 `json:"files"`
	Bytes   int64 `json:"bytes"`
	Damaged int64 `json:"damaged"`
	Removed int64 `json:"removed"`
	Orphans int64 `json:"orphans_removed"`
	// HostedFiles and HostedDamaged are the hosted repositories' share of Files and
	// Damaged. One that cannot be read counts as one damaged file, with no path.
	HostedFiles   int64 `json:"hosted_files"`
	HostedDamaged int64 `json:"hosted_damaged"`
	// Unchecked counts the hosted files, outside Files, that have no checksum to be compared with.
	Unchecked int64 `json:"unchecked"`
	// Skipped describes the repositories that have files but are not configured.
	Skipped []string `json:"skipped,omitempty"`
	// SetAside is the folder of a damaged index, whose files are no longer cached.
	SetAside string `json:"index_set_aside,omitempty"`
	// Problems lists the first of the damaged files.
	Problems []cache.Damage `json:"problems"`
}

func (v *Verification) add(damage cache.Damage) {
	if v.Damaged++; damage.Removed {
		v.Removed++
	}
	if len(v.Problems) < maxListed {
		v.Problems = append(v.Problems, damage)
	}
}

func (s *Server) verify(r *http.Request, report func(Progress)) (v Verification, err error) {
	v.Problems, v.SetAside = []cache.Damage{}, s.Store.Stats().SetAside
	s.verifyHosted(r.Context(), &v, report)
	v.HostedFiles, v.HostedDamaged = v.Files, v.Damaged
	total := v.Bytes + s.Store.Usage().Bytes
	v.Orphans, err = s.Store.Verify(r.Context(), r.FormValue("repair") == "true", func(record cache.Record, damage *cache.Damage) {
		v.Files, v.Bytes = v.Files+1, v.Bytes+record.Size
		report(Progress{v.Bytes, total})
		if damage != nil {
			v.add(*damage)
		}
	})
	return v, err
}

func (s *Server) verifyHosted(ctx context.Context, v *Verification, report func(Progress)) {
	var names []string
	for _, h := range s.hostedSources() {
		name := h.upstream.Name()
		names = append(names, name)
		if err := s.inspect(ctx, h, false, func(f hosted.Finding) {
			if report(Progress{Done: v.Bytes}); f.Condition == hosted.Unchecked {
				v.Unchecked++
				return
			}
			if v.Files, v.Bytes = v.Files+1, v.Bytes+f.Size; f.Condition == hosted.Damaged {
				v.add(cache.Damage{Upstream: name, Path: f.Path, Problem: f.Problem})
			}
		}); err != nil {
			v.add(cache.Damage{Upstream: name, Problem: "the repository cannot be read: " + err.Error()})
		}
	}
	if s.Hosted != nil {
		v.Skipped, _ = s.Hosted.Unserved(ctx, names) // an outage shows in those that are configured
	}
}
