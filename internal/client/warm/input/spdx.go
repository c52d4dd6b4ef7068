package input

import (
	"cmp"
	"slices"
	"strings"
)

type spdx struct {
	Describes     []string      `json:"documentDescribes"`
	Packages      []spdxPackage `json:"packages"`
	Relationships []struct {
		From string `json:"spdxElementId"`
		Type string `json:"relationshipType"`
		To   string `json:"relatedSpdxElement"`
	} `json:"relationships"`
	// Graph is all there is in SPDX 3.
	Graph []spdxElement `json:"@graph"`
}

type spdxPackage struct {
	ID         string `json:"SPDXID"`
	Name       string `json:"name"`
	Version    string `json:"versionInfo"`
	References []struct {
		Type    string `json:"referenceType"`
		Locator string `json:"referenceLocator"`
	} `json:"externalRefs"`
	// purl is found among the references.
	purl string
}

type spdxElement struct {
	Type        string   `json:"type"`
	ID          string   `json:"spdxId"`
	Name        string   `json:"name"`
	Version     string   `json:"software_packageVersion"`
	PURL        string   `json:"software_packageUrl"`
	Roots       []string `json:"rootElement"`
	Identifiers []struct {
		Identifier string `json:"identifier"`
	} `json:"externalIdentifier"`
}

// addSPDX leaves out the product, which is the only Maven package that the document
// says it describes. Some tools say that of every package, or list nothing else.
func (c *Contents) addSPDX(document spdx) {
	packages, described := document.packages(), document.described()
	maven, products := 0, []int(nil)
	for i, p := range packages {
		if isMavenPURL(p.purl) {
			if maven++; described[p.ID] {
				products = append(products, i)
			}
		}
	}
	for i, p := range packages {
		if maven > 1 && len(products) == 1 && i == products[0] {
			c.noteSkipped("the product that it describes", []string{p.Name})
		} else {
			c.addPackage(p.Name, p.purl, p.Version)
		}
	}
}

// packages returns those of either version, each with its Maven package URL if it has one.
func (s spdx) packages() (packages []spdxPackage) {
	for _, p := range s.Packages {
		for _, reference := range p.References {
			if isMavenPURL(reference.Locator) || reference.Type == "purl" && p.purl == "" {
				p.purl = reference.Locator
			} else if reference.Type == "maven-central" && !isMavenPURL(p.purl) {
				p.purl = purlOf(reference.Locator)
			}
		}
		packages = append(packages, p)
	}
	for _, e := range s.Graph {
		if e.Type != "software_Package" {
			continue
		}
		for _, external := range e.Identifiers {
			if isMavenPURL(external.Identifier) {
				e.PURL = cmp.Or(e.PURL, external.Identifier)
			}
		}
		packages = append(packages, spdxPackage{ID: e.ID, Name: e.Name, Version: e.Version, purl: e.PURL})
	}
	return packages
}

// purlOf rewrites the G:A[:V] of a "maven-central" reference.
func purlOf(locator string) string {
	return "pkg:maven/" + strings.Replace(strings.Replace(locator, ":", "/", 1), ":", "@", 1)
}

func (s spdx) described() map[string]bool {
	ids := slices.Clone(s.Describes)
	for _, r := range s.Relationships {
		switch r.Type {
		case "DESCRIBES":
			ids = append(ids, r.To)
		case "DESCRIBED_BY":
			ids = append(ids, r.From)
		}
	}
	for _, e := range s.Graph {
		ids = append(ids, e.Roots...)
	}
	described := make(map[string]bool, len(ids))
	for _, id := range ids {
		described[id] = true
	}
	return described
}
