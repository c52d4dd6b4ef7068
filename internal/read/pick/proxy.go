package pick

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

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

// Resolve returns the coordinates of the file that text stands for, and whether a failing
// upstream might have led to others. Its error is a *proxy.Error.
func Resolve(ctx context.Context, files *proxy.Proxy, repository, text string) (_ layout.Coordinates, partial bool, _ error) {
	c, err := layout.ParseCoordinates(strings.TrimSpace(text))
	if err != nil {
		return c, false, &proxy.Error{Status: http.StatusBadRequest, Message: err.Error()}
	}
	if c, err = Exact(ctx, notingPartial(files, repository, &partial), c); errors.Is(err, ErrAbsent) {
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
	request, err := files.ParseTarget(target, repository)
	if err != nil {
		return proxy.Explanation{}, &proxy.Error{Status: http.StatusBadRequest, Message: err.Error()}
	}
	if err := allow(request.Repository); err != nil {
		return proxy.Explanation{}, err
	}
	request.Confined = allow("") != nil
	if c, err := layout.ParseCoordinates(strings.TrimSpace(target)); err == nil && c.Version != "" {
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
