package input_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/pom"
)

// summary has a line for each thing in the contents.
func summary(c *input.Contents) (lines []string) {
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	for i, artifacts := range [][]input.Artifact{c.Declared, c.Catalog, c.Resolved, c.Consulted} {
		for _, a := range artifacts {
			text := a.Group + ":" + a.Artifact + ":" + a.Version + strings.TrimSuffix(":"+a.Classifier, ":") + strings.TrimSuffix("@"+a.Extension, "@jar")
			if a.OnlyPOMNeeded {
				text += " POM"
			}
			add("%s %s", []string{"declared", "catalog", "resolved", "consulted"}[i], text)
		}
	}
	for _, files := range c.Files {
		add("files %s %v", files.ID, files.Names)
	}
	for _, p := range c.Paths {
		add("path %s %s", p.Repository, p.Path)
	}
	if c.Build != nil {
		model := pom.NewBuilder(nil).Build(c.Build.Modules[0].Project)
		for _, d := range model.Dependencies {
			add("build %s", d.ID)
		}
		for _, p := range model.Plugins {
			add("build %s", p.ID)
		}
	}
	for _, u := range c.Unresolved {
		add("unresolved %s at %s", u.What, u.Origin)
	}
	for _, note := range c.Notes {
		add("note %s", strings.TrimPrefix(note, "in: "))
	}
	return lines
}

// savings are the ways in which a text reaches a file.
func savings(t *testing.T) map[string]func(string) string {
	encoded := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			saved, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
			if err != nil {
				t.Fatal(err)
			}
			return saved
		}
	}
	replaced := func(pattern, with string) func(string) string {
		return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
	}
	const eachLine = `(?m)^(.*\n)`
	return map[string]func(string) string{
		"as it is":            func(text string) string { return text },
		"byte order mark":     encoded(unicode.UTF8BOM),
		"UTF-16":              encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 without mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"CRLF":                replaced(`\n`, "\r\n"),
		"no last line end":    replaced(`\n$`, ""),
		"colour codes":        replaced(`\w+`, "\x1b[1;34m$0\x1b[m"),
		"visible codes":       replaced(`\w+`, "␛[36m$0␛[0m"),
		"from a web page":     replaced(` `, "\u00a0"),
		"from a chat":         replaced(`(?s).+`, "$0```\n"),
		"terminal":            replaced(eachLine, "\x1b]0;title\x07\x1b[2K\x1b(B$1"),
		"GitHub Actions":      replaced(eachLine, "2026-01-02T03:04:05.1234567Z $1"),
		"gh run view":         replaced(eachLine, "build (17)\tRun Maven\t2026-01-02T03:04:05.1234567Z $1"),
		"GitLab":              replaced(eachLine, "2026-01-02T03:04:05.123456Z 01O $1"),
		"Jenkins":             replaced(eachLine, "[2026-01-02T03:04:05.123Z] $1"),
		"a clock":             replaced(eachLine, "03:04:05 $1"),
	}
}

func TestEveryKindHoweverItIsSaved(t *testing.T) {
	for kind, sample := range samples() {
		for how, save := range savings(t) {
			c, err := input.Read("in", strings.NewReader(save(sample.text)))
			if err != nil {
				t.Errorf("%s, %s: %v", kind, how, err)
				continue
			}
			got, want := summary(c), strings.Split(sample.want, "\n")
			// Of a note, the start is enough.
			if !slices.EqualFunc(got, want, func(g, w string) bool { return g == w || strings.HasPrefix(w, "note ") && strings.HasPrefix(g, w) }) {
				t.Errorf("%s, %s gives\n%s\nwant\n%s", kind, how, strings.Join(got, "\n"), sample.want)
				break
			}
			if all := fmt.Sprint(*c); strings.Contains(all, "secret") {
				t.Errorf("%s keeps a secret: %s", kind, all)
			}
		}
	}
}

func TestInputThatYieldsNothingIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "in is empty",
		"\ufeff\r\n# nothing\n\x1b[0m": "in is empty",
		"empty=classpath":              "in is a Gradle lock file",
		"[versions]\na = '1'":          "in is a Gradle version catalog",
		"[INFO] BUILD SUCCESS":         "in is a build tool's output",
		"[ERROR] App.java:[1,2] no":    "in is a build tool's output",
		"api\nNo dependencies":         "in is a build tool's output",
		`\--- project :core`:           "in is a build tool's output",
		"<dependencies/>":              "in is a part of a POM",
		"<bom/>":                       "in is CycloneDX",
		"<verification-metadata/>":     "in is Gradle's verification metadata",
		`{"spdxVersion": "SPDX-2.3"}`:  "in is SPDX",
		`{"artifacts": {}}`:            "in is a Bazel lock file",

		"The following files have been resolved:\n   none":                      "in is a build tool's output",
		"<project><artifactId>a</artifactId></project>":                         "in is a POM",
		`{"bomFormat": "CycloneDX", "components": [{"purl": "pkg:npm/pad@1"}]}`: "no Maven packages: pkg:npm/pad@1",
	} {
		if _, err := input.Read("in", strings.NewReader(text)); !errors.Is(err, input.ErrNothing) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"g:a:1\n\ng::1":              "in:3: ",
		"g:a:1\nhello":               "in:2: ",
		"g:a:1 g:b:1":                "in:1: ",
		"g:a:[1,":                    "in:1: ",
		"repo.password=secret":       "starts a setting",
		"g/../../etc":                "in:1: ",
		"g:a:1=x\ng:b=x":             "in:2: ",
		"<project><a>":               "in is not a readable POM",
		"<html><body/></html>":       "starts with <html>",
		"<bom>\n<components>":        "in:2: not valid XML",
		"<bom/><bom/>":               "more than one document",
		"<dependency>\n<groupId>":    "in:2: not valid XML",
		"<dependency/>\ng:a:1":       "outside any element",
		"<dependency/><repository/>": "<repository>",
		"{\n\"bomFormat\" 1}":        "in:2: ",
		`{"name": "package"}`:        "bomFormat",
		"[libraries]\na = {":         "in:2: not a valid version catalog",
		"// why\n{\"g:a\": 1}":       "in:1: not valid JSON",
		"g:a:1\n\\--- g:b:1\n     \\--- runtimeClasspath (requested g:b:0.9)": "dependencyInsight",
		"SPDXVersion: SPDX-2.3":      "JSON form",
		"PK\x03\x04\x00\x00\x00\x00": "not text",

		`{"bomFormat": "CycloneDX", "components": {}}`:                   `"components" is a JSON object`,
		"<project><modules><module>nowhere</module></modules></project>": "module nowhere",
		"<project><parent/></project>":                                   "<parent> has no coordinates",
		"see https://me:secret@example.test/x":                           "in:1: ",
		"https://example.test/secret":                                    "in:1: ",
		"a/b https://me:" + strings.Repeat("secret", 50) + "@h/../\x80":  "in:1: ",
	} {
		_, err := input.Read("in", strings.NewReader(text))
		if err == nil || errors.Is(err, input.ErrNothing) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestArguments(t *testing.T) {
	for argument, want := range map[string]string{
		"g:a:jar:1:compile": "declared g:a:1",
		"g/a/1/a-1.jar":     "path  g/a/1/a-1.jar",
		"deps/list.txt":     "stat|CreateFile|GetFileAttributes",
		"g:a:[1":            "bad coordinates",

		"https://me:secret@example.test/maven2/g/a/1/a-1.jar":                                         "declared g:a:1",
		"<dependency><groupId>g</groupId><artifactId>a</artifactId><version>1</version></dependency>": "declared g:a:1",
	} {
		c, err := input.ReadArgument(argument)
		got := fmt.Sprint(err)
		if err == nil {
			got = strings.Join(summary(c), "\n")
		}
		if !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s gives %s, want %s", argument, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, sample := range samples() {
		f.Add(sample.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "<module") || strings.Contains(text, "<subproject") || strings.Contains(text, "<relativePath") {
			t.Skip("these lead to other files")
		}
		if _, err := input.Read("in", strings.NewReader(text)); err != nil && !strings.HasPrefix(err.Error(), "in") {
			t.Errorf("the error does not name the input: %v", err)
		}
	})
}
