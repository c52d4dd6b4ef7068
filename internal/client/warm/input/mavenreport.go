package input

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// mavenReport is what is known so far of the output of dependency:list or dependency:tree.
type mavenReport struct {
	// inList is set below a list's heading, where even an entry without a scope is one.
	inList bool
	// modules has G:A of each module, and versions the versions of any. artifacts is
	// for Maven before 3.6, which does not print a module's group.
	modules, artifacts, versions set
	// system has G:A of the entries with that scope.
	system set
}

var (
	// mavenEntry takes anything but letters and digits for a tree's branches, since
	// the Unicode ones come through a console's code page in many shapes.
	mavenEntry  = regexp.MustCompile(`^([^A-Za-z0-9]*)(\w[\w.-]*:[\w.-]+:[^\s:]+:[^\s:]+(:\S*)?)(\s.*)?$`)
	mavenScope  = regexp.MustCompile(`^(?::[^:]+)?:(compile|provided|runtime|test|system)\b`)
	mavenBranch = regexp.MustCompile(`(?:[+\\]-|[├└]─) \(?\w[\w.-]*:`)
	cutShort    = regexp.MustCompile(`^\w[\w.-]*:[\w.:-]*$`)

	moduleBanner = regexp.MustCompile(`^-+< (\S+:\S+) >-+$`)
	moduleStart  = regexp.MustCompile(`^Building .*? (\S+)(?: +\[\d+/\d+\])?$`)
	goalStart    = regexp.MustCompile(`^--- .* @ (\S+) ---$`)
)

// treeLine is a line of a report that has coordinates.
type treeLine struct {
	// branches are empty in a list, and in a tree that is drawn with blanks.
	branches, coordinates, scope, remarks string
	indented                              bool
}

func readTreeLine(line string) (_ treeLine, ok bool) {
	if strings.Count(line, ":") < 3 {
		return treeLine{}, false
	}
	if at := mavenBranch.FindStringIndex(line); at != nil {
		line = line[at[0]:]
	}
	match := mavenEntry.FindStringSubmatch(line)
	if match == nil {
		return treeLine{}, false
	}
	read := treeLine{branches: strings.TrimFunc(match[1], isBlank), coordinates: match[2], remarks: match[4], indented: match[1] != ""}
	if scope := mavenScope.FindStringSubmatch(match[3]); scope != nil {
		read.scope = scope[1]
	}
	return read, true
}

func isListHeading(line string) bool {
	return strings.Contains(line, "The following ") && strings.HasSuffix(line, " been resolved:")
}

func isMavenTreeLine(line string) bool {
	read, ok := readTreeLine(line)
	return ok && read.scope != "" && read.branches != "" && !strings.ContainsAny(read.branches, `"'`)
}

// isBareTree recognises trees that are drawn with blanks: projects, and below them
// indented entries with scopes.
func isBareTree(text string) bool {
	var hasRoot, hasEntry bool
	for _, line := range lines(text) {
		switch read, ok := readTreeLine(line); {
		case ok && !read.indented && read.scope == "":
			hasRoot = true
		case ok && read.indented && read.scope != "" && hasRoot:
			hasEntry = true
		default:
			return false
		}
	}
	return hasEntry
}

func (l *buildLog) addMavenLine(line string, number int) {
	read, ok := readTreeLine(line)
	switch {
	case !ok:
		l.addMavenText(line, number)
	case read.scope == "" && read.branches == "" && (!l.maven.inList || !read.indented):
		if slots := strings.Split(read.coordinates, ":"); read.remarks == "" {
			l.maven.modules.add(slots[0] + ":" + slots[1])
			l.maven.versions.add(slots[len(slots)-1])
		}
	case read.scope == "system":
		l.maven.system.add(strings.Join(strings.SplitN(read.coordinates, ":", 3)[:2], ":"))
	case strings.Contains(read.remarks, "omitted for"):
		if l.isNew("omitted", read.coordinates) {
			if artifact, ok := l.parse(read.coordinates, Maven, number); ok {
				l.Consulted = append(l.Consulted, artifact)
			}
		}
	case l.isNew("maven", read.coordinates):
		if artifact, ok := l.parse(read.coordinates, Maven, number); ok {
			l.Resolved = append(l.Resolved, artifact)
		}
	}
}

// addMavenText reads a line that has no entry.
func (l *buildLog) addMavenText(line string, number int) {
	switch line = strings.TrimSpace(line); {
	case isListHeading(line):
		l.maven.inList = true
	case strings.HasPrefix(line, "-"):
		l.maven.inList = false
		if match := moduleBanner.FindStringSubmatch(line); match != nil {
			l.maven.modules.add(match[1])
		} else if match := goalStart.FindStringSubmatch(line); match != nil {
			l.maven.artifacts.add(match[1])
		}
	case strings.HasPrefix(line, "Building "):
		if match := moduleStart.FindStringSubmatch(line); match != nil {
			l.maven.versions.add(match[1])
		}
	case strings.Contains(line, ":") && (mavenBranch.MatchString(line) || l.maven.inList && cutShort.MatchString(line)):
		l.unresolved(line, l.at(number), errors.New("the entry is cut short, or in a form that Maven does not print"))
	}
}

// finishMaven takes out the build's own modules, which are known only at the end.
func (l *buildLog) finishMaven() {
	m := &l.maven
	isOwn := func(a Artifact) bool {
		name := a.Group + ":" + a.Artifact
		own := a.Tool == Maven && m.versions[a.Version] && (m.modules[name] || len(m.modules) == 0 && m.artifacts[a.Artifact])
		if own {
			l.own.add(name)
		}
		return own
	}
	l.Resolved, l.Consulted, l.Declared = slices.DeleteFunc(l.Resolved, isOwn), slices.DeleteFunc(l.Consulted, isOwn), slices.DeleteFunc(l.Declared, isOwn)
	l.noteSkipped("what has the scope system, and is in no repository", m.system.sorted())
	if slices.ContainsFunc(l.Resolved, func(a Artifact) bool { return a.Tool == Maven }) {
		l.note("Maven's report leaves out the project's parent, imported BOMs and plugins; warm its pom.xml for those")
	}
}

// SkipModulesOf takes a build's modules out of Maven's report, which does not say
// which they are if it was written to a file. The build may be nil.
func (c *Contents) SkipModulesOf(b *Build) {
	if b == nil {
		return
	}
	var own set
	c.Resolved = slices.DeleteFunc(c.Resolved, func(a Artifact) bool {
		isOwn := a.Tool == Maven && b.Local[idOf(a.Coordinates)] != nil
		if isOwn {
			own.add(a.Group + ":" + a.Artifact)
		}
		return isOwn
	})
	c.noteSkipped("the build's own modules", own.sorted())
}
