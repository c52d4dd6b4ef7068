package retention

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/xmltext"
	"repoproxy/internal/store/hosted"
)

// source is something that can need a hosted version: another one, or a version of another upstream.
type source struct {
	hosted *version
	// outside may have a range for its version. inherited is set if a hosted POM inherits from it or imports it.
	outside   pom.ID
	inherited bool
}

func (s source) String() string {
	if s.hosted != nil {
		return s.hosted.String()
	}
	return s.outside.String()
}

// descriptor is a file that says what a version needs. At most one of its last three fields is set.
type descriptor struct {
	path layout.Path
	// problem says why it could not be read. words has those of its text, if that is what was deployed.
	problem error
	words   map[string]bool

	outline  *pom.Outline
	mentions []pom.Mention
}

// maxDescriptor bounds the text that is searched for names when it cannot be parsed.
const maxDescriptor = 32 << 20

// readerOf is nil for a file that is no descriptor.
func readerOf(file layout.Path) func(*descriptor, []byte) error {
	switch name := file.Name(); {
	case path.Ext(name) == ".pom":
		return func(d *descriptor, text []byte) (err error) { d.outline, err = pom.ReadOutline(text); return err }
	case path.Ext(name) == ".module":
		return readModule
	case path.Ext(name) == ".ivy", strings.HasPrefix(name, "ivy") && path.Ext(name) == ".xml", strings.HasSuffix(name, "-ivy.xml"):
		return readIvy
	}
	return nil
}

func parseDescriptor(file layout.Path, text []byte) descriptor {
	d := descriptor{path: file}
	if d.problem = readerOf(file)(&d, text); d.problem != nil && len(text) < maxDescriptor {
		d.words = map[string]bool{}
		for word := range strings.FieldsFuncSeq(strings.ReplaceAll(string(text), "\x00", ""), layout.IsForeign) { // UTF-16 has zeros between letters
			d.words[word] = true
		}
	}
	return d
}

func readModule(d *descriptor, text []byte) error {
	module, err := gradle.Parse(text)
	if err != nil {
		return err
	}
	add := func(role pom.Role, group, artifact string, versions ...string) {
		for _, v := range versions {
			if v != "" { // a platform gives it, and is a dependency itself
				d.mentions = append(d.mentions, pom.Mention{ID: pom.ID{Group: group, Artifact: artifact, Version: v}, Role: role})
			}
		}
	}
	add(pom.Needed, module.Component.Group, module.Component.Module, module.Component.Version)
	for _, variant := range module.Variants {
		if at := variant.AvailableAt; at != nil {
			add(pom.Needed, at.Group, at.Module, at.Version)
		}
		for _, on := range variant.Dependencies {
			add(pom.Needed, on.Group, on.Module, candidates(on.Version)...)
		}
		for _, on := range variant.Constraints {
			add(pom.Managed, on.Group, on.Module, candidates(on.Version)...)
		}
		for _, file := range variant.Files {
			if at, err := file.Path(d.path); err == nil && at.Dir() != d.path.Dir() {
				c, _ := at.Project()
				add(pom.Needed, c.Group, c.Artifact, c.Version)
			}
		}
	}
	return nil
}

// candidates takes "the latest but these" for any version.
func candidates(v gradle.Constraint) []string {
	all := []string{v.Strictly, v.Requires, v.Prefers}
	if len(v.Rejects) > 0 && slices.ContainsFunc(all, func(text string) bool { return strings.HasPrefix(text, "latest.") }) {
		return []string{"+"}
	}
	return all
}

func readIvy(d *descriptor, text []byte) error {
	type named struct {
		Org          string `xml:"org,attr"`
		Organisation string `xml:"organisation,attr"`
		Name         string `xml:"name,attr"`
		Module       string `xml:"module,attr"`
		Rev          string `xml:"rev,attr"`
		Revision     string `xml:"revision,attr"`
	}
	var module struct {
		Info struct {
			named
			Extends []named `xml:"extends"`
		} `xml:"info"`
		Dependencies struct {
			All []named `xml:",any"`
		} `xml:"dependencies"`
	}
	body, err := xmltext.Body(text)
	if err == nil {
		err = xml.Unmarshal(body, &module)
	}
	for _, on := range append(module.Dependencies.All, module.Info.Extends...) {
		if id := (pom.ID{Group: cmp.Or(on.Org, on.Organisation, module.Info.Organisation), Artifact: cmp.Or(on.Name, on.Module), Version: cmp.Or(on.Rev, on.Revision)}); id.Version != "" {
			d.mentions = append(d.mentions, pom.Mention{ID: id})
		}
	}
	return err
}

// descriptors reads those of a source: of a snapshot, every build's. It changes nothing, so several may run at once.
func (p *pass) descriptors(ctx context.Context, s source) (all []descriptor, _ error) {
	if p.tick(); s.hosted == nil {
		return p.outside(ctx, s)
	}
	for _, file := range s.hosted.files {
		if readerOf(file) == nil {
			continue
		}
		switch text, err := s.hosted.store.ReadSound(ctx, file, maxDescriptor); {
		case errors.Is(err, hosted.ErrDamaged):
			all = append(all, descriptor{path: file, problem: fmt.Errorf("%w; see 'repoproxy verify'", err)})
		case err == nil:
			all = append(all, parseDescriptor(file, text))
		case !errors.Is(err, fs.ErrNotExist):
			return nil, fmt.Errorf("hosted repository %s: %w", s.hosted.repository, err)
		}
	}
	return all, nil
}
