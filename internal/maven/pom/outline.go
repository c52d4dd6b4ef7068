package pom

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"repoproxy/internal/maven/xmltext"
)

// Role says what a POM names another project for.
type Role uint8

const (
	// Needed is a dependency outside the test scope, or a relocation.
	Needed Role = iota
	// Inherited is a parent.
	Inherited
	// Imported is a BOM.
	Imported
	// Managed is an entry of dependencyManagement.
	Managed
	// ForBuild is a plugin, an extension, a dependency of either, or one for tests.
	ForBuild
	// Configured looks like coordinates, in a plugin's configuration.
	Configured
)

// Mention is a place where a POM names another project.
type Mention struct {
	ID
	Role Role
}

// Outline has all that a POM names in any of its profiles. Where a Model says what one
// build uses, it serves to say what any build may.
type Outline struct {
	id, parent ID
	mentions   []Mention
	// properties has every value of each. defined has those that do not depend on a profile.
	properties map[string][]string
	defined    map[string]bool
}

// ReadOutline fails where Parse does.
func ReadOutline(data []byte) (*Outline, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the POM is larger than %d bytes", MaxSize)
	}
	body, err := xmltext.Body(data)
	if err != nil {
		return nil, err
	}
	root, err := (&scanner{rest: string(body), keepsAll: true}).root()
	if err != nil {
		return nil, err
	} else if root == nil || root.name != "project" && root.child("artifactId") == nil {
		return nil, errNotPOM
	}
	o := &Outline{id: readID(root), parent: readID(root.child("parent")), properties: map[string][]string{}, defined: map[string]bool{}}
	o.id.Group, o.id.Version = cmp.Or(o.id.Group, o.parent.Group), cmp.Or(o.id.Version, o.parent.Version)
	for _, section := range append(readList(root, "profiles", "profile", func(e *element) *element { return e }), root) {
		for name, value := range section.properties() {
			o.properties[name], o.defined[name] = append(o.properties[name], value), section == root
		}
		if properties := section.child("properties"); properties != nil { // any configuration may use one
			o.collect(properties, Configured)
		}
	}
	o.collect(root, Needed)
	return o, nil
}

var (
	// packed is coordinates in one word, as in g:a:1.0:exe:linux, and mvnURL is Karaf's mvn:g/a/1.0/xml.
	packed    = regexp.MustCompile(`[\w.${}-]+(:[\w.${}+-]*){2,5}`)
	mvnURL    = regexp.MustCompile(`mvn:([\w.${}-]+)/([\w.${}+-]+)/([\w.${}+-]+)`)
	attribute = regexp.MustCompile(`\b(groupId|artifactId|version)\s*=\s*["']([^"']*)`)
)

// collectConfigured adds what looks like coordinates in an element's text or attributes.
func (o *Outline) collectConfigured(e *element) {
	text := e.text + " " + e.attributes
	for _, match := range mvnURL.FindAllStringSubmatch(text, -1) {
		o.mentions = append(o.mentions, Mention{ID{match[1], match[2], match[3]}, Configured})
	}
	for _, word := range packed.FindAllString(text, -1) {
		parts := strings.Split(word, ":")
		for _, version := range parts[2:] {
			o.mentions = append(o.mentions, Mention{ID{parts[0], parts[1], version}, Configured})
		}
	}
	given := map[string]string{}
	for _, match := range attribute.FindAllStringSubmatch(e.attributes, -1) {
		given[match[1]] = match[2]
	}
	for _, id := range []ID{readID(e), {given["groupId"], given["artifactId"], given["version"]}} {
		if id.Group != "" && id.Artifact != "" {
			o.mentions = append(o.mentions, Mention{id, Configured})
		}
	}
}

// collect adds the mentions below an element.
func (o *Outline) collect(e *element, role Role) {
	for _, child := range e.children {
		switch id := readID(child); {
		case child.name == "exclusions" || child.name == "properties" && role == Needed:
		case role == Configured || child.name == "configuration":
			o.collectConfigured(child)
			o.collect(child, Configured)
		case child.name == "relocation":
			o.mentions = append(o.mentions, Mention{ID{cmp.Or(id.Group, o.id.Group), cmp.Or(id.Artifact, o.id.Artifact), cmp.Or(id.Version, o.id.Version)}, Needed})
		case child.name == "dependency" && child.value("scope") == "import":
			o.mentions = append(o.mentions, Mention{id, Imported})
		case child.name == "dependency" && child.value("scope") == "test" && role == Needed:
			o.mentions = append(o.mentions, Mention{id, ForBuild})
		case child.name == "dependency", child.name == "extension":
			o.mentions = append(o.mentions, Mention{id, role})
		case child.name == "plugin":
			id.Group = cmp.Or(id.Group, defaultPluginGroup)
			o.mentions = append(o.mentions, Mention{id, ForBuild})
			o.collect(child, ForBuild)
		case child.name == "dependencyManagement":
			o.collect(child, Managed)
		case child.name == "build", child.name == "reporting":
			o.collect(child, ForBuild)
		default:
			o.collect(child, role)
		}
	}
}
