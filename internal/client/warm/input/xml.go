package input

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/xmltext"
)

// addXML tells the formats apart by the first element.
func (c *Contents) addXML(text string) error {
	body, err := xmlBody(text)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Name, err)
	}
	switch root := firstElement(body); {
	case root == "bom":
		var bom cycloneDX
		if err = c.decodeXML(body, "CycloneDX", &bom); err == nil {
			c.addCycloneDX(bom)
		}
		return err
	case root == "verification-metadata":
		var metadata verificationMetadata
		if err = c.decodeXML(body, "Gradle's verification metadata", &metadata); err == nil {
			c.addVerificationMetadata(metadata)
		}
		return err
	case isSnippetElement(root):
		return c.addSnippet(body)
	case root != "project" && root != "":
		// Some old POMs have a root of another name, but so has every other kind of XML.
		if !bytes.Contains(body, []byte("<modelVersion>")) {
			return fmt.Errorf("%s is XML that starts with <%.40s>, not a POM, a part of one, CycloneDX or Gradle's verification metadata", c.Name, root)
		}
	}
	return c.addBuild(body)
}

// xmlBody returns a document in UTF-8 and without its declaration, whose charset
// counts only if the text is not UTF-8 already.
func xmlBody(text string) ([]byte, error) {
	if text = strings.TrimLeftFunc(text, isBlank); utf8.ValidString(text) {
		text = "\ufeff" + text
	}
	return xmltext.Body([]byte(text))
}

func newXMLDecoder(body []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.Entity = xml.HTMLEntity
	return decoder
}

// firstElement returns "" if there is none before the end or a fault.
func firstElement(body []byte) string {
	decoder := newXMLDecoder(body)
	decoder.Strict = false
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return ""
		} else if start, ok := token.(xml.StartElement); ok {
			return start.Name.Local
		}
	}
}

// decodeXML reads the one document in body. A second would otherwise go unnoticed.
func (c *Contents) decodeXML(body []byte, kind string, into any) error {
	c.kind = kind
	decoder := newXMLDecoder(body)
	if err := decoder.Decode(into); err != nil {
		return c.badXML(err)
	}
	if firstElement(body[decoder.InputOffset():]) != "" {
		return fmt.Errorf("%s holds more than one document; give each as a file of its own", c.Name)
	}
	return nil
}

func (c *Contents) badXML(err error) error {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return fmt.Errorf("%s: not valid XML: %.200s", c.at(syntax.Line), syntax.Msg)
	} else if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("%s: not valid XML: %w", c.Name, err)
}

// verificationMetadata is Gradle's gradle/verification-metadata.xml.
type verificationMetadata struct {
	Components []struct {
		Group     string             `xml:"group,attr"`
		Name      string             `xml:"name,attr"`
		Version   string             `xml:"version,attr"`
		Artifacts []verifiedArtifact `xml:"artifact"`
	} `xml:"components>component"`
}

type verifiedArtifact struct {
	Name string `xml:"name,attr"`
}

func (c *Contents) addVerificationMetadata(metadata verificationMetadata) {
	c.note("verification metadata leaves out snapshots, and what the build trusts without a check")
	for _, component := range metadata.Components {
		id := pom.ID{Group: component.Group, Artifact: component.Name, Version: component.Version}
		if slices.Contains(component.Artifacts, verifiedArtifact{"ivy-" + id.Version + ".xml"}) {
			c.Foreign = append(c.Foreign, id.String())
		} else if files, ok := c.filesOf(id); ok {
			for _, artifact := range component.Artifacts {
				files.Names = append(files.Names, artifact.Name)
			}
			files.Tool = Gradle
			c.Files = append(c.Files, files)
		}
	}
}
