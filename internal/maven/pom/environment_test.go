package pom_test

import (
	"testing"

	"repoproxy/internal/maven/pom"
)

func TestConditionsInAnEnvironment(t *testing.T) {
	linux, mac, windows := pom.SystemOf("linux", "arm64"), pom.SystemOf("darwin", "amd64"), pom.SystemOf("windows", "amd64")
	given := map[string]string{"p": "x"}
	for name, tt := range map[string]struct {
		in         pom.Environment
		activation string
		want       bool
	}{
		"name and arch":          {pom.Environment{System: linux}, "<os><name>LINUX</name><arch>aarch64</arch></os>", true},
		"another arch":           {pom.Environment{System: linux}, "<os><name>linux</name><arch>amd64</arch></os>", false},
		"a name as a family":     {pom.Environment{System: linux}, "<os><family>linux</family></os>", true},
		"macOS is Unix":          {pom.Environment{System: mac}, "<os><family>unix</family><arch>x86_64</arch></os>", true},
		"Windows is not":         {pom.Environment{System: windows}, "<os><family>!unix</family></os>", true},
		"no condition":           {pom.Environment{System: linux}, "<os/>", false},
		"an unknown system":      {pom.Environment{}, "<os><family>!windows</family></os>", false},
		"one of two conditions":  {pom.Environment{System: linux}, "<os><family>unix</family></os><jdk>1.4</jdk>", false},
		"a property's value":     {pom.Environment{Properties: given}, "<property><name>p</name><value>x</value></property>", true},
		"a negated value":        {pom.Environment{Properties: given}, "<property><name>p</name><value>!x</value></property>", false},
		"a property's absence":   {pom.Environment{Properties: given}, "<property><name>!p</name></property>", false},
		"a file without folder":  {pom.Environment{}, "<file><missing>f</missing></file>", false},
		"Gradle and the JDK":     {pom.Environment{Gradle: true}, "<jdk>[9,)</jdk>", false},
		"Gradle and no property": {pom.Environment{Gradle: true}, "<property><name>!p</name></property>", true},
	} {
		project, err := new(pom.Environment).Parse([]byte("<project><profiles><profile><activation>" + tt.activation +
			"</activation><modules><module>m</module></modules></profile></profiles></project>"))
		if err != nil {
			t.Fatal(err)
		}
		if got := len(pom.NewBuilder(nil).Build(project.In(&tt.in)).Modules) > 0; got != tt.want {
			t.Errorf("%s: active is %v, want %v", name, got, tt.want)
		}
	}
}
