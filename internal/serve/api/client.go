package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// Client calls a running server.
type Client struct {
	// Server is its base URL, without a trailing slash.
	Server string
	Token  string
	HTTP   *http.Client
}

// Do sends a request to a path of the server. Any status but 200 is an error
// with the server's message; otherwise the caller must close the body.
func (c *Client) Do(ctx context.Context, method, path string, query url.Values, body io.Reader) (*http.Response, error) {
	address := c.Server + path
	if len(query) > 0 {
		address += "?" + query.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, method, address, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "repoproxy/client")
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.HTTP.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok && ctx.Err() == nil {
		return nil, fmt.Errorf("no answer from %s (%w); is repoproxy running there? Name it with --server", c.Server, failed.Err)
	} else if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	defer response.Body.Close()
	return nil, responseError(response)
}

func responseError(response *http.Response) error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, 16<<10)) // the status is enough without it
	var p problem
	if json.Unmarshal(text, &p) != nil || p.Error == "" {
		p.Error = "the server answered " + response.Status
		if strings.HasPrefix(response.Header.Get("Content-Type"), "text/plain") {
			p.Error += ": " + strings.TrimSpace(string(text))
		}
	}
	if response.StatusCode == http.StatusUnauthorized {
		p.Error += "; give --token, or --data with the server's data directory"
	}
	return refusal{response.StatusCode, p.Error}
}

type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

// StatusOf returns the status of the answer that a Client's error stands for, or 0 if there was none.
func StatusOf(err error) int {
	refused, _ := errors.AsType[refusal](err)
	return refused.status
}

// Call runs the operation at Prefix + name and decodes its result.
func Call[T any](ctx context.Context, c *Client, method, name string, query url.Values) (result T, err error) {
	response, err := c.Do(ctx, method, Prefix+name, query, nil)
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&result); err != nil {
		return result, fmt.Errorf("%s does not answer like repoproxy: %w", c.Server, err)
	}
	return result, nil
}
