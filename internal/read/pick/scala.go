package pick

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"repoproxy/internal/maven/layout"
)

// ErrOpen matches the errors for a query that could stand for several files.
var ErrOpen = errors.New("cannot tell which file is meant")

// Build returns the coordinates that a query stands for. For sbt's %% that is the
// only Scala build of the version: if there are several, it does not choose.
func Build(ctx context.Context, read Read, q layout.Query) (layout.Coordinates, error) {
	if q.Cross == "" || q.Variable != "" {
		if err := q.Definite(); err != nil {
			return layout.Coordinates{}, fmt.Errorf("%w: %w", ErrOpen, err)
		}
		return q.Coordinates, nil
	}
	// The POM is small, and nearly always there. A checksum shows the file without reading it here.
	for _, witness := range [...]func(layout.Coordinates) (layout.Path, error){layout.Coordinates.POM, checksumOf} {
		var found []layout.Coordinates
		var names []string
		for _, build := range q.Builds() {
			if err := probe(ctx, read, build, witness); err == nil {
				found, names = append(found, build), append(names, build.GAV())
			} else if !errors.Is(err, ErrAbsent) {
				return layout.Coordinates{}, fmt.Errorf("looking for %s: %w", build.GAV(), err)
			}
		}
		if len(found) == 1 {
			return found[0], nil
		} else if len(found) > 1 {
			return layout.Coordinates{}, fmt.Errorf("%w: %s adds the build's Scala version; give one of %s", ErrOpen, q.Cross, strings.Join(names, ", "))
		}
	}
	return layout.Coordinates{}, Absent(fmt.Sprintf("%s was not found for any Scala version from 2.10 to 3; give the whole name, as in %s", q.GAV(), q.Builds()[1].GAV()))
}

func probe(ctx context.Context, read Read, c layout.Coordinates, witness func(layout.Coordinates) (layout.Path, error)) error {
	exact, err := Exact(ctx, read, c)
	if err != nil {
		return err
	}
	path, err := witness(exact)
	if err == nil {
		_, err = read(ctx, path)
	}
	return err
}

func checksumOf(c layout.Coordinates) (layout.Path, error) {
	c.Extension += ".sha1"
	return c.Path()
}
