package layout

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const artifactoryBase = "/artifactory/"

// oldBases are what Nexus and Artifactory put before a repository's name.
var oldBases = [...]string{
	artifactoryBase, "/content/repositories/", "/content/groups/",
	"/nexus/content/repositories/", "/nexus/content/groups/", "/nexus/repository/",
}

// OldPath is the path of a URL as Nexus or Artifactory spells it.
type OldPath struct {
	// Name is the repository's. Rest is decoded, and is empty or starts with a slash.
	Name, Rest  string
	artifactory bool
}

// ParseOldPath reads a path that starts with one of the old servers' bases, after prefix
// if it has that. Artifactory's parameters are left out.
func ParseOldPath(u *url.URL, prefix string) (OldPath, bool) {
	bare := PathWithoutParameters(u)
	old, ok := cutOldBase(strings.TrimPrefix(bare, prefix))
	if ok && !old.artifactory && bare != u.Path {
		return cutOldBase(strings.TrimPrefix(u.Path, prefix))
	}
	return old, ok
}

func cutOldBase(path string) (OldPath, bool) {
	for _, base := range oldBases {
		if below, ok := strings.CutPrefix(path, base); ok {
			below = strings.TrimPrefix(below, "/") // a base URL that was saved with its slash
			name, _, _ := strings.Cut(below, "/")
			return OldPath{name, below[len(name):], base == artifactoryBase}, name != ""
		}
	}
	return OldPath{}, false
}

// FindOldPath is ParseOldPath for a URL that was pasted, in which a reverse proxy's segments
// may come first. One of this server's own routes ends the search, even below /artifactory.
func FindOldPath(u *url.URL) (OldPath, bool) {
	ownRoutes := []string{"maven2", "repository", "tag", "layout"}
	prefix := ""
	for segment := range strings.SplitSeq(strings.TrimPrefix(u.Path, "/"), "/") {
		if slices.Contains(ownRoutes, segment) {
			break
		} else if old, ok := ParseOldPath(u, prefix); ok {
			return old, !old.artifactory || !slices.Contains(ownRoutes, old.Name)
		}
		prefix += "/" + segment
	}
	return OldPath{}, false
}

// Remote is the repository whose cache Artifactory calls by the Name, or else the Name itself.
func (o OldPath) Remote() string {
	if name, isCache := strings.CutSuffix(o.Name, "-cache"); isCache && o.artifactory && name != "" {
		return name
	}
	return o.Name
}

// In returns this server's own path for the same file in a repository.
func (o OldPath) In(repository string) string { return "/repository/" + repository + o.Rest }

// PathWithoutParameters returns a URL's decoded path without the ";key=value" that
// Artifactory's clients add. They may hold anything, secrets too.
func PathWithoutParameters(u *url.URL) string {
	if !strings.Contains(u.Path, ";") {
		return u.Path
	}
	// An encoded slash in a value ends no segment. EscapedPath would decode it if
	// the client had left another character as it is.
	escaped := u.RawPath
	if decoded, _ := url.PathUnescape(escaped); decoded != u.Path {
		escaped = u.EscapedPath()
	}
	path, _ := url.PathUnescape(withoutParameters(escaped)) // only whole escapes were removed
	return path
}

var (
	semicolon  = regexp.MustCompile(`;|%3[Bb]`)
	equals     = regexp.MustCompile(`=|%3[Dd]`)
	fileEnding = regexp.MustCompile(`\.(7z|[a-z][a-z0-9]*)$`)
)

// withoutParameters works on a path that is still percent-encoded.
func withoutParameters(escaped string) string {
	var kept []string
	segments := strings.Split(escaped, "/")
	for i, segment := range segments {
		at := semicolon.FindStringIndex(segment)
		// a;b.jar is a name, if a bad one. Cut short, it would be deployed as "a".
		if at == nil || !equals.MatchString(segment) && fileEnding.MatchString(segment) {
			kept = append(kept, segment)
			continue
		}
		name := segment[:at[0]]
		isRepository := len(kept) < 2 || kept[len(kept)-1] == "artifactory"
		if name != "" || i == len(segments)-1 {
			kept = append(kept, name)
		}
		if !isRepository && fileEnding.MatchString(name) {
			break // all that follows a file is parameters, whose values may have slashes
		}
	}
	return strings.Join(kept, "/")
}
