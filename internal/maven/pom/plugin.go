package pom

import (
	"cmp"
	"slices"
)

const defaultPluginGroup = "org.apache.maven.plugins"

type declaredPlugin struct {
	ID
	reporting    bool
	inherited    string
	dependencies []declared
	// executionsInherited says, for each execution, whether it asks to be inherited.
	executionsInherited []bool
	executions          []declaredExecution
}

type declaredExecution struct {
	Execution
	inherited string
}

func readExecution(e *element) declaredExecution {
	return declaredExecution{Execution{cmp.Or(e.value("id"), "default"), e.value("phase"), readList(e, "goals", "goal", readText)}, e.value("inherited")}
}

// collapseExecutions merges the executions of each ID. A later phase overrides, and goals add up.
func collapseExecutions(executions []declaredExecution) []declaredExecution {
	executions = slices.Clone(executions)
	for i := range executions {
		executions[i].Goals = slices.Clip(executions[i].Goals) // as for dependencies
	}
	return collapse(executions, func(e declaredExecution) string { return e.ID }, func(kept *declaredExecution, later declaredExecution) {
		kept.Phase, kept.Goals = cmp.Or(later.Phase, kept.Phase), append(kept.Goals, later.Goals...)
	})
}

// inheritedPart returns the plugin with only the executions that descendants get.
func (p declaredPlugin) inheritedPart() declaredPlugin {
	p.executions = slices.DeleteFunc(slices.Clone(p.executions), func(e declaredExecution) bool {
		return !isTrue(cmp.Or(e.inherited, p.inherited, "true"))
	})
	return p
}

type pluginKey struct {
	group, artifact string
	reporting       bool
}

func (p declaredPlugin) key() pluginKey { return pluginKey{p.Group, p.Artifact, p.reporting} }

// reaches reports whether a descendant so many generations down has the plugin.
// Maven passes on even a plugin that is not inherited while it has executions,
// and drops those that are not inherited as it does so.
func (p declaredPlugin) reaches(generations int) bool {
	return generations == 0 || p.inherited == "" || isTrue(p.inherited) ||
		slices.Contains(p.executionsInherited, true) || generations == 1 && len(p.executionsInherited) > 0
}

func readPlugins(e *element, reporting bool) []declaredPlugin {
	return readList(e, "plugins", "plugin", func(e *element) declaredPlugin {
		id := readID(e)
		id.Group = cmp.Or(id.Group, defaultPluginGroup)
		executions := readList(e, "executions", "execution", func(e *element) bool { return isTrue(e.value("inherited")) })
		return declaredPlugin{id, reporting, e.value("inherited"), readDependencies(e), executions, readList(e, "executions", "execution", readExecution)}
	})
}

// collapsePlugins merges the declarations of each plugin. Later ones override.
func collapsePlugins(plugins []declaredPlugin) []declaredPlugin {
	plugins = slices.Clone(plugins)
	for i := range plugins {
		// Appending must not write into a list that a Project owns.
		plugins[i].dependencies, plugins[i].executions = slices.Clip(plugins[i].dependencies), slices.Clip(plugins[i].executions)
	}
	plugins = collapse(plugins, declaredPlugin.key, func(kept *declaredPlugin, later declaredPlugin) {
		kept.Version = cmp.Or(later.Version, kept.Version)
		kept.inherited = cmp.Or(later.inherited, kept.inherited)
		kept.dependencies = append(kept.dependencies, later.dependencies...)
		kept.executions = append(kept.executions, later.executions...)
	})
	for i := range plugins {
		plugins[i].dependencies = collapse(plugins[i].dependencies, declared.Key, lastWins)
	}
	return plugins
}

// inheritPlugins merges one list of each project, the furthest ancestor's first.
func (l lineage) inheritPlugins(list func(*Project) []declaredPlugin) []declaredPlugin {
	var plugins []declaredPlugin
	for generation, p := range slices.Backward(l) {
		for _, plugin := range list(p) {
			if generation == 0 {
				plugins = append(plugins, plugin)
			} else if plugin.reaches(generation) {
				plugins = append(plugins, plugin.inheritedPart())
			}
		}
	}
	return collapsePlugins(plugins)
}

// plugins returns the effective plugins, completed from plugin management, and that itself.
func (l lineage) plugins(x *expander) (plugins, management []Plugin) {
	managed := make(map[pluginKey]declaredPlugin)
	for _, p := range l.inheritPlugins(func(p *Project) []declaredPlugin { return p.managedPlugins }) {
		p.ID = x.id(p.ID)
		managed[p.key()], management = p, append(management, x.plugin(p))
	}
	used := l.inheritPlugins(func(p *Project) []declaredPlugin { return p.plugins })
	for i := range used {
		used[i].ID = x.id(used[i].ID)
	}
	for _, p := range collapsePlugins(used) {
		entry := managed[pluginKey{group: p.Group, artifact: p.Artifact}]
		p.Version = cmp.Or(p.Version, entry.Version)
		if !p.reporting {
			p.dependencies = collapse(slices.Concat(p.dependencies, entry.dependencies), declared.Key, firstWins)
			p.executions = slices.Concat(entry.executions, p.executions)
		}
		plugins = append(plugins, x.plugin(p))
	}
	return plugins, management
}

func (x *expander) plugin(p declaredPlugin) Plugin {
	dependencies := mapList(p.dependencies, x.dependency)
	applyManagement(dependencies, nil)
	executions := mapList(collapseExecutions(p.executions), func(e declaredExecution) Execution {
		return Execution{e.ID, x.text(e.Phase), mapList(e.Goals, x.text)}
	})
	return Plugin{p.ID, p.reporting, dependencies, executions}
}
