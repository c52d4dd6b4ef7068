package lookup

import (
	"slices"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	poms "repoproxy/internal/maven/pom"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/resolve"
)

// Filter leaves out of shares, given by priority, the versions that the repository
// would not list. It asks nobody.
func (v *View) Filter(path layout.Path, shares []Share) error {
	return v.filter(path, shares, false, new(resolve.Decision))
}

// filter leaves out of each share the versions that a client could not then have, so
// that a range never picks one. What limits the result goes into d.
func (v *View) filter(path layout.Path, shares []Share, mayAsk bool, d *resolve.Decision) error {
	project, listsVersions := path.ListedProject()
	if !listsVersions {
		return nil
	}
	f := &versionFilter{View: v, project: project, rules: v.Policy.Within(path.Dir()), mayAsk: mayAsk, decision: d, young: map[string]bool{}, held: map[string]*Answer{}}
	for _, u := range v.Upstreams {
		if u.MinAge() > 0 && f.cached == nil {
			names, err := v.reader.store.Children(path.Dir().String(), func(cache.Key) bool { return true })
			if f.cached = append(names, ""); err != nil {
				return err
			}
			slices.Sort(f.cached)
		}
	}
	for i := range shares {
		if f.cached != nil || f.rules.Restricts(shares[i].Key.Upstream) {
			if err := f.apply(&shares[i]); err != nil {
				return err
			}
		}
	}
	for i := 0; i < len(shares)-1 && len(f.young) > 0; i++ {
		if err := f.dropYoungBelow(&shares[i]); err != nil {
			return err
		}
	}
	return nil
}

// versionFilter goes through one project's lists in order of priority.
type versionFilter struct {
	*View
	project  layout.Coordinates
	rules    *policy.Policy
	mayAsk   bool
	decision *resolve.Decision

	// cached is nil unless a member has min_age. It has the project's subdirectories in
	// the cache, sorted, and held the results of heldOf.
	cached []string
	held   map[string]*Answer
	// young has the versions that are so in a list gone through. That upstream would win
	// and refuse them, even if a lower one lists them too.
	young map[string]bool
}

func (f *versionFilter) pom(version string) (layout.Path, error) {
	project := f.project
	project.Version = version
	return project.POM()
}

func (f *versionFilter) apply(share *Share) error {
	name := share.Key.Upstream
	var toDate []string
	err := f.drop(share, func(version string, pom layout.Path) bool {
		check := f.rules.For(pom)
		refused := check.Source(name).Refuses() || check.Listed().Refuses()
		if !refused && check.NeedsAge(name) {
			toDate = append(toDate, version)
		}
		return refused
	})
	if err != nil || f.cached == nil {
		return err
	}
	if len(toDate) > 0 {
		f.date(*share, toDate)
	}
	rank := f.Rank(name)
	return f.drop(share, func(version string, pom layout.Path) bool {
		if a := f.heldOf(version, pom); a != nil && a.Winner >= 0 && (a.Pinned || a.Action == resolve.Refused && a.Winner <= rank) {
			f.decision.Expires = resolve.Earliest(f.decision.Expires, a.Expires)
			return a.Action == resolve.Refused
		}
		return f.young[version]
	})
}

// dropYoungBelow removes the versions that a share's upstream lists without having them,
// as an imported list does, and that a lower one holds back.
func (f *versionFilter) dropYoungBelow(share *Share) error {
	return f.drop(share, func(version string, pom layout.Path) bool {
		if !f.young[version] || f.known(f.members[share.Key.Upstream], pom).State != resolve.Missing {
			return false
		}
		return f.Choose(pom, f.Held).Action != resolve.Serve
	})
}

func (f *versionFilter) isCached(version string) bool {
	_, found := slices.BinarySearch(f.cached, version+"/")
	return found
}

// heldOf is what a version's jar resolves to if that is refused or no POM can be had, and
// otherwise its POM. It is nil for a version of which nothing was cached.
func (f *versionFilter) heldOf(version string, pom layout.Path) *Answer {
	if f.held[version] == nil && f.isCached(version) {
		jar, _ := poms.JarOf(pom) // a version's POM always has one
		ofPOM, ofJar := f.Choose(pom, f.Held), f.Choose(jar, f.Held)
		if f.held[version] = ofPOM; ofJar.Winner >= 0 && (ofJar.Action == resolve.Refused || ofPOM.Winner < 0 && f.config.Offline) {
			f.held[version] = ofJar
		}
	}
	return f.held[version]
}

// drop removes the versions that unwanted picks. A share that loses none keeps its bytes.
func (f *versionFilter) drop(share *Share, unwanted func(version string, pom layout.Path) bool) error {
	path, _ := layout.Parse(share.Key.Path)
	format, _ := f.config.Format(path)
	return f.reader.memory.Parse(f.reader.ctx, format, [][]byte{share.Document}, func() error {
		dropped := false
		rest, err := format.Filter(share.Document, func(version string) bool {
			pom, err := f.pom(version)
			keep := err != nil || !unwanted(version, pom) // nothing can be asked for under a bad name
			dropped = dropped || !keep
			return keep
		})
		if err == nil && dropped {
			share.Document = rest
		}
		return err
	})
}
