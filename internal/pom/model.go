package pom

// Model is a project's effective model. Properties that nothing defines stay
// as text, and Maven's built-in super POM contributes nothing. Lists within
// its lists may be shared with other models, and must not be changed.
type Model struct {
	ID
	Packaging string
	// Parent is zero if there is none.
	Parent ID
	// Dependencies are in Maven's order: the project's own, then its parents'.
	Dependencies []Dependency
	// Managed has one entry for each Key, and the imports' entries in place of
	// the imports. A Scope that is not set stays empty.
	Managed []Dependency
	// Imports are the Exact BOM imports of the project and its parents.
	Imports []ID
	// Relocation is where the project moved to, or nil.
	Relocation *ID

	// Inputs are all the other POMs consulted, whether or not they loaded.
	Inputs []ID
	// Missing are the Inputs that did not load.
	Missing []ID
	// Truncated reports that something was left out that loading cannot supply:
	// there was a cycle, a bound was reached, or a parent or import is not Exact.
	Truncated bool

	Properties   map[string]string
	Plugins      []Plugin
	Extensions   []ID
	Repositories []Repository
	Modules      []string
	Facts
}

// Plugin is a build plugin or a report plugin.
type Plugin struct {
	ID
	Reporting    bool
	Dependencies []Dependency
}

// Repository is a repository that the project declares.
type Repository struct {
	ID, Name, URL, Layout string
	// Plugins marks a plugin repository.
	Plugins             bool
	Releases, Snapshots bool
}

// Facts describe a project to people.
type Facts struct {
	Name, Description, URL, InceptionYear string

	Organization Organization
	Licenses     []License
	SCM          SCM
	CI, Issues   Service
	// People are the developers, then the contributors.
	People       []Person
	MailingLists []MailingList
}

// Organization is who publishes a project.
type Organization struct{ Name, URL string }

// License is one of a project's licenses.
type License struct{ Name, URL string }

// SCM locates a project's sources.
type SCM struct{ Connection, DeveloperConnection, URL, Tag string }

// Service is a build server or an issue tracker.
type Service struct{ System, URL string }

// Person is a developer or a contributor.
type Person struct {
	ID, Name, Email, URL, Timezone string

	Organization Organization
	Contributor  bool
	Roles        []string
	Properties   map[string]string
}

// MailingList is one of a project's mailing lists.
type MailingList struct {
	Name, Post, Subscribe, Unsubscribe, Archive string

	OtherArchives []string
}
