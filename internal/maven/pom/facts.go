package pom

import (
	"cmp"
	"slices"
	"strings"
)

// declaredFacts are Facts as written. People stays empty, because developers
// and contributors are inherited separately.
type declaredFacts struct {
	Facts
	developers, contributors []Person
	appendPath               appendPath
	// A section that is present stops inheritance even if it is empty.
	hasOrganization, hasCI, hasIssues bool
}

// appendPath holds, for each URL, the attribute that says whether a child that
// inherits it adds its own directory. Unset means that it does.
type appendPath struct{ url, connection, developerConnection, scmURL string }

func readFacts(root *element) declaredFacts {
	organization, scm := cmp.Or(root.child("organization"), root.child("organisation")), root.child("scm")
	appends := func(e *element, field string) string {
		return strings.Clone(e.attribute("child." + field + ".inherit.append.path"))
	}
	return declaredFacts{
		Facts: Facts{
			Name:          root.value("name"),
			Description:   root.value("description"),
			URL:           root.value("url"),
			InceptionYear: root.value("inceptionYear"),
			Organization:  Organization{organization.value("name"), organization.value("url")},
			Licenses:      readList(root, "licenses", "license", readLicense),
			SCM:           SCM{scm.value("connection"), scm.value("developerConnection"), scm.value("url"), scm.value("tag")},
			CI:            readService(root.child("ciManagement")),
			Issues:        readService(root.child("issueManagement")),
			MailingLists:  readList(root, "mailingLists", "mailingList", readMailingList),
		},
		hasOrganization: organization != nil,
		hasCI:           root.child("ciManagement") != nil,
		hasIssues:       root.child("issueManagement") != nil,
		developers:      readList(root, "developers", "developer", readPerson),
		contributors:    readList(root, "contributors", "contributor", readPerson),
		appendPath: appendPath{
			appends(root, "project.url"), appends(scm, "scm.connection"),
			appends(scm, "scm.developerConnection"), appends(scm, "scm.url"),
		},
	}
}

func readLicense(e *element) License { return License{e.value("name"), e.value("url")} }

func readService(e *element) Service { return Service{e.value("system"), e.value("url")} }

func readPerson(e *element) Person {
	return Person{
		ID: e.value("id"), Name: e.value("name"), Email: e.value("email"), URL: e.value("url"), Timezone: e.value("timezone"),
		Organization: Organization{
			cmp.Or(e.value("organization"), e.value("organisation")),
			cmp.Or(e.value("organizationUrl"), e.value("organisationUrl")),
		},
		Contributor: e.name == "contributor",
		Roles:       readList(e, "roles", "role", readText),
		Properties:  e.properties(),
	}
}

func readMailingList(e *element) MailingList {
	return MailingList{
		Name: e.value("name"), Post: e.value("post"), Subscribe: e.value("subscribe"), Unsubscribe: e.value("unsubscribe"),
		Archive: e.value("archive"), OtherArchives: readList(e, "otherArchives", "otherArchive", readText),
	}
}

// facts returns the inherited facts, not yet interpolated.
func (l lineage) facts() Facts {
	f := l[len(l)-1].facts
	for i := len(l) - 2; i >= 0; i-- {
		f = l[i].facts.inherit(f, childPath(l[i], l[i+1]))
	}
	f.People = slices.Concat(f.developers, f.contributors)
	return f.Facts
}

