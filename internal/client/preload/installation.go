package preload

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// maxEntry bounds what is unpacked from a jar.
const maxEntry = 8 << 20

// installation is what Maven's own jars say. The zero value is an unknown Maven 3.
type installation struct {
	version string
	// bound has the versions of the lifecycles' plugins, by artifact.
	bound map[string]string
	// managed is the super POM's pluginManagement.
	managed []pom.Plugin
}

var (
	boundPlugin = regexp.MustCompile(`org\.apache\.maven\.plugins:([\w-]+):([\w.-]+):`)
	versionLine = regexp.MustCompile(`(?m)^version=(\S+)`)
)

func readInstallation(home string) (in installation) {
	if home == "" {
		return in
	}
	in.bound = map[string]string{}
	core := readLibrary(home, "maven-core-", "META-INF/maven/org.apache.maven/maven-core/pom.properties", "META-INF/plexus/components.xml")
	if match := versionLine.FindSubmatch(core[0]); match != nil {
		in.version = string(match[1])
	}
	for _, match := range boundPlugin.FindAllSubmatch(core[1], -1) {
		in.bound[string(match[1])] = string(match[2])
	}
	if super, err := pom.Parse(readLibrary(home, "maven-model-builder-", "org/apache/maven/model/pom-4.0.0.xml")[0]); err == nil {
		in.managed = pom.NewBuilder(func(pom.ID) (*pom.Project, error) { return nil, fs.ErrNotExist }).Build(super).ManagedPlugins
	}
	return in
}

// BoundVersion returns the version of a plugin that a Maven runs if the project names none, or "".
func BoundVersion(home, artifact string) string { return readInstallation(home).bound[artifact] }

// before reports whether the version is known, and lower than limit.
func (in installation) before(limit string) bool {
	return in.version != "" && version.Compare(in.version, limit) < 0
}

// readLibrary returns entries of one of Maven's jars, with nil for those that cannot be had.
func readLibrary(home, prefix string, entries ...string) [][]byte {
	bodies := make([][]byte, len(entries))
	names, _ := fs.Glob(os.DirFS(home), "lib/"+prefix+"*.jar") // the pattern is valid
	if len(names) == 0 {
		return bodies
	}
	if jar, err := zip.OpenReader(filepath.Join(home, names[0])); err == nil {
		defer jar.Close()
		for i, entry := range entries {
			bodies[i] = readEntry(&jar.Reader, entry)
		}
	}
	return bodies
}

func readEntry(jar *zip.Reader, name string) []byte {
	for _, file := range jar.File {
		if file.Name != name {
			continue
		}
		if entry, err := file.Open(); err == nil {
			body, _ := io.ReadAll(io.LimitReader(entry, maxEntry)) // a part of one does not parse
			entry.Close()
			return body
		}
	}
	return nil
}

// descriptor is a plugin's account of its goals.
type descriptor struct {
	Prefix string `xml:"goalPrefix"`
	Mojos  []mojo `xml:"mojos>mojo"`
}

type mojo struct {
	Goal  string `xml:"goal"`
	Phase string `xml:"phase"`
	// Forks is a phase that the goal runs first.
	Forks string `xml:"executePhase"`
	// Resolves and Collects are the scopes of which it needs the files, and the POMs.
	Resolves string `xml:"requiresDependencyResolution"`
	Collects string `xml:"requiresDependencyCollection"`
}

// readDescriptor returns an empty descriptor for a jar without a readable one.
func readDescriptor(jar []byte) *descriptor {
	var d descriptor
	archive, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		return &d
	}
	decoder := xml.NewDecoder(bytes.NewReader(withoutParameters(readEntry(archive, "META-INF/maven/plugin.xml"))))
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil } // what matters is ASCII
	if decoder.Decode(&d) != nil {
		return &descriptor{}
	}
	d.Prefix = strings.TrimSpace(d.Prefix)
	return &d
}

// withoutParameters drops the descriptions that are nearly all of a descriptor, and slow to decode.
func withoutParameters(text []byte) (kept []byte) {
	for len(text) > 0 {
		before, rest, _ := bytes.Cut(text, []byte("<parameters>"))
		_, text, _ = bytes.Cut(rest, []byte("</parameters>"))
		kept = append(kept, before...)
	}
	return kept
}

func (d *descriptor) mojo(goal string) mojo {
	for _, m := range d.Mojos {
		if m.Goal == goal {
			return m
		}
	}
	return mojo{}
}
