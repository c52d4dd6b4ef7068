package upstream

import (
	"bufio"
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// maxListing bounds a directory page. Maven 1 keeps all of a group's jars in one.
const maxListing = 16 << 20

// locate asks for each place where the layout may keep a file, and leaves the one
// that answered in q.
func (u *Upstream) locate(ctx context.Context, path layout.Path, q *query) (found *reply, err error) {
	err = ErrAbsent
	for _, q.path = range u.Layout().Locations(path) {
		if found, err = u.ask(ctx, *q); !errors.Is(err, ErrAbsent) {
			break
		}
	}
	return found, err
}

// generate makes up for a version list or a POM that the upstream lacks, or returns absent.
func (r *Response) generate(absent error) (err error) {
	u := r.upstream
	if project, ok := r.path.ListedProject(); ok && r.path.Name() == layout.MavenMetadata && u.Layout().Translates() {
		r.generated, err = u.listVersions(r.ctx, project)
	} else if jar, ok := pom.JarOf(r.path); ok && u.config.GeneratePOMs {
		err = r.generatePOM(jar)
	}
	if err == nil && r.generated == nil {
		return absent
	}
	return err
}

func (r *Response) generatePOM(jar layout.Path) error {
	var q query
	reply, err := r.upstream.locate(r.ctx, jar, &q)
	if err != nil {
		return err
	}
	// A server that answers everything with a page has no jar either.
	start, err := r.upstream.readAll(r.ctx, q.path, reply, sniffLength)
	if err == nil {
		err = checkContent(jar.Name(), bufio.NewReaderSize(bytes.NewReader(start), sniffLength))
	}
	if err != nil {
		return r.Reject(err)
	}
	r.Modified, _ = http.ParseTime(reply.Header.Get("Last-Modified")) // a bad date is no date
	r.generated = pom.Minimal(jar)
	return nil
}

// listVersions makes a maven-metadata.xml from directory pages.
func (u *Upstream) listVersions(ctx context.Context, project layout.Coordinates) ([]byte, error) {
	versions, absent := map[string]bool{}, ErrAbsent
	for dirs := u.Layout().VersionDirs(project); len(dirs) > 0; dirs = dirs[1:] {
		names, err := u.List(ctx, dirs[0])
		if err == nil || errors.Is(err, ErrDirectory) {
			absent = ErrDirectory
		} else if !errors.Is(err, ErrAbsent) {
			return nil, err
		}
		for _, name := range names {
			if version, deeper := u.Layout().VersionIn(project, dirs[0], name); deeper {
				dirs = append(dirs, dirs[0]+name)
			} else if version != "" {
				versions[version] = true
			}
		}
	}
	if len(versions) == 0 {
		return nil, absent
	}
	text, err := xml.MarshalIndent(struct {
		XMLName  xml.Name `xml:"metadata"`
		Group    string   `xml:"groupId"`
		Artifact string   `xml:"artifactId"`
		Versions []string `xml:"versioning>versions>version"`
	}{Group: project.Group, Artifact: project.Artifact, Versions: slices.Sorted(maps.Keys(versions))}, "", "  ")
	return slices.Concat([]byte(xml.Header), text, []byte("\n")), err
}

// List returns the entries that a directory's page links to, subdirectories with a slash.
func (u *Upstream) List(ctx context.Context, dir string) ([]string, error) {
	reply, err := u.ask(ctx, query{path: dir, optional: true})
	if refused, ok := errors.AsType[refusedError](err); ok && refused.status == http.StatusForbidden {
		return nil, ErrDirectory // many servers turn listings off that way
	} else if err != nil {
		return nil, err
	}
	base := reply.Request.URL
	page, err := u.readAll(ctx, dir, reply, maxListing+1)
	if err == nil && len(page) > maxListing {
		err = fmt.Errorf("the listing of %s is larger than %d MiB", dir, maxListing>>20)
	}
	if err != nil {
		return nil, u.unavailable(err)
	}
	return linkedEntries(page, base), nil
}

func linkedEntries(page []byte, base *url.URL) []string {
	names := map[string]bool{}
	tokens := html.NewTokenizer(bytes.NewReader(page))
	for tokens.Next() != html.ErrorToken {
		token := tokens.Token()
		for _, attribute := range token.Attr {
			if token.Data != "a" || attribute.Key != "href" {
				continue
			}
			if link, err := base.Parse(attribute.Val); err == nil {
				name, below := strings.CutPrefix(link.Path, base.Path)
				if _, err := layout.Parse(name); err == nil && below && name != "" && !strings.Contains(strings.TrimSuffix(name, "/"), "/") {
					names[name] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}
