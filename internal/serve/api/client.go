package api

import (
	"cmp"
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
	// Session is set if the Token came from signing in, or signing in has failed.
	Session Session
}

// Session keeps a token that ends.
type Session interface {
	// Token returns the one to send now, which it renews if it can.
	Token(context.Context) string
	// Advice says what to do if the server refuses it.
	Advice() string
}

// Authorize adds the token, if there is one.
func (c *Client) Authorize(ctx context.Context, header http.Header) {
	token := c.Token
	if c.Session != nil {
		token = c.Session.Token(ctx)
	}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
}

// Advice is that of the Session, or empty.
func (c *Client) Advice() string {
	if c.Session == nil {
		return ""
	}
	return c.Session.Advice()
}

// KeepSecrets is the CheckRedirect of a Client. On its own, net/http would send the token on to
// another port, to a subdomain, and without TLS.
func KeepSecrets(next *http.Request, via []*http.Request) error {
	if len(via) >= 10 {
		return errors.New("stopped after 10 redirects")
	}
	from, to := via[0].URL, next.URL
	isUpgrade := from.Scheme == "http" && to.Scheme == "https" && from.Port() == ""
	if strings.EqualFold(from.Host, to.Host) && (from.Scheme == to.Scheme || isUpgrade) {
		return nil
	} else if next.Header.Get("Content-Type") == formType {
		return http.ErrUseLastResponse
	}
	next.Header.Del("Authorization")
	return nil
}

const formType = "application/x-www-form-urlencoded"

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
	return c.send(request)
}

func (c *Client) send(request *http.Request) (*http.Response, error) {
	ctx := request.Context()
	request.Header.Set("User-Agent", "repoproxy/client")
	c.Authorize(ctx, request.Header)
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
	return nil, c.responseError(response)
}

func (c *Client) responseError(response *http.Response) error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, 16<<10)) // the status is enough without it
	var p problem
	if json.Unmarshal(text, &p) != nil || p.Error == "" {
		p.Error = "the server answered " + response.Status
		if strings.HasPrefix(response.Header.Get("Content-Type"), "text/plain") {
			p.Error += ": " + strings.TrimSpace(string(text))
		}
	}
	refused := refusal{status: response.StatusCode, message: p.Error}
	if response.StatusCode == http.StatusUnauthorized {
		refused.advice = "; " + cmp.Or(c.Advice(), "give --token, or --data with the server's data directory, or run repoproxy login")
	}
	return refused
}

type refusal struct {
	status          int
	message, advice string
}

func (r refusal) Error() string { return r.message + r.advice }

// WithoutAdvice returns a Client's error with only what the server said.
func WithoutAdvice(err error) error {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refusal{status: refused.status, message: refused.message}
	}
	return err
}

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
	return decodeResult[T](c, response)
}

// Submit is Call with a POST whose body is a form, which no access log has.
func Submit[T any](ctx context.Context, c *Client, name string, form url.Values) (result T, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.Server+Prefix+name, strings.NewReader(form.Encode()))
	if err != nil {
		return result, err
	}
	request.Header.Set("Content-Type", formType)
	response, err := c.send(request)
	if err != nil {
		return result, err
	}
	return decodeResult[T](c, response)
}

func decodeResult[T any](c *Client, response *http.Response) (result T, _ error) {
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&result); err != nil {
		return result, fmt.Errorf("%s does not answer like repoproxy: %w", c.Server, err)
	}
	return result, nil
}
