package proxy

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

var errForeignURL = errors.New("the URL is neither under an upstream's nor under /maven2/ or /repository/NAME/")

// ParseTarget reads what a person pastes to name a file: coordinates in any form, a
// path, or a URL. repository applies unless a URL of this server names one.
func (p *Proxy) ParseTarget(text, repository string) (Request, error) {
	text = layout.Trim(text)
	if text == "" {
		return Request{}, errors.New("give a path, a URL or coordinates such as junit:junit:4.13.2")
	}
	if layout.IsURL(text) {
		if request, err := p.parseTargetURL(text); !errors.Is(err, errForeignURL) {
			request.Repository = cmp.Or(request.Repository, repository)
			return request, err
		}
	}
	text, byUpstream := strings.CutSuffix(text, "?by=upstream")
	if old, ok := layout.ParseOldPath(&url.URL{Path: text}, ""); ok {
		if name, exists := p.Routes().RepositoryOf(old); exists {
			text = old.In(name)
		}
	}
	if Handles(text) && strings.HasPrefix(text, "/") {
		request, err := ParseURL(&url.URL{Path: text})
		request.ByUpstream = byUpstream
		request.Repository = cmp.Or(request.Repository, repository)
		return request, err
	}
	if layout.IsPath(text) {
		path, err := layout.Parse(text)
		return Request{Repository: repository, Path: path, ByUpstream: byUpstream}, err
	}
	coordinates, err := layout.ParseCoordinates(text)
	if err != nil {
		return Request{}, err
	}
	path, err := coordinates.Path()
	return Request{Repository: repository, Path: path}, err
}

func (p *Proxy) parseTargetURL(text string) (Request, error) {
	target, err := url.Parse(text)
	if err != nil {
		return Request{}, errors.New("not a valid URL")
	}
	for _, u := range p.Routing().Upstreams {
		if rest, ok := u.Below(target); ok {
			path, err := layout.Parse(rest)
			request := Request{Path: path, Layout: LayoutOf(u)}
			if slices.Contains(p.Routing().Standalone, u.Name()) {
				request.Repository = u.Name()
			}
			return request, err
		}
	}
	if old, ok := layout.FindOldPath(target); ok {
		if name, exists := p.Routes().RepositoryOf(old); exists {
			return ParseURL(&url.URL{Path: old.In(name), RawQuery: target.RawQuery})
		}
	}
	// A reverse proxy may have put its own segments in front. A project's page is under /artifact/.
	for rest := target.Path; len(rest) > 1 && !strings.HasPrefix(target.Path, "/artifact/"); {
		if Handles(rest) {
			return ParseURL(&url.URL{Path: rest, RawQuery: target.RawQuery})
		}
		_, rest, _ = strings.Cut(rest[1:], "/")
		rest = "/" + rest
	}
	return Request{}, errForeignURL
}
