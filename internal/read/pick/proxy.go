package pick

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// From reads a repository of a proxy in this process.
func From(files *proxy.Proxy, repository string) Read {
	return notingPartial(files, repository, new(bool))
}

// notingPartial is From, and sets partial once a list lacks a failing upstream's share.
func notingPartial(files *proxy.Proxy, repository string, partial *bool) Read {
	return func(ctx context.Context, path layout.Path) ([]byte, error) {
		body, file, err := files.Read(ctx, proxy.Request{Repository: repository, Path: path})
		if *partial = *partial || file.Outcome == proxy.Partial; err != nil && proxy.AsError(err).Status == http.StatusNotFound {
			return nil, Absent(err.Error())
		}
		return body, err
	}
}

// ParseQuery is layout.ParseQuery for a server, which knows where an upstream's
// URL ends and the group starts.
func ParseQuery(files *proxy.Proxy, text string) (layout.Query, error) {
	if text = layout.Trim(text); layout.IsURL(text) {
		if address, err := url.Parse(text); err == nil {
			for _, u := range files.Routing().Upstreams {
				if rest, below := u.Below(address); below && !u.Layout().Translates() {
					if c, err := layout.ParseLocation(rest); err == nil {
						return layout.ParseQuery(c.PackageURL())
					}
				}
			}
		}
	}
	return layout.ParseQuery(text)
}

// Resolve returns the coordinates of the file that text stands for, and whether a failing
// upstream might have led to others. Its error is a *proxy.Error.
func Resolve(ctx context.Context, files *proxy.Proxy, repository, text string) (_ layout.Coordinates, partial bool, _ error) {
	q, err := ParseQuery(files, text)
	if err != nil {
		return layout.Coordinates{}, false, badRequest(err)
	}
	read := notingPartial(files, repository, &partial)
	c, err := Build(ctx, read, q)
	if err == nil {
		c, err = Exact(ctx, read, c)
	}
	if errors.Is(err, ErrOpen) {
		return c, partial, badRequest(err)
	} else if errors.Is(err, ErrAbsent) {
		if partial {
			err = fmt.Errorf("%w; but an upstream is failing, and the list lacks its share", err)
		}
		return c, partial, &proxy.Error{Status: http.StatusNotFound, Message: err.Error()}
	} else if err != nil {
		return c, partial, proxy.AsError(err)
	}
	return c, partial, nil
}

// Explain is Proxy.Explain for what a person pastes. If coordinates with a range,
// a keyword or a snapshot lead to no file, it explains the list that they need.
// allow is asked before anything is fetched, and for "" to learn whether the user may know of every upstream.
func Explain(ctx context.Context, files *proxy.Proxy, target, repository string, allow func(repository string) error) (proxy.Explanation, error) {
	target = layout.Trim(target)
	q, notCoordinates := layout.ParseQuery(target)
	if notCoordinates == nil && q.Cross != "" {
		if err := allow(repository); err != nil {
			return proxy.Explanation{}, err
		}
		c, _, err := Resolve(ctx, files, repository, target)
		if err != nil {
			return proxy.Explanation{}, err
		}
		q, target = layout.Query{Coordinates: c}, c.PackageURL()
	}
	request, err := files.ParseTarget(target, repository)
	if err != nil {
		return proxy.Explanation{}, badRequest(err)
	}
	if err := allow(request.Repository); err != nil {
		return proxy.Explanation{}, err
	}
	request.Confined = allow("") != nil
	// A path or a URL is explained as it stands.
	if c := q.Coordinates; c.Version != "" && !layout.IsPath(target) && !layout.IsURL(target) {
		exact, err := Exact(ctx, From(files, request.Repository), c)
		if err != nil {
			exact.Group, exact.Artifact, exact.Version = c.Group, c.Artifact, ""
		}
		if path, err := exact.Path(); err == nil {
			request.Path = path
		}
	}
	return files.Explain(ctx, request)
}

func badRequest(err error) error {
	return &proxy.Error{Status: http.StatusBadRequest, Message: err.Error()}
}
