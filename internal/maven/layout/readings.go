package layout

import (
	"cmp"
	"slices"
	"strings"
)

const (
	// MaxReadings bounds the lookups that one ambiguous name can cost.
	MaxReadings = 8
	// maxMatchSteps bounds the work on a name that is all dashes and dots.
	maxMatchSteps = 50_000
)

// Readings lists the coordinates that a path may stand for, the most likely
// first. A name such as a-b-1-c.jar splits in several ways, and only what exists
// can settle which is meant. The name of the type's directory is not checked,
// since clients make it from a packaging: see Keeps.
func (l Layout) Readings(path string) []Coordinates {
	if !l.Translates() {
		parsed, _ := Parse(path)
		if c, ok := parsed.Coordinates(); ok && !l.IsRaw() {
			return []Coordinates{c}
		}
		return nil
	}
	m := matcher{layout: l, path: path}
	m.match(l.steps, path, bindings{})
	slices.SortStableFunc(m.found, func(a, b Coordinates) int { return cmp.Compare(oddness(a), oddness(b)) })
	var readings []Coordinates
	seen := map[Path]bool{}
	for _, c := range m.found {
		if canonical, err := c.Path(); err == nil && !seen[canonical] && len(readings) < MaxReadings {
			seen[canonical], readings = true, append(readings, c)
		}
	}
	return readings
}

// Keeps reports whether path is one of the Paths of some coordinates.
func (l Layout) Keeps(path string) bool {
	return slices.ContainsFunc(l.Readings(path), func(c Coordinates) bool { return slices.Contains(l.Paths(c), path) })
}

type bindings [unset]string

type matcher struct {
	layout Layout
	path   string
	steps  int
	found  []Coordinates
}

// match tries every way to give the steps' tokens values that spell rest.
func (m *matcher) match(steps []step, rest string, bound bindings) {
	if len(steps) == 0 {
		if rest == "" {
			m.accept(bound)
		}
		return
	}
	s := steps[0]
	if s.optional && bound[s.field] == "" {
		m.match(steps[1:], rest, bound)
	}
	rest, ok := strings.CutPrefix(rest, s.before)
	if known := bound[s.field]; !ok {
		return
	} else if known != "" || s.field == literal {
		if rest, ok := strings.CutPrefix(rest, known+s.after); ok {
			m.match(steps[1:], rest, bound)
		}
		return
	}
	spansDirs := s.field == slashedGroup || s.field == orgProject || s.field == revisionDir
	for end := 1; end <= len(rest) && (spansDirs || rest[end-1] != '/') && m.steps < maxMatchSteps; end++ {
		m.steps++
		if after, ok := strings.CutPrefix(rest[end:], s.after); ok {
			bound[s.field] = rest[:end]
			m.match(steps[1:], after, bound)
		}
	}
}

// accept keeps the coordinates that bound gives, if they lead back to the path.
func (m *matcher) accept(bound bindings) {
	group := cmp.Or(bound[dottedGroup], bound[slashedGroup], bound[orgProject], bound[artifact])
	c := Coordinates{
		Group: strings.ReplaceAll(group, "/", "."), Artifact: bound[artifact], Version: bound[revision], Classifier: bound[classifier],
		Extension: cmp.Or(bound[extension], m.path[strings.LastIndexByte(m.path, '.')+1:]),
	}
	for _, known := range [...]string{"sources", "javadoc"} {
		if types := ivyTypes(Coordinates{Classifier: known}); !m.layout.uses(classifier) && slices.Contains(types[:2], bound[ivyType]) {
			c.Classifier = known
		}
	}
	lenient := m.layout
	lenient.typeDirs = func(Coordinates) []string { return []string{bound[typeDir]} }
	if isExtension(c.Extension) && slices.Contains(lenient.Paths(c), m.path) {
		m.found = append(m.found, c)
	}
}

func isExtension(text string) bool {
	for part := range strings.SplitSeq(text, ".") {
		if part == "" || startsWithDigit(part) && part != "7z" || strings.Contains(part, "-") {
			return false
		}
	}
	return true
}

func startsWithDigit(text string) bool { return text != "" && '0' <= text[0] && text[0] <= '9' }

func isUsualClassifier(text string) bool {
	return slices.Contains([]string{"sources", "javadoc", "tests", "test-sources", "client", "dbg", "bin", "src", "docs", "site"}, text)
}

// oddness ranks readings by how far they are from the usual shape of a name.
func oddness(c Coordinates) (score int) {
	add := func(points int, condition bool) {
		if condition {
			score += points
		}
	}
	add(4, !looksLikeVersion(c.Version))
	add(4, strings.Contains(c.Version, snapshotSuffix+"-") || strings.Contains(c.Classifier, snapshotSuffix))
	add(4, !strings.ContainsAny(c.Version, "0123456789") && !IsSnapshot(c.Version))
	add(1, c.Classifier == "")
	add(2, c.Classifier != "" && !isUsualClassifier(c.Classifier))
	add(3, strings.Contains(c.Extension, ".") && !strings.HasPrefix(c.Extension, "tar."))
	add(9, strings.HasSuffix(c.Version, ".tar") || strings.HasSuffix(c.Classifier, ".tar"))
	return score
}
