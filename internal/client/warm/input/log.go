package input

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// buildLog reads what Maven or Gradle printed: dependency reports and errors, among
// any other lines. It finds the coordinates in a line, and layout parses them.
type buildLog struct {
	*Contents
	maven  mavenReport
	gradle gradleReport
	// seen has the entries that were read, since reports repeat most of theirs.
	seen set
	// failedAt is the origin of the line that says that the build failed, if one does.
	failedAt string
	// missed has the positions in Declared of what the build could not find.
	missed []int
	// passed is set by the line that says so, and erred by a failure that is more than a warning.
	passed, erred bool
	// own names the build's modules that were among the entries.
	own set
}

// set is ready for use at its zero value.
type set map[string]bool

func (s *set) add(item string) {
	if *s == nil {
		*s = set{}
	}
	(*s)[item] = true
}

func (s set) sorted() []string { return slices.Sorted(maps.Keys(s)) }

var (
	// logLevel includes the module's name, which mvnd puts after it.
	logLevel = regexp.MustCompile(`\[(INFO|WARNING|WARN|ERROR|FATAL|DEBUG)\](?: \[[\w.-]+\])?( |$)`)
	// bareCoordinates is a line that someone added to a log.
	bareCoordinates = regexp.MustCompile(`^[A-Za-z][\w.-]*:[A-Za-z][\w.-]*:[^\s/:]+$`)
)

// cutLevel drops Maven's log level and whatever a CI service put before it.
func cutLevel(line string) (level, rest string) {
	if strings.Contains(line, "[") {
		if match := logLevel.FindStringSubmatchIndex(line); match != nil {
			return line[match[2]:match[3]], line[match[1]:]
		}
	}
	return "", line
}

// isLogLine reports whether a line is a sign of a build tool's output.
func isLogLine(line string) bool {
	level, _ := cutLevel(line)
	_, isNode := cutGradleBranch(line)
	return level != "" || isNode || isListHeading(line) || isMavenTreeLine(line) || mentionsFailure(line) ||
		isBuildFailure(line) || strings.HasPrefix(line, "BUILD SUCCESSFUL") || line == "No dependencies"
}

func isBuildFailure(line string) bool {
	return strings.Contains(line, "BUILD FAILURE") || strings.Contains(line, "BUILD FAILED")
}

func (c *Contents) addLog(text string) {
	c.kind = "a build tool's output"
	if list := *c; list.addListWithErrors(text) {
		*c = list
		return
	}
	log := &buildLog{Contents: c}
	for number, line := range lines(text) {
		log.addLine(number, line)
	}
	log.finishFailures()
	log.finishMaven()
	log.finishGradle()
	c.noteSkipped("the build's own modules", log.own.sorted())
	if log.failedAt != "" && len(c.Resolved) > 0 {
		c.unresolved("the rest of the report", log.failedAt, errors.New("the build failed, so its report may stop short; run it again once it passes"))
	}
}

// addListWithErrors reports whether text is no log, but a list into which errors were
// pasted. Read as a log, most of its entries would be passed over.
func (c *Contents) addListWithErrors(text string) bool {
	log := &buildLog{Contents: c}
	for number, line := range entries(text) {
		if _, rest := cutLevel(line); mentionsFailure(rest) {
			log.addFailures(rest, number)
		} else if isLogLine(line) || c.addTarget(line, c.at(number)) != nil {
			return false
		}
	}
	log.finishFailures()
	return !isBareTree(text)
}

func (l *buildLog) addLine(number int, line string) {
	level, rest := cutLevel(line)
	node, isNode := cutGradleBranch(rest)
	switch {
	case level == "DEBUG": // these trees are the plugins'
	case isNode:
		l.addGradleNode(node, number)
	case isBuildFailure(rest):
		l.failedAt = l.at(number)
	case strings.HasPrefix(rest, "BUILD SUCCESS"):
		l.passed = true
	case mentionsFailure(rest):
		l.erred = l.erred || level != "WARNING" && level != "WARN"
		l.addFailures(rest, number)
	case level == "" && bareCoordinates.MatchString(rest):
		if artifact, ok := l.parse(rest, AnyTool, number); ok {
			l.Declared = append(l.Declared, artifact)
		}
	case level == "" || level == "INFO":
		l.gradle.addText(rest)
		l.addMavenLine(rest, number)
	}
}

// isNew reports whether an entry has not been met in that role.
func (l *buildLog) isNew(role, entry string) bool {
	key := role + " " + entry
	known := l.seen[key]
	l.seen.add(key)
	return !known
}

// parse reads an entry, or records why it cannot be read.
func (l *buildLog) parse(entry string, tool Tool, number int) (_ Artifact, ok bool) {
	coordinates, err := layout.ParseCoordinates(entry)
	if err != nil {
		l.unresolved(entry, l.at(number), err)
	}
	return Artifact{Coordinates: coordinates, Tool: tool, Origin: l.at(number)}, err == nil
}
