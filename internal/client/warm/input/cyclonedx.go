package input

import (
	"cmp"
	"errors"
	"strings"

	"repoproxy/internal/maven/layout"
)

// cycloneDX has the few fields that are alike in every version of the format. The
// component under "metadata" is the product that it describes, and is not fetched.
type cycloneDX struct {
	Components []component `json:"components" xml:"components>component"`
}

type component struct {
	Name       string      `json:"name" xml:"name"`
	Version    string      `json:"version" xml:"version"`
	PURL       string      `json:"purl" xml:"purl"`
	Components []component `json:"components" xml:"components>component"`
}

func (c *Contents) addCycloneDX(bom cycloneDX) {
	var own []string
	for queue := bom.Components; len(queue) > 0; queue = append(queue[1:], queue[0].Components...) {
		// Gradle's plugin marks the build's own projects so.
		if next := queue[0]; strings.Contains(next.PURL, "project_path=") {
			own = append(own, next.Name)
		} else {
			c.addPackage(next.Name, next.PURL, next.Version)
		}
	}
	c.noteSkipped("the build's own projects", own)
}

// addPackage adds an SBOM's package, whose version counts if its URL has none.
func (c *Contents) addPackage(name, purl, version string) {
	purl = strings.TrimSpace(purl)
	// A qualifier can hold a repository's password.
	shown, _, _ := strings.Cut(purl, "?")
	// Another ecosystem's URL is not parsed, so that a flaw in it stops nothing.
	if !isMavenPURL(purl) {
		c.Foreign = append(c.Foreign, cmp.Or(shown, strings.TrimSpace(name), "(no name)"))
		return
	}
	member, err := layout.ParseCoordinates(purl)
	if version = strings.TrimSpace(version); err == nil && member.Version == "" {
		if isUnknownVersion(version) {
			err = errors.New("the SBOM gives no version for it")
		} else {
			member.Version = version
			member, err = coordinatesOf(idOf(member), member.Classifier, member.Extension)
		}
	}
	if err != nil {
		c.unresolved(shown, c.Name, err)
		return
	}
	c.Resolved = append(c.Resolved, Artifact{Coordinates: member, Origin: c.Name})
}

func isMavenPURL(purl string) bool {
	scheme, rest, _ := strings.Cut(strings.ToLower(strings.TrimSpace(purl)), ":")
	return scheme == "pkg" && strings.HasPrefix(strings.TrimLeft(rest, "/"), "maven/")
}

func isUnknownVersion(version string) bool {
	return version == "" || version == "NOASSERTION" || version == "NONE" || strings.EqualFold(version, "unknown")
}
