package proxy

import (
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// filter leaves out of a source's share the versions that a client could not then
// have from it, so that a range never picks one. What limits the result goes into a.
func (p *Proxy) filter(v *view, s *source, format merge.Format, document []byte, a *answer) ([]byte, error) {
	project, listsVersions := s.path.ListedProject()
	if !listsVersions || !v.selective && len(v.Policy.Deny) == 0 && s.MinAge() == 0 {
		return document, nil
	}
	toDate := map[string]layout.Path{}
	allowed, err := format.Filter(document, func(version string) bool {
		project.Version = version
		pom, err := pomOf(project)
		if err != nil {
			return true // nothing can be asked for under such a name
		}
		keep := v.refusal(s.Upstream, pom) == "" && v.denial(pom) == nil
		if keep && v.needsAge(s.MinAge(), pom) {
			toDate[version] = pom
		}
		return keep
	})
	if err != nil || len(toDate) == 0 {
		return allowed, err
	}
	dated := p.youngVersions(v, s, toDate, document)
	if a.expires = earliest(a.expires, dated.matures); dated.err != nil && a.outcome < Stale {
		a.outcome, a.cause = Stale, dated.err
	}
	return format.Filter(allowed, func(version string) bool { return !dated.young[version] })
}
