package catalog

import (
	"cmp"
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
)

// Match is a project that a search found. ID and the texts are those of its highest matching version.
type Match struct {
	ID
	Name        string `json:"name,omitempty"`
	Description string `json:"description,omitempty"`
	Licenses    string `json:"licenses,omitempty"`
	// Versions are those that match, the highest first.
	Versions []string `json:"versions"`
	// File is set if the search was for its checksum.
	File string `json:"file,omitempty"`

	rank int
}

// likeCoordinates tells a text that was meant as coordinates from words.
var likeCoordinates = regexp.MustCompile(`\S:\S|^<|"\s*%`)

// Search finds projects by a checksum, by coordinates, or by words that must all
// occur in the coordinates, name, description or licences. Case does not matter.
// Its error may be a QueryError.
func (v View) Search(ctx context.Context, query string, offset, limit int) (Page[Match], error) {
	query = layout.Trim(query)
	var matches []Match
	var err error
	q, notCoordinates := v.parseQuery(query)
	if lower := strings.ToLower(query); isDigest(lower) {
		matches, err = v.byDigest(lower)
	} else if notCoordinates == nil && q.Cross != "" {
		matches, err = v.scan(ctx, keyOf(q.Group), func(id ID, _ string) (int, bool) {
			return 0, layout.IsScalaBuild(id.Artifact, q.Artifact) && Admits(q.Version, id.Version)
		})
	} else if notCoordinates == nil {
		matches, err = v.scan(ctx, keyOf(q.Group, q.Artifact), func(id ID, _ string) (int, bool) { return 0, Admits(q.Version, id.Version) })
	}
	if words := strings.Fields(strings.ToLower(query)); len(matches) == 0 && err == nil && len(words) > 0 {
		matches, err = v.scan(ctx, "", func(id ID, text string) (int, bool) { return rankByWords(words, id, text) })
	}
	if name := fileName.FindString(query); len(matches) == 0 && err == nil && name != "" {
		matches, err = v.scan(ctx, "", func(id ID, _ string) (int, bool) { return 0, isFileOf(name, id) })
	}
	if len(matches) == 0 && err == nil && likeCoordinates.MatchString(query) {
		err = notCoordinates // "no match" would pass for an answer
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return a.rank - b.rank })
	page := PageOf(matches, offset, limit)
	for i := range page.Items {
		m := &page.Items[i]
		version.Sort(m.Versions)
		m.Versions = slices.Compact(m.Versions)
		slices.Reverse(m.Versions)
		if !v.showsFacts(m.ID) {
			continue
		}
		text, _ := v.catalog.texts.Get(m.key())
		m.Name, text, _ = strings.Cut(text, "\n")
		m.Description, m.Licenses, _ = strings.Cut(text, "\n")
	}
	return page, err
}

// fileName ends a text such as a scanner's finding, or a path in ~/.m2.
var fileName = regexp.MustCompile(`[^/\\\s]+\.(jar|pom|war|aar|module)$`)

func isFileOf(name string, id ID) bool {
	rest, ok := strings.CutPrefix(name, id.Artifact+"-"+id.Version)
	return ok && (rest == path.Ext(name) || strings.HasPrefix(rest, "-"))
}

// Admits reports whether a version is the one wanted, which may be a range, or
// empty or a keyword for any.
func Admits(wanted, actual string) bool {
	if version.IsRange(wanted) {
		versions, err := version.ParseRange(wanted)
		return err == nil && versions.Contains(actual)
	}
	return isOpen(wanted) || layout.BaseVersion(wanted) == layout.BaseVersion(actual)
}

// isOpen reports whether a version could turn out to be any.
func isOpen(text string) bool {
	return text == "" || strings.Contains(text, "${") || strings.EqualFold(text, "latest") || strings.EqualFold(text, "release")
}

func rankByWords(words []string, id ID, text string) (rank int, ok bool) {
	artifact, coordinates, lowered := strings.ToLower(id.Artifact), strings.ToLower(id.String()), false
	for _, word := range words {
		switch {
		case artifact == word:
		case strings.HasPrefix(artifact, word):
			rank++
		case strings.Contains(coordinates, word):
			rank += 2
		default:
			if !lowered {
				text, lowered = strings.ToLower(text), true
			}
			if !strings.Contains(text, word) {
				return 0, false
			}
			rank += 4
		}
	}
	return rank, true
}

// scan gathers matching versions by project. Their keys are next to each other.
func (v View) scan(ctx context.Context, prefix string, match func(ID, string) (rank int, ok bool)) (matches []Match, _ error) {
	err := v.catalog.texts.Scan(prefix, func(key, text string) bool {
		id, _ := idOf(key)
		rank, ok := match(id, text)
		if ok && !v.showsFacts(id) {
			rank, ok = match(id, "")
		}
		if !ok || !v.visible(id.Repository) {
			return ctx.Err() == nil
		}
		if n := len(matches); n == 0 || matches[n-1].Group != id.Group || matches[n-1].Artifact != id.Artifact {
			matches = append(matches, Match{ID: id, rank: rank})
		}
		m := &matches[len(matches)-1]
		if m.Versions, m.rank = append(m.Versions, id.Version), min(m.rank, rank); len(m.Versions) > 1 && v.newestFirst(id, m.ID) < 0 {
			m.ID = id
		}
		return ctx.Err() == nil
	})
	return matches, cmp.Or(err, ctx.Err())
}

func isDigest(text string) bool {
	all := checksum.Algorithms()
	return strings.Trim(text, "0123456789abcdef") == "" && slices.ContainsFunc(all[:], func(a checksum.Algorithm) bool { return len(text) == 2*a.Size() })
}

func (v View) byDigest(digest string) (matches []Match, _ error) {
	err := v.catalog.digests.Scan(digest[:digestStart], func(key string, _ bool) bool {
		id, name := idOf(key[digestStart:])
		if a, _ := v.catalog.artifacts.Get(id.key() + name); v.visible(id.Repository) && slices.Contains(a.digests(), digest) {
			matches = append(matches, Match{ID: id, Versions: []string{id.Version}, File: name})
		}
		return true
	})
	return matches, err
}
