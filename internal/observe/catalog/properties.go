package catalog

import (
	"fmt"
	"regexp"
	"strconv"
	"time"

	"repoproxy/internal/maven/pom"
)

// Properties are a node's values under the content model's flat names. Empty ones are left out.
type Properties map[string]string

// set stores pairs of a name and a value, each name under prefix.
func (p Properties) set(prefix string, pairs ...string) {
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			p[prefix+pairs[i]] = pairs[i+1]
		}
	}
}

func (p Properties) setID(prefix string, id pom.ID) {
	p.set(prefix, "groupId", id.Group, "artifactId", id.Artifact, "version", id.Version)
}

func (p Properties) setList(name string, values []string) {
	for i, value := range values {
		p.set(name+".", strconv.Itoa(i), value)
	}
}

func item(list string, i int) string { return fmt.Sprintf("%s.%d.", list, i) }

// Properties gives the version's own, without those of its artifacts.
func (v *Version) Properties() Properties {
	p := Properties{}
	p.set("", "name", v.Name, "description", v.Description, "url", v.URL, "created", v.Created.Format(time.RFC3339), "updated", v.Updated.Format(time.RFC3339))
	p.set("organization.", "name", v.Organization.Name, "url", v.Organization.URL)
	p.set("scm.", "connection", v.SCM.Connection, "developerConnection", v.SCM.DeveloperConnection, "url", v.SCM.URL)
	p.set("ciManagement.", "system", v.CI.System, "url", v.CI.URL)
	p.set("issueManagement.", "system", v.Issues.System, "url", v.Issues.URL)
	for i, licence := range v.Licenses {
		p.set(item("licenses", i), "name", licence.Name, "url", licence.URL)
	}
	for i, d := range v.Dependencies {
		p.setID(item("dependencies", i), d.ID)
		p.set(item("dependencies", i), "classifier", d.Classifier, "type", d.Type, "scope", d.Scope, "systemPath", d.SystemPath, "optional", strconv.FormatBool(d.Optional))
	}
	for i, person := range v.People {
		prefix := item("individuals", i)
		p.set(prefix, "name", person.Name, "email", person.Email, "timezone", person.Timezone, "properties.scmId", person.ID)
		p.setList(prefix+"roles", person.Roles)
		for name, value := range person.Properties {
			p.set(prefix+"properties.", name, value)
		}
	}
	for i, list := range v.MailingLists {
		prefix := item("mailingLists", i)
		p.set(prefix, "name", list.Name, "mainArchiveUrl", list.Archive, "postAddress", list.Post, "subscribeAddress", list.Subscribe, "unsubscribeAddress", list.Unsubscribe)
		p.setList(prefix+"otherArchives", list.OtherArchives)
	}
	if to := v.RelocatedTo; to != nil {
		p.set("relocatedTo.", "namespace", to.Group, "project", to.Artifact, "projectVersion", to.Version)
	}
	p.set("maven:", "groupId", v.Group, "artifactId", v.Artifact)
	v.Maven.addTo(p)
	return p
}

func (m *Maven) addTo(p Properties) {
	p.set("maven:", "packaging", m.Packaging)
	p.setID("maven:parent.", m.Parent)
	for i, extension := range m.Extensions {
		p.setID(item("maven:buildExtensions", i), extension)
	}
	for i, plugin := range m.Plugins {
		p.setID(item("maven:plugins", i), plugin.ID)
		p.set(item("maven:plugins", i), "reporting", strconv.FormatBool(plugin.Reporting))
	}
	for i, r := range m.Repositories {
		p.set(item("maven:repositories", i), "id", r.ID, "name", r.Name, "url", r.URL, "layout", r.Layout,
			"plugins", strconv.FormatBool(r.Plugins), "releases", strconv.FormatBool(r.Releases), "snapshots", strconv.FormatBool(r.Snapshots))
	}
	for name, value := range m.Properties {
		p.set("maven:properties.", name, value)
	}
}

var snapshotBuild = regexp.MustCompile(`(\d{8}\.\d{6})-(\d+)$`)

// Properties gives the artifact's.
func (a *Artifact) Properties() Properties {
	p := Properties{}
	p.set("", "version", a.Version, "size", strconv.FormatInt(a.Size, 10), "md5", a.MD5, "sha1", a.SHA1, "sha256", a.SHA256, "sha512", a.SHA512,
		"asc", a.Signature, "created", a.Created.Format(time.RFC3339), "updated", a.Updated.Format(time.RFC3339), "origin", string(a.Origin), "deployedBy", a.DeployedBy)
	p.set("maven:", "classifier", a.Classifier, "type", a.Extension)
	if build := snapshotBuild.FindStringSubmatch(a.Version); build != nil {
		p.set("maven:", "timestamp", build[1], "buildNumber", build[2])
	}
	return p
}
