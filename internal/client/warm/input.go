package warm

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"repoproxy/internal/config/plaintext"
)

// maxInput is far above the largest SBOM, and stops an archive named by mistake.
const maxInput = 256 << 20

// Input is what a run is asked for. The zero Input asks for nothing.
type Input struct {
	jobs    []job
	skipped int
}

// AddArgument adds a file, a directory's pom.xml or, if there is no such file,
// coordinates or the path of a version's file.
func (in *Input) AddArgument(argument string) error {
	name := argument
	info, err := os.Stat(name)
	if err != nil {
		j, parseErr := parseTarget(argument, "the command line")
		if path, isPath := j.(pathJob); isPath && !path.unmistakable() || parseErr != nil && !strings.Contains(argument, ":") {
			return err
		} else if parseErr != nil {
			return parseErr
		}
		in.jobs = append(in.jobs, j)
		return nil
	}
	if info.IsDir() {
		name = filepath.Join(name, "pom.xml")
	}
	data, err := readFile(name)
	if err != nil {
		return err
	}
	return in.add(name, data)
}

// AddStream adds a list, a POM, a Gradle lockfile or a CycloneDX document, told
// apart by content. A POM's modules and parents are looked for relative to name.
func (in *Input) AddStream(name string, stream io.Reader) error {
	data, err := readAll(name, stream)
	if err != nil {
		return err
	}
	return in.add(name, data)
}

func (in *Input) add(name string, data []byte) error {
	text, err := plaintext.Decode(data)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	switch start := strings.TrimSpace(text); {
	case strings.ContainsRune(text, 0):
		return fmt.Errorf("%s is not text; give a list, a pom.xml, a gradle.lockfile or CycloneDX JSON", name)
	case strings.HasPrefix(start, "<") && strings.Contains(start, `xmlns="http://cyclonedx.org/`):
		return errors.New(name + " is CycloneDX XML; give the JSON form")
	case strings.HasPrefix(start, "<"):
		build, err := readReactor(name, data)
		if err == nil {
			in.jobs = append(in.jobs, build)
		}
		return err
	case strings.HasPrefix(start, "{"):
		return in.addSBOM(name, text)
	case isLockfile(text):
		return in.addLockfile(name, text)
	}
	return in.addList(name, text)
}

func readFile(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readAll(name, file)
}

func readAll(name string, stream io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(stream, maxInput+1))
	if err == nil && len(data) > maxInput {
		err = fmt.Errorf("%s is larger than %d MiB", name, maxInput>>20)
	}
	return data, err
}
