package input

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

var (
	// listedArtifact is one in a list, where a range may have a comma and a space.
	listedArtifact = regexp.MustCompile(`\w[\w.-]*:(?:[\[(][^\[\]()]*[\])]|[^\s,])+`)
	// surelyNamed marks a clause that must not be passed over if it cannot be read.
	surelyNamed = regexp.MustCompile(`(artifact|find|resolve|transfer|matches|matches for) [\w.-]+:[\w.-]+:`)
)

// missingGradlePlugin starts an error whose colons join no causes.
const missingGradlePlugin = "Plugin [id: "

// mentionsFailure picks the lines in which the parser may find a missing artifact.
func mentionsFailure(line string) bool {
	return strings.Contains(line, ":") && slices.ContainsFunc([]string{
		"Could not ", "could not be resolved", "Failure to ", "Failed to ", "failed to transfer", "was not found in", "The POM for ",
		"Missing artifact", "No versions available", "No cached version", "has not been downloaded", "dependency: ",
	}, func(phrase string) bool { return strings.Contains(line, phrase) })
}

// addFailures reads an error, in which Maven joins the causes with colons. The parser
// takes one artifact at a time, so it gets one cause, or one item of a list.
func (l *buildLog) addFailures(line string, number int) {
	if strings.Contains(line, missingGradlePlugin) {
		l.addFailure(line, number)
		return
	}
	previous := ""
	for clause := range strings.SplitSeq(line, ": ") {
		switch {
		case strings.HasSuffix(previous, "artifacts could not be resolved"), strings.TrimSpace(previous) == "dependency":
			for _, item := range listedArtifact.FindAllString(clause, -1) {
				l.addFailure("Could not find artifact "+item, number)
			}
		case mentionsFailure(clause):
			l.addFailure(clause, number)
		}
		previous = clause
	}
}

func (l *buildLog) addFailure(clause string, number int) {
	missing, err := layout.ParseCoordinates(clause)
	if err != nil || missing.Version == "" {
		if err == nil {
			err = errors.New("the build found no version for it")
		}
		if at := surelyNamed.FindStringSubmatchIndex(clause); at != nil {
			name, _, _ := strings.Cut(clause[at[3]+1:], " ")
			l.unresolved(strings.TrimSuffix(name, "."), l.at(number), err)
		}
		return
	}
	artifact := Artifact{Coordinates: missing, Tool: Maven, Origin: l.at(number)}
	switch {
	case strings.Contains(clause, missingGradlePlugin):
		artifact.Tool, artifact.GradlePlugin = Gradle, true
	case strings.HasPrefix(strings.TrimSpace(clause), "> ") || strings.HasSuffix(clause, missing.Version+"."):
		artifact.Tool = Gradle
	case missing.Extension == "pom", strings.Contains(clause, "The POM for"), strings.Contains(clause, "descriptor for"), strings.Contains(clause, "to collect"):
		artifact.OnlyPOMNeeded = true
	}
	if !l.isNew("failure", fmt.Sprint(missing, artifact.OnlyPOMNeeded)) {
		return
	}
	l.missed = append(l.missed, len(l.Declared))
	l.Declared = append(l.Declared, artifact)
}

// finishFailures weighs what the build missed by how it ended. A report counts as a
// pass, since Maven prints it only once it has resolved everything.
func (l *buildLog) finishFailures() {
	if (l.passed || len(l.Resolved) > 0) && !l.erred && l.failedAt == "" {
		for _, i := range l.missed {
			l.Declared[i].Dispensable = true
		}
	} else if len(l.missed) > 0 {
		l.note("a build names only what it missed before it stopped; run it again to see whether it needs more")
	}
}
