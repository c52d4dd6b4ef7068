//go:build clients

package integration

import (
	"fmt"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func resolveWithIvy(w *workstation, deps ...gav) {
	w.t.Helper()
	var list strings.Builder
	for _, dep := range deps {
		fmt.Fprintf(&list, "<dependency org=%q name=%q rev=%q conf=\"default->default\"/>\n", dep.group, dep.artifact, dep.version)
	}
	w.write("ivy.xml", `<ivy-module version="2.0">
  <info organisation="com.acme" module="app"/>
  <dependencies>`+list.String()+`</dependencies>
</ivy-module>`)
	w.ivy("-ivy", "ivy.xml", "-retrieve", "lib/[artifact]-[revision].[ext]")
}

func TestIvyResolvesAcrossUpstreams(t *testing.T) {
	world := newSplitWorld(t)
	w := newWorkstation(t, world.server, "ivy")

	resolveWithIvy(w, dependencies()...)

	w.wantJars(world.jars)
}

func TestIvyFindsVersionsInAMergedListing(t *testing.T) {
	first, second := fakerepo.New(t), fakerepo.New(t)
	older := publish(first, "com.acme:lib:1.9")
	best := publish(second, "com.acme:lib:1.10")
	s := startServer(t, withUpstream("first", first), withUpstream("second", second))
	// Upstreams are not crawled: without metadata, a listing has only what was fetched.
	s.get("com/acme/lib/1.9/lib-1.9.jar").wantFile(t, older)
	s.get("com/acme/lib/1.10/lib-1.10.jar").wantFile(t, best)
	w := newWorkstation(t, s, "ivy")

	resolveWithIvy(w, gav{"com.acme", "lib", "[1.0,2.0)"})

	w.wantJars(map[string][]byte{"lib 1.10": best})
}
