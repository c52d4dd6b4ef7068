package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/pick"
)

// QueryError means that a question cannot be answered as it was put.
type QueryError struct{ error }

// Subject is what a person's question is about.
type Subject struct {
	// Projects have no version. Each is cached, hosted or referred to, so there
	// is none if the catalog knows nothing of what was asked.
	Projects []pom.ID
	// Wanted is a version, a range, or empty for any.
	Wanted string
	// Notes say how the question was read, where that is not plain, and what else may have been meant.
	Notes []string
}

// Subject reads coordinates, or an artifact's name with or without a version.
// A name stands for the projects of that name in every group. Its error may be a QueryError.
func (v View) Subject(ctx context.Context, text string) (s Subject, err error) {
	q, byName, err := v.parseSubject(layout.Trim(text))
	if err != nil {
		return s, err
	}
	if s.Wanted = q.Version; q.Variable != "" {
		s.Notes = append(s.Notes, "only the build knows "+q.Variable+", so this is for any version")
	} else if version.IsKeyword(q.Version) {
		s.Notes = append(s.Notes, q.Version+" names no fixed version, so this is for any")
	}
	if !byName && q.Cross == "" {
		if s.Projects, err = v.projects(ctx, keyOf(q.Group, q.Artifact), func(string) bool { return true }); len(s.Projects) > 0 || err != nil {
			return s, err
		}
	}
	alike, err := v.projects(ctx, "", func(artifact string) bool {
		return strings.EqualFold(artifact, q.Artifact) || layout.IsScalaBuild(artifact, q.Artifact)
	})
	for _, project := range alike {
		if byName || q.Cross != "" && project.Group == q.Group && layout.IsScalaBuild(project.Artifact, q.Artifact) {
			s.Projects = append(s.Projects, project)
		}
	}
	switch {
	case err != nil:
	case len(s.Projects) == 0 && v.limited && !byName:
		s.Notes = append(s.Notes, "it is not cached, hosted or referred to in the repositories that you may read; check the spelling")
	case len(s.Projects) > 0:
		s.Notes = append(s.Notes, q.Artifact+" stands for "+listProjects(s.Projects))
	case byName:
		err = QueryError{fmt.Errorf("this server knows nothing of an artifact named %q: none is cached or hosted, and no cached POM refers to one; try a search, or give GROUP:ARTIFACT", q.Artifact)}
	default:
		if q.Cross != "" {
			q.Artifact += "_*"
		}
		s.Notes = append(s.Notes, fmt.Sprintf("this server knows nothing of %s:%s: it is not cached or hosted, and no cached POM refers to it. "+
			"Check the spelling; builds that do not go through this server may still use it", q.Group, q.Artifact))
		if len(alike) > 0 {
			s.Notes = append(s.Notes, "it does know "+listProjects(alike))
		}
	}
	return s, err
}

func listProjects(projects []pom.ID) string {
	names := make([]string, len(projects))
	for i, project := range projects {
		names[i] = project.Group + ":" + project.Artifact
	}
	return strings.Join(names, ", ")
}

func (v View) parseSubject(text string) (q layout.Query, byName bool, err error) {
	name, rest, _ := strings.Cut(text, ":")
	// NAME:V is told from G:A by a version, which no artifact's name is like.
	isVersion := rest == "" || strings.IndexAny(rest, "[(<>=") == 0 || strings.IndexAny(strings.TrimLeft(rest, "0123456789")+".", ".") == 0
	if byName = name != "" && !strings.ContainsFunc(name, layout.IsForeign) && isVersion && !strings.Contains(rest, ":"); !byName {
		q, err = v.parseQuery(text)
		return q, false, err
	}
	if q.Artifact = name; rest != "" {
		if q.Version, err = version.Normalize(rest); err == nil {
			q.Version, err = version.Selection(q.Version)
		}
	}
	if err != nil {
		err = QueryError{err}
	}
	return q, true, err
}

// parseQuery reads coordinates whose version selects among many.
func (v View) parseQuery(text string) (layout.Query, error) {
	q, err := pick.ParseQuery(v.catalog.files, text)
	if err == nil {
		q.Version, err = version.Selection(q.Version)
	}
	if err != nil {
		return q, QueryError{err}
	}
	return q, nil
}

// IsQueryError reports whether the fault lies with the question.
func IsQueryError(err error) bool {
	_, ok := errors.AsType[QueryError](err)
	return ok
}

// projects lists those below a key's prefix that have a visible version or a visible user.
func (v View) projects(ctx context.Context, prefix string, named func(artifact string) bool) ([]pom.ID, error) {
	var found []pom.ID
	add := func(project pom.ID, shown func() bool) bool {
		if named(project.Artifact) && !slices.Contains(found, project) && shown() {
			found = append(found, project)
		}
		return ctx.Err() == nil
	}
	err := errors.Join(
		v.catalog.texts.Scan(prefix, func(key, _ string) bool {
			id, _ := idOf(key)
			return add(pom.ID{Group: id.Group, Artifact: id.Artifact}, func() bool { return v.visible(id.Repository) })
		}),
		v.catalog.references.Scan(prefix, func(key string, _ []Reference) bool {
			group, rest, _ := strings.Cut(key, "\x00")
			artifact, rest, _ := strings.Cut(rest, "\x00")
			user, _ := idOf(rest)
			return add(pom.ID{Group: group, Artifact: artifact}, func() bool { return v.visible(user.Repository) && v.showsFacts(user) })
		}))
	slices.SortFunc(found, func(a, b pom.ID) int { return cmp.Compare(a.String(), b.String()) })
	return found, cmp.Or(err, ctx.Err())
}
