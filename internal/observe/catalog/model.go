package catalog

import (
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/pom"
)

// ID names a version of a project in one repository. A snapshot's Version ends in SNAPSHOT.
type ID struct {
	Repository string `json:"repository"`
	Group      string `json:"group"`
	Artifact   string `json:"artifact"`
	Version    string `json:"version"`
}

// String gives the coordinates, without the repository.
func (id ID) String() string { return id.Group + ":" + id.Artifact + ":" + id.Version }

// Dir is the version's directory in Maven's layout.
func (id ID) Dir() string {
	return strings.ReplaceAll(id.Group, ".", "/") + "/" + id.Artifact + "/" + id.Version + "/"
}

func (id ID) file(name string) cache.Key {
	return cache.Key{Upstream: id.Repository, Path: id.Dir() + name}
}

// keyOf joins parts so that each prefix of them is a range of keys.
func keyOf(parts ...string) string { return strings.Join(parts, "\x00") + "\x00" }

func (id ID) key() string { return keyOf(id.Group, id.Artifact, id.Version, id.Repository) }

// idOf reads the start of a key, and returns what follows.
func idOf(key string) (id ID, rest string) {
	id.Group, rest, _ = strings.Cut(key, "\x00")
	id.Artifact, rest, _ = strings.Cut(rest, "\x00")
	id.Version, rest, _ = strings.Cut(rest, "\x00")
	id.Repository, rest, _ = strings.Cut(rest, "\x00")
	return id, rest
}

// fitsKey reports whether a stranger's text may be a part of a key.
func fitsKey(text string) bool { return len(text) <= 1024 && !strings.Contains(text, "\x00") }

// Origin says how a file arrived.
type Origin string

// The origins.
const (
	Fetched  Origin = "upstream"
	Imported Origin = "import"
	Deployed Origin = "deploy"
)

// Artifact is one file. Its checksums and signature are properties of it.
type Artifact struct {
	Name string `json:"name"`
	// Version is the file's own, so it has the timestamp of a snapshot's build.
	Version    string `json:"version"`
	Classifier string `json:"classifier,omitempty"`
	Extension  string `json:"extension,omitempty"`
	Size       int64  `json:"size"`
	MD5        string `json:"md5"`
	SHA1       string `json:"sha1"`
	SHA256     string `json:"sha256"`
	SHA512     string `json:"sha512"`
	// Signature is the text of its .asc file, if that is cached.
	Signature string `json:"signature,omitempty"`
	// Created is when it first arrived, and Updated when its bytes last did.
	Created time.Time `json:"created"`
	Updated time.Time `json:"updated"`
	Origin  Origin    `json:"origin"`
	// DeployedBy is the user who deployed it, at Updated. A file that was copied in has none.
	DeployedBy string `json:"deployed_by,omitempty"`
	// Requested is false for a file that no client has asked for, such as a prefetched one.
	Requested bool `json:"requested"`
}

// Version is what is known of a version, from its effective POM.
type Version struct {
	ID
	Created time.Time `json:"created"`
	Updated time.Time `json:"updated"`
	// POM is the file that the facts come from, if any. For a snapshot it is the newest build's.
	POM string `json:"pom,omitempty"`
	// Missing are the parents and imports that are not cached, so some facts may be too.
	Missing []pom.ID `json:"missing,omitempty"`
	// Truncated is set if some facts were left out, as too large or as beyond working out.
	Truncated bool `json:"truncated,omitempty"`
	pom.Facts
	Dependencies []pom.Dependency `json:"dependencies,omitempty"`
	RelocatedTo  *pom.ID          `json:"relocated_to,omitempty"`
	Maven        Maven            `json:"maven"`
	Artifacts    []Artifact       `json:"artifacts,omitempty"`
}

// entry is a version as it is stored.
type entry struct {
	Version
	// Watched are the inputs that may yet change its facts: the missing ones and the snapshots.
	Watched []pom.ID `json:"watched,omitempty"`
	// Stamp identifies what the cache had of them.
	Stamp uint64 `json:"stamp,omitempty"`
}

// Maven is the facet that only Maven has.
type Maven struct {
	Packaging    string            `json:"packaging,omitempty"`
	Parent       pom.ID            `json:"parent,omitzero"`
	Imports      []pom.ID          `json:"imports,omitempty"`
	Plugins      []pom.Plugin      `json:"plugins,omitempty"`
	Extensions   []pom.ID          `json:"build_extensions,omitempty"`
	Repositories []pom.Repository  `json:"repositories,omitempty"`
	Properties   map[string]string `json:"properties,omitempty"`
}

// Link is the kind of a reference.
type Link string

// The kinds of reference.
const (
	Dependency Link = "dependency"
	Parent     Link = "parent"
	Import     Link = "import"
	Relocation Link = "relocation"
)

// Reference is how a version points at a project.
type Reference struct {
	Kind Link `json:"kind"`
	// To is the version as it was declared, which may be a range.
	To       string `json:"to"`
	Scope    string `json:"scope,omitempty"`
	Optional bool   `json:"optional,omitempty"`
	// Exclusions are the dependency's own.
	Exclusions []pom.Exclusion `json:"exclusions,omitempty"`
}

// references lists what a version points at, by the key of the project.
func (v *Version) references() map[string][]Reference {
	all := map[string][]Reference{}
	add := func(to pom.ID, r Reference) {
		if key := keyOf(to.Group, to.Artifact); to.Artifact != "" && fitsKey(to.Group+to.Artifact) {
			r.To = to.Version
			all[key] = append(all[key], r)
		}
	}
	for _, d := range v.Dependencies {
		add(d.ID, Reference{Kind: Dependency, Scope: d.Scope, Optional: d.Optional, Exclusions: d.Exclusions})
	}
	add(v.Maven.Parent, Reference{Kind: Parent})
	for _, bom := range v.Maven.Imports {
		add(bom, Reference{Kind: Import})
	}
	if v.RelocatedTo != nil {
		add(*v.RelocatedTo, Reference{Kind: Relocation})
	}
	return all
}
