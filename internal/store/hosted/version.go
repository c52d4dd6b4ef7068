package hosted

import (
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// file is one file of a version, with what its name says.
type file struct {
	path layout.Path
	// build is such as "20240101.120000-3", or empty if the name has no timestamp.
	build string
	// kind is "[-classifier].extension", or empty if the name does not follow from the directory.
	kind string
}

func kindOf(classifier, extension string) string {
	return strings.TrimSuffix("-"+classifier, "-") + "." + extension
}

var buildName = regexp.MustCompile(`^\d{8}\.\d{6}-\d{1,9}`)

// parseFile reports false for what is no file of a version.
func parseFile(path layout.Path) (file, bool) {
	project, ok := path.Project()
	f, base := file{path: path}, strings.TrimSuffix(project.Version, "SNAPSHOT")
	rest, named := strings.CutPrefix(path.Name(), project.Artifact+"-"+base)
	if short, _, isSBT := strings.Cut(project.Artifact, "_2."); !named && isSBT { // x_2.12_1.0/1.0/x-1.0.jar
		rest, named = strings.CutPrefix(path.Name(), short+"-"+base)
	}
	if named && base != project.Version {
		if f.build = buildName.FindString(rest); f.build != "" {
			rest = rest[len(f.build):]
		} else {
			rest, named = strings.CutPrefix(rest, "SNAPSHOT")
		}
	}
	if named && strings.Contains(rest, ".") && (rest[0] == '.' || rest[0] == '-') {
		f.kind = rest
	}
	return f, ok
}

// signedKind returns the kind of the file that a signature belongs to.
func (f file) signedKind() (string, bool) {
	signed, ok := f.path.Signed()
	return strings.TrimSuffix(f.kind, f.path.String()[len(signed.String()):]), ok
}

func (f file) isPOM() bool { return f.kind == ".pom" }

// isAttachment is true of what no build can use by itself.
func (f file) isAttachment() bool {
	_, isSignature := f.path.Signed()
	return isSignature || f.kind == ".module" || strings.HasPrefix(f.kind, "-sources.") || strings.HasPrefix(f.kind, "-javadoc.")
}

// isMain is true of a file without a classifier, whatever the POM's packaging.
func (f file) isMain() bool { return strings.HasPrefix(f.kind, ".") && !f.isPOM() && !f.isAttachment() }

// isReport is true of what plugins attach without a classifier, to describe a build.
func (f file) isReport() bool {
	return f.kind == ".buildinfo" || strings.Contains(f.kind, ".spdx") || strings.HasPrefix(f.kind, ".cdx.")
}

func (f file) isIvyDescriptor() bool {
	return strings.HasPrefix(f.path.Name(), "ivy") && strings.HasSuffix(f.path.Name(), ".xml")
}

func isSnapshotDir(dir layout.Path) bool {
	return len(dir.Segments()) >= 3 && layout.IsSnapshot(strings.TrimSuffix(dir.String(), "/"))
}

func baseName(dir layout.Path) string {
	return strings.TrimSuffix(strings.TrimPrefix(dir.String(), dir.Parent().String()), "/")
}

// files lists a version's directory, without what the change is about to remove.
func (c *change) files(dir layout.Path) (files []file, _ error) {
	names, err := c.names(c.ctx, dir)
	for _, name := range names {
		path, _ := dir.Child(name) // names has checked it
		if f, ok := parseFile(path); ok && !slices.Contains(c.leaving, path) {
			files = append(files, f)
		}
	}
	return files, err
}

// isComplete reports whether the files of a release, or of one build, can be used
// although their client has not said so: the POM and the main file of its packaging are
// both there. If no POM is to be expected, any file that a build can use will do.
func (c *change) isComplete(files []file, expectsPOM bool) (bool, error) {
	i := slices.IndexFunc(files, file.isPOM)
	if i < 0 {
		usable := slices.ContainsFunc(files, func(f file) bool { return !f.isAttachment() })
		return usable && !expectsPOM || slices.ContainsFunc(files, file.isIvyDescriptor), nil
	}
	text, _, err := c.read(c.ctx, files[i].path.String())
	if err != nil {
		return false, err
	}
	isMain := func(f file) bool { return f.isMain() && !f.isReport() }
	if project, unreadable := pom.Parse(text); unreadable == nil {
		if project.StandsAlone() {
			return true, nil
		}
		if suffix, known := project.MainSuffix(); known {
			isMain = func(f file) bool { return f.kind == suffix }
		}
	}
	return slices.ContainsFunc(files, isMain), nil
}

// isWhole is isComplete, but a change that adopts files takes those that were copied in as they are.
func (c *change) isWhole(files []file, expectsPOM bool) (bool, error) {
	complete, err := c.isComplete(files, expectsPOM)
	if complete || err != nil || !c.adopting {
		return complete, err
	}
	return c.wasCopiedIn(files[0])
}

// wasCopiedIn reports whether a file was put there by hand, so that no more of it is on its way.
// An imported one may be all that an abandoned deploy left.
func (c *change) wasCopiedIn(f file) (bool, error) {
	body, e, err := c.tree.open(c.ctx, f.path.String())
	if err != nil {
		return false, ignoreAbsence(err)
	}
	return e.note == nil || e.note.By == "" && !e.note.Imported && e.note.Migrated == nil, body.Close()
}

// brokeOff reports whether a release that its project's metadata does not name is the start
// of a deploy whose client would have named it.
func (c *change) brokeOff(dir layout.Path) (bool, error) {
	files, err := c.files(dir)
	if err != nil || len(files) == 0 {
		return false, err
	}
	body, e, err := c.tree.open(c.ctx, files[0].path.String())
	if err != nil {
		return false, ignoreAbsence(err)
	}
	if err := body.Close(); err != nil || e.note == nil || !e.note.MetadataFollows {
		return false, err
	}
	complete, err := c.isComplete(files, true)
	return !complete, err
}
