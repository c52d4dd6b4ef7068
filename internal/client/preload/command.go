package preload

import (
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/maven/cli"
	"repoproxy/internal/maven/pom"
)

// command is what Maven's options say of the work that it will do.
type command struct {
	fetchesNothing, nonRecursive bool
	// projects are the selectors of -pl, and resumeFrom that of -rf.
	projects                 []string
	resumeFrom               string
	alsoMake, alsoDependents bool
}

func readCommand(words []string) command {
	args := cli.Parse(words)
	c := command{
		fetchesNothing: args.Has("offline") || args.BuildsNothing(), nonRecursive: args.Has("non-recursive"),
		resumeFrom: args.Value("resume-from"), alsoMake: args.Has("also-make"), alsoDependents: args.Has("also-make-dependents"),
	}
	for _, list := range args.Values("projects") {
		c.projects = append(c.projects, strings.Split(list, ",")...)
	}
	return c
}

// selects reports whether a selector, which is [group]:artifact or a path from top, names the module.
func (m *module) selects(selector, top string) bool {
	if group, artifact, ok := strings.Cut(selector, ":"); ok && filepath.VolumeName(selector) == "" {
		return artifact == m.model.Artifact && (group == "" || group == m.model.Group)
	}
	if selector = filepath.FromSlash(selector); !filepath.IsAbs(selector) {
		selector = filepath.Join(top, selector)
	}
	return filepath.Clean(selector) == filepath.Clean(m.Name) || filepath.Clean(selector) == filepath.Dir(m.Name)
}

// selected returns the modules that Maven builds. All have their models.
func (c command) selected(modules []*module) []*module {
	top, needs, neededBy := filepath.Dir(modules[0].Name), map[*module][]*module{}, map[*module][]*module{}
	byID := map[pom.ID]*module{}
	for _, m := range modules {
		byID[m.model.ID] = m
	}
	for _, m := range modules {
		ids := []pom.ID{m.model.Parent}
		for _, d := range m.model.Dependencies {
			ids = append(ids, d.ID)
		}
		for _, plugin := range m.model.Plugins {
			ids = append(ids, plugin.ID)
		}
		for _, id := range ids {
			if other := byID[id]; other != nil {
				needs[m], neededBy[other] = append(needs[m], other), append(neededBy[other], m)
			}
		}
	}

	var named, excluded []*module
	restricted := false
	for _, selector := range c.projects {
		selector = strings.TrimSpace(selector)
		list := &excluded
		if strings.IndexAny(selector, "!-") != 0 {
			list, restricted = &named, true
		}
		for _, m := range modules {
			if m.selects(strings.TrimLeft(selector, "!-+?"), top) {
				*list = append(*list, m)
			}
		}
	}
	upstream, downstream := reach(named, needs, c.alsoMake), reach(named, neededBy, c.alsoDependents)
	chosen := slices.DeleteFunc(inBuildOrder(modules, needs), func(m *module) bool {
		return restricted && !upstream[m] && !downstream[m] || slices.Contains(excluded, m)
	})
	if c.resumeFrom == "" {
		return chosen
	} else if at := slices.IndexFunc(chosen, func(m *module) bool { return m.selects(c.resumeFrom, top) }); at >= 0 {
		return chosen[at:]
	}
	return nil
}

// reach returns the modules in from and, if follow is set, all that their links lead to.
func reach(from []*module, links map[*module][]*module, follow bool) map[*module]bool {
	reached := map[*module]bool{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		if m := queue[0]; !reached[m] {
			if reached[m] = true; follow {
				queue = append(queue, links[m]...)
			}
		}
	}
	return reached
}

// inBuildOrder puts each module after those that it needs.
func inBuildOrder(modules []*module, needs map[*module][]*module) (ordered []*module) {
	seen := map[*module]bool{}
	var add func([]*module)
	add = func(list []*module) {
		for _, m := range list {
			if !seen[m] {
				seen[m] = true
				add(needs[m])
				ordered = append(ordered, m)
			}
		}
	}
	add(modules)
	return ordered
}
