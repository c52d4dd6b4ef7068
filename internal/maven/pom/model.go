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

	Properties map[string]string
	Plugins    []Plugin
	// ManagedPlugins are the entries of pluginManagement, whether or not they are used.
	ManagedPlugins []Plugin
	Extensions     []ID
	Repositories   []Repository
	// Distribution is known only if an Environment parsed the files.
	Distribution Distribution
	// Modules include what Maven 4 calls subprojects.
	Modules []string
	Facts
}

// Plugin is a build plugin or a report plugin.
type Plugin struct {
	ID
	Reporting    bool         `json:"reporting,omitempty"`
	Dependencies []Dependency `json:"dependencies,omitempty"`
	Executions   []Execution  `json:"-"`
}

// Execution binds goals of a plugin to a phase. Without one, each has the phase that the plugin gives it.
type Execution struct {
	ID, Phase string
	Goals     []string
}

// Repository is a repository that the project declares.
type Repository struct {
	ID     string `json:"id,omitempty"`
	Name   string `json:"name,omitempty"`
	URL    string `json:"url,omitempty"`
	Layout string `json:"layout,omitempty"`
	// Plugins marks a plugin repository.
	Plugins   bool `json:"plugins,omitempty"`
	Releases  bool `json:"releases,omitempty"`
	Snapshots bool `json:"snapshots,omitempty"`
}

// Facts describe a project to people.
type Facts struct {
	Name          string `json:"name,omitempty"`
	Description   string `json:"description,omitempty"`
	URL           string `json:"url,omitempty"`
	InceptionYear string `json:"inception_year,omitempty"`

	Organization Organization `json:"organization,omitzero"`
	Licenses     []License    `json:"licenses,omitempty"`
	SCM          SCM          `json:"scm,omitzero"`
	CI           Service      `json:"ci,omitzero"`
	Issues       Service      `json:"issues,omitzero"`
	// People are the developers, then the contributors.
	People       []Person      `json:"people,omitempty"`
	MailingLists []MailingList `json:"mailing_lists,omitempty"`
}

// Organization is who publishes a project.
type Organization struct {
	Name string `json:"name,omitempty"`
	URL  string `json:"url,omitempty"`
}

// License is one of a project's licenses.
type License struct {
	Name string `json:"name,omitempty"`
	URL  string `json:"url,omitempty"`
}

// SCM locates a project's sources.
type SCM struct {
	Connection          string `json:"connection,omitempty"`
	DeveloperConnection string `json:"developer_connection,omitempty"`
	URL                 string `json:"url,omitempty"`
	Tag                 string `json:"tag,omitempty"`
}

// Service is a build server or an issue tracker.
type Service struct {
	System string `json:"system,omitempty"`
	URL    string `json:"url,omitempty"`
}

// Person is a developer or a contributor.
type Person struct {
	ID       string `json:"id,omitempty"`
	Name     string `json:"name,omitempty"`
	Email    string `json:"email,omitempty"`
	URL      string `json:"url,omitempty"`
	Timezone string `json:"timezone,omitempty"`

	Organization Organization      `json:"organization,omitzero"`
	Contributor  bool              `json:"contributor,omitempty"`
	Roles        []string          `json:"roles,omitempty"`
	Properties   map[string]string `json:"properties,omitempty"`
}

// MailingList is one of a project's mailing lists.
type MailingList struct {
	Name        string `json:"name,omitempty"`
	Post        string `json:"post,omitempty"`
	Subscribe   string `json:"subscribe,omitempty"`
	Unsubscribe string `json:"unsubscribe,omitempty"`
	Archive     string `json:"archive,omitempty"`

	OtherArchives []string `json:"other_archives,omitempty"`
}
