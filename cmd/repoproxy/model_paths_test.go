package main

import (
	"path"
	"slices"
	"strings"
)

// repoPath is a path below a repository's URL. The model reads it without the
// product's parser, which it can because all its groups have two segments.
type repoPath string

type pathKind string

const (
	releaseFile      pathKind = "release"
	snapshotFile     pathKind = "snapshot"
	looseFile        pathKind = "loose file"
	versionList      pathKind = "version list"
	snapshotMetadata pathKind = "snapshot metadata"
	projectDirectory pathKind = "project directory"
	versionDirectory pathKind = "version directory"
	// bareDirectory is a project's directory without its slash.
	bareDirectory pathKind = "directory without slash"
)

const (
	xmlList         = "maven-metadata.xml"
	jsonList        = "repo-metadata.json"
	signatureSuffix = ".asc"
)

// gav names a version. Without one it is a project, and without an artifact a group.
type gav struct{ group, artifact, version string }

func (c gav) String() string {
	return strings.TrimRight(c.group+":"+c.artifact+":"+c.version, ":")
}

func (c gav) isSnapshot() bool { return strings.HasSuffix(c.version, "-SNAPSHOT") }

func (c gav) at(version string) gav { return gav{c.group, c.artifact, version} }

func (c gav) lower() gav {
	return gav{strings.ToLower(c.group), strings.ToLower(c.artifact), c.version}
}

func (c gav) dir() repoPath {
	return repoPath(path.Join(strings.ReplaceAll(c.group, ".", "/"), c.artifact, c.version) + "/")
}

func (c gav) file(extension string) repoPath {
	return c.dir() + repoPath(c.artifact+"-"+c.version+extension)
}

func (c gav) pom() repoPath   { return c.file(".pom") }
func (c gav) jar() repoPath   { return c.file(".jar") }
func (c gav) list() repoPath  { return c.at("").dir() + xmlList }
func (c gav) loose() repoPath { return gav{group: c.group}.dir() + "notes.txt" }

// checksumSuffix is empty unless p is a checksum file.
func (p repoPath) checksumSuffix() string {
	if suffix := path.Ext(string(p)); slices.Contains([]string{".md5", ".sha1", ".sha256", ".sha512"}, suffix) {
		return suffix
	}
	return ""
}

func (p repoPath) isSignature() bool { return strings.HasSuffix(string(p), signatureSuffix) }

// subject is the file that a checksum or a signature belongs to, and any other path itself.
func (p repoPath) subject() repoPath {
	return repoPath(strings.TrimSuffix(strings.TrimSuffix(string(p), p.checksumSuffix()), signatureSuffix))
}

func (p repoPath) gav() gav {
	segments := strings.Split(string(p.subject()), "/")
	c := gav{group: strings.Join(segments[:min(2, len(segments))], ".")}
	if len(segments) > 3 || len(segments) == 3 && !strings.Contains(segments[2], ".") {
		c.artifact = segments[2]
	}
	if len(segments) > 4 {
		c.version = segments[3]
	}
	return c
}

// kind is that of the subject.
func (p repoPath) kind() pathKind {
	c := p.gav()
	_, name := path.Split(string(p.subject()))
	isMetadata := name == xmlList || name == jsonList
	switch {
	case c.artifact == "":
		return looseFile
	case c.version == "" && name == "":
		return projectDirectory
	case c.version == "" && isMetadata:
		return versionList
	case c.version == "":
		return bareDirectory
	case name == "":
		return versionDirectory
	case isMetadata:
		return snapshotMetadata
	case c.isSnapshot():
		return snapshotFile
	}
	return releaseFile
}

// isMerged reports whether the subject is made from every upstream's share.
func (p repoPath) isMerged() bool {
	name := path.Base(string(p.subject()))
	return name == xmlList || name == jsonList
}

// class sorts paths for the report, so that one kind's fault does not hide another's.
func (p repoPath) class() string {
	class := string(p.kind())
	if p.gav() != p.gav().lower() {
		class += " in another case"
	}
	return class
}
