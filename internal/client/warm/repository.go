package warm

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/pick"
)

// repository is the server's projects as one kind of build sees them. It is safe for
// concurrent use.
type repository struct {
	*run
	route       route
	endpoint    *endpoint
	environment *pom.Environment

	poms, gradlePOMs memo[pom.ID, parsedPOM]
	libraries        memo[pom.ID, *graph.Library]
	// managements lets the many libraries of one parent or BOM share theirs.
	managements memo[[sha256.Size]byte, pom.Management]

	builders, gradleBuilders sync.Pool
}

type parsedPOM struct {
	project         *pom.Project
	announcesModule bool
	fault           *graph.Fault
}

func newRepository(r *run, via route, environment *pom.Environment) *repository {
	repo := &repository{run: r, route: via, endpoint: r.endpointNamed(via.name), environment: environment}
	repo.builders.New = func() any { return pom.NewBuilder(repo.loadProject) }
	repo.gradleBuilders.New = func() any { return pom.NewBuilder(repo.loadForGradle) }
	return repo
}

func (r *repository) readMetadata(_ context.Context, path layout.Path) ([]byte, error) {
	d := r.get(path)
	return d.metadata, d.err
}

func (r *repository) fetchPath(path layout.Path) (document, *graph.Fault) {
	d := r.get(path)
	if d.err != nil {
		return d, &graph.Fault{What: d.prefix + path.String(), Err: d.err}
	}
	return d, nil
}

// fetch gets the file that c names, which for a snapshot is its newest build.
func (r *repository) fetch(c layout.Coordinates) (document, *graph.Fault) {
	exact, err := pick.Exact(r.ctx, r.readMetadata, c)
	var path layout.Path
	if err == nil {
		path, err = exact.Path()
	}
	if err != nil {
		return document{}, &graph.Fault{What: c.Group + ":" + c.Artifact + ":" + c.Version, Err: err}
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
		if failed == nil {
			d.project = d.project.In(r.environment)
		}
		if d.announcesModule {
			_, failed := r.fetch(fileOf(id, "", "module"))
			r.optional(failed, id.String())
		}
		return parsedPOM{d.project, d.announcesModule, failed}
	})
}

// Versions is graph.Source's.
func (r *repository) Versions(c layout.Coordinates, _ string) ([]string, error) {
	return pick.Versions(r.ctx, r.readMetadata, c)
}

// Library is graph.Source's.
func (r *repository) Library(e graph.Edge) *graph.Library { return r.library(e.ID) }

// Module is graph.Source's.
func (r *repository) Module(s graph.Stop) (*gradle.Module, *graph.Fault) {
	if !s.AnnouncesModule && !s.HasModule || s.Fileless {
		return nil, nil
	}
	d, failed := r.fetch(fileOf(s.ID, "", "module"))
	if failed != nil || len(d.module.Variants) == 0 {
		return nil, failed
	}
	return d.module, nil
}

// fetchNamed fetches a file by its place beside a version's POM, and reports whether
// that is in the version's own directory.
func (r *repository) fetchNamed(id pom.ID, file gradle.File) (own bool, _ *graph.Fault) {
	beside, err := id.Path()
	var path layout.Path
	if err == nil {
		path, err = file.Path(beside)
	}
	if err != nil {
		return true, &graph.Fault{What: id.String(), Err: err}
	}
	var failed *graph.Fault
	// A snapshot's module file names its files without the build's timestamp.
	if c, ok := path.Coordinates(); ok && layout.IsSnapshot(c.Version) {
		if layout.BaseVersion(id.Version) == c.Version {
			c.Version = id.Version
		}
		_, failed = r.fetch(c)
	} else {
		_, failed = r.fetchPath(path)
	}
	return strings.HasPrefix(path.String(), strings.TrimSuffix(beside.String(), beside.Name())), failed
}

func (r *repository) loadProject(id pom.ID) (*pom.Project, error) { return r.readPOM(id).loaded() }

func (p parsedPOM) loaded() (*pom.Project, error) {
	if p.fault != nil {
		return nil, p.fault.Err
	}
	return p.project, nil
}

// library fetches a version's POM with its parents and imports.
func (r *repository) library(id pom.ID) *graph.Library {
	return r.libraries.get(id, func() *graph.Library {
		parsed := r.readPOM(id)
		if parsed.fault != nil {
			return &graph.Library{Faults: []*graph.Fault{parsed.fault}}
		}
		full := r.build(parsed.project)
		return &graph.Library{
			Model:      graph.Outline(full),
			InGradle:   r.modelInGradle(parsed.project, full),
			Management: r.managementOf(full), AnnouncesModule: parsed.announcesModule, Faults: r.faultsOf(full),
		}
	})
}

func (r *repository) managementOf(model *pom.Model) pom.Management {
	digest := sha256.New()
	for _, d := range model.Managed {
		fmt.Fprintln(digest, d.Group, d.Artifact, d.Version, d.Type, d.Classifier, d.Exclusions)
	}
	return r.managements.get([sha256.Size]byte(digest.Sum(nil)), func() pom.Management {
		management := pom.Management{}
		management.Add(model.Managed)
		return management
	})
}

func (r *repository) build(project *pom.Project) *pom.Model {
	builder := r.builders.Get().(*pom.Builder)
	defer r.builders.Put(builder)
	return builder.Build(project)
}

// faultsOf says why a model is incomplete.
func (r *repository) faultsOf(model *pom.Model) (faults []*graph.Fault) {
	for _, id := range model.Missing {
		faults = append(faults, r.readPOM(id).fault)
	}
	if model.Truncated {
		faults = append(faults, &graph.Fault{What: model.String(), Err: errors.New("its parents or imports form a cycle, are too many, or have no exact version")})
	}
	return faults
}
