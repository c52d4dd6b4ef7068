package layout

import (
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var urlStart = regexp.MustCompile(`^(?i:[a-z][a-z0-9+]*://|(www\.)?mvnrepository\.com/|central\.sonatype\.com/|(search|repo1)\.maven\.org/)`)

// IsURL reports whether a text is a URL, or that of a well-known site without its scheme.
func IsURL(text string) bool { return urlStart.MatchString(text) }

// IsPath reports whether a text is to be read as a path, where coordinates could stand too.
func IsPath(text string) bool {
	first, _, _ := strings.Cut(text, "/")
	return !strings.ContainsAny(first, `:<"`) && !strings.HasPrefix(text, "// ") && !IsURL(text)
}

// parseURL reads the address of a project's page, or of something in a
// repository in Maven's layout. It asks nobody.
func parseURL(text string) (Coordinates, error) {
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	address, err := url.Parse(text)
	if err != nil {
		return Coordinates{}, errors.New("it is not a valid URL")
	}
	host := strings.TrimPrefix(strings.ToLower(address.Hostname()), "www.")
	segments := strings.FieldsFunc(address.Path, func(r rune) bool { return r == '/' })
	if file := address.Query().Get("filepath"); file != "" {
		return ParseLocation(file)
	}
	switch host {
	case "mvnrepository.com", "central.sonatype.com", "search.maven.org", "javadoc.io":
		if len(segments) == 0 || segments[0] != "repository" {
			return parsePage(segments)
		}
	case "maven.pkg.github.com": // OWNER/REPOSITORY
		return ParseLocation(strings.Join(segments[min(2, len(segments)):], "/"))
	case "maven.google.com", "repo.clojars.org", "jitpack.io":
		return ParseLocation(address.Path)
	}
	if start, ok := groupStart(segments); ok {
		return ParseLocation(strings.Join(segments[start:], "/"))
	}
	whole, err := ParseLocation(address.Path)
	if _, shorter, unsure := strings.Cut(whole.Group, "."); err == nil && unsure {
		other := whole
		other.Group = shorter
		return whole, ambiguous(whole, other)
	}
	return whole, err
}

// parsePage reads /artifact/G/A[/V][/TAB].
func parsePage(segments []string) (Coordinates, error) {
	if len(segments) < 3 || segments[0] != "artifact" && segments[0] != "doc" {
		return Coordinates{}, explained{errors.New("it is not the page of one artifact")}
	}
	c, rest := Coordinates{Group: segments[1], Artifact: segments[2]}, segments[3:]
	if len(rest) > 0 && !slices.Contains([]string{"usages", "versions", "overview", "dependencies", "dependents"}, rest[0]) {
		c.Version = rest[0]
	}
	if len(rest) > 1 && isType(rest[1]) {
		return c.OfType(rest[1]), nil
	}
	return c.OfType(""), nil
}

// groupStart finds where the repository's own part of a URL ends: after the
// segments that the common servers use, or else before a top-level domain.
func groupStart(segments []string) (start int, ok bool) {
	for i, segment := range segments {
		next := ""
		if i+1 < len(segments) {
			next = segments[i+1]
		}
		switch segment {
		case "maven2", "m2":
			return i + 1, true
		case "repository", "repositories", "groups", "artifactory":
			if segment == "artifactory" && next == "repository" { // this server, with that public_url
				continue
			} else if i > 0 && segments[i-1] == ".m2" || next == "" || next == "com" || next == "org" {
				return i + 1, true
			}
			return i + 2, true // past the repository's name
		case "maven":
			if next == "v1" { // Azure Artifacts
				return i + 2, true
			} else if i > 0 && segments[i-1] == "packages" { // GitLab
				return i + 1, true
			}
		case "com", "org", "net", "io":
			// A folder such as /uk/ or /ch/ before it may be a part of the group.
			if i == 0 || len(segments[i-1]) > 2 {
				return i, true
			}
			return 0, false
		}
	}
	return 0, false
}

// ParseLocation reads a path below a repository's base: a file, a version's
// directory, or a project's directory or version list.
func ParseLocation(text string) (Coordinates, error) {
	path, err := Parse(text)
	if err != nil {
		return Coordinates{}, err
	}
	if c, ok := fileAt(path); ok {
		return c, nil
	}
	segments := strings.Split(strings.Trim(path.String(), "/"), "/")
	subject, _ := path.Subject()
	if subject.Kind() == Metadata || path.Name() == "index.html" {
		segments = path.Segments()
	} else if c, ok := subject.Project(); ok && likeVersion(c.Version) == surely {
		return c.OfType(""), nil // a file that is not named after its project
	}
	n := len(segments)
	if n < 2 {
		return Coordinates{}, explained{errors.New("it does not lead to a project, a version or a file")}
	}
	project := Coordinates{Group: strings.Join(segments[:n-1], "."), Artifact: segments[n-1]}.OfType("")
	if n == 2 || likeVersion(project.Artifact) == unlikely || subject.Kind() == Metadata && !IsSnapshot(project.Artifact) {
		return project, nil
	}
	release := Coordinates{Group: strings.Join(segments[:n-2], "."), Artifact: segments[n-2], Version: segments[n-1]}.OfType("")
	if likeVersion(release.Version) == surely || release.Version == "debian" {
		return release, nil
	}
	return release, ambiguous(release, project)
}

// fileAt gives the coordinates of a file, or of the one that a checksum or a signature belongs to.
func fileAt(path Path) (Coordinates, bool) {
	path, _ = path.Subject()
	if signed, ok := path.Signed(); ok {
		path = signed
	}
	return path.Coordinates()
}
