package pom

import "testing"

func TestEffectiveDependencies(t *testing.T) {
	child := func(content ...string) string { return projectXML(":a", append(content, parentXML("g:p:7"))...) }
	for name, c := range map[string]struct {
		docs []string
		want string
	}{
		"child's first, and replacing whole": {[]string{
			child(dependsOn(depXML("g:y:2"), depXML("g:z:2"))),
			projectXML("g:p:7", dependsOn(depXML("g:x:1"), depXML("g:z:1:test"))),
		}, "g:y:2:compile g:z:2:compile g:x:1:compile"},
		"last duplicate in the first's place": {[]string{
			projectXML("g:a:1", dependsOn(depXML("g:x:1:test"), depXML("g:y:1"), depXML("g:x:2"))),
		}, "g:x:2:compile g:y:1:compile"},
		"child's property in the parent": {[]string{
			child(tag("properties/v", "2")),
			projectXML("g:p:7", tag("properties/v", "1"), dependsOn(depXML("g:${artifactId}-x:${v}"))),
		}, "g:a-x:2:compile"},
		"fields": {[]string{
			child(dependsOn(depXML("${pom.groupId}:${project.parent.artifactId}:${parent.version}.${version}.${nope}"))),
		}, "g:p:7.7.${nope}:compile"},
		"property beats only a bare field": {[]string{
			child(tag("properties", tag("version", "2"), tag("project.version", "3")), dependsOn(depXML("g:x:${version}-${project.version}"))),
		}, "g:x:2-7:compile"},
		"circular properties": {[]string{
			child(tag("properties", tag("a", "${b}"), tag("b", "${a}")), dependsOn(depXML("g:x:${a}"))),
		}, "g:x:${a}:compile"},
		"management fills only blanks of the same key": {[]string{
			child(dependsOn(depXML("g:x"), depXML("g:y:2"), depXML("g:x", tag("classifier", "c")))),
			projectXML("g:p:7", manages(depXML("g:x:1:test"), depXML("g:y:1:runtime"))),
		}, "g:x:1:test g:y:2:runtime g:x::compile"},
		"inherited entry, then first import": {[]string{
			child(manages(importXML("g:b:1"), importXML("g:c:1")), dependsOn(depXML("g:x"), depXML("g:y"), depXML("g:z"))),
			projectXML("g:p:7", manages(depXML("g:x:7"))),
			projectXML("g:b:1", manages(depXML("g:x:1"), depXML("g:y:${project.version}"))),
			projectXML("g:c:1", manages(depXML("g:y:2"), importXML("g:d:1"))),
			projectXML("g:d:1", manages(depXML("g:z:3"))),
		}, "g:x:7:compile g:y:1:compile g:z:3:compile"},
	} {
		t.Run(name, func(t *testing.T) {
			wantEqual(t, "dependencies", c.want, briefly(buildFirst(t, c.docs...).Dependencies))
		})
	}
}

func TestManagementGivesExclusionsButNotOptional(t *testing.T) {
	m := buildFirst(t, projectXML("g:a:1", dependsOn(depXML("g:x")),
		manages(depXML("g:x:1", tag("optional", "true"), tag("systemPath", "/x"), tag("exclusions/exclusion", gav("${groupId}:*"))))))
	want := Dependency{ID: ID{"g", "x", "1"}, Type: "jar", SystemPath: "/x", Optional: true, Exclusions: []Exclusion{{"g", "*"}}}
	wantEqual(t, "managed", []Dependency{want}, m.Managed)
	want.Scope, want.Optional = "compile", false
	wantEqual(t, "dependencies", []Dependency{want}, m.Dependencies)
}

func TestProfileActivation(t *testing.T) {
	profile := func(activation, id string) string {
		return tag("profile", tag("activation", activation), dependsOn(depXML(id)))
	}
	for activation, active := range map[string]bool{
		"":                    false,
		tag("jdk", "17"):      true,
		tag("jdk", "1.8"):     false,
		tag("jdk", "!1.8"):    true,
		tag("jdk", "[9,"):     true,
		tag("jdk", "[11,18)"): true,
		tag("jdk", "(,17]"):   false,
		tag("jdk", "[21,)"):   false,

		tag("property/name", "p"):                             false,
		tag("property/name", "!p"):                            true,
		tag("property", tag("name", "p"), tag("value", "!v")): true,
		tag("jdk", "17") + tag("property/name", "p"):          false,
		tag("jdk", "17") + tag("os/family", "windows"):        false,
	} {
		want := map[bool]string{true: "g:active:1:compile", false: "g:default:1:compile"}[active]
		m := buildFirst(t, projectXML("g:a:1", tag("profiles",
			profile(tag("activeByDefault", "true"), "g:default:1"), profile(activation, "g:active:1"))))
		wantEqual(t, activation, want, briefly(m.Dependencies))
	}
}

