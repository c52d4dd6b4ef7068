package pattern

// NamesVersions reports whether the pattern is about some versions of a project, as
// opposed to all of them or to paths.
func (p Pattern) NamesVersions() bool { return p.glob == "" && (p.versions != nil || p.version != "*") }
