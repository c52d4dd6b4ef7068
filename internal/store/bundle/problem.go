package bundle

import (
	"errors"
	"fmt"
	"io"
)

// RefusedError means that the fault lies with the bundle or the options, not
// with the server.
type RefusedError struct{ message string }

func (e *RefusedError) Error() string { return e.message }

func refused(format string, args ...any) error { return &RefusedError{fmt.Sprintf(format, args...)} }

func invalid(member, format string, args ...any) error {
	return refused("%s %s", member, fmt.Sprintf(format, args...))
}

// readError names the member that a read failed in. It never wraps io.EOF.
func readError(member string, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return refused("the bundle is truncated at %s", member)
	} else if err != nil {
		return fmt.Errorf("cannot read %s: %w", member, err)
	}
	return nil
}

// Problem is a file that was left out.
type Problem struct {
	Path     string `json:"path"`
	Upstream string `json:"upstream,omitempty"`
	Reason   string `json:"reason"`
}

// Problems counts the files that were left out, and names the first of them.
type Problems struct {
	Count int64     `json:"count"`
	First []Problem `json:"first,omitempty"`
}

const maxNamed = 1000

func (p *Problems) add(problem Problem) {
	if p.Count++; len(p.First) < maxNamed {
		p.First = append(p.First, problem)
	}
}

// Join adds those of other.
func (p *Problems) Join(other Problems) {
	p.Count, p.First = p.Count+other.Count, append(p.First, other.First...)
}
