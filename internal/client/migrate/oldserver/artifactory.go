package oldserver

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
)

const (
	searchPage   = 1000
	searchFields = `"repo","path","name","size","actual_sha1","sha256","created","modified"`
	// walkers is how many folders are asked for at once.
	walkers = 8
)

// artifactoryFiles takes the first way that the edition and the login allow: the search needs
// a login, and the deep list a paid edition too.
func (s *Server) artifactoryFiles(ctx context.Context, repository string, visit func(File) error) error {
	var began bool
	noting := func(f File) error { began = true; return visit(f) }
	isRefused := func(err error) bool { return !began && StatusOf(err) != 0 && !IsOutage(err) }
	if !s.Anonymous() {
		err := s.search(ctx, repository, searchFields+`,"created_by"`, noting)
		if err != nil && !began && StatusOf(err) != http.StatusForbidden { // the deployer then costs a request for each file
			err = s.search(ctx, repository, searchFields, noting)
		}
		// A search finds nothing in a repository that the user may not read, where the other ways say so.
		if !isRefused(err) && (err != nil || began) {
			return err
		}
		if err := s.deepList(ctx, repository, noting); !isRefused(err) && (began || !errors.Is(err, errNotJSON)) {
			return err
		}
	}
	return s.walk(ctx, repository, []string{""}, visit)
}

// search does not sort, which the free edition refuses. The answer's total is that of the page, and
// a server may shorten pages, so only an empty one is the end.
func (s *Server) search(ctx context.Context, repository, fields string, visit func(File) error) error {
	name, _ := json.Marshal(repository) // a string always can be
	var previous string
	for offset := 0; ; {
		var page struct {
			Results []struct {
				Path, Name, SHA256 string
				SHA1               string `json:"actual_sha1"`
				By                 string `json:"created_by"`
				Size               size
				Created, Modified  date
			}
		}
		query := fmt.Sprintf(`items.find({"repo":%s,"type":"file"}).include(%s).offset(%d).limit(%d)`, name, fields, offset, searchPage)
		if err := s.decode(ctx, request{path: "/api/search/aql", search: query}, &page); err != nil {
			return err
		} else if page.Results == nil {
			return fmt.Errorf("a search has no results: %w", errNotJSON)
		} else if len(page.Results) == 0 {
			return nil
		}
		first := page.Results[0].Path + "/" + page.Results[0].Name
		if first == previous {
			return fmt.Errorf("the search in %s gives the same page again", repository)
		}
		previous, offset = first, offset+len(page.Results)
		for _, row := range page.Results {
			if err := visit(File{
				Path: strings.TrimPrefix(row.Path+"/"+row.Name, "./"), Size: row.Size.value(), Sums: sums{SHA1: row.SHA1, SHA256: row.SHA256}.array(),
				Created: row.Created.Time, Modified: row.Modified.Time, By: row.By, Brief: row.By == "",
			}); err != nil {
				return err
			}
		}
	}
}

// deepList reads a list that has no pages. It goes through a temporary file, so that it
// can be asked for again without a file being visited twice, and takes no memory.
func (s *Server) deepList(ctx context.Context, repository string, visit func(File) error) error {
	spool, err := platform.NewTempFile()
	if err != nil {
		return err
	}
	defer spool.Close()
	var length int64
	err = s.do(ctx, request{path: "/api/storage/" + escape(repository, "") + "?list&deep=1&listFolders=0"}, func(body io.Reader) (err error) {
		if length, err = io.Copy(io.NewOffsetWriter(spool, 0), body); err != nil {
			return err
		}
		if err = readDeepList(io.NewSectionReader(spool, 0, length), func(File) error { return nil }); err != nil && !errors.Is(err, errNotJSON) {
			return transient{fmt.Errorf("the list of %s's files broke off: %w", repository, err)}
		}
		return err
	})
	if err != nil {
		return err
	}
	return readDeepList(io.NewSectionReader(spool, 0, length), visit)
}

func readDeepList(list io.Reader, visit func(File) error) error {
	decoder := json.NewDecoder(bufio.NewReader(list))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return errNotJSON
	}
	for decoder.More() {
		if key, err := decoder.Token(); err != nil {
			return err
		} else if key == "files" {
			return readDeepFiles(decoder, visit)
		} else if err := decoder.Decode(new(json.RawMessage)); err != nil {
			return err
		}
	}
	return errNotJSON
}

func readDeepFiles(decoder *json.Decoder, visit func(File) error) error {
	_, err := decoder.Token()
	for err == nil && decoder.More() {
		var e struct {
			URI, SHA1, SHA2 string
			Folder          bool
			Size            size
			LastModified    date
		}
		if err = decoder.Decode(&e); err == nil && !e.Folder {
			err = visit(File{Path: strings.TrimPrefix(e.URI, "/"), Size: e.Size.value(), Sums: sums{SHA1: e.SHA1, SHA256: e.SHA2}.array(), Modified: e.LastModified.Time, Brief: true})
		}
	}
	if err == nil {
		_, err = decoder.Token() // the closing bracket
	}
	return err
}

// walk visits the files below some folders, which end in a slash but for the root. It gives only their names.
func (s *Server) walk(ctx context.Context, repository string, folders []string, visit func(File) error) error {
	for ; len(folders) > 0; folders = folders[min(walkers, len(folders)):] {
		answers := make([]struct {
			Children []struct {
				URI    string
				Folder bool
			}
		}, min(walkers, len(folders)))
		group, asking := errgroup.WithContext(ctx)
		for i := range answers {
			group.Go(func() error {
				err := s.GetJSON(asking, "/api/storage/"+escape(repository, strings.TrimSuffix(folders[i], "/")), &answers[i])
				if err == nil && answers[i].Children == nil {
					err = fmt.Errorf("the folder /%s has no children: %w", folders[i], errNotJSON)
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		var below []string
		for i, answer := range answers {
			for _, child := range answer.Children {
				path := folders[i] + strings.TrimPrefix(child.URI, "/")
				// A folder with a bad name is not entered, but passed on for the caller to refuse.
				if _, err := layout.Parse(path + "/"); child.Folder && err == nil && path != "" {
					below = append(below, path+"/")
				} else if err := visit(File{Path: path, Size: -1, Brief: true}); err != nil {
					return err
				}
			}
		}
		if err := s.walk(ctx, repository, below, visit); err != nil {
			return err
		}
	}
	return nil
}

// Describe completes a file that is Brief, at the cost of a request.
func (s *Server) Describe(ctx context.Context, repository string, f File) (File, error) {
	if _, err := layout.Parse(f.Path); err != nil || !f.Brief {
		return f, err
	}
	var info struct {
		Size                  size
		Checksums             sums
		Created, LastModified date
		CreatedBy             string
	}
	if err := s.GetJSON(ctx, "/api/storage/"+escape(repository, f.Path), &info); err != nil {
		return f, err
	}
	for a, sum := range info.Checksums.array() {
		f.Sums[a] = cmp.Or(f.Sums[a], sum)
	}
	if f.Size < 0 {
		f.Size = info.Size.value()
	}
	f.Created, f.Modified = cmp.Or(f.Created, info.Created.Time), cmp.Or(f.Modified, info.LastModified.Time)
	f.By, f.Brief = info.CreatedBy, false
	return f, nil
}
