package layout

import (
	"fmt"
	"slices"
	"strings"
)

// ParseCoordinates reads G:A, G:A:V, G:A:TYPE:V or G:A:TYPE:CLASSIFIER:V.
func ParseCoordinates(text string) (Coordinates, error) {
	parts := strings.Split(text, ":")
	if len(parts) < 2 || len(parts) > 5 || slices.Contains(parts, "") {
		return Coordinates{}, fmt.Errorf("%q is not G:A, G:A:V, G:A:TYPE:V or G:A:TYPE:CLASSIFIER:V", text)
	}
	c := Coordinates{Group: parts[0], Artifact: parts[1], Extension: "jar"}
	if len(parts) > 2 {
		c.Version = parts[len(parts)-1]
	}
	if len(parts) > 3 {
		c.Extension = parts[2]
	}
	if len(parts) > 4 {
		c.Classifier = parts[3]
	}
	return c, nil
}
