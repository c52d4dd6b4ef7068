package layout

import (
	"slices"
	"strings"
)

// signatureSuffixes are the spellings of Maven's ".asc". The ASF proposals leave theirs open.
func (l Layout) signatureSuffixes(suffix string) []string {
	if suffix == ".asc" && l.name == "asf" {
		return []string{".asc", ".pgp"}
	}
	return []string{suffix}
}

// Locations lists where an upstream in this layout may keep a file that is named
// in Maven 2's. A path without coordinates stands as it is, unless it is the
// layout's own name for a file that has some: that would get around the rules.
func (l Layout) Locations(path Path) []string {
	if !l.Translates() {
		return []string{path.String()}
	}
	if signed, ok := path.Signed(); ok {
		var locations []string
		for _, location := range l.Locations(signed) {
			for _, suffix := range l.signatureSuffixes(path.String()[len(signed.String()):]) {
				locations = append(locations, location+suffix)
			}
		}
		return locations
	}
	if c, ok := path.Coordinates(); ok {
		return l.Paths(c)
	}
	if project, ok := path.ListedProject(); ok {
		var locations []string
		for _, dir := range l.projectDirs(project) {
			locations = append(locations, dir+path.Name())
		}
		return locations
	}
	if l.Keeps(path.String()) {
		return nil
	}
	return []string{path.String()}
}

// ListedProject returns the project whose versions a metadata path would list.
func (p Path) ListedProject() (Coordinates, bool) {
	segments := p.Segments()
	last := len(segments) - 1
	if p.kind != Metadata || last < 1 || IsSnapshot(segments[last]) {
		return Coordinates{}, false
	}
	return Coordinates{Group: strings.Join(segments[:last], "."), Artifact: segments[last]}, true
}

// dirsBefore expands the pattern up to the start of the segment that has a token
// for which stop holds. inName says that this segment is the file's name.
func (l Layout) dirsBefore(c Coordinates, stop func(field) bool) (dirs []string, inName bool) {
	end := slices.IndexFunc(l.steps, func(s step) bool { return stop(s.field) })
	for _, start := range l.expand(l.steps[:end], c) {
		dirs = append(dirs, start[:strings.LastIndexByte(start, '/')+1])
	}
	return dirs, !slices.ContainsFunc(l.steps[end:], func(s step) bool { return strings.Contains(s.before+s.after, "/") })
}

// projectDirs lists the directories that hold one project and no other.
func (l Layout) projectDirs(project Coordinates) []string {
	dirs, _ := l.dirsBefore(project, func(f field) bool { return f > artifact })
	return slices.DeleteFunc(dirs, func(dir string) bool {
		return !strings.HasSuffix("/"+dir, "/"+project.Artifact+"/") || !l.hasProjectDir()
	})
}

// hasProjectDir is false for maven1, whose junit/ is a group's though it reads like a project's.
func (l Layout) hasProjectDir() bool {
	first := slices.IndexFunc(l.steps, func(s step) bool { return s.field > artifact })
	return slices.ContainsFunc(l.steps[:first], func(s step) bool { return s.field == artifact })
}

// VersionDirs lists the directories whose entries name a project's versions.
func (l Layout) VersionDirs(project Coordinates) (all []string) {
	if !l.Translates() {
		return nil
	}
	for _, project.Extension = range [...]string{"jar", "pom"} {
		dirs, _ := l.dirsBefore(project, isRevision)
		for _, dir := range dirs {
			if !slices.Contains(all, dir) {
				all = append(all, dir)
			}
		}
	}
	return all
}

func isRevision(f field) bool { return f == revision || f == revisionDir }

// VersionIn reads an entry of one of VersionDirs. A subdirectory's name ends in a
// slash. deeper is set instead for an entry that is to be listed in turn.
func (l Layout) VersionIn(project Coordinates, dir, name string) (version string, deeper bool) {
	if _, inName := l.dirsBefore(project, isRevision); !inName {
		version, isDir := strings.CutSuffix(name, "/")
		version = strings.TrimPrefix(version, project.Artifact+"-") // as in lib-1.0/
		if isDir && looksLikeVersion(version) {
			return version, false
		}
		return "", name == "release/" && l.uses(revisionDir) && !strings.HasSuffix(dir, "/release/")
	}
	// Only the likeliest reading counts: lib-extra-1.0.jar is no version of lib.
	if readings := l.Readings(dir + name); len(readings) > 0 && readings[0].Artifact == project.Artifact {
		if c := readings[0]; c.Extension == "jar" || c.Extension == "pom" {
			return BaseVersion(c.Version), false
		}
	}
	return "", false
}

// looksLikeVersion tells 1.0, v2 and r09 from the subgroups that lie beside them.
func looksLikeVersion(name string) bool {
	return startsWithDigit(name) || len(name) > 1 && strings.ContainsAny(name[:1], "vr") && startsWithDigit(name[1:])
}

// Meanings lists the Maven 2 paths that a client's path in this layout may stand
// for, the most likely first. Checksums and signatures go with their file.
func (l Layout) Meanings(path Path) (meanings []Path) {
	subject, _ := path.Subject()
	text, suffix := subject.String(), path.String()[len(subject.String()):]
	for _, signature := range l.signatureSuffixes(".asc") {
		if signed, ok := strings.CutSuffix(text, signature); ok {
			text, suffix = signed, ".asc"+suffix
		}
	}
	var texts []string
	for _, c := range l.Readings(text) {
		canonical, _ := c.Path() // Readings has checked it
		texts = append(texts, canonical.String())
	}
	if project, ok := l.ProjectAt(subject.Dir()); ok && subject.Kind() == Metadata {
		texts = append(texts, project.String()+subject.Name())
	}
	for _, text := range texts {
		if meaning, err := Parse(text + suffix); err == nil {
			meanings = append(meanings, meaning)
		}
	}
	return meanings
}

// ProjectAt returns Maven 2's directory for a directory that may be a project's in this layout.
func (l Layout) ProjectAt(dir Path) (Path, bool) {
	segments := dir.Segments()
	last := len(segments) - 1
	if last < 1 || !l.Translates() {
		return Path{}, false
	}
	project := Coordinates{Group: strings.Join(segments[:last], "."), Artifact: segments[last]}
	metadata, err := project.Path()
	return metadata.Dir(), err == nil && slices.Contains(l.projectDirs(project), dir.String())
}

// HasVersionDirs reports whether a project's directory has one for each version.
func (l Layout) HasVersionDirs() bool { return l.uses(revisionDir) }

// Scope returns a start that the Maven 2 paths of all files below a directory
// share. It errs on the short side, and holds for the named layouts.
func (l Layout) Scope(dir Path) string {
	segments := dir.Segments()
	switch {
	case len(segments) == 0:
		return ""
	case l.uses(dottedGroup):
		segments = segments[:1]
	case len(segments) > 1:
		segments = segments[:len(segments)-1] // it may be a type's
	}
	if !l.uses(slashedGroup) {
		segments[0] = strings.ReplaceAll(segments[0], ".", "/")
	}
	return strings.Join(segments, "/") + "/"
}

// Aliases lists the likelier Maven 2 names of the file that an upstream in this
// layout would give for path.
func (l Layout) Aliases(path Path) []Path {
	if !l.Translates() {
		return nil
	}
	location := path
	if locations := l.Locations(path); len(locations) > 0 {
		location, _ = Parse(locations[0])
	}
	meanings := l.Meanings(location)
	if own := slices.Index(meanings, path); own >= 0 {
		return meanings[:own]
	}
	return meanings
}
