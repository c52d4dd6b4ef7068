package web

import (
	"net/http"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/read/pick"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

// These pages show a Problem with the question beside the form, where it can be corrected.

// pasted returns a field that the page shows again, so without a URL's credentials.
func pasted(r *http.Request, field string) string {
	return layout.WithoutSecrets(strings.TrimSpace(r.FormValue(field)))
}

type usedByPage struct {
	Coordinates, Problem string
	Transitive           bool
	Usage                *api.Usage
	Pager                pager
}

func (p usedByPage) Title() string { return strings.TrimSpace("Used by " + p.Coordinates) }

func (s *Site) usedBy(r *http.Request) (usedByPage, error) {
	p := usedByPage{Coordinates: pasted(r, "coordinates"), Transitive: r.FormValue("transitive") == "true"}
	if p.Coordinates == "" {
		return p, nil
	}
	subject, err := s.api.View(r).Subject(r.Context(), p.Coordinates)
	if catalog.IsQueryError(err) {
		p.Problem = err.Error()
		return p, nil
	} else if err != nil {
		return p, err
	}
	usage, err := s.api.UsedBy(r, subject, p.Transitive, offsetOf(r), pageSize)
	p.Usage, p.Pager = &usage, pagerOf(r, usage.Offset, len(usage.Items), usage.Total)
	return p, err
}

type explainPage struct {
	Target, Problem string
	Repositories    []string
	Repository      string
	Answer          *proxy.Explanation
}

func (p explainPage) Title() string { return strings.TrimSpace("Explain " + p.Target) }

func (p explainPage) StatusText() string { return http.StatusText(p.Answer.Status) }

func (s *Site) explain(r *http.Request) (explainPage, error) {
	p := explainPage{Target: pasted(r, "target")}
	if p.Repositories, p.Repository = readable(r, s.api.Status(r)); p.Target == "" {
		return p, nil
	}
	// One that was named is refused if need be, and never swapped for another.
	repository := r.FormValue("repository")
	if repository == "" {
		repository = p.Repository
	}
	allow := func(repository string) error { return auth.UserOf(r).Need(auth.Read, repository) }
	if answer, err := pick.Explain(r.Context(), s.api.Proxy, p.Target, repository, allow); err != nil {
		p.Problem = err.Error()
	} else {
		p.Answer = &answer
	}
	return p, nil
}
