// Package preload fetches what one start of a build tool is about to ask for. Unlike a
// server, it can read the project, the tool's own cache and what the last run used.
package preload

import (
	"context"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
)

// File is a path in one of the build's repositories.
type File struct {
	Repository string
	Path       layout.Path
}

// Repository is one that Maven asks, after its mirrors are applied.
type Repository struct {
	// Name is empty for one that the build asks directly. What it may have cannot be
	// asked of those after it.
	Name                string
	Releases, Snapshots bool
}

// Get brings a file into the server's cache, and returns its body if read is set. Its
// error matches fs.ErrNotExist if the repository lacks the file. cached is false if an
// upstream was asked.
type Get func(ctx context.Context, file File, read bool) (body []byte, cached bool, err error)

// Options describe one start of a build tool. With neither Maven nor Gradle, the tool's
// requests are all there is to go by.
type Options struct {
	Maven  *Maven
	Gradle *Gradle
	// Last is what the same command asked for and got when it last passed in this
	// project, in order. Unchanged is set if the project's build files are as they were then.
	Last      []File
	Unchanged bool
	Get       Get
	// Public, if set, reports whether anyone can read a repository, as with Central. The names in
	// its POMs may then be asked of the repositories that the tool tries before it.
	Public func(repository string) bool
}

// Maven is a start of Maven.
type Maven struct {
	// Build is nil without a readable POM. Its environment has the command line's -D and -P.
	Build *input.Build
	// Goals are the phases and goals of the command line, and Options its other words.
	Goals, Options []string
	// Home is Maven's installation, or empty if that is not known.
	Home string
	// LocalRepository is a folder, which may not exist yet.
	LocalRepository string
	// Repositories and PluginRepositories are in the order in which Maven asks them.
	Repositories, PluginRepositories []Repository
	// OfModules has the same for each of Build's modules, which may declare others. If it is
	// empty, all have those above.
	OfModules []Lists
}

// Lists are the repositories of one module.
type Lists struct{ Repositories, PluginRepositories []Repository }

func (m *Maven) listsOf(module int) Lists {
	if module < len(m.OfModules) {
		return m.OfModules[module]
	}
	return Lists{m.Repositories, m.PluginRepositories}
}

// Gradle is a start of Gradle, whose repositories are known only as it asks them.
type Gradle struct {
	// Dir is the root of the project, and UserHome has Gradle's caches.
	Dir, UserHome string
}
