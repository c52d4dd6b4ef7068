package prefetch

import (
	"slices"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// planJars wants the jars that conflict resolution will pick. A running plugin
// needs all of its own. A project may only be printing its tree, so its jars wait
// until the client asks for one that no plugin accounts for.
func (p *plan) planJars(plugins []*library, direct []pom.Node) {
	forPlugins := map[*file]bool{}
	for _, plugin := range plugins {
		forPlugins[p.jar(plugin.root.Dependency)] = true
		if plugin.running {
			for _, winner := range p.winners(*plugin.root) {
				forPlugins[p.wantJar(winner)] = true
			}
		}
	}
	for _, jar := range slices.Backward(p.jars) {
		project, _ := jar.path.Project()
		owner := p.libraries[pom.ID{Group: project.Group, Artifact: project.Artifact, Version: project.Version}]
		if forPlugins[jar] || owner == nil {
			continue
		}
		later := func(n pom.Node) bool { return p.library(n.ID).file.asked > jar.asked }
		winners := p.winners(slices.DeleteFunc(slices.Clone(direct), later)...)
		if slices.ContainsFunc(winners, func(d pom.Dependency) bool { return d.ID == owner.id }) {
			for _, winner := range winners {
				p.wantJar(winner)
			}
		}
		return
	}
}

// winners lists the versions that are picked, as far as the client has read their POMs.
func (p *plan) winners(roots ...pom.Node) (winners []pom.Dependency) {
	taken := map[pom.Key]bool{}
	highest := p.highestAsked()
	for queue := slices.Clone(roots); len(queue) > 0 && len(taken) < maxFiles; queue = queue[1:] {
		node := queue[0]
		if taken[node.Key()] {
			continue
		}
		if newer, ok := highest[pom.ID{Group: node.Group, Artifact: node.Artifact}]; ok {
			node.Version = newer
		}
		l, included := p.library(node.ID), true
		if l.model != nil && l.model.Relocation != nil {
			node, included = node.Relocated(*l.model.Relocation)
			l = p.library(node.ID)
		}
		if !included || taken[node.Key()] {
			continue
		}
		if taken[node.Key()] = true; !l.final && l.file != nil && p.listed[l.file] {
			break // what is still loading may be nearer than all that follows
		}
		if l.model == nil || !l.asked() {
			continue
		}
		if l.model.Packaging != "pom" {
			winners = append(winners, node.Dependency)
		}
		queue = slices.AppendSeq(queue, node.Children(l.model))
	}
	return winners
}

// highestAsked maps each project to its highest version read, unless the client is Maven.
func (p *plan) highestAsked() map[pom.ID]string {
	if p.isMaven {
		return nil
	}
	highest := map[pom.ID]string{}
	for _, l := range p.poms {
		project := pom.ID{Group: l.id.Group, Artifact: l.id.Artifact}
		if known, ok := highest[project]; !ok || version.Compare(l.id.Version, known) > 0 {
			highest[project] = l.id.Version
		}
	}
	return highest
}

func (p *plan) jar(d pom.Dependency) *file {
	path, err := d.Coordinates().Path()
	if err != nil || d.Coordinates().Extension != "jar" {
		return nil
	}
	return p.file(path)
}

func (p *plan) wantJar(d pom.Dependency) *file {
	f := p.jar(d)
	if f != nil && f.asked == 0 {
		p.want(f)
	}
	return f
}
