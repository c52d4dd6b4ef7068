package layout

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

const snapshotSuffix = "SNAPSHOT"

// PlatformSeparator joins an artifactId and a platformId into Coordinates.Artifact.
// The RFC has platforms but, as far as it is known, no path for them.
const PlatformSeparator = "~"

var (
	buildStamp       = regexp.MustCompile(`\d{8}\.\d{6}-\d+`)
	timestampVersion = regexp.MustCompile(`^(.*-)?\d{8}\.\d{6}-\d+$`)
)

// Coordinates name one file of a project's version.
type Coordinates struct {
	Group    string `json:"group"`
	Artifact string `json:"artifact"`
	// Version is the file's own, so it has the timestamp of a snapshot's build.
	Version    string `json:"version,omitempty"`
	Classifier string `json:"classifier,omitempty"`
	Extension  string `json:"extension,omitempty"`
}

// IsSnapshot reports whether a version directory holds snapshots.
func IsSnapshot(version string) bool { return strings.HasSuffix(version, snapshotSuffix) }

func hasBuildStamp(name string) bool { return buildStamp.MatchString(name) }

// BaseVersion turns the version of a snapshot's build into its -SNAPSHOT version.
func BaseVersion(version string) string {
	if match := timestampVersion.FindStringSubmatch(version); match != nil {
		return match[1] + snapshotSuffix
	}
	return version
}

// FileName is artifact-version[-classifier].extension.
func (c Coordinates) FileName() string {
	name := c.Artifact + "-" + c.Version
	if c.Classifier != "" {
		name += "-" + c.Classifier
	}
	return name + "." + c.Extension
}

// Path is where Maven's layout keeps the file. Without a version it is the
// project's maven-metadata.xml.
func (c Coordinates) Path() (Path, error) {
	if c.Group == "" || c.Group[0] == '.' || strings.Contains(c.Group+c.Artifact+c.Version+c.Classifier+c.Extension, "/") {
		return Path{}, fmt.Errorf("%q is not a valid Maven name", c.Group+":"+c.Artifact+":"+c.Version)
	}
	project := strings.ReplaceAll(c.Group, ".", "/") + "/" + c.Artifact + "/"
	if c.Version == "" {
		return Parse(project + MavenMetadata)
	}
	return Parse(project + BaseVersion(c.Version) + "/" + c.FileName())
}

// POM is the path of the POM of a version.
func (c Coordinates) POM() (Path, error) {
	c.Classifier, c.Extension = "", "pom"
	return c.Path()
}

func splitVersionDir(dir string) (groupPath, artifact, version string, ok bool) {
	rest := strings.TrimSuffix(dir, "/")
	i := strings.LastIndexByte(rest, '/')
	j := strings.LastIndexByte(rest[:max(i, 0)], '/')
	if j < 0 {
		return "", "", "", false
	}
	return rest[:j], rest[j+1 : i], rest[i+1:], true
}

// Project returns the group, the artifact and the version directory of a
// Release or a Snapshot, whatever the file is called.
func (p Path) Project() (Coordinates, bool) {
	if p.kind != Release && p.kind != Snapshot {
		return Coordinates{}, false
	}
	groupPath, artifact, version, ok := splitVersionDir(p.dirText())
	return Coordinates{Group: strings.ReplaceAll(groupPath, "/", "."), Artifact: artifact, Version: version}, ok
}

// Coordinates is the inverse of Coordinates.Path. It fails for a file whose
// name does not follow from its directory.
func (p Path) Coordinates() (Coordinates, bool) { return p.coordinatesAs("") }

// coordinatesAs reads a name that starts with stem, or if that is empty with the artifact.
func (p Path) coordinatesAs(stem string) (Coordinates, bool) {
	c, ok := p.Project()
	rest, named := strings.CutPrefix(p.Name(), cmp.Or(stem, c.Artifact)+"-")
	if !ok || !named {
		return Coordinates{}, false
	}
	if p.kind == Release && IsSnapshot(c.Version) {
		c.Version = strings.TrimSuffix(c.Version, snapshotSuffix) + buildStamp.FindString(rest)
	}
	if rest, ok = strings.CutPrefix(rest, c.Version); !ok {
		return Coordinates{}, false
	}
	c.Classifier, c.Extension, ok = splitTail(rest)
	return c, ok
}

// IsArtifact reports whether a file is named after the project and version whose directory
// it lies in. An sbt plugin's name lacks its directory's suffixes, as in x_2.12_1.0/1.0/x-1.0.jar.
func (p Path) IsArtifact() bool {
	c, inVersion := p.Project()
	for artifact := c.Artifact; inVersion; {
		if _, ok := p.coordinatesAs(artifact); ok {
			return true
		}
		suffix := strings.LastIndexByte(artifact, '_')
		artifact, inVersion = artifact[:max(suffix, 0)], suffix > 0
	}
	return false
}

// splitTail splits "[-classifier].extension". The extension starts at the first
// dot that no digit follows, so "-jdk1.5.jar" and "-bin.tar.gz" both come out right.
func splitTail(tail string) (classifier, extension string, ok bool) {
	if extension, ok = strings.CutPrefix(tail, "."); ok {
		return "", extension, extension != ""
	}
	if tail, ok = strings.CutPrefix(tail, "-"); !ok {
		return "", "", false
	}
	last := strings.LastIndexByte(tail, '.')
	for i := 1; i < len(tail)-1; i++ {
		if tail[i] == '.' && (i == last || tail[i+1] < '0' || tail[i+1] > '9') {
			return tail[:i], tail[i+1:], true
		}
	}
	return "", "", false
}
