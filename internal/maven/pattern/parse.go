package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
)

// Parse reads a pattern. In coordinates "*" is a wildcard and a group covers
// its subgroups; a glob starts with "/" or "**". Any other form of coordinates
// stands for its whole version, or without one for its project.
func Parse(text string) (Pattern, error) {
	text = layout.WithoutSecrets(layout.Trim(text))
	parse := parseCoordinates
	if strings.HasPrefix(text, "/") && layout.IsPath(text) || strings.HasPrefix(text, "**") {
		parse = parseGlob
	}
	p, err := parse(text)
	if err != nil {
		return Pattern{}, fmt.Errorf("bad pattern %.200q: %w", text, err)
	}
	p.text = cmp.Or(p.text, text)
	return p, nil
}

func parseGlob(text string) (Pattern, error) {
	glob := strings.TrimPrefix(text, "/")
	if glob == "" || strings.HasSuffix(glob, "/") {
		glob += "**"
	}
	// Each alternative and each "**" multiplies the cost of a match.
	const mostBranches = 8
	if !doublestar.ValidatePattern(glob) || strings.Count(glob, "{")+strings.Count(glob, "**") > mostBranches {
		return Pattern{}, errors.New("not a valid path glob, such as /com/acme/** or **/*.zip")
	}
	return Pattern{glob: glob, warning: globWarning(glob)}, nil
}

func parseCoordinates(text string) (Pattern, error) {
	parts := append(strings.Split(text, ":"), "*", "*")
	if len(parts) <= 5 && isName(parts[0]) && isName(parts[1]) {
		p, err := newPattern(parts[0], parts[1], strings.TrimSpace(parts[2]))
		if err != nil { // it may go on as Gradle's G:A:V@ext or G:A:1 -> 2 do
			if pasted, notPasted := parsePasted(text); notPasted == nil {
				return pasted, nil
			}
		}
		return p, err
	}
	switch {
	case strings.IndexAny(strings.TrimLeft(text, "<"), "<>=0123456789 ") == 0 && !strings.Contains(text, ":"):
		return Pattern{}, errors.New("a version needs group:artifact: before it; inside YAML's [ ], put quotes around a pattern that has a comma")
	case layout.IsPath(text) && strings.Contains(text, "/"):
		return Pattern{}, errors.New("a path glob starts with / or **, and a group is written with dots")
	case layout.IsPath(text), strings.Contains(parts[0]+parts[1], "*") && len(parts) > 5:
		return Pattern{}, errors.New("expected group[:artifact[:version or range]], with * as the wildcard")
	}
	return parsePasted(text)
}

// isName admits a leading @, which a raw repository's folder may have.
func isName(text string) bool {
	return text != "" && !strings.ContainsFunc(strings.TrimPrefix(text, "@"), func(r rune) bool { return r != '*' && layout.IsForeign(r) })
}

func parsePasted(text string) (Pattern, error) {
	q, err := layout.ParseQuery(text)
	if err != nil {
		return Pattern{}, cmp.Or(errors.Unwrap(err), err) // the cause, since Parse quotes the text
	} else if q.Variable != "" {
		return Pattern{}, q.Definite()
	}
	if q.Version == "" || q.Version == version.All {
		q.Version = "*"
	}
	p, err := newPattern(q.Group, q.Artifact, q.Version)
	p.anyScala, p.warning = q.Cross != "", cmp.Or(p.warning, pastedWarning(text, q))
	// A rule is quoted in responses and logs, on one line.
	if strings.Contains(text, "\n") && p.anyScala {
		p.text = fmt.Sprintf("%q %s %q %% %q", q.Group, q.Cross, q.Artifact, q.Version)
	} else if strings.Contains(text, "\n") {
		p.text = q.GAV()
	}
	return p, err
}

// stars come from the habit of globs, and mean the same as one here.
var stars = regexp.MustCompile(`\*{2,}`)

func newPattern(group, artifact, versions string) (Pattern, error) {
	if strings.Contains("."+group+".", "..") {
		return Pattern{}, errors.New("the group has an empty segment")
	}
	group, artifact = stars.ReplaceAllString(group, "*"), stars.ReplaceAllString(artifact, "*")
	p := Pattern{group: group, artifact: artifact, warning: cmp.Or(nameWarning(group, artifact), versionWarning(versions))}
	var err error
	if p.version, err = readVersions(versions); err == nil && version.IsRange(p.version) {
		p.versions = new(version.Range)
		*p.versions, err = version.ParseRange(p.version)
	}
	return p, err
}

// readVersions returns a range, or one version that may have wildcards.
func readVersions(text string) (string, error) {
	if text == "+" {
		return "*", nil
	}
	if filled := strings.ReplaceAll(text, "*", "0"); filled != text && !version.IsRange(text) {
		if same, err := version.Normalize(filled); err != nil || same != filled {
			return "", fmt.Errorf("the version %.100q is none of the known forms (%s)", text, version.Notations)
		}
		return text, nil
	}
	v, err := version.Normalize(text)
	switch {
	case err != nil:
		return "", err
	case strings.HasPrefix(text, "=") && !version.IsRange(v):
		return "[" + v + "]", nil // as in any comparison, 2.0 is 2.0.0
	case layout.IsNoVersion(v), slices.Contains([]string{"latest", "release", "all", "any", "x"}, strings.ToLower(v)):
		return "", fmt.Errorf("%s names no fixed version; write * for all, one of the known forms (%s), or [%s] for a version of that very name", text, version.Notations, v)
	}
	return version.Selection(v)
}
