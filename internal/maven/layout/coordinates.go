package layout

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/package-url/packageurl-go"

	"repoproxy/internal/maven/version"
)

const acceptedForms = "G:A:V, G:A:TYPE:V[:SCOPE], G:A:TYPE:CLASSIFIER:V[:SCOPE], G:A:V[:CLASSIFIER][@EXT], G:A:PLATFORM:V:CLASSIFIER:TYPE (empty slots kept, as in g:a::1.0::jar), " +
	"pkg:maven/G/A@V, a repository's URL, or a dependency or an error as Maven, Gradle or sbt writes it"

// maxPasted is room for a <dependency> with many exclusions, or Maven's longest error.
const maxPasted = 32 << 10

// explained is an error that says what to write, so that the list of forms would only bury it.
type explained struct{ error }

// ParseCoordinates reads the coordinates of one file in any form that people
// paste; docs/coordinates.md lists them. The version is in Maven's notation: it
// may be a range or a keyword, and is empty after a bare G:A. Unlike ParseQuery,
// it refuses a text that leaves the artifact or the version to a build's settings.
func ParseCoordinates(text string) (Coordinates, error) {
	q, err := parseWith(parsePasted, text)
	if err == nil {
		if err = q.Definite(); err != nil {
			err = badCoordinates(text, explained{err})
		}
	}
	if err != nil {
		return Coordinates{}, err
	}
	return q.Coordinates, nil
}

func parseWith(parse func(string) (Query, error), text string) (Query, error) {
	if len(text) > maxPasted {
		return Query{}, fmt.Errorf("bad coordinates: the limit is %d bytes", maxPasted)
	}
	q, err := parse(Trim(text))
	if err == nil {
		err = q.normalize()
	}
	if err != nil {
		return Query{}, badCoordinates(text, err)
	}
	return q, nil
}

func badCoordinates(text string, cause error) error {
	if _, ok := errors.AsType[explained](cause); !ok {
		cause = fmt.Errorf("%w; the forms are %s", cause, acceptedForms)
	}
	return fmt.Errorf("bad coordinates %.200q: %w", WithoutSecrets(Trim(text)), cause)
}

// parsePasted tells the forms apart.
func parsePasted(text string) (q Query, err error) {
	if strings.HasPrefix(text, "<") {
		q.Coordinates, err = parseElement(text)
		return q, err
	}
	text = WithoutSecrets(withoutComments(text))
	if names := namedInError(text); len(names) > 0 {
		q.Coordinates, err = parseNamed(names)
		return q, err
	}
	switch text = downloadLine.ReplaceAllString(Trim(linePrefix.ReplaceAllString(text, "")), "$1"); {
	case strings.HasPrefix(strings.ToLower(text), "pkg:") && strings.Contains(text, "/"):
		q.Coordinates, err = parsePackageURL(text)
	case IsURL(text):
		q.Coordinates, err = parseURL(text)
	case sbtDependency.MatchString(text):
		return parseSbt(text)
	case strings.ContainsAny(text, `"'`):
		q.Coordinates, err = parseGradle(text)
	default:
		q.Coordinates, err = parseReportLine(text)
	}
	return q, err
}

func parsePackageURL(text string) (Coordinates, error) {
	purl, err := packageurl.FromString(text)
	if err != nil {
		return Coordinates{}, err
	} else if purl.Type != packageurl.TypeMaven {
		return Coordinates{}, errors.New("it is not a Maven package")
	}
	qualifiers := purl.Qualifiers.Map()
	if qualifiers["vers"] != "" {
		return Coordinates{}, explained{errors.New("write the versions after the @, as in pkg:maven/g/a@[2.0,2.17.1)")}
	}
	c := Coordinates{Group: purl.Namespace, Artifact: purl.Name, Version: purl.Version, Classifier: qualifiers["classifier"]}
	return c.OfType(qualifiers["type"]), nil
}

// PackageURL writes the coordinates in the one form that cannot be misread.
func (c Coordinates) PackageURL() string {
	var qualifiers packageurl.Qualifiers
	if c.Classifier != "" {
		qualifiers = append(qualifiers, packageurl.Qualifier{Key: "classifier", Value: c.Classifier})
	}
	if c.Extension != "" && c.Extension != "jar" {
		qualifiers = append(qualifiers, packageurl.Qualifier{Key: "type", Value: c.Extension})
	}
	return packageurl.NewPackageURL(packageurl.TypeMaven, c.Group, c.Artifact, c.Version, qualifiers, "").ToString()
}

var variable = regexp.MustCompile(`\$(\{[^{}]+\}|[A-Za-z_][\w.]*)`)

// normalize puts the version into Maven's notation, and refuses what could only
// end as a puzzling 404.
func (q *Query) normalize() (err error) {
	if name := variable.FindString(q.Group + ":" + q.Artifact + ":" + q.Classifier); name != "" {
		return explained{fmt.Errorf("only the build knows %s; write its value instead", name)}
	}
	if q.Variable = variable.FindString(q.Version); q.Variable != "" {
		q.Version = ""
	}
	if q.Version != "" {
		if q.Version, err = version.Normalize(q.Version); err != nil {
			return err
		}
	}
	if strings.ContainsFunc(q.Group+q.Artifact+q.Classifier+q.Extension, IsForeign) {
		return errors.New("it has a space, a quote, a wildcard or a separator in it")
	}
	file := q.Coordinates
	if version.IsRange(file.Version) {
		file.Version = "1"
	}
	if _, err := file.Path(); err != nil {
		return errors.New("it does not name a file")
	}
	return nil
}

// IsForeign reports whether a character is no part of any group's or artifact's
// name, and so a sign of a text that was misread.
func IsForeign(r rune) bool {
	return unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Cc, unicode.Pi, unicode.Pf) ||
		r > unicode.MaxASCII && unicode.IsPunct(r) || strings.ContainsRune("\"'`,;:/\\*?<>=|^!&#@%()[]{}", r)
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
