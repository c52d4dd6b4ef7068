package input

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"repoproxy/internal/maven/pom"
)

// ThisMachine returns the environment of a build that runs where warm does, without options.
func ThisMachine() *pom.Environment {
	return &pom.Environment{System: pom.SystemOf(runtime.GOOS, runtime.GOARCH)}
}

// inFolder returns a build's environment for the module in dir.
func inFolder(build *pom.Environment, dir string) *pom.Environment {
	module := *build
	module.Exists = func(name string) bool {
		if name = filepath.FromSlash(name); !filepath.IsAbs(name) {
			name = filepath.Join(dir, name)
		}
		_, err := os.Stat(name)
		return err == nil
	}
	return &module
}

// readDotMvn reads the nearest .mvn at or above dir, which is the one that Maven uses.
func (b *Build) readDotMvn(dir string) error {
	for {
		folder, above := filepath.Join(dir, ".mvn"), filepath.Join(dir, "..")
		if info, err := os.Stat(folder); err == nil && info.IsDir() {
			if err := b.readConfig(filepath.Join(folder, "maven.config")); err != nil {
				return err
			}
			return b.readExtensions(filepath.Join(folder, "extensions.xml"))
		} else if isTop(dir) {
			return nil
		}
		dir = above
	}
}

func isTop(dir string) bool {
	absolute, err := filepath.Abs(dir)
	return err != nil || filepath.Dir(absolute) == absolute
}

// readConfig takes the properties and profiles from Maven's options. Before 3.9 a line
// may have several.
func (b *Build) readConfig(name string) error {
	text, err := readFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var words []string
	for _, line := range lines(text) {
		words = append(words, strings.Fields(strings.ReplaceAll(line, `"`, ""))...)
	}
	e := b.Environment
	e.Properties, e.Overrides, e.Profiles = map[string]string{}, true, map[string]bool{}
	for _, definition := range optionValues(words, "-D", "--define") {
		property, value, hasValue := strings.Cut(definition, "=")
		if !hasValue {
			value = "true"
		}
		e.Properties[property] = value
	}
	for _, list := range optionValues(words, "-P", "--activate-profiles") {
		for id := range strings.SplitSeq(list, ",") {
			e.Profiles[strings.TrimLeft(id, "!-+?")] = !strings.HasPrefix(id, "!") && !strings.HasPrefix(id, "-")
		}
	}
	return nil
}

// optionValues returns each value of an option, whether it is attached or the next word.
func optionValues(words []string, short, long string) (values []string) {
	for i, word := range words {
		if word == short || word == long {
			values = append(values, words[i+1:min(i+2, len(words))]...)
		} else if value, ok := strings.CutPrefix(word, long+"="); ok {
			values = append(values, value)
		} else if value, ok := strings.CutPrefix(word, short); ok {
			values = append(values, value)
		}
	}
	return values
}

// readExtensions reads the file as the part of a POM that it resembles, which also
// gives it the build's properties.
func (b *Build) readExtensions(name string) error {
	text, err := readFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	body, err := xmlBody(text)
	var project *pom.Project
	if err == nil {
		project, err = b.Environment.Parse(fmt.Appendf(nil, "<project><build>%s</build></project>", body))
	}
	if err != nil {
		return fmt.Errorf("%s is not a readable list of extensions: %w", name, err)
	}
	b.Extensions, b.ExtensionsFile = pom.NewBuilder(b.loadLocal).Build(project).Extensions, name
	return nil
}
