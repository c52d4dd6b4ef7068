package warm

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"repoproxy/internal/maven/layout"
)

type component struct {
	PURL       string      `json:"purl"`
	Version    string      `json:"version"`
	Components []component `json:"components"`
}

// addSBOM reads CycloneDX JSON. The component under "metadata" is the product
// that the document describes, and is not fetched.
func (in *Input) addSBOM(name, text string) error {
	var bom struct {
		Format     string      `json:"bomFormat"`
		Components []component `json:"components"`
	}
	if err := json.Unmarshal([]byte(text), &bom); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			name = fmt.Sprintf("%s:%d", name, 1+strings.Count(text[:syntax.Offset], "\n"))
		}
		return fmt.Errorf("%s: not valid CycloneDX JSON: %w", name, err)
	}
	if !strings.EqualFold(bom.Format, "CycloneDX") {
		return fmt.Errorf(`%s is JSON, but lacks "bomFormat": "CycloneDX"`, name)
	}
	set := setJob{origin: name}
	for queue := bom.Components; len(queue) > 0; queue = append(queue[1:], queue[0].Components...) {
		member, isMaven, err := queue[0].coordinates()
		switch {
		case err != nil:
			return fmt.Errorf("%s: %.200q: %w", name, queue[0].PURL, err)
		case isMaven:
			set.members = append(set.members, member)
		default:
			in.skipped++
		}
	}
	in.jobs = append(in.jobs, set)
	return nil
}

func (c component) coordinates() (_ layout.Coordinates, isMaven bool, _ error) {
	// Another ecosystem's purl is not parsed, so that a flaw in it stops nothing.
	text := strings.TrimSpace(c.PURL)
	scheme, rest, _ := strings.Cut(strings.ToLower(text), ":")
	if scheme != "pkg" || !strings.HasPrefix(strings.TrimLeft(rest, "/"), "maven/") {
		return layout.Coordinates{}, false, nil
	}
	member, err := layout.ParseCoordinates(text)
	if err != nil {
		return member, true, err
	}
	member.Version = cmp.Or(member.Version, c.Version)
	if member.Version == "" {
		return member, true, errors.New("the component has no version")
	}
	_, err = member.Path()
	return member, true, err
}
