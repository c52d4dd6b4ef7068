package bundle

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/xmltext"
)

// refusePrivate refuses the folders that hold passwords, which every reader of
// the server could fetch. It does so for a raw upstream too, and before any is read.
func refusePrivate(dir string) error {
	has := func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	}
	absolute, err := filepath.Abs(dir)
	home, _ := os.UserHomeDir() // without one, a home is still known by what it holds
	switch {
	case err != nil:
		return err
	case filepath.Base(absolute) == ".m2" || has("settings.xml"):
		return refused("this looks like Maven's own folder; name the repository in it, such as %s", filepath.Join(dir, "repository"))
	case filepath.Base(absolute) == ".gradle" || has("caches/modules-2"):
		return refused("this looks like Gradle's own folder, whose cache is no repository; run the build through the server, or use 'repoproxy warm'")
	case absolute == home || has(".m2") || has(".ssh"):
		return refused("this looks like a home directory and not a repository; name one, such as %s", filepath.Join(dir, ".m2", "repository"))
	}
	return nil
}

// survey judges by a folder's files whether it is the root of a Maven repository.
type survey struct {
	// artifacts counts the files that are named as in a repository, and strays those outside any version.
	artifacts, strays int
	// projectFile is the first that belongs to a project's sources.
	projectFile string
	// misplaced describes the first POM whose path has more or fewer folders than its group.
	misplaced string
	// rooted is set once a POM lies where its group says.
	rooted   bool
	pomsRead int
}

// straysPerArtifact allows for a small repository's index pages and keys.
const straysPerArtifact = 5

// mostPOMsRead bounds the search for one that shows where the root is.
const mostPOMsRead = 20

// add takes a file's path in the folder, and its place on disk.
func (s *survey) add(path layout.Path, file string) {
	c, named := path.Coordinates()
	project, inVersion := path.Project()
	// The files of sbt's plugins are not named after their folder.
	if named || path.Kind() == layout.Metadata || isMavenMetadata(path) || inVersion && strings.HasSuffix(path.Name(), "-"+project.Version+".pom") {
		s.artifacts++
	} else if !inVersion {
		if s.strays++; s.projectFile == "" && isProjectFile(path.Name()) {
			s.projectFile = path.String()
		}
	}
	if c.Extension != "pom" || s.rooted || s.pomsRead == mostPOMsRead {
		return
	}
	s.pomsRead++
	group := declaredGroup(file)
	s.rooted = group == c.Group
	if s.misplaced == "" && (strings.HasSuffix(c.Group, "."+group) || strings.HasSuffix(group, "."+c.Group)) {
		s.misplaced = fmt.Sprintf("%s is of the group %s, so the repository's root is the folder that holds %s/", path, group, strings.Split(group, ".")[0])
	}
}

// declaredGroup is empty for a POM that cannot be read.
func declaredGroup(file string) string {
	var project struct {
		Group       string `xml:"groupId"`
		ParentGroup string `xml:"parent>groupId"`
	}
	text, err := readAtMost(file, pom.MaxSize)
	if err == nil {
		text, err = xmltext.Body(text)
	}
	if err != nil || xml.Unmarshal(text, &project) != nil {
		return ""
	}
	return strings.TrimSpace(cmp.Or(project.Group, project.ParentGroup))
}

func isProjectFile(name string) bool {
	return slices.Contains([]string{
		"pom.xml", "settings.xml", "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts", "gradle.properties",
		"build.sbt", "build.xml", "project.clj", "package.json", "go.mod",
	}, name) || slices.Contains([]string{".java", ".kt", ".scala", ".class"}, filepath.Ext(name))
}

// objection says why the folder is no Maven repository, or is empty.
func (s *survey) objection() string {
	switch {
	case s.projectFile != "":
		return "it holds a project's sources, such as " + s.projectFile
	case s.artifacts == 0:
		return "none of its files lies at GROUP/ARTIFACT/VERSION/ARTIFACT-VERSION.EXT"
	case s.pomsRead == 0 && s.strays > straysPerArtifact*s.artifacts:
		return fmt.Sprintf("it has no POM, and %d of its files lie outside any GROUP/ARTIFACT/VERSION/", s.strays)
	case !s.rooted:
		return s.misplaced
	}
	return ""
}
