package api

import (
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/maven/version"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/auth"
)

// Tagged is something in the catalog, with the tags that fetched it.
type Tagged struct {
	catalog.ID
	Tags []string `json:"tags"`
}

// User is a version that uses the project asked about.
type User struct {
	catalog.Use
	Tags []string `json:"tags"`
}

// Usage answers "do we use it, and through what?".
type Usage struct {
	// Unknown is set if no version of the project is cached, hosted or referred to.
	// That is no proof that it is unused: its name may be misspelt.
	Unknown bool `json:"unknown,omitempty"`
	// Notes say how the question was read, and what else may have been meant.
	Notes []string `json:"notes,omitempty"`
	// Cached are the matching versions of the project itself.
	Cached []Tagged `json:"cached"`
	Results[User]
}

func (s *Server) usedBy(r *http.Request) (Usage, error) {
	offset, limit, err := paging(r)
	if err != nil {
		return Usage{}, err
	}
	subject, err := s.View(r).Subject(r.Context(), r.FormValue("coordinates"))
	if err != nil {
		return Usage{}, withQueryStatus(err)
	}
	return s.UsedBy(r, subject, r.FormValue("transitive") == "true", offset, limit)
}

// UsedBy finds a page of a subject's users that the request's user may see.
func (s *Server) UsedBy(r *http.Request, subject catalog.Subject, transitive bool, offset, limit int) (Usage, error) {
	view := s.View(r)
	usage := Usage{Unknown: len(subject.Projects) == 0, Notes: subject.Notes, Cached: []Tagged{}}
	if !usage.Unknown && !auth.UserOf(r).Can(auth.Read, "") {
		usage.Notes = append(usage.Notes, "this covers only the repositories that you may read")
	}
	var uses []catalog.Use
	var others []string
	for _, project := range subject.Projects {
		more, err := view.UsedBy(r.Context(), project.Group, project.Artifact, subject.Wanted, transitive)
		if err != nil {
			return Usage{}, err
		}
		uses = append(uses, more...)
		versions, err := view.Versions(project.Group, project.Artifact)
		if err != nil {
			return Usage{}, err
		}
		for _, id := range versions {
			if catalog.Admits(subject.Wanted, id.Version) {
				usage.Cached = append(usage.Cached, Tagged{id, s.TagsOf(r, id)})
			} else if !slices.Contains(others, id.Version) {
				others = append(others, id.Version)
			}
		}
	}
	if len(uses)+len(usage.Cached) == 0 && len(others) > 0 { // 31.1 may have been meant for 31.1-jre
		const mostNamed = 20
		version.Sort(others)
		highest := others[max(len(others)-mostNamed, 0):]
		usage.Notes = append(usage.Notes, "other versions are cached, of which these are the highest: "+strings.Join(highest, ", "))
	}
	slices.SortStableFunc(uses, func(a, b catalog.Use) int { return len(a.Chain) - len(b.Chain) })
	page := catalog.PageOf(uses, offset, limit)
	usage.Results = Results[User]{catalog.Page[User]{Total: page.Total, Offset: page.Offset, Items: []User{}}, s.Catalog.Behind()}
	for _, use := range page.Items {
		usage.Items = append(usage.Items, User{use, s.TagsOf(r, use.ID)})
	}
	return usage, nil
}

// TagsOf names the tags that fetched a version, for a user who may list tags.
func (s *Server) TagsOf(r *http.Request, id catalog.ID) []string {
	if names, err := s.Tags.Holding(id.Repository, id.Dir()); err == nil && auth.UserOf(r).Can(auth.Read, "") {
		return names
	}
	return []string{}
}
