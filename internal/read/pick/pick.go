// Package pick turns coordinates whose version is a range, a keyword or a
// snapshot into those of one file, from a repository's metadata.
package pick

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
	"repoproxy/merge"
)

// ErrAbsent matches the errors for what is known not to exist. Any other error
// leaves that open.
var ErrAbsent = errors.New("not found")

// Absent is an error that matches ErrAbsent, in words of its own.
type Absent string

func (a Absent) Error() string { return string(a) }

// Is reports whether target is ErrAbsent.
func (Absent) Is(target error) bool { return target == ErrAbsent }

// Read returns a repository's file, or an error that matches ErrAbsent if it has none.
type Read func(context.Context, layout.Path) ([]byte, error)

// Exact returns the coordinates of the file that c stands for: the highest of
// its Versions and, if that is a snapshot, the newest build with c's classifier
// and extension. It does not check that the file exists.
func Exact(ctx context.Context, read Read, c layout.Coordinates) (layout.Coordinates, error) {
	versions, err := Versions(ctx, read, c)
	if err != nil {
		return layout.Coordinates{}, err
	}
	if c.Version = versions[0]; layout.IsSnapshot(c.Version) {
		if c.Version, err = newestBuild(ctx, read, c); err != nil {
			return layout.Coordinates{}, err
		}
	}
	return c, nil
}

// Versions returns the versions that c admits, highest first and at least one.
// A range admits all that are listed within it, "latest" the one that the metadata calls
// so, and "release" or no version its release; failing that, the highest. The keywords may be
// in capitals. Any other version admits itself, and nothing is read for it.
func Versions(ctx context.Context, read Read, c layout.Coordinates) ([]string, error) {
	admits, wanted := func(string) bool { return true }, "version"
	switch {
	case c.Version == "latest" || c.Version == "LATEST":
	case c.Version == "release" || c.Version == "RELEASE" || c.Version == "":
		admits, wanted = func(v string) bool { return !version.IsSnapshot(v) }, "release"
	case version.IsRange(c.Version):
		within, err := version.ParseRange(c.Version)
		if err != nil {
			return nil, err
		}
		admits, wanted = within.Contains, "version in "+c.Version
	default:
		return []string{c.Version}, nil
	}

	project := c.Group + ":" + c.Artifact
	path, err := layout.Coordinates{Group: c.Group, Artifact: c.Artifact}.Path()
	if err != nil {
		return nil, err
	}
	listed, err := summarize(ctx, read, path)
	if err != nil {
		return nil, fmt.Errorf("listing the versions of %s: %w", project, err)
	}
	var admitted []string
	for _, v := range slices.Backward(listed.Versions) {
		if admits(v) {
			admitted = append(admitted, v)
		}
	}
	switch {
	case len(listed.Versions) == 0:
		return nil, Absent("the metadata of " + project + " lists no version")
	case len(admitted) == 0:
		return nil, Absent(fmt.Sprintf("%s has no %s; its highest is %s", project, wanted, listed.Versions[len(listed.Versions)-1]))
	case version.IsRange(c.Version):
		return admitted, nil
	case wanted == "release":
		return []string{cmp.Or(listed.Release, admitted[0])}, nil
	}
	return []string{cmp.Or(listed.Latest, admitted[0])}, nil
}

// newestBuild returns the version in the name of a snapshot's file.
func newestBuild(ctx context.Context, read Read, c layout.Coordinates) (string, error) {
	path, err := c.Path()
	if err == nil {
		path, err = path.Child(layout.MavenMetadata)
	}
	if err != nil {
		return "", err
	}
	listed, err := summarize(ctx, read, path)
	if errors.Is(err, ErrAbsent) {
		return c.Version, nil
	} else if err != nil {
		return "", fmt.Errorf("listing the builds of %s:%s:%s: %w", c.Group, c.Artifact, c.Version, err)
	}
	for _, file := range listed.Builds {
		if file.Classifier == c.Classifier && file.Extension == c.Extension && file.Value != "" {
			return file.Value, nil
		}
	}
	if listed.Build == "" {
		return c.Version, nil
	}
	return strings.TrimSuffix(c.Version, "SNAPSHOT") + listed.Build, nil
}

func summarize(ctx context.Context, read Read, path layout.Path) (merge.Summary, error) {
	document, err := read(ctx, path)
	if err != nil {
		return merge.Summary{}, err
	}
	summary, err := merge.Summarize(document)
	if err != nil {
		return summary, fmt.Errorf("%s is unreadable: %w", path, err)
	}
	return summary, nil
}
