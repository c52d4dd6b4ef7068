package web

import (
	"cmp"
	"fmt"
	"net/http"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/api"
	"repoproxy/proxy"
)

const shownUsers = 10

type versionPage struct {
	V      catalog.Version
	Trail  []link
	Tags   []string
	Hosted bool
	// Parent and Relocation have no text if the POM has none.
	Parent, Relocation link
	Imports            []link
	Dependencies       []dependency
	Snippets           []snippet
	Usage              api.Usage
	Transitive         bool
}

type dependency struct {
	pom.Dependency
	Link link
}

func (p versionPage) Title() string { return cmp.Or(p.V.Name, p.V.Artifact) + " " + p.V.Version }

func (s *Site) version(r *http.Request) (p versionPage, err error) {
	id := catalog.ID{Repository: r.FormValue("repository"), Group: r.FormValue("group"), Artifact: r.FormValue("artifact"), Version: r.FormValue("version")}
	view := s.api.View(r)
	v, ok := view.Version(id)
	if !ok {
		return p, &proxy.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("%q is not in the catalog, which has only what is cached or hosted.", id.String())}
	}
	p = versionPage{
		V: v, Trail: trailTo(v.Group, v.Artifact), Tags: s.api.TagsOf(r, v.ID), Parent: linkIfCached(view, v.Maven.Parent),
		Snippets: dependencySnippets(v.ID, v.Maven.Packaging), Transitive: r.FormValue("transitive") == "true",
	}
	p.Hosted = len(v.Artifacts) > 0 && v.Artifacts[0].Origin == catalog.Deployed
	if v.RelocatedTo != nil {
		p.Relocation = linkIfCached(view, *v.RelocatedTo)
	}
	for _, imported := range v.Maven.Imports {
		p.Imports = append(p.Imports, linkIfCached(view, imported))
	}
	for _, d := range v.Dependencies {
		p.Dependencies = append(p.Dependencies, dependency{d, linkIfCached(view, d.ID)})
	}
	itself := catalog.Subject{Projects: []pom.ID{{Group: v.Group, Artifact: v.Artifact}}, Wanted: v.Version}
	p.Usage, err = s.api.UsedBy(r, itself, p.Transitive, 0, shownUsers)
	return p, err
}

// linkIfCached leads to the highest visible version that a reference admits.
func linkIfCached(view catalog.View, to pom.ID) link {
	if to == (pom.ID{}) {
		return link{}
	}
	cached, _ := view.Versions(to.Group, to.Artifact) // the name stands without its link
	for _, id := range cached {
		if to.Version != "" && catalog.Admits(to.Version, id.Version) {
			return link{to.String(), versionURL(id)}
		}
	}
	return link{Text: to.String()}
}
