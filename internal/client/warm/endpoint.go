package warm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

var errUndefinedProperty = errors.New("no POM defines the property in it")

// endpoint is one base URL of the server. It asks for each path once, and is safe for
// concurrent use.
type endpoint struct {
	run  *run
	base string
	// prefix goes before a path in reports, so that they are valid input.
	prefix string
	files  memo[string, document]
}

// document is a path's outcome. Only metadata, POMs and module files have content.
type document struct {
	metadata        []byte
	project         *pom.Project
	announcesModule bool
	module          *gradle.Module
	err             error
}

// endpoint returns the named group or upstream, or the run's own for "".
func (r *run) endpoint(name string) *endpoint {
	name = cmp.Or(name, r.Repository)
	return r.endpoints.get(name, func() *endpoint {
		e := &endpoint{run: r, base: r.Server}
		if r.Tag != "" {
			e.base += "/tag/" + url.PathEscape(r.Tag)
		}
		if name == "" {
			e.base += "/maven2/"
		} else {
			e.base += "/repository/" + url.PathEscape(name) + "/"
			e.prefix = "/repository/" + name + "/"
		}
		return e
	})
}

func (e *endpoint) get(path layout.Path) document {
	return e.files.get(path.String(), func() document { return e.read(path) })
}

func (e *endpoint) read(path layout.Path) (d document) {
	if strings.Contains(path.String(), "${") {
		d.err = errUndefinedProperty
		return d
	}
	isPOM, isModule := strings.HasSuffix(path.Name(), ".pom"), strings.HasSuffix(path.Name(), ".module")
	body, err := e.run.download(e.base+layout.Escape(path.String()), isPOM || isModule || path.Kind() == layout.Metadata)
	switch {
	case err != nil:
		d.err = serverError{err}
	case isPOM:
		d.announcesModule = bytes.Contains(body, []byte(gradle.Marker))
		if d.project, err = input.ThisMachine().Parse(body); err != nil {
			d.err = fmt.Errorf("not a readable POM: %w", err)
		}
	case isModule:
		if d.module, err = gradle.Parse(body); err != nil {
			d.err = fmt.Errorf("not a readable module file: %w", err)
		}
	default:
		d.metadata = body
	}
	return d
}
