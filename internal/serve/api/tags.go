package api

import (
	"cmp"
	"fmt"
	"net/http"

	"repoproxy/internal/observe/missing"
	"repoproxy/internal/observe/tags"
	"repoproxy/proxy"
)

func (s *Server) tags(*http.Request) ([]tags.Summary, error) {
	summaries := []tags.Summary{}
	for _, tag := range s.Tags.List() {
		if summary, err := s.summarize(tag.Name); err == nil { // else it was just dropped
			summaries = append(summaries, summary)
		}
	}
	return summaries, s.Store.Err()
}

func (s *Server) summarize(tag string) (summary tags.Summary, err error) {
	err = s.withUpstreamsOf(tag, func(files *proxy.Proxy) error {
		summary, err = s.Tags.Summarize(tag, files.Routes().All)
		return err
	})
	return summary, err
}

func (s *Server) withUpstreamsOf(tag string, use func(*proxy.Proxy) error) error {
	if s.WithRuns == nil || tag == "" {
		return use(s.Proxy)
	}
	return s.WithRuns(tag, use)
}

func (s *Server) pin(pinned bool) func(*http.Request) (tags.Summary, error) {
	return func(r *http.Request) (tags.Summary, error) {
		if err := s.Tags.SetPinned(r.FormValue("tag"), pinned); err != nil {
			return tags.Summary{}, err
		}
		if !pinned {
			s.Retention.Unpinned(r.Context(), r.FormValue("tag"))
		} else if err := s.Retention.Pinned(r.Context(), r.FormValue("tag")); err != nil {
			return tags.Summary{}, unavailable(fmt.Errorf("the tag is pinned here, but a prune on another replica would not know; pin it again: %w", err))
		}
		return s.summarize(r.FormValue("tag"))
	}
}

func (s *Server) deleteTag(r *http.Request) (tags.Tag, error) {
	tag, err := s.Tags.Get(r.FormValue("tag"))
	if err != nil {
		return tag, err
	}
	if err = s.Tags.Delete(tag.Name); err == nil {
		s.Retention.Unpinned(r.Context(), tag.Name)
	}
	return tag, err
}

func (s *Server) missing(r *http.Request) ([]missing.Miss, error) {
	misses, err := s.Missing.Current(r.Context())
	return misses, cmp.Or(err, s.Store.Err())
}

func (s *Server) clearMissing(r *http.Request) ([]missing.Miss, error) {
	misses, err := s.missing(r)
	if err != nil {
		return nil, err
	}
	return misses, s.Missing.Clear()
}
