package layout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/package-url/packageurl-go"

	"repoproxy/internal/maven/version"
)

const acceptedForms = "G:A:V, G:A:TYPE:V, G:A:TYPE:CLASSIFIER:V, G:A:PLATFORM:V:CLASSIFIER:TYPE (empty slots kept, as in g:a::1.0::jar) or pkg:maven/G/A@V"

// ParseCoordinates reads Maven's forms, the RFC's six slots or a package URL. The
// version may be a range or a keyword, and is empty after a bare G:A.
func ParseCoordinates(text string) (Coordinates, error) {
	parse := parseSlots
	if lower := strings.ToLower(text); strings.HasPrefix(lower, "pkg:") && strings.Contains(lower, "/") {
		parse = parsePackageURL
	}
	c, err := parse(text)
	if err == nil {
		err = c.check()
	}
	if err != nil {
		return Coordinates{}, fmt.Errorf("bad coordinates %.200q: %w; the forms are %s", text, err, acceptedForms)
	}
	return c, nil
}

func parseSlots(text string) (Coordinates, error) {
	slots := strings.Split(text, ":")
	if len(slots) < 2 || len(slots) > 6 {
		return Coordinates{}, fmt.Errorf("there are %d parts", len(slots))
	}
	c, fileType := Coordinates{Group: slots[0], Artifact: slots[1]}, ""
	required := slots
	switch len(slots) {
	case 3:
		c.Version = slots[2]
	case 4:
		fileType, c.Version = slots[2], slots[3]
	case 5:
		fileType, c.Classifier, c.Version = slots[2], slots[3], slots[4]
		required = []string{c.Group, c.Artifact, fileType, c.Version}
	case 6:
		if c.Version, c.Classifier, fileType = slots[3], slots[4], slots[5]; slots[2] != "" {
			c.Artifact += PlatformSeparator + slots[2]
		}
		required = []string{c.Group, slots[1], c.Version}
	}
	if slices.Contains(required, "") {
		return c, errors.New("a part is empty")
	}
	return c.OfType(fileType), nil
}

func parsePackageURL(text string) (Coordinates, error) {
	purl, err := packageurl.FromString(text)
	if err != nil {
		return Coordinates{}, err
	} else if purl.Type != packageurl.TypeMaven {
		return Coordinates{}, errors.New("it is not a Maven package")
	}
	qualifiers := purl.Qualifiers.Map()
	c := Coordinates{Group: purl.Namespace, Artifact: purl.Name, Version: purl.Version, Classifier: qualifiers["classifier"]}
	return c.OfType(qualifiers["type"]), nil
}

// check refuses what could only end as a puzzling 404.
func (c Coordinates) check() error {
	if version.IsRange(c.Version) {
		if _, err := version.ParseRange(c.Version); err != nil {
			return err
		}
		c.Version = "1"
	}
	if strings.ContainsFunc(c.Group+c.Artifact+c.Version+c.Classifier+c.Extension, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Cc) || strings.ContainsRune(`"',;/`, r)
	}) {
		return errors.New("it has a space, a quote or a separator in it")
	}
	if _, err := c.Path(); err != nil {
		return errors.New("it does not name a file")
	}
	return nil
}

// OfType sets the extension, and the classifier if there is none, that Maven
// gives a dependency's type. The empty type is a jar.
func (c Coordinates) OfType(fileType string) Coordinates {
	classifier := ""
	switch c.Extension = "jar"; fileType {
	case "", "maven-plugin", "ejb", "bundle":
	case "test-jar":
		classifier = "tests"
	case "ejb-client":
		classifier = "client"
	case "java-source":
		classifier = "sources"
	case "javadoc":
		classifier = "javadoc"
	default:
		c.Extension = fileType
	}
	c.Classifier = cmp.Or(c.Classifier, classifier)
	return c
}
