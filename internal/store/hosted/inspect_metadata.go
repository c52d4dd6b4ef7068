package hosted

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/merge"
)

// checkDocument goes by parsing, as the read path does: a tree that was copied over
// this one leaves a document's checksums behind.
func checkDocument(name string, body io.Reader) error {
	document, err := io.ReadAll(io.LimitReader(body, fetch.MaxDocument))
	if err != nil {
		return err
	}
	format := merge.RepoMetadata
	if path.Base(name) == layout.MavenMetadata {
		format = merge.MavenMetadata
	}
	if err := format.Check(document); err != nil {
		return fmt.Errorf("unreadable metadata, which 'repoproxy reindex' writes again: %w", err)
	}
	return nil
}

// record reports a snapshot's buildsFile if it cannot be read.
func (in *inspector) record(name string) error {
	stored, etag, err := in.read(in.ctx, name)
	if _, readable := parsePublications(stored); etag != "" && !readable {
		in.Report(Finding{Path: name, Condition: Damaged, Problem: "unreadable order of builds, which 'repoproxy reindex' writes again"})
	}
	return err
}

// listed reports what a directory's metadata names and the directory lacks.
func (in *inspector) listed(dir layout.Path, names, seen map[string]bool, h holding) error {
	for _, name := range [...]string{layout.MavenMetadata, layout.RepoMetadata} {
		if !names[name] {
			continue
		}
		document, etag, _ := in.read(in.ctx, dir.String()+name) // its damage has been reported
		missing, err := in.lacking(dir, name, document, seen)
		if err != nil {
			return err
		} else if len(missing) == 0 {
			continue
		} else if _, now, _ := in.read(in.ctx, dir.String()+name); now != etag {
			continue // metadata leaves a file before it goes
		}
		for _, entry := range missing {
			seen[entry] = true
			f := Finding{Path: dir.String() + entry, Condition: Damaged, Problem: "missing, although " + name + " names it"}
			if h.files {
				in.Report(f)
			} else {
				in.unlessImported = append(in.unlessImported, f)
			}
		}
	}
	return nil
}

// lacking looks afresh at what a document names, since it may be newer than the directory's listing.
func (in *inspector) lacking(dir layout.Path, name string, document []byte, seen map[string]bool) (missing []string, _ error) {
	said := merge.Summary{Versions: projectsIn(document)}
	if name == layout.MavenMetadata {
		said, _ = merge.Summarize(document)
	}
	for _, below := range said.Versions {
		if sub, err := dir.Child(below + "/"); err == nil && sub.Parent() == dir && !seen[below+"/"] {
			found, err := in.names(in.ctx, sub)
			if err != nil {
				return nil, err
			} else if len(found) == 0 { // metadata that is left there speaks for itself
				missing = append(missing, below+"/")
			}
		}
	}
	if !isSnapshotDir(dir) || said.Build == "" && len(said.Builds) == 0 {
		return missing, nil
	}
	files, err := (&change{Repository: in.Repository, ctx: in.ctx}).files(dir)
	base := strings.TrimSuffix(baseName(dir), "SNAPSHOT")
	if len(said.Builds) == 0 && !slices.ContainsFunc(files, func(f file) bool { return f.build == said.Build }) {
		said.Builds = []merge.SnapshotFile{{Extension: "pom", Value: base + said.Build}}
	}
	for _, entry := range said.Builds {
		build, kind := buildName.FindString(strings.TrimPrefix(entry.Value, base)), kindOf(entry.Classifier, entry.Extension)
		wanted := baseName(dir.Parent()) + "-" + entry.Value + kind
		if !seen[wanted] && !slices.Contains(missing, wanted) && !slices.ContainsFunc(files, func(f file) bool { return f.build == build && f.kind == kind }) {
			missing = append(missing, wanted)
		}
	}
	return missing, err
}
