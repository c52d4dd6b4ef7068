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
	"repoproxy/internal/read/graph"
)

// endpoint is one base URL of the server. It asks for each path once, and is safe for
// concurrent use.
type endpoint struct {
	run *run
	// name is empty for /maven2.
	name, base string
	// prefix goes before a path in reports, so that they are valid input.
	prefix string
	files  memo[string, document]
	// retried has what was needed after a probe for it had failed.
	retried memo[string, document]
}

// document is a path's outcome. Only metadata, POMs and module files have content.
type document struct {
	// prefix is that of the endpoint that answered.
	prefix          string
	probed          bool
	metadata        []byte
	project         *pom.Project
	announcesModule bool
	module          *gradle.Module
	err             error
}

// endpointNamed returns the named group or upstream, or the run's own for "".
func (r *run) endpointNamed(name string) *endpoint {
	name = cmp.Or(name, r.Repository)
	return r.endpoints.get(name, func() *endpoint {
		e := &endpoint{run: r, name: name, base: r.Server}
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
	d := e.files.get(path.String(), func() document { return e.read(path, true) })
	if _, again := errors.AsType[transient](d.err); again && d.probed {
		return e.retried.get(path.String(), func() document { return e.read(path, true) })
	}
	return d
}

// probe is get without retries.
func (e *endpoint) probe(path layout.Path) document {
	return e.files.get(path.String(), func() document { return e.read(path, false) })
}

func (e *endpoint) read(path layout.Path, patient bool) (d document) {
	d.prefix, d.probed = e.prefix, !patient
	if strings.Contains(path.String(), "${") {
		d.err = graph.ErrUndefinedProperty
		return d
	}
	isPOM, isModule := strings.HasSuffix(path.Name(), ".pom"), strings.HasSuffix(path.Name(), ".module")
	body, err := e.run.download(e.base+layout.Escape(path.String()), isPOM || isModule || path.Kind() == layout.Metadata, patient)
	if err == nil {
		e.run.obtain(path.String())
	}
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
