package warm

import (
	"errors"
	"io"
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/read/graph"
)

// Input is what a run is asked for. The zero Input asks for nothing.
type Input struct {
	// AllowEmpty makes an input that names nothing to fetch a note, not an error.
	AllowEmpty bool

	contents []*input.Contents
}

// AddArgument adds a file, a directory's pom.xml or, if there is no such file,
// coordinates or the path of a version's file.
func (in *Input) AddArgument(argument string) error { return in.add(input.ReadArgument(argument)) }

// AddStream adds any kind of input. A POM's modules and parents are looked for
// relative to name.
func (in *Input) AddStream(name string, stream io.Reader) error {
	return in.add(input.Read(name, stream))
}

func (in *Input) add(contents *input.Contents, err error) error {
	if in.AllowEmpty && errors.Is(err, input.ErrNothing) {
		contents, err = &input.Contents{Notes: []string{err.Error()}}, nil
	}
	if err == nil {
		for _, earlier := range in.contents {
			earlier.SkipModulesOf(contents.Build)
			contents.SkipModulesOf(earlier.Build)
		}
		in.contents = append(in.contents, contents)
	}
	return err
}

// plan reports what an input left out, and returns the jobs for the rest.
func (r *run) plan(c *input.Contents) (jobs []job) {
	r.report.Skipped += len(c.Foreign)
	for _, note := range c.Notes {
		r.note(note)
	}
	for _, entry := range c.Unresolved {
		r.require(&graph.Fault{What: entry.What, Err: errors.New(entry.Reason)}, entry.Origin)
	}
	for _, artifact := range c.Declared {
		jobs = append(jobs, artifactJob(artifact))
	}
	for _, path := range c.Paths {
		jobs = append(jobs, pathJob(path))
	}
	for _, plugins := range []bool{false, true} {
		if entries := slices.DeleteFunc(slices.Clone(c.Catalog), func(a input.Artifact) bool { return a.GradlePlugin != plugins }); len(entries) > 0 {
			jobs = append(jobs, catalogJob{c.Name, entries, plugins})
		}
	}
	if len(c.Files) > 0 {
		jobs = append(jobs, filesJob{c.Name, c.Files})
	}
	if c.Build != nil {
		jobs = append(jobs, buildJob{c.Build})
	}
	return append(jobs, setJobs(c)...)
}
