package fakerepo

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// Jar returns a valid jar that holds a manifest and the given entries, each
// "NAME" or "NAME=CONTENT". The same entries give the same bytes. Nothing is
// compressed, so a long entry makes a large jar.
func Jar(entries ...string) []byte {
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	manifest := "META-INF/MANIFEST.MF=Manifest-Version: 1.0\r\n\r\n"
	for _, entry := range append([]string{manifest}, entries...) {
		name, content, _ := strings.Cut(entry, "=")
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		must(err)
		_, err = io.WriteString(w, content)
		must(err)
	}
	must(archive.Close())
	return buffer.Bytes()
}

type coordinates struct {
	Group    string `xml:"groupId"`
	Artifact string `xml:"artifactId"`
	Version  string `xml:"version"`
}

type project struct {
	XMLName      xml.Name `xml:"http://maven.apache.org/POM/4.0.0 project"`
	ModelVersion string   `xml:"modelVersion"`
	coordinates
	Dependencies []coordinates `xml:"dependencies>dependency"`
}

// POM returns the POM of a jar. All arguments are "GROUP:ARTIFACT:VERSION", and
// a dependency's version may be a range. It panics on any other form.
func POM(coords string, deps ...string) []byte {
	document := project{ModelVersion: "4.0.0", coordinates: parseCoordinates(coords)}
	for _, dep := range deps {
		document.Dependencies = append(document.Dependencies, parseCoordinates(dep))
	}
	return marshal(document)
}

func parseCoordinates(coords string) coordinates {
	parts := strings.Split(coords, ":")
	if len(parts) != 3 {
		panic(fmt.Sprintf("fakerepo: %q is not GROUP:ARTIFACT:VERSION", coords))
	}
	return coordinates{Group: parts[0], Artifact: parts[1], Version: parts[2]}
}

func marshal(document any) []byte {
	body, err := xml.MarshalIndent(document, "", "  ")
	must(err)
	return []byte(xml.Header + string(body) + "\n")
}

// must is for writes to memory, which fail only on a mistake in the test.
func must(err error) {
	if err != nil {
		panic(fmt.Sprintf("fakerepo: %v", err))
	}
}
