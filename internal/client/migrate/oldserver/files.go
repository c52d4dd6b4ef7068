package oldserver

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// File is what the server says of a file. What it does not say is zero.
type File struct {
	// Path has no leading slash, and has not been validated.
	Path string
	// Size is -1 if it is unknown.
	Size int64
	// Sums are in lower-case hex, by checksum.Algorithm.
	Sums [4]string
	// Created is the time of the first upload, and Modified that of the last.
	Created, Modified time.Time
	By                string
	// Brief is set if Describe has more to say.
	Brief bool
	// Problem, if set, says why the path cannot be read.
	Problem string
}

// Files visits a repository's files, one at a time and in no order, until visit fails. That includes
// metadata, checksums and the server's own hidden files. Without an error, the listing was whole.
func (s *Server) Files(ctx context.Context, repository string, visit func(File) error) error {
	if s.Kind == Artifactory {
		return s.artifactoryFiles(ctx, repository, visit)
	}
	return s.nexusFiles(ctx, repository, visit)
}

// Download hands a file's body to consume, and does so anew if that fails with an error of the body's.
// The address is made here, since the one in a listing could lead the login to another host.
func (s *Server) Download(ctx context.Context, repository string, path layout.Path, consume func(io.Reader) error) error {
	prefix := "/"
	if s.Kind == Nexus {
		prefix = "/repository/"
	}
	return s.do(ctx, request{path: prefix + escape(repository, path.String()), isFile: true}, consume)
}

// escape also encodes the plus sign, which some servers would read as a space.
func escape(repository, path string) string {
	return strings.ReplaceAll(url.PathEscape(repository)+"/"+layout.Escape(path), "+", "%2B")
}

func (s *Server) nexusFiles(ctx context.Context, repository string, visit func(File) error) error {
	query, seen := url.Values{"repository": {repository}}, map[string]bool{}
	for {
		var page struct {
			Items []struct {
				Path, Uploader            string
				Checksum                  sums
				FileSize                  size
				BlobCreated, LastModified date
			}
			ContinuationToken string
		}
		if err := s.GetJSON(ctx, "/service/rest/v1/assets?"+query.Encode(), &page); err != nil {
			return err
		} else if page.Items == nil {
			return fmt.Errorf("a page of assets has no items: %w", errNotJSON)
		}
		for _, item := range page.Items {
			f := File{
				Path: strings.TrimPrefix(item.Path, "/"), Size: item.FileSize.value(), Sums: item.Checksum.array(),
				Created: item.BlobCreated.Time, Modified: item.LastModified.Time, By: item.Uploader,
			}
			if f.Size == 0 { // which a Nexus that has not recorded the size says too
				f.Size = -1
			}
			if err := visit(f); err != nil {
				return err
			}
		}
		// A page may be short, or empty, where the user may not see its assets.
		token := page.ContinuationToken
		if token == "" {
			return nil
		} else if seen[token] {
			return fmt.Errorf("the pages of %s's assets go in a circle", repository)
		}
		seen[token] = true
		query.Set("continuationToken", token)
	}
}

type sums struct{ MD5, SHA1, SHA256, SHA512 string }

// array leaves out what is no checksum.
func (s sums) array() (all [4]string) {
	for a, text := range [...]string{checksum.MD5: s.MD5, checksum.SHA1: s.SHA1, checksum.SHA256: s.SHA256, checksum.SHA512: s.SHA512} {
		if text = strings.ToLower(text); len(text) == 2*checksum.Algorithm(a).Size() && strings.Trim(text, "0123456789abcdef") == "" {
			all[a] = text
		}
	}
	return all
}

// size is a number or a string of one.
type size struct {
	bytes int64
	known bool
}

func (s *size) UnmarshalJSON(text []byte) error {
	n, err := strconv.ParseInt(strings.Trim(string(text), `"`), 10, 64)
	*s = size{n, err == nil && n >= 0}
	return nil
}

func (s size) value() int64 {
	if !s.known {
		return -1
	}
	return s.bytes
}

// date is zero if it cannot be read, which must not cost the file.
type date struct{ time.Time }

func (d *date) UnmarshalJSON(raw []byte) error {
	var text string
	if milliseconds, err := strconv.ParseInt(string(raw), 10, 64); err == nil && milliseconds > 0 {
		d.Time = time.UnixMilli(milliseconds).UTC()
	} else if json.Unmarshal(raw, &text) == nil {
		for _, format := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
			if at, err := time.Parse(format, text); err == nil {
				d.Time = at.UTC()
				break
			}
		}
	}
	return nil
}
