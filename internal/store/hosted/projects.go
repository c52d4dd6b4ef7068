package hosted

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/maven/layout"
)

// projects remembers one file of each project, since finding them reads the whole tree.
type projects struct {
	mu     sync.Mutex
	files  map[layout.Path]layout.Path // by the project's directory
	listed time.Time
	// groups has those that were ever seen to have a file, and the files outside any, as the
	// keys of a set. surveyed is set once the whole tree has been read for them.
	groups   sync.Map
	surveyed atomic.Bool
}

func (p *projects) noteGroup(file layout.Path) {
	if file.Kind() != layout.Loose {
		file = file.Parent().Parent()
	}
	p.groups.Store(file, true)
}

// mayHold reports whether a file could be the repository's, so that another upstream's
// could be an impostor. Only a survey can rule a group out.
func (p *projects) mayHold(file layout.Path) bool {
	if !p.surveyed.Load() {
		return true
	}
	has := func(group layout.Path) bool { _, seen := p.groups.Load(group); return seen }
	if _, inVersion := file.Project(); inVersion {
		return has(file.Parent().Parent())
	} else if file.Kind() == layout.Metadata { // a project's, or a snapshot's
		return has(file.Parent()) || isSnapshotDir(file.Dir()) && has(file.Parent().Parent())
	}
	return has(file)
}

func (p *projects) add(file layout.Path) {
	p.noteGroup(file)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.files != nil {
		p.files[file.Parent()] = file
	}
}

func (p *projects) forget() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.listed = time.Time{}
}

// Projects returns one file of each project. Another replica's show within five minutes.
func (r *Repository) Projects(ctx context.Context) ([]layout.Path, error) {
	p := &r.projects
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.listed) > 5*time.Minute {
		files := map[layout.Path]layout.Path{}
		if err := r.Versions(ctx, func(file layout.Path) bool { files[file.Parent()] = file; return true }); err != nil {
			return nil, err
		}
		p.files, p.listed = files, time.Now()
	}
	return slices.Collect(maps.Values(p.files)), nil
}
