package api

import (
	"context"
	"fmt"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/upstream"
)

// hostedSource is a hosted repository that the server has in use.
type hostedSource struct {
	hosted.Source
	upstream *upstream.Upstream
}

func (s *Server) hostedSources() (sources []hostedSource) {
	routing := s.Proxy.Routing()
	for _, u := range routing.Upstreams {
		if source, ok := routing.Sources[u.Name()].(hosted.Source); ok {
			sources = append(sources, hostedSource{source, u})
		}
	}
	return sources
}

func (s *Server) inspect(ctx context.Context, h hostedSource, quick bool, report func(hosted.Finding)) error {
	return h.Inspect(ctx, hosted.Inspection{Quick: quick, Report: report, Refusal: func(path layout.Path) string {
		if _, merged := s.Proxy.Routing().Format(path); merged {
			return ""
		}
		return s.Proxy.Refusal(h.upstream, path)
	}})
}

// Unservable is a hosted file that no build would get.
type Unservable struct {
	Upstream string `json:"upstream"`
	Path     string `json:"path"`
	Problem  string `json:"problem"`
}

func (s *Server) reindexHosted(ctx context.Context, result *Reindexed, tick func()) error {
	for _, h := range s.hostedSources() {
		err := h.Reindex(ctx)
		if err == nil {
			err = s.inspect(ctx, h, true, func(f hosted.Finding) {
				if tick(); f.Problem == "" {
					return
				}
				if result.Unservable++; len(result.Problems) < maxListed {
					result.Problems = append(result.Problems, Unservable{h.upstream.Name(), f.Path, f.Problem})
				}
			})
		}
		if err != nil {
			return fmt.Errorf("hosted repository %s: %w", h.upstream.Name(), err)
		}
	}
	return nil
}
