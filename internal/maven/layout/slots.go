package layout

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/version"
)

// parseSlots reads the forms with colons. The tools put the parts in different
// orders, so these are told apart by what each part looks like.
func parseSlots(text string) (Coordinates, error) {
	text, suffix, hasSuffix := strings.Cut(text, "@")
	slots := strings.Split(text, ":")
	if len(slots) == 2 && likeVersion(suffix) == surely { // G:A@V, as scanners print it
		slots, suffix, hasSuffix = append(slots, suffix), "", false
	}
	if len(slots) < 2 {
		return Coordinates{}, errors.New("it needs a group and an artifact")
	} else if len(slots) > 6 {
		return Coordinates{}, fmt.Errorf("there are %d parts", len(slots))
	}
	readings := slotReadings(Coordinates{Group: slots[0], Artifact: slots[1]}, slots[2:])
	c := readings[0]
	switch {
	case slots[0] == "", slots[1] == "", len(slots) > 2 && c.Version == "", len(slots) < 6 && len(slots) > 2 && slots[2] == "",
		len(slots) == 4 && slots[3] == "", hasSuffix && suffix == "":
		return c, errors.New("a part is empty")
	case len(readings) > 1:
		return c, ambiguous(readings[0], readings[1])
	case len(slots) > 2 && IsNoVersion(c.Version):
		return c, fmt.Errorf("it has %s where the version belongs", c.Version)
	}
	c.Extension = cmp.Or(suffix, c.Extension)
	return c, nil
}

// slotReadings reads what follows G:A. There is more than one reading only if
// nothing tells them apart.
func slotReadings(project Coordinates, s []string) []Coordinates {
	file := func(v, fileType, classifier string) Coordinates {
		c := project
		c.Version, c.Classifier = v, classifier
		return c.OfType(fileType)
	}
	switch len(s) {
	case 0:
		return []Coordinates{file("", "", "")}
	case 1:
		return []Coordinates{file(s[0], "", "")}
	case 2:
		maven, gradle := file(s[1], s[0], ""), file(s[0], "", s[1])
		switch {
		case isType(s[0]):
			return []Coordinates{maven}
		case isType(s[1]): // as dependency:get takes it
			return []Coordinates{file(s[0], s[1], "")}
		case s[1] == "compile" || s[1] == "provided": // test and runtime are real classifiers
			return []Coordinates{file(s[0], "", "")}
		case isClassifier(s[1]):
			return []Coordinates{gradle}
		}
		return likelier(maven, gradle)
	case 3:
		switch {
		case !isType(s[0]) && isType(s[1]) && likeVersion(s[0]) > likeVersion(s[2]): // dependency:get again
			return []Coordinates{file(s[0], s[1], s[2])}
		case isScope(s[2]):
			return []Coordinates{file(s[1], s[0], "")}
		case likeVersion(s[1]) == surely && likeVersion(s[2]) == unlikely: // a scope that Maven does not have?
			return []Coordinates{file(s[2], s[0], s[1]), file(s[1], s[0], "")}
		}
		return []Coordinates{file(s[2], s[0], s[1])}
	}
	maven, rfc := file(s[2], s[0], s[1]), file(s[1], s[3], s[2])
	if s[0] != "" {
		rfc.Artifact += PlatformSeparator + s[0]
	}
	switch {
	case s[0] == "" || s[2] == "" || !isScope(s[3]) && !isType(s[0]):
		return []Coordinates{rfc}
	case isScope(s[3]) && isType(s[0]):
		return []Coordinates{maven}
	}
	return likelier(maven, rfc)
}

// likelier keeps the reading whose version looks more like one, or both.
func likelier(a, b Coordinates) []Coordinates {
	switch cmp.Compare(likeVersion(a.Version), likeVersion(b.Version)) {
	case 1:
		return []Coordinates{a}
	case -1:
		return []Coordinates{b}
	}
	return []Coordinates{a, b}
}

// ambiguous shows each reading as a package URL, which has only one.
func ambiguous(a, b Coordinates) error {
	return explained{fmt.Errorf("it can be read in two ways; write %s, or %s", a.describe(), b.describe())}
}

func (c Coordinates) describe() string {
	words := "the project " + c.Artifact
	if c.Version != "" {
		words = "version " + c.Version + " of " + c.Artifact
	}
	if c.Classifier != "" {
		words += " with classifier " + c.Classifier
	}
	if c.Extension != "jar" {
		words += " of type " + c.Extension
	}
	return fmt.Sprintf("'%s' for %s in group %s", c.PackageURL(), words, c.Group)
}

// likeness says how much a text looks like a version.
type likeness int

const (
	unlikely likeness = iota
	possibly          // r09, release or debian, which could be names too
	probably          // 64bit or 5f3a2c1
	surely            // 1, 1.0-rc1, main-SNAPSHOT or a range
)

var numericStart = regexp.MustCompile(`^(\d+($|[.+]|-\d)|[vr]\d+\.\d)`)

func likeVersion(text string) likeness {
	switch {
	case numericStart.MatchString(text), IsSnapshot(text), strings.IndexAny(text, "[](<>=+$") == 0, strings.HasPrefix(text, "latest."):
		return surely
	case startsWithDigit(text):
		return probably
	case looksLikeVersion(text), version.IsKeyword(text), text == "debian":
		return possibly
	}
	return unlikely
}

// IsNoVersion reports whether a word is a common type, classifier or scope, and
// so shows that the version was left out where it stands in its place.
func IsNoVersion(word string) bool {
	return isType(word) || isClassifier(word) || isScope(word) && word != "test"
}

func isType(word string) bool {
	return slices.Contains([]string{
		"jar", "pom", "war", "ear", "rar", "aar", "apk", "zip", "tar", "tar.gz", "tar.bz2", "tar.xz", "tgz", "7z", "rpm", "deb", "exe", "dll", "so",
		"xml", "json", "yaml", "yml", "properties", "module", "klib", "hpi", "nar", "nbm",
		"bundle", "maven-plugin", "maven-archetype", "ejb", "ejb-client", "test-jar", "java-source",
	}, word)
}

func isClassifier(word string) bool { return word == "sources" || word == "javadoc" || word == "tests" }

// scopes are Maven's, with those that Maven 4 adds.
const scopes = "compile|provided|runtime|test|system|import|compile-only|test-only|test-runtime"

func isScope(word string) bool { return slices.Contains(strings.Split(scopes, "|"), word) }