// inherit fills what f leaves out, except the name. A list or a section is
// taken whole or not at all, but SCM is taken value by value.
func (f declaredFacts) inherit(parent declaredFacts, path string) declaredFacts {
	url := func(own, inherited, appends string) string {
		if own != "" || inherited == "" || appends != "" && !isTrue(appends) || len(inherited)+len(path) > maxExpandedValue {
			return cmp.Or(own, inherited)
		}
		if strings.HasSuffix(inherited, "/") {
			return inherited + path + "/"
		}
		return inherited + "/" + path
	}
	own, rule := f.appendPath, parent.appendPath
	f.URL = url(f.URL, parent.URL, rule.url)
	f.SCM = SCM{
		url(f.SCM.Connection, parent.SCM.Connection, rule.connection),
		url(f.SCM.DeveloperConnection, parent.SCM.DeveloperConnection, rule.developerConnection),
		url(f.SCM.URL, parent.SCM.URL, rule.scmURL),
		inheritedTag(f.SCM, parent.SCM),
	}
	f.appendPath = appendPath{
		cmp.Or(own.url, rule.url), cmp.Or(own.connection, rule.connection),
		cmp.Or(own.developerConnection, rule.developerConnection), cmp.Or(own.scmURL, rule.scmURL),
	}
	f.Description = cmp.Or(f.Description, parent.Description)
	f.InceptionYear = cmp.Or(f.InceptionYear, parent.InceptionYear)
	if !f.hasOrganization {
		f.Organization = parent.Organization
	}
	if !f.hasCI {
		f.CI = parent.CI
	}
	if !f.hasIssues {
		f.Issues = parent.Issues
	}
	f.Licenses = ownOrInherited(f.Licenses, parent.Licenses)
	f.MailingLists = ownOrInherited(f.MailingLists, parent.MailingLists)
	f.developers = ownOrInherited(f.developers, parent.developers)
	f.contributors = ownOrInherited(f.contributors, parent.contributors)
	return f
}

// inheritedTag gives the parent's tag only to a child that says nothing of its sources.
func inheritedTag(own, parent SCM) string { return cmp.Or(own, parent).Tag }

func ownOrInherited[T any](own, inherited []T) []T {
	if len(own) > 0 {
		return own
	}
	return inherited
}

// childPath is where the child is taken to lie below its parent.
func childPath(child, parent *Project) string {
	name := cmp.Or(child.properties["project.directory"], child.id.Artifact)
	for _, module := range parent.modules {
		module = strings.TrimSuffix(strings.TrimSuffix(module, "/pom.xml"), "/")
		if i := strings.LastIndexByte(module, '/'); i >= 0 && module[i+1:] == child.id.Artifact {
			return module[:i+1] + name
		}
	}
	return name
}

// withoutParentSteps resolves each "/../" in a URL, which need not be a valid one.
func withoutParentSteps(url string) string {
	if !strings.Contains(url, "/../") {
		return url
	}
	var kept []string
	for segment := range strings.SplitSeq(url, "/") {
		if segment == ".." && len(kept) > 0 {
			kept = kept[:len(kept)-1]
		} else {
			kept = append(kept, segment)
		}
	}
	return strings.Join(kept, "/")
}

func (x *expander) facts(f Facts) Facts {
	x.all(&f.Name, &f.Description, &f.URL, &f.InceptionYear, &f.Organization.Name, &f.Organization.URL,
		&f.SCM.Connection, &f.SCM.DeveloperConnection, &f.SCM.URL, &f.SCM.Tag,
		&f.CI.System, &f.CI.URL, &f.Issues.System, &f.Issues.URL)
	for _, url := range []*string{&f.URL, &f.SCM.Connection, &f.SCM.DeveloperConnection, &f.SCM.URL} {
		*url = withoutParentSteps(*url)
	}
	f.Licenses = mapList(f.Licenses, func(l License) License { return License{x.text(l.Name), x.text(l.URL)} })
	f.People = mapList(f.People, func(p Person) Person {
		x.all(&p.ID, &p.Name, &p.Email, &p.URL, &p.Timezone, &p.Organization.Name, &p.Organization.URL)
		p.Roles, p.Properties = mapList(p.Roles, x.text), x.values(p.Properties)
		return p
	})
	f.MailingLists = mapList(f.MailingLists, func(l MailingList) MailingList {
		x.all(&l.Name, &l.Post, &l.Subscribe, &l.Unsubscribe, &l.Archive)
		l.OtherArchives = mapList(l.OtherArchives, x.text)
		return l
	})
	return f
}
