package warm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/pick"
)

// gradleMarker is in a comment of each POM that has a .module file beside it.
const gradleMarker = "do_not_remove: published-with-gradle-metadata"

// repository is one base URL of the server. It asks for each path once, and is
// safe for concurrent use.
type repository struct {
	*run
	base string
	// prefix goes before a path in reports, so that they are valid input.
	prefix string

	files     memo[string, document]
	poms      memo[pom.ID, parsedPOM]
	libraries memo[pom.ID, *library]
	builders  sync.Pool
}

// document is a path's outcome. Only metadata and POMs have content.
type document struct {
	metadata     []byte
	project      *pom.Project
	gradleModule bool
	err          error
}

type parsedPOM struct {
	project *pom.Project
	fault   *fault
}

// library is what could be learnt of one version of a project.
type library struct {
	// model is nil without a readable POM. Its management is dropped to save memory.
	model  *pom.Model
	faults []*fault
	// fileless marks what has nothing to fetch: a module of the build itself, or a
	// version that could not be worked out.
	fileless bool
}

func newRepository(r *run, name string) *repository {
	repo := &repository{run: r, base: r.Server}
	if r.Tag != "" {
		repo.base += "/tag/" + url.PathEscape(r.Tag)
	}
	if name == "" {
		repo.base += "/maven2/"
	} else {
		repo.base += "/repository/" + url.PathEscape(name) + "/"
		repo.prefix = "/repository/" + name + "/"
	}
	repo.builders.New = func() any { return pom.NewBuilder(repo.loadProject) }
	return repo
}

func (r *repository) get(path layout.Path) document {
	return r.files.get(path.String(), func() (d document) {
		isPOM := strings.HasSuffix(path.Name(), ".pom")
		body, err := r.download(r.base+layout.Escape(path.String()), isPOM || path.Kind() == layout.Metadata)
		if err != nil || !isPOM {
			return document{metadata: body, err: err}
		}
		d.gradleModule = bytes.Contains(body, []byte(gradleMarker))
		if d.project, err = pom.Parse(body); err != nil {
			d.err = fmt.Errorf("not a readable POM: %w", err)
		}
		return d
	})
}

func (r *repository) readMetadata(_ context.Context, path layout.Path) ([]byte, error) {
	d := r.get(path)
	return d.metadata, d.err
}

func (r *repository) fetchPath(path layout.Path) (document, *fault) {
	d := r.get(path)
	if d.err != nil {
		return d, &fault{r.prefix + path.String(), d.err}
	}
	return d, nil
}

// fetch gets the file that c names, which for a snapshot is its newest build.
func (r *repository) fetch(c layout.Coordinates) (document, *fault) {
	exact, err := pick.Exact(r.ctx, r.readMetadata, c)
	var path layout.Path
	if err == nil {
		path, err = exact.Path()
	}
	if err != nil {
		return document{}, &fault{c.Group + ":" + c.Artifact + ":" + c.Version, err}
	}
	return r.fetchPath(path)
}

func fileOf(id pom.ID, classifier, extension string) layout.Coordinates {
	return layout.Coordinates{Group: id.Group, Artifact: id.Artifact, Version: id.Version, Classifier: classifier, Extension: extension}
}

// readPOM fetches a POM, and the Gradle module file that it announces.
func (r *repository) readPOM(id pom.ID) parsedPOM {
	return r.poms.get(id, func() parsedPOM {
		d, failed := r.fetch(fileOf(id, "", "pom"))
		if d.gradleModule {
			_, failed := r.fetch(fileOf(id, "", "module"))
			r.allowAbsent(failed, id.String()) // Gradle then makes do with the POM
		}
		return parsedPOM{d.project, failed}
	})
}

func (r *repository) loadProject(id pom.ID) (*pom.Project, error) {
	parsed := r.readPOM(id)
	if parsed.fault != nil {
		return nil, parsed.fault.err
	}
	return parsed.project, nil
}

// library fetches a version's POM with its parents and imports.
func (r *repository) library(id pom.ID) *library {
	return r.libraries.get(id, func() *library {
		parsed := r.readPOM(id)
		if parsed.fault != nil {
			return &library{faults: []*fault{parsed.fault}}
		}
		full := r.build(parsed.project)
		return &library{
			model:  &pom.Model{ID: full.ID, Packaging: full.Packaging, Dependencies: full.Dependencies, Relocation: full.Relocation},
			faults: r.faultsOf(full),
		}
	})
}

func (r *repository) build(project *pom.Project) *pom.Model {
	builder := r.builders.Get().(*pom.Builder)
	defer r.builders.Put(builder)
	return builder.Build(project)
}

// faultsOf says why a model is incomplete.
func (r *repository) faultsOf(model *pom.Model) (faults []*fault) {
	for _, id := range model.Missing {
		faults = append(faults, r.readPOM(id).fault)
	}
	if model.Truncated {
		faults = append(faults, &fault{model.String(), errors.New("its parents or imports form a cycle, are too many, or have no exact version")})
	}
	return faults
}
