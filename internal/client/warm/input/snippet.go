package input

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

func isSnippetElement(name string) bool {
	return slices.Contains([]string{"dependency", "dependencies", "dependencyManagement", "plugin", "plugins", "extension", "extensions", "build", "parent", "properties"}, name)
}

// snippet gathers elements by the place in a POM where they belong.
type snippet struct {
	parent, properties, dependencies, managed, plugins, extensions, build bytes.Buffer
}

// addSnippet reads parts of a POM, as a library's page shows them, as the project
// that has just those.
func (c *Contents) addSnippet(body []byte) error {
	c.kind = "a part of a POM"
	var s snippet
	for decoder := newXMLDecoder(body); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return c.badXML(err)
		}
		line, _ := decoder.InputPos()
		switch token := token.(type) {
		case xml.StartElement:
			if !isSnippetElement(token.Name.Local) {
				return fmt.Errorf("%s: <%.40s> is not a part of a POM that warm reads alone; give the whole POM", c.at(line), token.Name.Local)
			} else if slices.ContainsFunc(token.Attr, func(a xml.Attr) bool { return a.Name.Local == "org" }) {
				return c.addList(string(body)) // Ivy's are one a line
			} else if err := s.add(decoder, token); err != nil {
				return c.badXML(err)
			}
		case xml.CharData:
			// Manuals put dots for what they leave out.
			if text := bytes.TrimFunc(token, func(r rune) bool { return isBlank(r) || r == '.' || r == '…' }); len(text) > 0 {
				return fmt.Errorf("%s: %.100q is outside any element", c.at(line), text)
			}
		}
	}
	environment := ThisMachine()
	project, err := environment.Parse(s.project())
	if err != nil {
		return fmt.Errorf("%s is not a readable part of a POM: %w", c.Name, err)
	}
	c.setBuild(&Build{Modules: []Module{{c.Name, project, environment}}, Environment: environment, IsSnippet: true})
	return nil
}

func (s *snippet) add(decoder *xml.Decoder, start xml.StartElement) error {
	var element struct {
		Content string `xml:",innerxml"`
		Scope   string `xml:"scope"`
	}
	if err := decoder.DecodeElement(&element, &start); err != nil {
		return err
	}
	name := start.Name.Local
	whole := "<" + name + ">" + element.Content + "</" + name + ">"
	switch name {
	case "parent":
		s.parent.WriteString(whole)
	case "properties":
		s.properties.WriteString(element.Content)
	case "dependency":
		if strings.TrimSpace(element.Scope) == "import" {
			s.managed.WriteString("<dependencies>" + whole + "</dependencies>")
		} else {
			s.dependencies.WriteString(whole)
		}
	case "dependencies":
		s.dependencies.WriteString(element.Content)
	case "dependencyManagement":
		s.managed.WriteString(element.Content)
	case "plugin":
		s.plugins.WriteString(whole)
	case "extension":
		s.extensions.WriteString(whole)
	case "build":
		s.build.WriteString(element.Content)
	default:
		s.build.WriteString(whole)
	}
	return nil
}

func (s *snippet) project() []byte {
	return fmt.Appendf(nil, "<project>%s<artifactId>(snippet)</artifactId><properties>%s</properties><dependencies>%s</dependencies>"+
		"<dependencyManagement>%s</dependencyManagement><build><plugins>%s</plugins><extensions>%s</extensions>%s</build></project>",
		&s.parent, &s.properties, &s.dependencies, &s.managed, &s.plugins, &s.extensions, &s.build)
}
