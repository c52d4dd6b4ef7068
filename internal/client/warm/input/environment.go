package input

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"repoproxy/internal/maven/cli"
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

// readDotMvn reads the .mvn that Maven uses for a project in dir.
func (b *Build) readDotMvn(dir string) error {
	folder, found := cli.DotMvn(dir)
	if !found {
		return nil
	}
	text, err := readFile(filepath.Join(folder, "maven.config"))
	if err == nil {
		args := cli.Parse(cli.ConfigWords(text))
		b.Environment.Properties, b.Environment.Overrides, b.Environment.Profiles = args.Properties, true, args.Profiles
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return b.readExtensions(filepath.Join(folder, "extensions.xml"))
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
