package catalog

import (
	"encoding/json"
	"hash/fnv"
	"io/fs"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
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
// file if that arrived later. Failing that it takes one under another name, since
// an sbt plugin's lacks the suffix that its directory has.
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
	for _, file := range files {
		if _, named := file.path.Coordinates(); !ok && !named && strings.HasSuffix(file.path.Name(), ".pom") {
			return file, true
		}
	}
	return newest, ok
}

// findPOM fetches nothing. It looks in the preferred repository and then by priority.
func (w *worker) findPOM(id pom.ID, preferred string) (stored, bool) {
	if !fitsKey(id.String()) {
		return stored{}, false
	}
	repositories := []string{preferred}
	for _, u := range w.files.Routing().Upstreams {
		if u.Name() != preferred {
			repositories = append(repositories, u.Name())
		}
	}
	for _, repository := range repositories {
		in := ID{repository, id.Group, id.Artifact, layout.BaseVersion(id.Version)}
		if w.isHosted(repository) {
			// This spares a bucket a request for every public parent. A version that is
			// catalogued later wakes those that missed it.
			if _, known := w.texts.Get(in.key()); !known {
				continue
			}
		}
		files, _ := w.filesOf(in) // unreadable is missing
		if file, ok := newestPOM(files); ok {
			return file, true
		}
	}
	return stored{}, false
}

// stamp changes when the POM of any of inputs arrives, changes or goes.
func (w *worker) stamp(inputs []pom.ID, preferred string) (sum uint64) {
	for _, input := range inputs {
		if file, ok := w.findPOM(input, preferred); ok {
			sum += file.stamp()
		}
	}
	return sum
}

func (s stored) stamp() uint64 {
	hash := fnv.New64a()
	hash.Write(s.record.Sums.SHA256[:])
	return hash.Sum64()
}

// read builds a version's facts from its POM, as far as its inputs are cached.
// lenders are the other repositories that inputs came from.
func (w *worker) read(id ID, files []stored) (e entry, lenders []string) {
	e.ID = id
	file, ok := newestPOM(files)
	if !ok {
		return e, nil
	}
	project, err := w.parse(file)
	if err != nil {
		return e, nil
	}
	stamps := map[pom.ID]uint64{}
	m := pom.NewBuilder(func(input pom.ID) (*pom.Project, error) {
		file, ok := w.findPOM(input, id.Repository)
		if !ok {
			return nil, fs.ErrNotExist
		}
		if stamps[input] = file.stamp(); file.repository != id.Repository && !slices.Contains(lenders, file.repository) {
			lenders = append(lenders, file.repository)
		}
		return w.parse(file)
	}).Build(project)
	e.POM, e.Missing, e.Truncated, e.Facts, e.Dependencies, e.RelocatedTo = file.path.Name(), m.Missing, m.Truncated, m.Facts, m.Dependencies, m.Relocation
	e.Maven = Maven{m.Packaging, m.Parent, m.Imports, m.Plugins, m.Extensions, m.Repositories, m.Properties}
	for _, input := range m.Inputs {
		if fitsKey(input.String()) && (slices.Contains(m.Missing, input) || layout.IsSnapshot(layout.BaseVersion(input.Version))) {
			e.Watched, e.Stamp = append(e.Watched, input), e.Stamp+stamps[input]
		}
	}
	e.shrink()
	return e, lenders
}

// shrink gives up the least useful facts until the entry fits.
func (e *entry) shrink() {
	for _, drop := range []func(){
		func() { e.Maven.Properties, e.Maven.Plugins, e.People = nil, nil, nil },
		func() { e.Facts = pom.Facts{Name: clip(e.Name, 200), Description: clip(e.Description, 2000)} },
		func() { e.Dependencies = slices.Clip(e.Dependencies[:min(len(e.Dependencies), 500)]) },
		func() { *e = entry{Version: Version{ID: e.ID, POM: e.POM}} },
	} {
		if encoded, err := json.Marshal(e); err == nil && len(encoded) <= maxEncoded {
			return
		}
		drop()
		e.Truncated = true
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
