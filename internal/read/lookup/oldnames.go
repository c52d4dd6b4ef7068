package lookup

import "repoproxy/internal/maven/layout"

// RepositoryOf returns the repository that an old server's URL means, and whether there is one.
// Only what has a cache, a remote upstream, answers to Artifactory's KEY-cache.
func (rs *Routes) RepositoryOf(old layout.OldPath) (name string, exists bool) {
	if rs.Views[old.Name] != nil {
		return old.Name, true
	} else if m := rs.members[old.Remote()]; m != nil && !m.Hosted() {
		return m.Name(), true
	}
	return old.Name, false
}
