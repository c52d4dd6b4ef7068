package pom

import (
	"slices"

	"repoproxy/internal/maven/version"
)

// maxMemoSize bounds the bytes that a Builder keeps between builds.
const maxMemoSize = 8 << 20

// bom is what importing a project contributes.
type bom struct {
	managed []Dependency
	size    int
	// sources start with the BOM itself.
	sources
}

// management returns a lineage's managed dependencies, its own before those it
// imports. A key can be repeated only if nothing is imported.
func (b *build) management(x *expander, from *sources) (managed []Dependency, imports []ID) {
	entries := x.lineage.managed()
	managed = slices.Grow(managed, len(entries))
	seen := make(map[ID]bool)
	for _, entry := range entries {
		switch d := x.dependency(entry); {
		case !d.isImport():
			managed = append(managed, d)
		case !d.Exact():
			// A parent that is still missing may define the rest.
			from.truncated = from.truncated || !from.missing
		case !seen[d.ID]:
			seen[d.ID] = true
			imports = append(imports, d.ID)
		}
	}
	if len(imports) == 0 {
		return managed, nil
	}
	lists := [][]Dependency{collapse(managed, Dependency.Key, lastWins)}
	for _, id := range imports {
		imported := b.bom(id)
		for _, input := range imported.inputs {
			from.add(input)
		}
		from.missing = from.missing || imported.missing
		from.truncated = from.truncated || imported.truncated
		if b.budget.spend(imported.size) {
			lists = append(lists, imported.managed)
		} else {
			from.truncated = true
		}
	}
	return collapse(slices.Concat(lists...), Dependency.Key, firstWins), imports
}

func (b *build) bom(id ID) *bom {
	if len(b.importing) > maxChain || b.budget < 0 || slices.Contains(b.importing, id) {
		return &bom{sources: sources{truncated: true}}
	}
	if built := b.boms[id]; built != nil {
		return built
	}
	built := b.memo.boms[id]
	if built == nil || slices.ContainsFunc(built.inputs, func(input ID) bool { return !b.admit(input) }) {
		built = b.buildBOM(id)
		b.memo.offer(id, built)
	}
	b.boms[id] = built
	return built
}

func (b *build) buildBOM(id ID) *bom {
	built := &bom{}
	p := b.project(id, &built.sources)
	if p == nil {
		return built
	}
	l := b.lineage(p, &built.sources)
	x := newExpander(l, l.facts(), &b.budget)
	b.importing = append(b.importing, id)
	built.managed, _ = b.management(x, &built.sources)
	b.importing = b.importing[:len(b.importing)-1]
	built.truncated = built.truncated || x.cut
	// The copy drops spare capacity, which size does not count.
	built.managed = slices.Clone(built.managed)
	for _, d := range built.managed {
		built.size += d.size()
	}
	return built
}

// bomMemo keeps BOMs between builds, since a large one is imported by every
// module of its project. It starts afresh when it is full.
type bomMemo struct {
	boms map[ID]*bom
	size int
}

// offer keeps a BOM if it can never change: it is complete, and made of releases.
func (m *bomMemo) offer(id ID, built *bom) {
	const inputOverhead = 256
	size := built.size
	for _, input := range built.inputs {
		if version.IsSnapshot(input.Version) {
			return
		}
		size += inputOverhead + input.size()
	}
	if built.missing || built.truncated || size > maxMemoSize {
		return
	}
	if m.boms == nil || m.size+size > maxMemoSize {
		*m = bomMemo{boms: make(map[ID]*bom)}
	}
	m.boms[id] = built
	m.size += size
}
