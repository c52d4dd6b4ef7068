package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

const (
	defaultLimit = 50
	maxLimit     = 1000
)

// Results is a page of a query on the catalog.
type Results[T any] struct {
	catalog.Page[T]
	// Behind is set if the catalog is still catching up with the cache.
	Behind bool `json:"behind,omitempty"`
}

// View returns the catalog as the request's user may see it, after a short wait
// if it has nearly caught up.
func (s *Server) View(r *http.Request) catalog.View {
	s.Catalog.Settle(r.Context())
	user := auth.UserOf(r)
	return s.Catalog.View(func(repository string) bool { return user.Can(auth.Read, repository) })
}

func paging(r *http.Request) (offset, limit int, err error) {
	limit = defaultLimit
	for name, value := range map[string]*int{"offset": &offset, "limit": &limit} {
		if text := r.FormValue(name); text != "" {
			if *value, err = strconv.Atoi(text); err != nil || *value < 0 || limit > maxLimit {
				return 0, 0, badRequest(fmt.Errorf("offset and limit are numbers from 0, and limit is at most %d", maxLimit))
			}
		}
	}
	return offset, limit, nil
}

func coordinates(r *http.Request) (layout.Coordinates, error) {
	c, err := layout.ParseCoordinates(r.FormValue("coordinates"))
	if err != nil {
		return c, badRequest(err)
	}
	return c, nil
}

func (s *Server) search(r *http.Request) (results Results[catalog.Match], err error) {
	offset, limit, err := paging(r)
	if err != nil {
		return results, err
	} else if strings.TrimSpace(r.FormValue("q")) == "" {
		return results, badRequest(errors.New("give q: words, coordinates or a checksum"))
	}
	results.Page, err = s.View(r).Search(r.Context(), r.FormValue("q"), offset, limit)
	results.Behind = s.Catalog.Behind()
	return results, withQueryStatus(err)
}

func withQueryStatus(err error) error {
	if catalog.IsQueryError(err) {
		return badRequest(err)
	}
	return err
}

func (s *Server) namespace(r *http.Request) (catalog.Namespace, error) {
	return s.View(r).Namespace(r.FormValue("group"))
}

func (s *Server) versions(r *http.Request) (Results[catalog.ID], error) {
	offset, limit, err := paging(r)
	if err != nil {
		return Results[catalog.ID]{}, err
	}
	c, err := coordinates(r)
	if err != nil {
		return Results[catalog.ID]{}, err
	}
	ids, err := s.View(r).Versions(c.Group, c.Artifact)
	return Results[catalog.ID]{catalog.PageOf(ids, offset, limit), s.Catalog.Behind()}, err
}

func (s *Server) version(r *http.Request) (catalog.Version, error) {
	c, err := coordinates(r)
	if err != nil {
		return catalog.Version{}, err
	}
	id := catalog.ID{Repository: r.FormValue("repository"), Group: c.Group, Artifact: c.Artifact, Version: layout.BaseVersion(c.Version)}
	version, ok := s.View(r).Version(id)
	if !ok {
		return version, &proxy.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("%q is not in the catalog, which has only what is cached or hosted", id.String())}
	}
	return version, nil
}

// FlatVersion is a version as the content model's properties.
type FlatVersion struct {
	catalog.ID
	Properties catalog.Properties `json:"properties"`
	// Artifacts are by file name.
	Artifacts map[string]catalog.Properties `json:"artifacts"`
}

func (s *Server) properties(r *http.Request) (FlatVersion, error) {
	version, err := s.version(r)
	flat := FlatVersion{version.ID, version.Properties(), map[string]catalog.Properties{}}
	for _, artifact := range version.Artifacts {
		flat.Artifacts[artifact.Name] = artifact.Properties()
	}
	return flat, err
}

// Reindexed is the result of rebuilding the catalog.
type Reindexed struct {
	Seconds float64 `json:"seconds"`
	// Unservable counts the hosted files that no build would get, and Problems lists the first of them.
	Unservable int64        `json:"unservable"`
	Problems   []Unservable `json:"problems"`
}

// reindex goes on with the catalog in the background if the client leaves.
func (s *Server) reindex(r *http.Request, report func(Progress)) (Reindexed, error) {
	started := time.Now()
	result, tick := Reindexed{Problems: []Unservable{}}, func() { report(Progress{Done: int64(time.Since(started).Seconds())}) }
	s.Catalog.Rebuild()
	if err := s.reindexHosted(r.Context(), &result, tick); err != nil {
		return Reindexed{}, err
	}
	for s.Catalog.Behind() && r.Context().Err() == nil {
		if !s.Store.Storing() {
			return Reindexed{}, withStatus(cmp.Or(s.Store.Err(), cache.ErrNoSpace))
		}
		ctx, cancel := context.WithTimeout(r.Context(), time.Second)
		s.Catalog.Await(ctx)
		cancel()
		tick()
	}
	result.Seconds = time.Since(started).Seconds()
	return result, r.Context().Err()
}
