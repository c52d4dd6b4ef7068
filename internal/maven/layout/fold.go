package layout

import "strings"

// Fold gives the spelling that a name shares with all those that a server on
// Windows or macOS takes for it: they ignore case, and Windows also the dots and
// spaces that end a segment. "SNAPSHOT" keeps its capitals, and so its meaning.
func Fold(text string) string {
	segments := strings.Split(strings.ToLower(strings.ToUpper(text)), "/")
	for i, segment := range segments {
		segments[i] = strings.TrimRight(segment, ". ")
	}
	return strings.ReplaceAll(strings.Join(segments, "/"), "snapshot", snapshotSuffix)
}

// Folded is the path in the spelling of Fold.
func (p Path) Folded() Path {
	if p.text == "" {
		return p
	}
	text := Fold(p.text)
	return Path{text, classify(text)}
}
