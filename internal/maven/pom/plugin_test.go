package pom

import "testing"

func TestExecutionsAreManagedInheritedAndOverridden(t *testing.T) {
	plugin := func(id string, executions ...string) string {
		return tag("plugins/plugin", gav(id), tag("executions", executions...))
	}
	execution := func(id, phase, goal string, more ...string) string {
		return tag("execution", append(more, tag("id", id), tag("phase", phase), tag("goals/goal", goal))...)
	}
	m := buildFirst(t,
		projectXML("g:child:1", parentXML("g:parent:1"), tag("build", plugin("g:p", execution("shared", "${when}", "second")))),
		projectXML("g:parent:1", tag("properties/when", "verify"), tag("build",
			tag("pluginManagement", plugin("g:p:2", execution("managed", "", "check"))),
			plugin("g:p", execution("shared", "test", "first"), execution("own", "test", "never", tag("inherited", "false"))))))
	managed := Execution{"managed", "", []string{"check"}}
	wantEqual(t, "plugins", []Plugin{{ID: ID{"g", "p", "2"}, Executions: []Execution{managed, {"shared", "verify", []string{"first", "second"}}}}}, m.Plugins)
	wantEqual(t, "management", []Plugin{{ID: ID{"g", "p", "2"}, Executions: []Execution{managed}}}, m.ManagedPlugins)
}
