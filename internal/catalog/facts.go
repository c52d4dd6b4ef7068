package catalog

import (
	"encoding/json"
	"io/fs"
	"slices"
	"strings"

	"repoproxy/internal/layout"
	"repoproxy/internal/pom"
	"repoproxy/internal/version"
)

const (
	// maxCachedPOMBytes bounds the parsed parents and BOMs kept between versions.
	maxCachedPOMBytes = 4 << 20
	// maxEncoded keeps a version within what a table takes.
	maxEncoded = 200 << 10
)

// pomCache holds parsed POMs by their SHA-256, so it is never out of date.
type pomCache struct {
	projects map[[32]byte]*pom.Project
	bytes    int64
}

func (w *worker) parse(file stored) (*pom.Project, error) {
	sum := file.record.Sums.SHA256
	if project := w.poms.projects[sum]; project != nil {
		return project, nil
	}
	if file.record.Size > pom.MaxSize {
		return nil, fs.ErrInvalid
	}
	body, err := file.read()
	if err != nil {
		return nil, err
	}
	project, err := pom.Parse(body)
	if w.poms.bytes += file.record.Size; w.poms.projects == nil || w.poms.bytes > maxCachedPOMBytes {
		w.poms = pomCache{map[[32]byte]*pom.Project{}, file.record.Size}
	}
	w.poms.projects[sum] = project
	return project, err
}

// newestPOM picks a version's POM: for a snapshot the highest build, or the plain
// file if that arrived later.
func newestPOM(files []stored) (newest stored, ok bool) {
	var best layout.Coordinates
	for _, file := range files {
		c, named := file.path.Coordinates()
		if !named || c.Extension != "pom" || c.Classifier != "" {
			continue
		}
		later := version.Compare(c.Version, best.Version) > 0
		if layout.IsSnapshot(c.Version) || layout.IsSnapshot(best.Version) {
			later = file.record.Created.After(newest.record.Created)
		}
		if !ok || later {
			newest, best, ok = file, c, true
		}
	}
	return newest, ok
}

// findPOM looks in the cache only, in the preferred repository and then by priority.
func (w *worker) findPOM(id pom.ID, preferred string) (stored, bool) {
	repositories := []string{preferred}
	for _, u := range w.files.Routing().Upstreams {
		if u.Name() != preferred {
			repositories = append(repositories, u.Name())
		}
	}
	for _, repository := range repositories {
		files, _ := w.filesOf(ID{repository, id.Group, id.Artifact, layout.BaseVersion(id.Version)}) // unreadable is missing
		if file, ok := newestPOM(files); ok {
			return file, true
		}
	}
	return stored{}, false
}

func (w *worker) hasPOM(id pom.ID) bool {
	_, ok := w.findPOM(id, "")
	return ok
}

// read builds a version's facts from its POM, as far as its inputs are cached.
func (w *worker) read(id ID, files []stored) Version {
	v := Version{ID: id}
	file, ok := newestPOM(files)
	if !ok {
		return v
	}
	project, err := w.parse(file)
	if err != nil {
		return v
	}
	m := pom.NewBuilder(func(input pom.ID) (*pom.Project, error) {
		if file, ok := w.findPOM(input, id.Repository); ok {
			return w.parse(file)
		}
		return nil, fs.ErrNotExist
	}).Build(project)
	v.POM, v.Missing, v.Facts, v.Dependencies, v.RelocatedTo = file.path.Name(), m.Missing, m.Facts, m.Dependencies, m.Relocation
	v.Maven = Maven{m.Packaging, m.Parent, m.Imports, m.Plugins, m.Extensions, m.Repositories, m.Properties}
	v.shrink()
	return v
}

// shrink gives up the least useful facts until the version fits.
func (v *Version) shrink() {
	for _, drop := range []func(){
		func() { v.Maven.Properties, v.Maven.Plugins, v.People = nil, nil, nil },
		func() { v.Facts = pom.Facts{Name: clip(v.Name, 200), Description: clip(v.Description, 2000)} },
		func() { v.Dependencies = slices.Clip(v.Dependencies[:min(len(v.Dependencies), 500)]) },
		func() { *v = Version{ID: v.ID, POM: v.POM} },
	} {
		if encoded, err := json.Marshal(v); err == nil && len(encoded) <= maxEncoded {
			return
		}
		drop()
	}
}

func clip(text string, length int) string {
	if text = strings.Join(strings.Fields(text), " "); len(text) <= length {
		return text
	}
	return strings.ToValidUTF8(text[:length], "") + "…"
}

// searchText is the name, the description and the licences, a line each.
func (v *Version) searchText() string {
	var licences []string
	for _, licence := range v.Licenses {
		licences = append(licences, licence.Name)
	}
	return clip(v.Name, 200) + "\n" + clip(v.Description, 1000) + "\n" + clip(strings.Join(licences, "; "), 400)
}
