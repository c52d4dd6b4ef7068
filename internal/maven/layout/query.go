package layout

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Query is coordinates with what their text left to a build's settings. A
// question about many versions can leave that open; naming one file cannot.
type Query struct {
	Coordinates
	// Cross is sbt's operator, %% or %%%, if the artifact's real name is Artifact
	// and a suffix for the build's Scala version.
	Cross string
	// Variable is what stood for the version, as ${guava.version}. Version is then empty.
	Variable string
}

// ParseQuery reads all that ParseCoordinates does, what that refuses as left
// open, and the path of a file in a repository.
func ParseQuery(text string) (Query, error) {
	return parseWith(func(text string) (Query, error) {
		if path, err := Parse(text); err == nil && IsPath(text) {
			if c, ok := fileAt(path); ok {
				return Query{Coordinates: c}, nil
			}
		}
		return parsePasted(text)
	}, text)
}

// Definite returns nil if nothing is left open, and otherwise says what to write.
func (q Query) Definite() error {
	switch {
	case q.Variable != "":
		return fmt.Errorf("only the build knows %s; write its value instead", q.Variable)
	case q.Cross != "":
		builds := q.Builds()
		return errors.New(q.Cross + " adds the build's Scala version to the name; write which, as in " + builds[0].GAV() + " or " + builds[1].GAV())
	}
	return nil
}

// Builds lists what a query with Cross may stand for, the newest Scala first.
func (q Query) Builds() (builds []Coordinates) {
	platforms := []string{""}
	if q.Cross == "%%%" {
		platforms = append(platforms, "_sjs1", "_native0.5", "_native0.4")
	}
	for _, platform := range platforms {
		for _, scala := range [...]string{"_3", "_2.13", "_2.12", "_2.11", "_2.10"} {
			build := q.Coordinates
			build.Artifact += platform + scala
			builds = append(builds, build)
		}
	}
	return builds
}

var scalaSuffix = regexp.MustCompile(`^(_(sjs|native)[\d.]+)?_(2\.\d+|3)(\.\d+)*(?i:-(M|RC)\d+)?$`)

// IsScalaBuild reports whether an artifact is name, built for some version of Scala.
func IsScalaBuild(artifact, name string) bool {
	suffix, ok := strings.CutPrefix(artifact, name)
	return ok && scalaSuffix.MatchString(suffix)
}

// GAV is group:artifact:version, or group:artifact without a version.
func (c Coordinates) GAV() string {
	return strings.TrimSuffix(c.Group+":"+c.Artifact+":"+c.Version, ":")
}
