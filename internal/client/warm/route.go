package warm

import (
	"errors"
	"fmt"
	"strings"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/pick"
)

// route says where a build looks for a project. The zero route is that of coordinates.
type route struct {
	// name is the group or upstream that the input names, if it does.
	name string
	tool input.Tool
	// first is an upstream to ask before /maven2.
	first string
	// listed marks a list of paths, which has each place where a build looked for a file.
	listed bool
}

// routeOf returns the route of an input's entry.
func (r *run) routeOf(tool input.Tool, isPlugin bool) route {
	if isPlugin && r.Repository == "" {
		return route{tool: tool, first: r.Portal}
	}
	return route{tool: tool}
}

// location is the outcome of a search. Its endpoint is nil if none has the file.
type location struct {
	endpoint *endpoint
	document document
}

// guideTo returns the file whose place decides that of a path: a release's POM, or a
// version list itself. The upstreams outside /maven2 have no snapshots.
func guideTo(path layout.Path) (guide layout.Path, group string, ok bool) {
	if c, ok := path.ListedProject(); ok {
		return path, c.Group, true
	}
	c, ok := path.Project()
	guide, err := layout.Coordinates{Group: c.Group, Artifact: c.Artifact, Version: c.Version, Extension: "pom"}.Path()
	return guide, c.Group, ok && err == nil && !layout.IsSnapshot(c.Version)
}

// get fetches a path from where the route leads.
func (r *repository) get(path layout.Path) document {
	d, group := r.search(path)
	if d.absent() {
		d.err = &lack{error: d.err, path: path.String(), group: group, route: r.route}
	}
	return d
}

// search also returns the path's group, if it is absent and a standalone upstream that
// has not been asked may have it.
func (r *repository) search(path layout.Path) (_ document, group string) {
	if r.endpoint.name != "" || len(r.Standalone) == 0 && r.route.first == "" {
		return r.endpoint.get(path), ""
	}
	guide, group, ok := guideTo(path)
	if !ok {
		return r.endpoint.get(path), ""
	}
	mayFallBack := r.sought[group] && r.route.tool != input.Maven
	var d document
	if mayFallBack || r.route.first != "" {
		d = r.getBeside(guide, path, mayFallBack)
	} else {
		d = r.endpoint.get(path)
	}
	if d.absent() && !mayFallBack && len(r.Standalone) > 0 && r.locate(guide, false).endpoint == nil {
		return d, group
	}
	return d, ""
}

// getBeside takes a file from where its guide is, as Gradle does, or without a guide from
// wherever it is itself.
func (r *repository) getBeside(guide, path layout.Path, mayFallBack bool) document {
	home := r.locate(guide, mayFallBack)
	if path == guide {
		return home.document
	} else if home.endpoint == nil {
		return r.locate(path, mayFallBack).document
	}
	d := home.endpoint.get(path)
	if home.endpoint.name == r.route.first && r.route.first != "" && !d.absent() {
		if d.served() {
			r.mirrorPlugin(path)
		} else if instead := r.endpoint.get(path); instead.served() {
			r.notePassedOver(d.err)
			return instead
		}
	}
	return d
}

// locate asks the route's first upstream, /maven2 and the standalone upstreams in turn.
// Only /maven2 is retried, since a network may well bar the way to the others.
func (r *repository) locate(path layout.Path, mayFallBack bool) location {
	var causes []string
	if first := r.route.first; first != "" {
		e := r.endpointNamed(first)
		if d := e.probe(path); d.served() {
			r.mirrorPlugin(path)
			return location{e, d}
		} else if !d.absent() {
			r.notePassedOver(d.err)
			causes = append(causes, first+": "+d.err.Error())
		}
	}
	own := r.endpoint.get(path)
	if !own.absent() {
		return location{r.endpoint, own}
	}
	for _, name := range r.Standalone {
		if !mayFallBack || name == r.route.first {
			continue
		}
		e := r.endpointNamed(name)
		if d := e.probe(path); d.served() {
			if r.route.tool == input.AnyTool {
				r.note("some files came from " + name + ", which is not part of /maven2; for Maven to find them, list that preset under upstreams")
			}
			return location{e, d}
		} else if !d.absent() {
			causes = append(causes, name+": "+d.err.Error())
		}
	}
	if len(causes) > 0 {
		own.err = doubtful{fmt.Errorf("%w; %s", own.err, strings.Join(causes, "; "))}
	}
	return location{document: own}
}

// mirrorPlugin asks /maven2 for what the Portal served. An input does not say from which
// of the two a build takes its plugins, and many are on the Portal alone.
func (r *repository) mirrorPlugin(path layout.Path) {
	if r.route.first == r.Portal && !r.route.listed {
		r.endpoint.probe(path)
	}
}

func (r *repository) notePassedOver(cause error) {
	name := r.route.first
	r.remark("/repository/"+name+"/", fmt.Sprintf("/maven2 was asked in place of %s, so an offline build that asks there may lack files: %v", name, cause))
}

func (d document) absent() bool { return errors.Is(d.err, pick.ErrAbsent) }

// served reports whether the server gave the file, readable or not.
func (d document) served() bool {
	_, failed := errors.AsType[serverError](d.err)
	return !failed && !errors.Is(d.err, graph.ErrUndefinedProperty)
}
