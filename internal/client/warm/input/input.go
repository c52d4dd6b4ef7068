// Package input reads what warm is given: lists, POMs, lock files, SBOMs and the
// output of build tools, told apart by content. It asks no server.
package input

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"repoproxy/internal/config/plaintext"
	"repoproxy/internal/maven/layout"
)

// maxSize is far above the largest SBOM, and stops an archive named by mistake.
const maxSize = 256 << 20

// ErrNothing matches the error for an input that is readable, but asks for nothing.
var ErrNothing = errors.New("names nothing to fetch")

// ReadArgument reads a file, a directory's pom.xml or, if there is no such file,
// coordinates or the path of a version's file.
func ReadArgument(argument string) (*Contents, error) {
	name := argument
	info, statErr := os.Stat(name)
	if statErr != nil {
		c := &Contents{Name: "the command line"}
		err := c.addTarget(layout.Trim(argument), c.Name)
		if len(c.Paths) > 0 && !c.Paths[0].unmistakable() || err != nil && !looksLikeCoordinates(argument) {
			err = statErr
		}
		return c.finish(err)
	}
	if info.IsDir() {
		name = filepath.Join(name, "pom.xml")
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(name, file)
}

// looksLikeCoordinates tells a slip in coordinates from the name of a missing file.
func looksLikeCoordinates(argument string) bool {
	return strings.ContainsAny(argument[len(filepath.VolumeName(argument)):], `:"<`) || layout.IsURL(argument)
}

// Read reads any kind of input, and fails if it names nothing to fetch. A POM's
// modules and parents are looked for relative to name.
func Read(name string, stream io.Reader) (*Contents, error) {
	c := &Contents{Name: name}
	text, err := readText(name, stream)
	if err == nil {
		err = c.add(text)
	}
	return c.finish(err)
}

func (c *Contents) add(text string) error {
	switch start := firstLine(text); {
	case strings.HasPrefix(start, "<") && !strings.HasPrefix(start, "<-") && !strings.HasPrefix(start, "<="): // Gradle's progress bar
		return c.addXML(text)
	case strings.HasPrefix(start, "{"):
		return c.addJSON(text)
	case strings.HasPrefix(start, "SPDXVersion:"):
		return fmt.Errorf("%s is SPDX in tag-value form; give the JSON form", c.Name)
	case hasLine(text, isInsightLine):
		return fmt.Errorf("%s is the output of dependencyInsight, which shows only the paths to one dependency; give that of \"gradle dependencies\"", c.Name)
	case hasLine(text, isLogLine) || isBareTree(text):
		c.addLog(text)
		return nil
	case hasLine(text, isCatalogLine):
		return c.addCatalog(text)
	case isLockfile(text):
		return c.addLockfile(text)
	}
	return c.addList(text)
}

func readFile(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return readText(name, file)
}

// readText is the one place where an input's bytes become text.
func readText(name string, stream io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(stream, maxSize+1))
	if err != nil {
		return "", err
	} else if len(data) > maxSize {
		return "", fmt.Errorf("%s is larger than %d MiB", name, maxSize>>20)
	}
	text, err := plaintext.Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	} else if strings.ContainsRune(text, 0) {
		return "", fmt.Errorf("%s is not text, or mixes UTF-16 with another encoding; unpack it, or save it as UTF-8", name)
	}
	return withoutWrapping(plaintext.StripEscapes(text)), nil
}
