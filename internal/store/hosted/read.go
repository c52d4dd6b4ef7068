package hosted

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"html"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

func isHidden(name string) bool { return strings.Contains("/"+name, "/.") }

// RoundTrip answers the read path as a server would.
func (r *Repository) RoundTrip(request *http.Request) (*http.Response, error) {
	response := &http.Response{StatusCode: http.StatusNotFound, Header: http.Header{}, Body: http.NoBody, Request: request}
	path, err := layout.Parse(request.URL.Path)
	if err != nil || isHidden(path.String()) {
		return response, nil
	}
	if path.Kind() == layout.Directory {
		names, err := r.names(request.Context(), path)
		var page strings.Builder
		for _, name := range names {
			fmt.Fprintf(&page, `<a href="./%s"></a>`, html.EscapeString(layout.Escape(name)))
		}
		response.StatusCode, response.ContentLength, response.Body = http.StatusOK, int64(page.Len()), io.NopCloser(strings.NewReader(page.String()))
		return respond(response, err)
	}
	body, e, err := r.tree.open(request.Context(), path.String())
	if errors.Is(err, fs.ErrNotExist) {
		return response, nil
	} else if err != nil {
		return nil, err
	}
	etag := `"` + e.etag + `"`
	if request.Header.Get("If-None-Match") == etag {
		response.StatusCode = http.StatusNotModified
		return respond(response, body.Close())
	}
	if e.size <= maxDocument && (path.Name() == layout.MavenMetadata || path.Name() == layout.RepoMetadata) {
		// A tree that is copied over this one replaces metadata, and leaves its old checksums.
		var document bytes.Buffer
		_, sums, err := digest(&document, body)
		if err := errors.Join(err, body.Close()); err != nil {
			return nil, err
		}
		body = io.NopCloser(&document)
		response.Header.Set("X-Checksum-Sha1", sums.Hex(checksum.SHA1))
	} else if sums, ok := e.note.sums(); ok {
		response.Header.Set("X-Checksum-Sha1", sums.Hex(checksum.SHA1))
		e.modified = e.note.At
	}
	response.Header.Set("ETag", etag)
	response.Header.Set("Last-Modified", e.modified.UTC().Format(http.TimeFormat))
	response.StatusCode, response.ContentLength, response.Body = http.StatusOK, e.size, body
	return response, nil
}

func respond(response *http.Response, err error) (*http.Response, error) {
	if err != nil {
		return nil, err
	}
	return response, nil
}

// names lists a directory, without hidden files and checksums.
func (r *Repository) names(ctx context.Context, dir layout.Path) (names []string, err error) {
	err = r.tree.list(ctx, dir.String(), false, func(name string) bool {
		if path, err := dir.Child(name); err == nil && !isHidden(name) && path.Kind() != layout.Checksum {
			names = append(names, name)
		}
		return true
	})
	slices.Sort(names)
	return names, err
}

// maxDocument bounds what is read into memory.
const maxDocument = 8 << 20

// read returns a document and its ETag, which is empty if there is no document.
func (r *Repository) read(ctx context.Context, name string) (document []byte, etag string, _ error) {
	body, e, err := r.tree.open(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", nil
	} else if err != nil {
		return nil, "", err
	}
	defer body.Close()
	document, err = io.ReadAll(io.LimitReader(body, maxDocument))
	return document, e.etag, err
}

// Read returns a small file, such as a POM.
func (r *Repository) Read(ctx context.Context, path layout.Path) ([]byte, error) {
	document, etag, err := r.read(ctx, path.String())
	if err == nil && etag == "" {
		err = fs.ErrNotExist
	}
	return document, err
}

// File describes a deployed file.
type File struct {
	Path layout.Path
	Size int64
	Sums checksum.Sums
	// By is empty for a file that was copied into the tree.
	By string
	At time.Time
}

func (r *Repository) describe(ctx context.Context, path layout.Path) (File, error) {
	body, e, err := r.tree.open(ctx, path.String())
	if err != nil {
		return File{}, err
	}
	defer body.Close()
	file, noted := File{Path: path, Size: e.size, At: e.modified.UTC()}, false
	if file.Sums, noted = e.note.sums(); noted {
		file.By, file.At = e.note.By, e.note.At
	} else {
		_, file.Sums, err = digest(io.Discard, body)
	}
	return file, err
}

// Files describes the artifacts and signatures in a version's directory, by name.
func (r *Repository) Files(ctx context.Context, dir layout.Path) (files []File, _ error) {
	names, err := r.names(ctx, dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		path, _ := dir.Child(name) // names has checked it
		if _, inProject := path.Project(); !inProject {
			continue
		}
		if file, err := r.describe(ctx, path); err == nil {
			files = append(files, file)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return files, nil
}

// Versions visits one file of each version's directory, until visit returns false.
func (r *Repository) Versions(ctx context.Context, visit func(layout.Path) bool) error {
	var last layout.Path
	return r.tree.list(ctx, "", true, func(name string) bool {
		path, _ := layout.Parse(name)
		if _, inProject := path.Project(); !inProject || isHidden(name) || path.Dir() == last {
			return true
		}
		last = path.Dir()
		return visit(path)
	})
}

// projects remembers one file of each project, since finding them reads the whole tree.
type projects struct {
	mu     sync.Mutex
	files  map[layout.Path]layout.Path // by the project's directory
	listed time.Time
}

func (p *projects) add(file layout.Path) {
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
