package input

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf8"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

var (
	setting = regexp.MustCompile(`^[\w.-]+\s*=`)
	// catalogEntry is a line that was copied out of a Gradle version catalog.
	catalogEntry = regexp.MustCompile(`^[\w.-]+\s*=\s*(\{|"[\w.-]+:[\w.-]+:)`)
)

// addList reads coordinates and paths, one a line.
func (c *Contents) addList(text string) error {
	for number, line := range entries(text) {
		if err := c.addTarget(line, c.at(number)); err != nil {
			return fmt.Errorf("%s: %w", c.at(number), err)
		}
	}
	return nil
}

// addTarget reads coordinates, a path, or a path under /maven2/, /repository/NAME/ or an old server's base.
func (c *Contents) addTarget(text, origin string) error {
	if !utf8.ValidString(text) {
		return fmt.Errorf("%.200q is not UTF-8", text)
	}
	// The value is not shown, since a file of settings may well start with a password.
	if key := setting.FindString(text); key != "" && !catalogEntry.MatchString(text) {
		return fmt.Errorf("%.100q starts a setting, not coordinates or a repository path", key)
	}
	if first, _, _ := strings.Cut(text, "/"); strings.ContainsAny(first, `:"'<`) || layout.IsURL(text) {
		coordinates, err := layout.ParseCoordinates(text)
		if err == nil {
			c.Declared = append(c.Declared, Artifact{Coordinates: coordinates, Origin: origin})
		}
		return err
	}
	var request proxy.Request
	var err error
	if old, ok := layout.ParseOldPath(&url.URL{Path: layout.WithoutSecrets(text)}, ""); ok {
		text = old.In(old.Remote())
	}
	if strings.HasPrefix(text, "/") && proxy.Handles(text) {
		request, err = proxy.ParseURL(&url.URL{Path: text})
	} else {
		request.Path, err = layout.Parse(text)
	}
	if err == nil && request.Layout != "" {
		err = errors.New("give the path in Maven's layout")
	}
	if err != nil {
		return fmt.Errorf("%.200q: %w", text, err)
	}
	// A lone word is far more often a slip than a file at the repository's root.
	if !strings.Contains(text, "/") && (!strings.Contains(text, ".") || strings.ContainsFunc(text, isBlank)) {
		return fmt.Errorf("%.200q is neither coordinates nor a repository path", text)
	}
	c.Paths = append(c.Paths, Path{request.Repository, request.Path, origin})
	return nil
}

// unmistakable reports whether a path is not just the name of a missing local file.
func (p Path) unmistakable() bool {
	_, named := p.Path.Coordinates()
	return named || p.Repository != "" || p.Path.Kind() == layout.Metadata
}
