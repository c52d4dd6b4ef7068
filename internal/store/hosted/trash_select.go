package hosted

import (
	"context"
	"slices"
	"time"

	"repoproxy/internal/maven/layout"
)

// Selection names some of the trash. The zero Selection is all of it.
type Selection struct {
	// Path is a file, or a version's directory with or without its slash.
	Path layout.Path
	// ID is that of one removal.
	ID string
}

// isFile reports whether s names one file of an entry, and not its directory.
func (s Selection) isFile(e *trashEntry) bool {
	return s.Path.Kind() != layout.Directory && e.Dir == s.Path.Dir().String()
}

func (s Selection) files(e *trashEntry) []savedFile {
	return slices.DeleteFunc(slices.Clone(e.Files), func(f savedFile) bool { return s.isFile(e) && f.Name != s.Path.Name() })
}

// selected returns the loaded entries that have something of s, the latest first.
func (r *Repository) selected(ctx context.Context, s Selection) ([]*trashEntry, error) {
	folders := []string{""}
	if s.Path != (layout.Path{}) {
		folders = []string{trashFolder(s.Path.Dir())}
	}
	if dir, err := layout.Parse(s.Path.String() + "/"); err == nil && s.Path.Kind() != layout.Directory {
		folders = append(folders, trashFolder(dir))
	}
	for _, folder := range folders {
		entries, err := r.trashEntries(ctx, folder)
		if err == nil {
			entries, err = r.loadEntries(ctx, slices.DeleteFunc(entries, func(e *trashEntry) bool { return s.ID != "" && e.id != s.ID }))
		}
		if entries = slices.DeleteFunc(entries, func(e *trashEntry) bool { return len(s.files(e)) == 0 }); err != nil || len(entries) > 0 {
			return entries, err
		}
	}
	return nil, nil
}

// Trashed describes a version, or a file, that was removed.
type Trashed struct {
	Repository string `json:"repository"`
	// Name is G:A:V, or a file's path.
	Name string `json:"name"`
	Path string `json:"path"`
	// ID is shared by all that one prune or one deletion removed.
	ID      string    `json:"id"`
	Pruned  bool      `json:"pruned"`
	By      string    `json:"by"`
	At      time.Time `json:"at"`
	Expires time.Time `json:"expires"`
	Files   int       `json:"files"`
	Bytes   int64     `json:"bytes"`
}

func (r *Repository) describeEntry(e *trashEntry, files []savedFile, asFile bool) Trashed {
	first := e.pathOf(files[0])
	t := Trashed{Repository: r.name, Name: first.String(), Path: first.String(), ID: e.id, Pruned: e.Pruned, By: e.By, At: e.at, Expires: e.at.Add(TrashTime), Files: len(files)}
	if project, ok := first.Project(); ok && !asFile && (e.Whole || len(files) > 1) {
		t.Name, t.Path = project.GAV(), e.Dir
	}
	for _, f := range files {
		t.Bytes += f.Size
	}
	return t
}

// Trash lists what can be restored, the latest first.
func (r *Repository) Trash(ctx context.Context, s Selection) (all []Trashed, _ error) {
	entries, err := r.selected(ctx, s)
	for _, e := range entries {
		all = append(all, r.describeEntry(e, s.files(e), s.isFile(e)))
	}
	return all, err
}

// EraseTrash removes some of the trash for good, and describes that.
func (r *Repository) EraseTrash(ctx context.Context, s Selection) (erased []Trashed, _ error) {
	entries, err := r.selected(ctx, s)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		erased = append(erased, r.describeEntry(e, s.files(e), s.isFile(e)))
	}
	if s == (Selection{}) { // which includes what is damaged or half written
		if entries, err = r.trashEntries(ctx, ""); err != nil {
			return nil, err
		}
	}
	return erased, each(ctx, entries, func(e *trashEntry) error {
		files := s.files(e)
		if len(files) == len(e.Files) {
			return r.dropEntry(ctx, e)
		} else if err := r.trash.remove(ctx, files[0].Copy); err != nil {
			return err
		}
		e.Files = slices.DeleteFunc(e.Files, func(f savedFile) bool { return f.Name == files[0].Name })
		return r.putManifest(ctx, e)
	})
}