func TestRelocationIsFilledInAndNotInherited(t *testing.T) {
	moved := projectXML("g:p:1", tag("distributionManagement/relocation", gav("h")))
	wantEqual(t, "own", &ID{"h", "p", "1"}, buildFirst(t, moved).Relocation)
	wantEqual(t, "child's", nil, buildFirst(t, projectXML(":a", parentXML("g:p:1")), moved).Relocation)
}

func TestBuildSettings(t *testing.T) {
	m := buildFirst(t,
		projectXML(":a", parentXML("g:p:1"), tag("build/plugins/plugin", gav(":jar")), tag("reporting/plugins/plugin", gav(":jar")),
			tag("repositories/repository", tag("id", "r"), tag("url", "${u}"), tag("snapshots/enabled", "false"))),
		projectXML("g:p:1", tag("modules/module", "a"), tag("properties/u", "v${version}"), tag("repositories/repository/id", "r"),
			tag("build", tag("extensions/extension", gav("g:e:1")),
				tag("plugins/plugin", gav("g:local:1"), tag("inherited", "false")),
				tag("pluginManagement/plugins/plugin", gav(":jar:3"), dependsOn(depXML("g:x:1"))))))
	jar := ID{defaultPluginGroup, "jar", "3"}
	wantEqual(t, "plugins", []Plugin{
		{ID: jar, Dependencies: []Dependency{{ID: ID{"g", "x", "1"}, Type: "jar", Scope: "compile"}}},
		{ID: jar, Reporting: true},
	}, m.Plugins)
	wantEqual(t, "extensions", []ID{{"g", "e", "1"}}, m.Extensions)
	wantEqual(t, "repositories", []Repository{{ID: "r", URL: "v1", Layout: "default", Releases: true}}, m.Repositories)
	wantEqual(t, "properties", map[string]string{"u": "v1"}, m.Properties)
	wantEqual(t, "modules", nil, m.Modules)
}

func TestFactsAreInherited(t *testing.T) {
	m := buildFirst(t,
		projectXML(":a", parentXML("g:p:1"), tag("contributors/contributor/name", "Cy"), tag("issueManagement/url", "own"), "<ciManagement/>"),
		projectXML("g:p:1", tag("name", "Parent"), tag("description", "Of ${project.organization.name}"),
			tag("url", "https://example.org/p/"), tag("modules/module", "../a"), tag("organization/name", "Org"),
			`<scm child.scm.url.inherit.append.path="false"><url>web</url><connection>scm:x/p</connection></scm>`,
			tag("licenses/license/name", "MIT"), tag("issueManagement/system", "Jira"), tag("ciManagement/system", "Jenkins"),
			tag("mailingLists/mailingList", tag("post", "${artifactId}@x"), tag("otherArchives/otherArchive", "old")),
			tag("developers/developer", tag("id", "di"), tag("roles/role", "lead"), tag("properties/scmId", "d")),
			tag("contributors/contributor/name", "Replaced")))
	wantEqual(t, "facts", Facts{
		Description:  "Of Org",
		URL:          "https://example.org/a/",
		Organization: Organization{Name: "Org"},
		Licenses:     []License{{Name: "MIT"}},
		SCM:          SCM{URL: "web", Connection: "scm:x/a"},
		Issues:       Service{URL: "own"},
		MailingLists: []MailingList{{Post: "a@x", OtherArchives: []string{"old"}}},
		People: []Person{
			{ID: "di", Roles: []string{"lead"}, Properties: map[string]string{"scmId": "d"}},
			{Name: "Cy", Contributor: true},
		},
	}, m.Facts)
}

func TestUninheritedPluginWithExecutionsReachesOneGeneration(t *testing.T) {
	top := projectXML("g:p:1", tag("build/plugins/plugin", gav("g:x:1"), tag("inherited", "false"), tag("executions/execution")))
	child, grandchild := projectXML(":a", parentXML("g:p:1")), projectXML(":b", parentXML("g:a:1"))
	wantEqual(t, "child's", []Plugin{{ID: ID{"g", "x", "1"}}}, buildFirst(t, child, top).Plugins)
	wantEqual(t, "grandchild's", nil, buildFirst(t, grandchild, child, top).Plugins)
}
