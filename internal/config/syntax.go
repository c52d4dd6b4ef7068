package config

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

// parseDocuments returns the documents of a YAML text that are not empty.
func parseDocuments(text string) ([]*yaml.Node, error) {
	var documents []*yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		document := new(yaml.Node)
		if err := decoder.Decode(document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && document.Content[0].Tag != "!!null" {
			documents = append(documents, document)
		}
	}
}

var (
	parserPrefix    = regexp.MustCompile(`^yaml: (line \d+: )?`)
	tabIndentation  = regexp.MustCompile(`^[ -]*\t`)
	noBreakAfterKey = regexp.MustCompile(`^[ -]*[\w.-]+:\x{a0}`)
)

const noBreakIndentation = "this line is indented with no-break spaces; YAML needs plain spaces"

// diagnose finds the line and the cause of the syntax error in text.
//
// The parser's own line is that of the enclosing block, or is missing. The line
// at fault is the first one after which the text can be cut off and still fail
// in the same way.
func diagnose(text string) (line int, cause string) {
	lines := strings.Split(text, "\n")
	failure := func(count int) string {
		// The parser words an error differently if its block starts on the
		// first line, hence the empty one.
		if _, err := parseDocuments("\n" + strings.Join(lines[:count], "\n") + "\n"); err != nil {
			return err.Error()
		}
		return ""
	}
	whole := failure(len(lines))
	index := sort.Search(len(lines)-1, func(i int) bool { return failure(i+1) == whole })
	// Such a line is valid as plain text, so the parser only trips on a later one.
	if i := slices.IndexFunc(lines[:index+1], noBreakAfterKey.MatchString); i >= 0 {
		return i + 1, "a no-break space follows the colon; YAML needs a plain space"
	}
	return index + 1, explainSyntax(parserPrefix.ReplaceAllString(whole, ""), lines[index])
}

func explainSyntax(problem, line string) string {
	switch {
	case tabIndentation.MatchString(line):
		return "this line is indented with a tab; YAML needs spaces"
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\u00a0"):
		return noBreakIndentation
	case strings.HasPrefix(line, "```"):
		return "this line is a Markdown code fence; remove it"
	case strings.Contains(problem, "anchor"):
		// The parser would print the alias, which may be an unquoted password.
		return "this alias has no anchor; a value that starts with * must be in quotes"
	case strings.Contains(problem, "alphabetic or numeric"):
		return "a value that starts with * or & must be in quotes"
	case strings.Contains(problem, "cannot start any token"):
		return "a value that starts with @, % or ` must be in quotes"
	case strings.Contains(problem, "expected ','") && strings.Contains(line, "${"):
		return `inside [ ] or { }, a variable must be in quotes: "${NAME}"`
	case strings.Contains(problem, "unexpected end of stream"):
		return "a quote opened here is never closed"
	case strings.Contains(problem, "escape"), strings.Contains(problem, "hexdecimal"):
		return `a backslash inside "double quotes" starts an escape; use 'single quotes'`
	case strings.Contains(problem, "expected key"), strings.Contains(problem, "'-' indicator"),
		strings.Contains(problem, "not allowed in this context"):
		return "invalid YAML: " + problem + "; check the indentation, colons and quotes here and just above"
	}
	return "invalid YAML: " + problem
}
