package api

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/store/hosted"
	"repoproxy/internal/store/retention"
	"repoproxy/proxy"
)

// unavailable gives a status to a failure of the folder or the bucket.
func unavailable(err error) error {
	if _, hasStatus := errors.AsType[*proxy.Error](err); err == nil || hasStatus {
		return err
	} else if errors.Is(err, cache.ErrNoSpace) || platform.IsFull(err) {
		return &proxy.Error{Status: http.StatusInsufficientStorage, Message: err.Error()}
	}
	return &proxy.Error{Status: http.StatusServiceUnavailable, Message: err.Error()}
}

func (s *Server) prune(r *http.Request, report func(Progress)) (retention.Report, error) {
	apply := r.FormValue("apply")
	if !slices.Contains([]string{"", "true", "false"}, apply) {
		return retention.Report{}, badRequest(errors.New("apply is true or false"))
	}
	result, err := s.Retention.Prune(r.Context(), apply == "true", auth.UserOf(r).Name, func(steps int64) { report(Progress{Done: steps}) })
	return result, unavailable(err)
}

func (s *Server) forgetReplica(r *http.Request) (retention.Forgotten, error) {
	result, err := s.Retention.Forget(r.Context(), r.FormValue("id"))
	return result, unavailable(err)
}

// trashScope is the part of the trash that a request names.
type trashScope struct {
	hosted.Selection
	sources []hostedSource
}

func (s *Server) trashScope(r *http.Request) (scope trashScope, err error) {
	if scope.Path, err = layout.Parse(r.FormValue("path")); err != nil {
		return scope, badRequest(err)
	}
	name := r.FormValue("repository")
	scope.ID = r.FormValue("id")
	scope.sources = slices.DeleteFunc(s.hostedSources(), func(h hostedSource) bool { return name != "" && h.upstream.Name() != name })
	if name != "" && len(scope.sources) == 0 {
		return scope, badRequest(fmt.Errorf("no hosted repository is named %.100q", name))
	}
	return scope, nil
}

// collect joins what a step gives in each repository, the latest first.
func (t trashScope) collect(step func(hostedSource) ([]hosted.Trashed, error)) ([]hosted.Trashed, error) {
	all := []hosted.Trashed{}
	for _, h := range t.sources {
		some, err := step(h)
		if err != nil {
			return nil, unavailable(fmt.Errorf("hosted repository %s: %w", h.upstream.Name(), err))
		}
		all = append(all, some...)
	}
	slices.SortStableFunc(all, func(a, b hosted.Trashed) int { return b.At.Compare(a.At) })
	return all, nil
}

func (s *Server) trash(r *http.Request) ([]hosted.Trashed, error) {
	scope, err := s.trashScope(r)
	if err != nil {
		return nil, err
	}
	return scope.collect(func(h hostedSource) ([]hosted.Trashed, error) { return h.Trash(r.Context(), scope.Selection) })
}

func (s *Server) eraseTrash(r *http.Request) ([]hosted.Trashed, error) {
	scope, err := s.trashScope(r)
	if err != nil {
		return nil, err
	}
	return scope.collect(func(h hostedSource) ([]hosted.Trashed, error) { return h.EraseTrash(r.Context(), scope.Selection) })
}

func (s *Server) restore(r *http.Request, report func(Progress)) ([]hosted.Restored, error) {
	scope, err := s.trashScope(r)
	if err != nil {
		return nil, err
	} else if scope.Selection == (hosted.Selection{}) {
		return nil, badRequest(errors.New("give a path, an id or both"))
	} else if scope.Path != (layout.Path{}) && len(scope.sources) > 1 {
		if err := s.checkOneHolder(r); err != nil {
			return nil, err
		}
	}
	var all []hosted.Restored
	var done int64
	for _, h := range scope.sources {
		some, err := h.Restore(r.Context(), scope.Selection, func() { done++; report(Progress{Done: done}) })
		for _, back := range some {
			if back.Problem == "" {
				s.SignIn.Audit.Record(r, auth.UserOf(r), "restored", "repository", back.Repository, "path", back.Path, "id", back.ID)
			}
		}
		if all = append(all, some...); err != nil {
			return nil, unavailable(fmt.Errorf("hosted repository %s: %w; %d are back, and repeating this brings the rest", h.upstream.Name(), err, len(all)))
		}
	}
	if len(all) == 0 {
		return nil, &proxy.Error{Status: http.StatusNotFound, Message: "the trash has nothing of that; 'repoproxy restore' lists what it has"}
	}
	return all, nil
}

func (s *Server) checkOneHolder(r *http.Request) error {
	found, err := s.trash(r)
	var names []string
	for _, t := range found {
		names = append(names, t.Repository)
	}
	if names = slices.Compact(slices.Sorted(slices.Values(names))); len(names) > 1 {
		return &proxy.Error{Status: http.StatusConflict, Message: fmt.Sprintf("the trash of several repositories has %s; choose one of %s with --repository", found[0].Name, strings.Join(names, ", "))}
	}
	return err
}
