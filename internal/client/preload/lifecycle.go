package preload

import (
	"cmp"
	"slices"
	"strings"

	"repoproxy/internal/maven/pom"
)

const mavenPlugins = "org.apache.maven.plugins"

// step is a goal that the command may run in a module.
type step struct {
	// plugin has no version if that is left to the repository, and nothing if only prefix names it.
	plugin       pom.Plugin
	prefix, goal string
	// within is set if it runs only when the phase that its descriptor gives is among these.
	within []string
}

// phasesUpTo returns the phases that run for one on the command line, or none if it is not a phase.
func phasesUpTo(phase string) []string {
	for _, lifecycle := range []string{
		"pre-clean clean post-clean",
		"validate initialize generate-sources process-sources generate-resources process-resources compile process-classes " +
			"generate-test-sources process-test-sources generate-test-resources process-test-resources test-compile process-test-classes " +
			"test prepare-package package pre-integration-test integration-test post-integration-test verify install deploy",
		"pre-site site post-site site-deploy",
	} {
		if phases := strings.Fields(lifecycle); slices.Contains(phases, phase) {
			return phases[:slices.Index(phases, phase)+1]
		}
	}
	return nil
}

// binding is a goal of maven-NAME-plugin that runs unasked.
type binding struct{ phase, name, goal string }

// bindingsOf has only what all packagings share for one that an extension defines.
func bindingsOf(packaging string) []binding {
	all := []binding{{"clean", "clean", "clean"}, {"site", "site", "site"}, {"site-deploy", "site", "deploy"}, {"install", "install", "install"}, {"deploy", "deploy", "deploy"}}
	compiling := []binding{
		{"process-resources", "resources", "resources"}, {"compile", "compiler", "compile"},
		{"process-test-resources", "resources", "testResources"}, {"test-compile", "compiler", "testCompile"}, {"test", "surefire", "test"},
	}
	switch packaging {
	case "jar", "war", "ejb", "rar":
		return slices.Concat(compiling, []binding{{"package", packaging, packaging}}, all)
	case "maven-plugin":
		return slices.Concat(compiling, []binding{{"process-classes", "plugin", "descriptor"}, {"package", "jar", "jar"}}, all)
	case "bundle":
		return slices.Concat(compiling, all)
	case "ear":
		return slices.Concat([]binding{{"generate-resources", "ear", "generate-application-xml"}, compiling[0], {"package", "ear", "ear"}}, all)
	}
	return all
}

// plugin completes a plugin's name from the module, its management and Maven's defaults.
func (in installation) plugin(model *pom.Model, group, artifact string) pom.Plugin {
	found := pom.Plugin{ID: pom.ID{Group: group, Artifact: artifact}}
	for _, list := range [][]pom.Plugin{in.managed, model.ManagedPlugins, model.Plugins} {
		for _, p := range list {
			if p.Group == group && p.Artifact == artifact && !p.Reporting {
				p.Version = cmp.Or(p.Version, found.Version)
				found = p
			}
		}
	}
	isBound := func(b binding) bool { return "maven-"+b.name+"-plugin" == artifact }
	if group == mavenPlugins && slices.ContainsFunc(bindingsOf(model.Packaging), isBound) {
		found.Version = cmp.Or(found.Version, in.bound[artifact])
	}
	return found
}

// buildPlugins returns those that the module declares, and then those that it has unasked.
func (in installation) buildPlugins(model *pom.Model) (plugins []pom.Plugin) {
	add := func(group, artifact string) {
		if !slices.ContainsFunc(plugins, func(p pom.Plugin) bool { return p.Group == group && p.Artifact == artifact }) {
			plugins = append(plugins, in.plugin(model, group, artifact))
		}
	}
	for _, p := range model.Plugins {
		if !p.Reporting {
			add(p.Group, p.Artifact)
		}
	}
	for _, b := range bindingsOf(model.Packaging) {
		add(mavenPlugins, "maven-"+b.name+"-plugin")
	}
	return plugins
}

// steps returns what a phase or goal of the command line runs in a module.
func (in installation) steps(model *pom.Model, task string) []step {
	task, _, _ = strings.Cut(task, "@")
	parts := strings.Split(task, ":")
	s := step{goal: parts[len(parts)-1]}
	switch len(parts) {
	case 1:
		return in.stepsOfPhases(model, phasesUpTo(task))
	case 2:
		s.prefix = parts[0]
		for _, p := range slices.Concat(in.buildPlugins(model), model.ManagedPlugins, in.managed) {
			if hasPrefix(p.ID, s.prefix) {
				s.plugin = in.plugin(model, p.Group, p.Artifact)
				break
			}
		}
	case 3:
		s.plugin = in.plugin(model, parts[0], parts[1])
	default:
		s.plugin = in.plugin(model, parts[0], parts[1])
		s.plugin.Version = parts[2]
	}
	return []step{s}
}

// hasPrefix goes by the convention for a plugin's name.
func hasPrefix(plugin pom.ID, prefix string) bool {
	return plugin.Artifact == "maven-"+prefix+"-plugin" || plugin.Artifact == prefix+"-maven-plugin"
}

func (in installation) stepsOfPhases(model *pom.Model, phases []string) (steps []step) {
	if len(phases) == 0 {
		return nil
	}
	for _, plugin := range in.buildPlugins(model) {
		executions := slices.Clone(plugin.Executions)
		for _, b := range bindingsOf(model.Packaging) {
			if plugin.Group != mavenPlugins || plugin.Artifact != "maven-"+b.name+"-plugin" {
				continue
			}
			bound := pom.Execution{Phase: b.phase, Goals: []string{b.goal}}
			if i := slices.IndexFunc(executions, func(e pom.Execution) bool { return e.ID == "default-"+b.goal }); i >= 0 {
				executions[i].Phase = cmp.Or(executions[i].Phase, b.phase)
				bound.Phase = executions[i].Phase
			}
			executions = append(executions, bound)
		}
		for _, e := range executions {
			for _, goal := range e.Goals {
				if e.Phase == "" {
					steps = append(steps, step{plugin: plugin, goal: goal, within: phases})
				} else if slices.Contains(phases, e.Phase) {
					steps = append(steps, step{plugin: plugin, goal: goal})
				}
			}
		}
	}
	return steps
}

// searched returns the plugins whose descriptors Maven reads on its way to the one with a prefix.
func (in installation) searched(model *pom.Model, s step) (plugins []pom.Plugin) {
	if s.prefix == "" || !in.before(prefixByNameSince) {
		return nil
	}
	isDeclared := slices.ContainsFunc(model.Plugins, func(p pom.Plugin) bool { return !p.Reporting && hasPrefix(p.ID, s.prefix) })
	if !isDeclared && slices.ContainsFunc(in.buildPlugins(model), func(p pom.Plugin) bool { return hasPrefix(p.ID, s.prefix) }) {
		return nil // the order among the lifecycles' own plugins is not known
	}
	for _, p := range slices.Concat(in.buildPlugins(model), in.managed, model.ManagedPlugins) {
		// One with an unusual name may have the prefix.
		if hasPrefix(p.ID, s.prefix) || strings.Contains(p.Artifact, s.prefix) {
			break
		}
		plugins = append(plugins, in.plugin(model, p.Group, p.Artifact))
	}
	return plugins
}

// prefixByNameSince is the first Maven that tries the plugin with a fitting name first.
const prefixByNameSince = "3.9.12"
