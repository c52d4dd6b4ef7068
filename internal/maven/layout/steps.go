package layout

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// field is what a token of a pattern stands for.
type field uint8

const (
	literal field = iota
	dottedGroup
	slashedGroup
	orgProject
	artifact
	revision
	classifier
	extension
	ivyType
	// These two exist only in the named layouts.
	typeDir
	revisionDir
	// unset is a token that Maven has no value for, such as [branch].
	unset
)

// step is a piece of a pattern: a literal, a token, or an optional token with the
// text around it.
type step struct {
	field         field
	before, after string
	optional      bool
}

func fieldOf(token string, named bool) field {
	switch {
	case token == "organisation", token == "organization":
		return dottedGroup
	case token == "module", token == "artifact":
		return artifact
	case token == "typeDir" && named:
		return typeDir
	case token == "revisionDir" && named:
		return revisionDir
	}
	known := map[string]field{"orgPath": slashedGroup, "orgProject": orgProject, "revision": revision, "classifier": classifier, "ext": extension, "type": ivyType}
	if f, ok := known[token]; ok {
		return f
	}
	return unset
}

func parseSteps(pattern string, named bool) (steps []step, err error) {
	for rest := pattern; rest != ""; {
		var s step
		switch next := strings.IndexAny(rest, "[("); {
		case next < 0:
			s.before, rest = rest, ""
		case next > 0:
			s.before, rest = rest[:next], rest[next:]
		default:
			if s, rest, err = parseToken(rest, named); err != nil {
				return nil, err
			}
		}
		if strings.ContainsAny(s.before+s.after, "[]()") {
			return nil, errors.New("brackets do not match, or an optional part has two tokens")
		}
		if s.field != unset {
			steps = append(steps, s)
		}
	}
	l := Layout{steps: steps, typeDirs: ivyTypes}
	if !l.uses(artifact) || !l.uses(revision) {
		return nil, errors.New("it needs [module] or [artifact], and [revision]")
	}
	for _, sample := range l.expand(steps, Coordinates{Group: "g", Artifact: "a", Version: "1", Classifier: "c", Extension: "jar"}) {
		if path, err := Parse(sample); err != nil || path.Kind() == Directory {
			return nil, errors.New("it does not make a file's path")
		}
	}
	return steps, nil
}

// parseToken reads "[token]" or "(text[token]text)" from the start of text.
func parseToken(text string, named bool) (s step, rest string, err error) {
	inside, closed := "", false
	if s.optional = text[0] == '('; s.optional {
		inside, rest, closed = strings.Cut(text[1:], ")")
	} else if inside, rest, closed = strings.Cut(text, "]"); closed {
		inside += "]"
	}
	var token string
	var opened, ended bool
	s.before, token, opened = strings.Cut(inside, "[")
	if token, s.after, ended = strings.Cut(token, "]"); !closed || !opened || !ended {
		return s, "", errors.New("brackets do not match, or an optional part has no token")
	}
	if s.field = fieldOf(token, named); s.field == unset && !s.optional {
		return s, "", fmt.Errorf("[%s] is not one of [organisation], [orgPath], [orgProject], [module], [artifact], [revision], [classifier], [type] and [ext]", token)
	}
	return s, rest, nil
}

func (l Layout) uses(f field) bool {
	return slices.ContainsFunc(l.steps, func(s step) bool { return s.field == f })
}

// values lists what a field may be for c, the usual first.
func (l Layout) values(f field, c Coordinates) []string {
	switch f {
	case dottedGroup:
		return []string{c.Group}
	case slashedGroup:
		return []string{strings.ReplaceAll(c.Group, ".", "/")}
	case orgProject:
		return orgProjects(c.Group)
	case artifact:
		return []string{c.Artifact}
	case revision:
		return []string{c.Version}
	case classifier:
		return []string{c.Classifier}
	case extension:
		return []string{c.Extension}
	case ivyType:
		return ivyTypes(c)
	case typeDir:
		return l.typeDirs(c)
	case revisionDir:
		return asfVersionDirs(c.Version)
	}
	return []string{""}
}

// maxPaths bounds the requests that one file can cost.
const maxPaths = 16

func (l Layout) expand(steps []step, c Coordinates) []string {
	paths := []string{""}
	for _, s := range steps {
		var longer []string
		for _, value := range l.values(s.field, c) {
			if value != "" || s.field == literal {
				value = s.before + value + s.after
			} else if !s.optional {
				return nil
			}
			for _, path := range paths {
				longer = append(longer, path+value)
			}
		}
		paths = longer[:min(len(longer), maxPaths)]
	}
	return paths
}

// Paths lists where the layout may keep a file, the usual place first. It is
// empty if the layout cannot tell the file from another, as when it has no classifier.
func (l Layout) Paths(c Coordinates) []string {
	if !l.Translates() {
		if path, err := c.Path(); err == nil {
			return []string{path.String()}
		}
		return nil
	}
	// sbt's patterns often tell sources from binaries by [type] alone.
	byType := l.uses(ivyType) && len(ivyTypes(c)) > 1
	if c.Classifier != "" && !l.uses(classifier) && !byType {
		return nil
	}
	paths := l.expand(l.steps, c)
	if c.Classifier != "" && !l.uses(classifier) {
		plain := c
		plain.Classifier = ""
		paths = slices.DeleteFunc(paths, func(path string) bool { return slices.Contains(l.expand(l.steps, plain), path) })
	}
	return slices.DeleteFunc(paths, func(path string) bool {
		_, err := Parse(path)
		return err != nil || !strings.HasSuffix(path, "."+c.Extension) && !l.uses(extension)
	})
}
