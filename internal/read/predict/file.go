package predict

import (
	"bytes"
	"errors"
	"io/fs"
	"strings"
	"time"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/pick"
)

// file is what a session knows of one path.
type file struct {
	Request
	// asked is its place among the client's requests, from 1, or 0. found is set if the client got it.
	asked int
	found bool
	// guessed is set once a plan wanted it before the client asked.
	guessed, started, done bool
	// routine is set if asking for it shows nothing new, and distant if that is a long way off.
	routine, distant bool
	// unused is when a guess fetched it, until that is counted as used or wasted.
	unused time.Time
	// listed and explained are the number of the last plan that wanted it, and that accounted for it.
	listed, explained int
	content
}

// content is what a file says. A file that cannot be read leads nowhere.
type content struct {
	project         *pom.Project
	announcesModule bool
	module          *gradle.Module
	// body is kept for a version list, and for a plugin's jar.
	body []byte
	err  error
}

// loaded is a load's result.
type loaded struct {
	content
	file              *file
	isGuess, upstream bool
	size              int
}

func (f *file) isPOM() bool { return strings.HasSuffix(f.Path.String(), ".pom") }

func isModule(path layout.Path) bool { return strings.HasSuffix(path.String(), ".module") }

func newFile(path layout.Path) *file {
	f := &file{Request: Request{Path: path}}
	f.Read = f.isPOM() || isModule(path) || path.Kind() == layout.Metadata
	return f
}

func read(request Request, result Result, environment *pom.Environment) loaded {
	l := loaded{upstream: result.Upstream, size: len(result.Body)}
	switch l.err = result.Err; {
	case errors.Is(l.err, fs.ErrNotExist):
		l.err = pick.ErrAbsent
	case l.err != nil:
	case strings.HasSuffix(request.Path.String(), ".pom"):
		l.announcesModule = bytes.Contains(result.Body, []byte(gradle.Marker))
		if environment == nil {
			l.project, _ = pom.Parse(result.Body)
		} else {
			l.project, _ = environment.Parse(result.Body)
		}
	case isModule(request.Path):
		if module, err := gradle.Parse(result.Body); err == nil && len(module.Variants) > 0 {
			l.module = module
		}
	default:
		l.body = result.Body
	}
	return l
}
