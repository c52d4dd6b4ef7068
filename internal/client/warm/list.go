package warm

import (
	"errors"
	"fmt"
	"iter"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

var (
	comment = regexp.MustCompile(`(^|\s)#.*`)
	// lockfileSign is Gradle's header, or a line that only a lockfile has.
	lockfileSign = regexp.MustCompile(`(?m)^\s*(# This is a Gradle generated file for dependency locking|(empty|[^\s:/#=]+:[^\s:/=]+:[^\s:/=]+)\s*=)`)
)

// entries yields the lines that are more than comments, with their numbers.
func entries(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, line := range strings.Split(text, "\n") {
			// Files that were joined have a byte-order mark at each seam.
			line = strings.TrimFunc(comment.ReplaceAllString(strings.TrimPrefix(line, "\ufeff"), ""), isBlank)
			if line != "" && !yield(i+1, line) {
				return
			}
		}
	}
}

// isBlank includes what has no width, and comes along with pasted text.
func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Cc) }

func (in *Input) addList(name, text string) error {
	for number, line := range entries(text) {
		origin := fmt.Sprintf("%s:%d", name, number)
		j, err := parseTarget(line, origin)
		if err != nil {
			return fmt.Errorf("%s: %w", origin, err)
		}
		in.jobs = append(in.jobs, j)
	}
	return nil
}

// parseTarget reads coordinates, a path, or a path under /maven2/ or /repository/NAME/.
func parseTarget(text, origin string) (job, error) {
	if !utf8.ValidString(text) {
		return nil, fmt.Errorf("%.200q is not UTF-8", text)
	}
	if strings.Contains(text, "://") && !strings.HasPrefix(text, "pkg:") {
		return nil, errors.New("give the path within the repository, not a URL")
	}
	if first, _, _ := strings.Cut(text, "/"); strings.Contains(first, ":") {
		coordinates, err := layout.ParseCoordinates(text)
		return artifactJob{coordinates, origin}, err
	}
	var request proxy.Request
	var err error
	if strings.HasPrefix(text, "/") && proxy.Handles(text) {
		request, err = proxy.ParseURL(&url.URL{Path: text})
	} else {
		request.Path, err = layout.Parse(text)
	}
	if err == nil && request.Layout != "" {
		err = errors.New("give the path in Maven's layout")
	}
	if err != nil {
		return nil, fmt.Errorf("%.200q: %w", text, err)
	}
	// A lone word is far more often a slip than a file at the repository's root.
	if !strings.Contains(text, "/") && (!strings.Contains(text, ".") || strings.ContainsFunc(text, isBlank)) {
		return nil, fmt.Errorf("%.200q is neither coordinates nor a repository path", text)
	}
	return pathJob{request.Repository, request.Path, origin}, nil
}

// unmistakable reports whether a path is not just the name of a missing local file.
func (j pathJob) unmistakable() bool {
	_, named := j.path.Coordinates()
	return named || j.repository != "" || j.path.Kind() == layout.Metadata
}

func isLockfile(text string) bool { return lockfileSign.MatchString(text) }

// addLockfile reads G:A:V=CONFIGURATIONS, and the bare G:A:V of Gradle before 7.
func (in *Input) addLockfile(name, text string) error {
	set := setJob{origin: name}
	for number, line := range entries(text) {
		module, _, _ := strings.Cut(line, "=")
		if module = strings.TrimSpace(module); module == "empty" {
			continue
		}
		member, err := layout.ParseCoordinates(module)
		if err == nil && member.Version == "" {
			err = fmt.Errorf("%.200q has no version", module)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", name, number, err)
		}
		set.members = append(set.members, member)
	}
	in.jobs = append(in.jobs, set)
	return nil
}
