package layout

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var errSeveral = explained{errors.New("it declares several dependencies; give one")}

// element is Maven's <dependency>, <plugin> or <parent>, or Ivy's <dependency>.
type element struct {
	XMLName      xml.Name
	Group        string    `xml:"groupId"`
	Artifact     string    `xml:"artifactId"`
	Version      string    `xml:"version"`
	Type         string    `xml:"type"`
	Classifier   string    `xml:"classifier"`
	Organisation string    `xml:"org,attr"`
	Module       string    `xml:"name,attr"`
	Revision     string    `xml:"rev,attr"`
	Children     []element `xml:",any"`
}

// parseElement also takes the element's content without it, and <dependencies> around it.
func parseElement(text string) (Coordinates, error) {
	var e element
	if err := xml.Unmarshal([]byte("<pasted>"+text+"</pasted>"), &e); err != nil {
		return Coordinates{}, explained{fmt.Errorf("it is no whole <dependency> element: %w", err)}
	}
	if strings.Count(text, "<artifactId>") > 1 && e.Artifact != "" && len(e.Children) == 0 {
		return Coordinates{}, errSeveral
	}
	for e.Artifact+e.Module == "" && len(e.Children) > 0 {
		if len(e.Children) > 1 {
			return Coordinates{}, errSeveral
		}
		e = e.Children[0]
	}
	switch e.XMLName.Local {
	case "plugin":
		e.Group = cmp.Or(e.Group, "org.apache.maven.plugins")
	case "parent":
		e.Type = "pom"
	}
	trim := strings.TrimSpace
	c := Coordinates{
		Group: trim(cmp.Or(e.Group, e.Organisation)), Artifact: trim(cmp.Or(e.Artifact, e.Module)),
		Version: trim(cmp.Or(e.Version, e.Revision)), Classifier: trim(e.Classifier),
	}
	if c.Group == "" || c.Artifact == "" {
		return c, explained{errors.New("it needs a <groupId> and an <artifactId>")}
	}
	return c.OfType(trim(e.Type)), nil
}

var (
	sbtDependency = regexp.MustCompile(`"([^"]+)"\s*(%{1,3})\s*"([^"]+)"(?:\s*%\s*(?:"([^"]+)"|([\w.]+)))?`)
	sbtClassifier = regexp.MustCompile(`\bclassifier[\s(]*"([^"]+)"`)
	sbtOtherName  = regexp.MustCompile(`addSbtPlugin|CrossVersion`)
)

func parseSbt(text string) (Query, error) {
	matches := sbtDependency.FindAllStringSubmatch(text, 2)
	if len(matches) > 1 {
		return Query{}, errSeveral
	} else if word := sbtOtherName.FindString(text); word != "" {
		return Query{}, explained{fmt.Errorf("%s adds a suffix to the name that only the build knows; write G:A:V with the whole name", word)}
	}
	match := matches[0]
	q := Query{Coordinates: Coordinates{Group: match[1], Artifact: match[3], Version: match[4], Extension: "jar"}}
	if match[2] != "%" {
		q.Cross = match[2]
	}
	if match[5] != "" {
		q.Version = "${" + match[5] + "}"
	}
	if classifier := sbtClassifier.FindStringSubmatch(text); classifier != nil {
		q.Classifier = classifier[1]
	}
	return q, nil
}

var (
	gradleString   = regexp.MustCompile(`["']([^"'\s:]+:[^"']+)["'](\s*\+)?`)
	gradleArgument = regexp.MustCompile(`\b(group|name|module|version|version\.ref|classifier|ext)\s*[:=]\s*(?:["']([^"']*)["']|([\w.]+))`)
	gradlePlatform = regexp.MustCompile(`\b(platform|enforcedPlatform|mavenBom)\b[\s(]+`)
	// gradleBlock holds exclusions and the like. The brace of "${v}" or of a catalog's "= {" starts none.
	gradleBlock = regexp.MustCompile(`(?s)([)"'])\s*\{.*`)
)

// parseGradle reads a declaration in Groovy, Kotlin or a version catalog, with
// one string or with named arguments.
func parseGradle(text string) (c Coordinates, err error) {
	text = gradleBlock.ReplaceAllString(text, "$1")
	arguments := map[string]string{}
	for _, match := range gradleArgument.FindAllStringSubmatch(text, -1) {
		if _, again := arguments[match[1]]; again {
			return c, errSeveral
		} else if arguments[match[1]] = match[2]; match[3] != "" {
			arguments[match[1]] = "${" + match[3] + "}"
		}
	}
	switch quoted := gradleString.FindAllStringSubmatch(text, 2); {
	case arguments["group"] != "" && arguments["name"] != "":
		c = Coordinates{Group: arguments["group"], Artifact: arguments["name"], Classifier: arguments["classifier"]}.OfType(arguments["ext"])
	case len(quoted) > 1:
		return c, errSeveral
	case len(quoted) == 0 || quoted[0][2] != "" || !endsDeclaration(text):
		return c, errors.New("it has a quote in it, and is no declaration of Gradle's or sbt's")
	default:
		if c, err = parseSlots(quoted[0][1]); err != nil {
			return c, err
		}
	}
	if reference := arguments["version.ref"]; reference != "" {
		c.Version = "${" + reference + "}"
	}
	if c.Version = cmp.Or(c.Version, arguments["version"]); gradlePlatform.MatchString(text) {
		c.Extension = "pom"
	}
	return c, nil
}

// endsDeclaration is false where a part follows the last string, as in "g:a":1.0, and would be lost.
func endsDeclaration(text string) bool {
	return strings.Trim(text[strings.LastIndexAny(text, `"'`)+1:], " \t\r\n)},;") == ""
}
