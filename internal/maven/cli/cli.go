// Package cli reads Maven's command line, and the files that add to it.
package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Args is a command line.
type Args struct {
	// Goals are the phases and goals, and Options all the other words.
	Goals, Options []string
	// Properties are those of -D, and Profiles those that -P switches on or off.
	Properties map[string]string
	Profiles   map[string]bool
	given      map[string][]string
}

type option struct {
	short, long string
	hasValue    bool
}

// options are those that take a value or are asked for, and those that look like one with its value attached.
func options() []option {
	return []option{
		{"D", "define", true}, {"P", "activate-profiles", true}, {"f", "file", true}, {"s", "settings", true},
		{"gs", "global-settings", true}, {"is", "install-settings", true}, {"ps", "project-settings", true},
		{"t", "toolchains", true}, {"gt", "global-toolchains", true}, {"it", "install-toolchains", true},
		{"pl", "projects", true}, {"rf", "resume-from", true}, {"l", "log-file", true}, {"T", "threads", true},
		{"b", "builder", true}, {"", "color", true}, {"fos", "fail-on-severity", true}, {"af", "at-file", true},
		{"emp", "encrypt-master-password", true}, {"ep", "encrypt-password", true},
		{"o", "offline", false}, {"U", "update-snapshots", false}, {"v", "version", false}, {"h", "help", false},
		{"N", "non-recursive", false}, {"am", "also-make", false}, {"amd", "also-make-dependents", false},
		{"fae", "fail-at-end", false}, {"ff", "fail-fast", false}, {"fn", "fail-never", false},
		{"llr", "legacy-local-repository", false}, {"B", "batch-mode", false}, {"V", "show-version", false}, {"C", "strict-checksums", false}, {"c", "lax-checksums", false},
	}
}

// Parse reads words as Maven does. Of an option that is repeated the first counts, and of a
// property the last.
func Parse(words []string) Args {
	a := Args{Properties: map[string]string{}, Profiles: map[string]bool{}, given: map[string][]string{}}
	known := options()
	for i := 0; i < len(words); i++ {
		word := words[i]
		if !strings.HasPrefix(word, "-") {
			a.Goals = append(a.Goals, word)
			continue
		}
		a.Options = append(a.Options, word)
		o, value, attached := match(known, word)
		if o.hasValue && !attached && i+1 < len(words) && (o.long != "color" || slices.Contains([]string{"auto", "always", "never"}, words[i+1])) {
			i++
			value, a.Options = words[i], append(a.Options, words[i])
		}
		a.set(o.long, strings.Trim(value, `"`))
	}
	return a
}

func match(known []option, word string) (_ option, value string, attached bool) {
	name, value, attached := strings.Cut(strings.TrimLeft(word, "-"), "=")
	if i := slices.IndexFunc(known, func(o option) bool { return name != "" && (name == o.short || name == o.long) }); i >= 0 {
		return known[i], value, attached
	}
	if i := slices.IndexFunc(known, func(o option) bool { return o.hasValue && len(o.short) == 1 && strings.HasPrefix(word, "-"+o.short) }); i >= 0 {
		return known[i], word[2:], true
	}
	return option{}, "", false
}

func (a *Args) set(long, value string) {
	switch long {
	case "define":
		property, value, hasValue := strings.Cut(value, "=")
		if !hasValue {
			value = "true"
		}
		a.Properties[property] = value
	case "activate-profiles":
		for id := range strings.SplitSeq(value, ",") {
			id = strings.TrimSpace(id)
			a.Profiles[strings.TrimLeft(id, "!-+?")] = !strings.HasPrefix(id, "!") && !strings.HasPrefix(id, "-")
		}
	default:
		a.given[long] = append(a.given[long], value)
	}
}

// Value returns that of an option, by its long name, or "".
func (a Args) Value(long string) string {
	if values := a.given[long]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// Values returns those of an option that adds up when it is repeated.
func (a Args) Values(long string) []string { return a.given[long] }

// BuildsNothing reports whether Maven will only print something.
func (a Args) BuildsNothing() bool {
	return slices.ContainsFunc([]string{"version", "help", "encrypt-password", "encrypt-master-password"}, a.Has)
}

// Has reports whether an option was given, by its long name.
func (a Args) Has(long string) bool {
	_, given := a.given[long]
	return given
}

// Over returns the command line with .mvn/maven.config beneath it.
func (a Args) Over(config Args) Args {
	both := Parse(slices.Concat(a.Goals, config.Options, a.Options))
	for long, value := range a.given {
		both.given[long] = value
	}
	return both
}

// ConfigWords splits .mvn/maven.config or .mvn/jvm.config. Before Maven 3.9 a line may have several.
func ConfigWords(text string) (words []string) {
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(strings.TrimSpace(line), "#") {
			words = append(words, strings.Fields(strings.ReplaceAll(line, `"`, ""))...)
		}
	}
	return words
}

// DotMvn returns the nearest .mvn folder at or above dir, which is the one that Maven uses.
func DotMvn(dir string) (folder string, found bool) {
	for {
		folder = filepath.Join(dir, ".mvn")
		if info, err := os.Stat(folder); err == nil && info.IsDir() {
			return folder, true
		}
		if absolute, err := filepath.Abs(dir); err != nil || filepath.Dir(absolute) == absolute {
			return "", false
		}
		dir = filepath.Join(dir, "..")
	}
}
