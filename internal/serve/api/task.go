package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"sync"
	"time"
)

// Progress is how far a long operation has come. Total is zero if unknown.
type Progress struct {
	Done  int64 `json:"done"`
	Total int64 `json:"total,omitempty"`
}

// taskLine is one line of a long operation's response: any number with Progress,
// which also keep reverse proxies from timing out, then one with Result or Error.
type taskLine[T any] struct {
	Progress *Progress `json:"progress,omitempty"`
	Result   *T        `json:"result,omitempty"`
	Error    string    `json:"error,omitempty"`
}

// sentError is one that the response has told already.
type sentError struct{ error }

const progressInterval = 200 * time.Millisecond

// asTask serves an operation that reports progress, from any goroutine. An error
// that comes before the first line keeps its status.
func asTask[T any](run func(*http.Request, func(Progress)) (T, error)) handler {
	return handler{mediaType: linesType, body: reflect.TypeFor[taskLine[T]](), handle: func(w http.ResponseWriter, r *http.Request) error {
		var mu sync.Mutex
		last, started := time.Now(), false
		send := func(line taskLine[T]) {
			w.Header().Set("Content-Type", linesType)
			started = true
			// A client that left shows in the request's context.
			_ = json.NewEncoder(w).Encode(line)
			_ = http.NewResponseController(w).Flush()
		}
		result, err := run(r, func(progress Progress) {
			mu.Lock()
			defer mu.Unlock()
			if time.Since(last) >= progressInterval {
				last = time.Now()
				send(taskLine[T]{Progress: &progress})
			}
		})
		switch {
		case err == nil:
			send(taskLine[T]{Result: &result})
		case started:
			send(taskLine[T]{Error: err.Error()})
			return sentError{err}
		default:
			return err
		}
		return nil
	}}
}

// RunTask posts to the long operation at Prefix + name, and follows it to its result.
func RunTask[T any](ctx context.Context, c *Client, name string, query url.Values, body io.Reader, report func(Progress)) (result T, err error) {
	response, err := c.Do(ctx, http.MethodPost, Prefix+name, query, body)
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	for lines := json.NewDecoder(response.Body); ; {
		var line taskLine[T]
		switch err := lines.Decode(&line); {
		case err != nil:
			return result, fmt.Errorf("the server's answer broke off: %w", err)
		case line.Error != "":
			return result, errors.New(line.Error)
		case line.Result != nil:
			return *line.Result, nil
		case line.Progress != nil:
			report(*line.Progress)
		}
	}
}
