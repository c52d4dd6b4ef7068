package upstream

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"maps"
	"net/http"
	"slices"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// locate asks for each place where the layout may keep a file, and leaves the one
// that answered in q.
func (u *Upstream) locate(ctx context.Context, path layout.Path, q *query) (found *reply, err error) {
	var unproven error
	err = ErrAbsent
	for _, q.path = range u.Layout().Locations(path) {
		if found, err = u.ask(ctx, *q); errors.Is(err, errMirrorLacks) {
			unproven = err
		} else if !lacks(err) {
			return found, err
		}
	}
	return nil, cmp.Or(unproven, err)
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
