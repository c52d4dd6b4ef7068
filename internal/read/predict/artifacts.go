package predict

import (
	"slices"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/graph"
)

// guessFiles wants the files that conflict resolution will pick, and reports whether the
// client has moved on to those. It may only be printing its tree, so they wait until it
// asks for the first.
func (p *Plan) guessFiles(own *project) bool {
	owner := p.lastOwner(own)
	if owner == nil {
		return false
	}
	g := &graph.Graph{Managed: own.managed}
	for _, root := range own.roots {
		g.Roots = append(g.Roots, own.edgeTo(root, p.Client.Tool.IsGradle()))
	}
	// The client has read the POM of all that it picks, so the rest is excluded.
	g.Admit = func(e *graph.Edge) bool {
		if p.adjust(own, e); p.Client.Tool.IsGradle() && !p.libraries[e.ID].asked() {
			e.Version = p.lastAsked[projectOf(e.ID)]
		}
		return p.libraries[e.ID].asked() || version.IsRange(e.Version)
	}
	var winners []graph.Stop
	p.passive = true
	settled := p.Settled(func() { winners = p.Winners(g) })
	p.passive = false
	if !slices.ContainsFunc(winners, func(s graph.Stop) bool { return projectOf(s.ID) == projectOf(owner.id) }) {
		return false
	}
	for _, s := range winners {
		if settled && p.libraries[s.ID].asked() {
			p.FetchFiles(s)
		}
	}
	return true
}

// inOrderOfDownload sorts winners, which are nearest first, depth first if Maven takes them so.
func (p *Plan) inOrderOfDownload(winners []graph.Stop) []graph.Stop {
	if p.Client.Tool.IsGradle() {
		return winners
	}
	below := map[string][]graph.Stop{}
	for _, s := range winners {
		below[s.From] = append(below[s.From], s)
	}
	sorted := make([]graph.Stop, 0, len(winners))
	var add func(from string)
	add = func(from string) {
		stops := below[from]
		delete(below, from)
		for _, s := range stops {
			sorted = append(sorted, s)
			add(s.String())
		}
	}
	for _, s := range winners {
		add(s.From)
	}
	return sorted
}

// lastOwner returns the library of the last file that the client has asked for since
// its project's last POM, leaving out the files of plugins.
func (p *Plan) lastOwner(own *project) *library {
	for _, f := range slices.Backward(p.artifacts) {
		if f.asked < own.last.pom.asked {
			break
		}
		c, _ := f.Path.Project()
		if owner := p.libraries[pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}]; owner.asked() && !f.Certain && f.explained != p.plans {
			return owner
		}
	}
	return nil
}

// filesOf returns the files that the client takes from a winner, as far as they are known.
func (p *Plan) filesOf(s graph.Stop) (files []*file) {
	c, tool := s.Coordinates(), p.Client.Tool
	switch {
	case s.Model == nil || s.Fileless || s.Type == "pom":
		return nil
	case tool.IsGradle() && s.Module != nil && s.IsPlain():
		return p.variantFiles(s)
	case s.IsPlain() && s.Model.Packaging == "pom":
		return nil
	case s.IsPlain() && tool.IsGradle() && s.Model.Packaging == "aar":
		c.Extension = "aar"
	}
	if f := p.locate(c); f != nil {
		files = append(files, f)
	}
	return files
}

// variantFiles returns the files of the first variant that fits, since the others are
// for other platforms or Java versions.
func (p *Plan) variantFiles(s graph.Stop) (files []*file) {
	beside, err := s.Path()
	if err != nil || version.IsSnapshot(s.Version) {
		return nil
	}
	for _, v := range p.Client.Tool.Variants(s) {
		for _, named := range v.Files {
			if path, err := named.Path(beside); err == nil && path.Dir() == beside.Dir() {
				files = append(files, p.file(path))
			}
		}
		if len(files) > 0 {
			break
		}
	}
	return files
}
