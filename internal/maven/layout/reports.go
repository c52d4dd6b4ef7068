package layout

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// linePrefix is a log level and the branches of a dependency tree.
	linePrefix = regexp.MustCompile(`^(\[(?i:info|error|warning|warn|debug)\])?[\s|+\\>│├└─-]*`)
	// mavenLine ends at the scope; a file, a module or remarks may follow it.
	mavenLine = regexp.MustCompile(`^\(?((?:[^\s:]*:){4,5}(?:` + scopes + `))(?:\??$|\??\s.*$|:(?:/|[A-Za-z]:\\|optional).*$)`)
	remarks   = regexp.MustCompile(`(\s+(\((\*|c|n|optional|absent|by constraint|(version|scope) managed [^()]*)\)|FAILED|-- module .*))+$`)
	// downloadLine is how Maven logs a transfer.
	downloadLine = regexp.MustCompile(`^Download(?:ing|ed)(?: from \S+)?: (\S+://\S+)(?: \(.*\))?$`)
	lockLine     = regexp.MustCompile(`^([^:]+:[^:]+:\w[^:=<>]*)=[A-Za-z_][\w,-]*$`)
)

// parseReportLine reads coordinates with the remarks that Maven's and Gradle's
// dependency reports add. Of Gradle's "1 -> 2" it takes what the build got.
func parseReportLine(line string) (Coordinates, error) {
	if strings.Contains(line, "\n") {
		return Coordinates{}, explained{fmt.Errorf("it has %d lines; give one dependency", strings.Count(line, "\n")+1)}
	}
	if match := mavenLine.FindStringSubmatch(line); match != nil {
		return parseSlots(match[1])
	}
	line = lockLine.ReplaceAllString(withPlainVersions(remarks.ReplaceAllString(line, "")), "$1")
	asked, got, replaced := strings.Cut(line, " -> ")
	if got = strings.TrimSpace(got); !replaced {
		return parseSlots(line)
	} else if slots := strings.Split(strings.TrimSpace(asked), ":"); len(slots) > 1 && !strings.Contains(got, ":") {
		got = slots[0] + ":" + slots[1] + ":" + got
	}
	return parseSlots(got)
}

// named stands for coordinates in a sentence, with the space that a range may have.
const named = `([\w.~-]+:[\w.~-]+(?::(?:[\[(][^\[\]()]*[\])]|[\w.+~@-]+))+)`

var (
	unresolvedList = regexp.MustCompile(`The following artifacts could not be resolved: (.*?)(?:: |$|\n)`)
	anyNamed       = regexp.MustCompile(named)
	// missingFile is how Maven, Gradle and sbt name what they could not get.
	missingFile = regexp.MustCompile(`(?:Could not (?:find|transfer|resolve)(?: artifact)?|Fail(?:ure|ed) to (?:find|transfer)|Missing artifact|` +
		`The POM for|No versions available for|any version that matches|any matches for|No cached version of|Error downloading|and the artifact|dependency:) ` +
		named + `|` + named + ` (?:was not found in|failed to transfer from)`)
	// failedStep names what led to the missing file, and counts only where that is not named.
	failedStep = regexp.MustCompile(`artifact descriptor for ` + named + `|collect dependencies at (?:\S+ -> )*` + named + `|Plugin ` + named + ` or one of`)
)

// namedInError lists what a build's error says is missing. It leaves out the
// project that was being built and the plugin that ran, which the line names too.
func namedInError(text string) (names []string) {
	text = withPlainVersions(text)
	names = namedByGradle(text)
	for _, list := range unresolvedList.FindAllStringSubmatch(text, -1) {
		names = append(names, anyNamed.FindAllString(list[1], -1)...)
	}
	for _, match := range missingFile.FindAllStringSubmatch(text, -1) {
		names = append(names, strings.Join(match[1:], ""))
	}
	if steps := failedStep.FindAllStringSubmatch(text, -1); len(names) == 0 && len(steps) > 0 {
		names = append(names, strings.Join(steps[len(steps)-1][1:], ""))
	}
	return names
}

// parseNamed returns the first of names, if all are of one version.
func parseNamed(names []string) (first Coordinates, _ error) {
	var versions []string
	for i, name := range names {
		c, err := parseSlots(strings.TrimRight(name, "."))
		if err != nil {
			return c, err
		} else if i == 0 {
			first = c
		}
		if !slices.Contains(versions, c.GAV()) {
			versions = append(versions, c.GAV())
		}
	}
	if len(versions) > 1 {
		return first, explained{fmt.Errorf("it names %d artifacts; give one of %s", len(versions), strings.Join(versions, ", "))}
	}
	return first, nil
}
