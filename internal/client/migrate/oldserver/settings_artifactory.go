package oldserver

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
)

// artifactoryEntry is a repository's settings. A user who is no administrator gets only a few.
type artifactoryEntry struct {
	URL, Username                    string
	Repositories                     []string
	DefaultDeploymentRepo            string
	IncludesPattern, ExcludesPattern string
	HandleReleases, HandleSnapshots  *bool
	MaxUniqueSnapshots               json.Number
	RepoLayoutRef                    string

	PriorityResolution, Offline, BlackedOut                  bool
	RetrievalCachePeriodSecs, MissedRetrievalCachePeriodSecs json.Number
}

// artifactorySettings asks for all at once, which needs an administrator and a recent
// release, and then for each that is left. The free edition refuses both.
func (s *Server) artifactorySettings(ctx context.Context, all []Settings) error {
	var byType map[string][]json.RawMessage
	if _, err := s.getIfAllowed(ctx, "/api/repositories/configurations", &byType); err != nil {
		return err
	}
	byKey := map[string]json.RawMessage{}
	for _, entries := range byType {
		for _, raw := range entries {
			if e := (struct{ Key string }{}); json.Unmarshal(raw, &e) == nil {
				byKey[e.Key] = raw
			}
		}
	}
	for i := range all {
		r := &all[i]
		if !r.IsMaven() {
			continue
		}
		raw := byKey[r.Name]
		if raw == nil {
			var err error
			if r.Unknown, err = s.getIfAllowed(ctx, "/api/repositories/"+url.PathEscape(r.Name), &raw); err != nil {
				return err
			}
		}
		if r.Unknown == nil {
			r.Unknown = r.readArtifactory(raw)
		}
		var listed struct{ Type, URL string }
		_ = json.Unmarshal(r.Raw, &listed) // it only adds to what is known
		r.Federated = strings.EqualFold(listed.Type, "federated")
		// A list may give the repository's own address, under any of the server's names.
		if own := strings.TrimRight(listed.URL, "/"); r.Type == Proxy && own != s.URL+"/"+r.Name && !strings.HasSuffix(own, "/artifactory/"+r.Name) {
			r.RemoteURL = cmp.Or(r.RemoteURL, listed.URL)
		}
	}
	return nil
}

func (r *Settings) readArtifactory(raw json.RawMessage) error {
	var e artifactoryEntry
	if err := json.Unmarshal(raw, &e); err != nil {
		return fmt.Errorf("its settings: %w", errNotJSON)
	}
	r.Offline, r.Blocked, r.Priority = e.BlackedOut, e.Offline, e.PriorityResolution
	r.NoReleases, r.NoSnapshots = e.HandleReleases != nil && !*e.HandleReleases, e.HandleSnapshots != nil && !*e.HandleSnapshots
	r.RemoteURL, r.Username, r.Layout = e.URL, e.Username, e.RepoLayoutRef
	r.MetadataAge, r.NotFoundAge = ageOf(e.RetrievalCachePeriodSecs, time.Second), ageOf(e.MissedRetrievalCachePeriodSecs, time.Second)
	r.Members, r.DeployTo, r.Includes, r.Excludes = e.Repositories, e.DefaultDeploymentRepo, e.IncludesPattern, e.ExcludesPattern
	if builds, err := e.MaxUniqueSnapshots.Int64(); err == nil && builds > 0 && builds < 1<<31 {
		r.KeepSnapshots = int(builds)
	}
	return nil
}

// CacheOf returns the name under which Files lists what a proxy repository has fetched.
func (s *Server) CacheOf(proxy string) string {
	if s.Kind == Artifactory {
		return proxy + "-cache"
	}
	return proxy
}

// Shows reports whether one of Artifactory's virtual repositories has a file, if the server will say.
// Nexus would tell only by a download, which could make it fetch.
func (s *Server) Shows(ctx context.Context, group string, path layout.Path) (shown, known bool) {
	if s.Kind != Artifactory {
		return false, false
	}
	err := s.GetJSON(ctx, "/api/storage/"+escape(group, path.String()), new(json.RawMessage))
	return err == nil, err == nil || StatusOf(err) == http.StatusNotFound
}
