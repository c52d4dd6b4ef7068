package input

import (
	"fmt"
	"regexp"
	"strings"

	"repoproxy/internal/maven/layout"
)

const lockfileHeader = "# This is a Gradle generated file for dependency locking"

var lockfileEntry = regexp.MustCompile(`^\s*(empty|[^\s:/#=]+:[^\s:/=]+:[^\s:/=]+)\s*=`)

func isLockfile(text string) bool {
	return strings.Contains(text, lockfileHeader) ||
		hasLine(text, func(line string) bool { return strings.Contains(line, "=") && lockfileEntry.MatchString(line) })
}

// addLockfile reads G:A:V=CONFIGURATIONS, and the bare G:A:V of Gradle before 7.
func (c *Contents) addLockfile(text string) error {
	c.kind = "a Gradle lock file"
	for number, line := range entries(text) {
		module, configurations, _ := strings.Cut(line, "=")
		if module = strings.TrimSpace(module); module == "empty" {
			continue
		}
		member, err := layout.ParseCoordinates(module)
		if err == nil && member.Version == "" {
			err = fmt.Errorf("%.200q has no version", module)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", c.at(number), err)
		}
		c.Resolved = append(c.Resolved, Artifact{Coordinates: member, Tool: Gradle, Origin: c.Name, GradlePlugin: strings.TrimSpace(configurations) == pluginConfiguration})
	}
	c.note("a lock file leaves out the classifiers that the build script asks for, and the configurations that it does not lock")
	return nil
}
