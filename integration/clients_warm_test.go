//go:build clients

package integration

import (
	"path/filepath"
	"testing"
)

func TestWarmingAPOMLetsMavenBuildOffline(t *testing.T) {
	world := newSplitWorld(t)
	w := newWorkstation(t, world.server, "maven")
	w.write("pom.xml", mavenProject(t))
	world.server.admin("warm", filepath.Join(w.project, "pom.xml")).wantExit(t, 0)

	world.server.stop()
	world.corp.Stop()
	world.public.Stop()
	withFlags("--offline")(world.server)
	world.server.start()
	buildWithMaven(t, world)
}
