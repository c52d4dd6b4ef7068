package setup

import (
	"slices"
	"strings"
)

const groovyComment = "//"

// releasedScriptHeader starts the script of the first release, which had no classes.
const releasedScriptHeader = "// Sends every build's remote Maven repositories through repoproxy."

// mergeGradle puts the init script after whatever else its file has.
func mergeGradle(file []byte, o Options) (merged []byte, notes []string, err error) {
	snippet, err := Render("gradle", o)
	if err != nil {
		return nil, nil, err
	}
	f, err := readLines(file, groovyComment)
	if err != nil {
		return nil, nil, err
	}
	if o.redirectsAll() {
		notes = append(notes, "Every remote Maven repository of a build goes to the proxy, which must have your private ones as upstreams.")
	} else {
		notes = append(notes, "Repositories that are none of the proxy's upstreams stay direct. After changing its upstreams, run this again.")
	}
	if first, last, found := printedScript(f.lines); found {
		for i := first; i <= last; i++ {
			f.turnOff(i)
		}
		notes = append(notes, "The script that setup printed earlier is commented out until --undo.")
	}
	f.insert(len(f.lines), snippet.Text)
	return f.bytes(), notes, nil
}

// printedScript finds the lines of a saved init script, which would clash with ours.
func printedScript(lines []string) (first, last int, found bool) {
	starting := func(prefix string) func(string) bool {
		return func(line string) bool { return strings.HasPrefix(line, prefix) }
	}
	if first = slices.IndexFunc(lines, starting("class Repoproxy ")); first < 0 {
		first = slices.IndexFunc(lines, starting(releasedScriptHeader))
		return first, len(lines) - 1, first >= 0
	}
	last = first
	for i, line := range lines[first:] {
		if strings.Contains(line, "Repoproxy.") {
			last = first + i
		}
	}
	// The script ends with the statement that uses the class last.
	if strings.TrimLeft(lines[last], " \t") != lines[last] || last == first {
		last += max(0, slices.IndexFunc(lines[last:], starting("}")))
	}
	return first, last, true
}
