package pom

import (
	"cmp"
	"slices"
)

// Distribution is where a project is deployed. A Repository that it does not declare is zero.
type Distribution struct{ Releases, Snapshots Repository }

// over returns d with what it lacks taken from other. Either may be nil.
func (d *Distribution) over(other *Distribution) *Distribution {
	if d == nil || other == nil {
		return cmp.Or(d, other)
	}
	return &Distribution{cmp.Or(d.Releases, other.Releases), cmp.Or(d.Snapshots, other.Snapshots)}
}

// readDistribution returns nil for a project or a profile that has none.
func readDistribution(e *element) *Distribution {
	read := func(name string) (r Repository) {
		if declared := e.child("distributionManagement").child(name); declared != nil {
			r = readRepository(declared)
		}
		return r
	}
	if d := (Distribution{read("repository"), read("snapshotRepository")}); d != (Distribution{}) {
		return &d
	}
	return nil
}

func (l lineage) distribution(x *expander) Distribution {
	d := &Distribution{}
	for _, p := range slices.Backward(l) {
		d = p.distribution.over(d)
	}
	return Distribution{x.repository(d.Releases), x.repository(d.Snapshots)}
}
