package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
)

// Get is a preload.Get. It waits for a route that Gradle has yet to ask.
func (r *Relay) Get(ctx context.Context, file preload.File, read bool) (body []byte, cached bool, _ error) {
	route, err := r.await(ctx, file.Repository)
	if err != nil {
		return nil, false, err
	}
	base, err := route.base(ctx)
	if err != nil {
		return nil, false, err
	}
	method := http.MethodHead // the server downloads the file all the same
	if read {
		method = http.MethodGet
	}
	if body, cached, err = r.ask(ctx, method, r.location("", base, file.Path)); err == nil && !cached {
		r.noteFetched(file)
	}
	return body, cached, err
}

// Record adds a file of the repository at base, such as "/maven2", to a tag.
func (r *Relay) Record(ctx context.Context, tag, base string, path layout.Path) error {
	_, cached, err := r.ask(ctx, http.MethodHead, r.location(tag, base, path))
	if err == nil && !cached { // only for a hit is the tag written before the answer is sent
		_, _, err = r.ask(ctx, http.MethodHead, r.location(tag, base, path))
	}
	return err
}

func (r *Relay) ask(ctx context.Context, method, location string) (body []byte, cached bool, _ error) {
	const maxDocument = 32 << 20
	request, err := http.NewRequestWithContext(ctx, method, location, nil)
	if err != nil {
		return nil, false, err
	}
	request.Header = r.header(ctx, "")
	response, err := r.Client.HTTP.Transport.RoundTrip(request)
	if err != nil {
		return nil, false, err
	}
	defer response.Body.Close()
	switch cached = r.isCached(response); response.StatusCode {
	case http.StatusOK:
		body, err = io.ReadAll(io.LimitReader(response.Body, maxDocument))
		return body, cached, err
	case http.StatusNotFound:
		_, _ = io.Copy(io.Discard, response.Body) // so that the connection is kept
		return nil, cached, fs.ErrNotExist
	case http.StatusForbidden:
		return nil, cached, fmt.Errorf("%w: %s", fs.ErrPermission, readMessage(response))
	}
	return nil, cached, errors.New(readMessage(response))
}
