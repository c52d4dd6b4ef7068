package web

import (
	"cmp"
	"net/http"
	"strings"

	"repoproxy/internal/observe/catalog"
)

type searchPage struct {
	Query, Problem string
	Matches        []catalog.Match
	Pager          pager
	Behind         bool
}

func (p searchPage) Title() string { return strings.TrimSpace("Search " + p.Query) }

func (s *Site) search(r *http.Request) (searchPage, error) {
	p := searchPage{Query: pasted(r, "q")}
	if p.Query == "" {
		return p, nil
	}
	found, err := s.api.View(r).Search(r.Context(), p.Query, offsetOf(r), pageSize)
	if catalog.IsQueryError(err) {
		p.Problem = err.Error()
		return p, nil
	}
	p.Matches, p.Pager, p.Behind = found.Items, pagerOf(r, found.Offset, len(found.Items), found.Total), s.api.Catalog.Behind()
	return p, err
}

// browsePage shows a project's versions if Artifact is set, and otherwise a namespace.
type browsePage struct {
	Group, Artifact string
	Trail           []link
	catalog.Namespace
	Versions []catalog.ID
	Behind   bool
}

func (p browsePage) Title() string { return cmp.Or(p.Artifact, p.Group, "Browse") }

func (s *Site) browse(r *http.Request) (p browsePage, err error) {
	p.Group, p.Artifact = r.FormValue("group"), r.FormValue("artifact")
	p.Trail = trailTo(p.Group, p.Artifact)
	if view := s.api.View(r); p.Artifact == "" {
		p.Namespace, err = view.Namespace(p.Group)
	} else {
		p.Versions, err = view.Versions(p.Group, p.Artifact)
	}
	p.Behind = s.api.Catalog.Behind()
	return p, err
}

// trailTo links each namespace from the root down to a group, and then its project if one is named.
func trailTo(group, artifact string) []link {
	const maxDepth = 32 // each link repeats all before it
	if group == "" {
		return nil
	}
	trail, segments := []link{{"All", "browse"}}, strings.SplitN(group, ".", maxDepth)
	for i, segment := range segments {
		trail = append(trail, link{segment, pageURL("browse", map[string]string{"group": strings.Join(segments[:i+1], ".")})})
	}
	if artifact != "" {
		trail = append(trail, link{artifact, pageURL("browse", map[string]string{"group": group, "artifact": artifact})})
	}
	return trail
}
