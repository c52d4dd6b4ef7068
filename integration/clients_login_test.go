//go:build clients

package integration

import (
	"strings"
	"testing"
)

func TestBuildToolsUseTheLoginThatSetupGaveThem(t *testing.T) {
	t.Parallel()
	world := newCorpWorld(t)
	world.public.ServeDir(debianRepository)
	jar := publish(world.public, "org.example:open:1.0")
	for tool, build := range map[string]func(*workstation){
		"maven": func(w *workstation) {
			w.write("pom.xml", pomOf("com.acme:app:1", "<parent><groupId>org.example</groupId><artifactId>parent</artifactId><version>1</version><relativePath/></parent>"))
			world.public.Put("org/example/parent/1/parent-1.pom", []byte(pomOf("org.example:parent:1", "")))
			wantContains(w.t, w.run("mvn", "-B", "validate").stdout, "Downloaded from repoproxy")
		},
		"gradle": func(w *workstation) {
			w.write("build.gradle", "repositories { mavenCentral() }"+copyToLib+"dependencies { fetched 'org.example:open:1.0' }")
			w.gradle("fetch")
			w.wantJars(map[string][]byte{"the library": jar})
		},
		"ivy": func(w *workstation) {
			resolveWithIvy(w, gav{"org.example", "open", "1.0"})
			w.wantJars(map[string][]byte{"the library": jar})
		},
	} {
		t.Run(tool, func(t *testing.T) {
			t.Parallel()
			w := emptyWorkstation(t, tool)
			l := laptop{t: t, home: w.home}
			l.login(world.url())
			if args := []string{"setup", tool, "--write", "--all"}; tool == "ivy" {
				l.run(0, append(args, "--file", w.project+"/ivysettings.xml")...)
			} else {
				l.run(0, args...)
			}
			l.run(0, "logout") // which revokes the token that setup saw
			l.login(world.url())
			build(w)
		})
	}
}

func TestTheExamplesDeployWithNoStoredSecret(t *testing.T) {
	t.Parallel()
	world := newCorpWorld(t)
	world.public.ServeDir(debianRepository)
	r, parent := newCIRunner(t), world.withCorpParent()

	job := readYAML[map[string]struct {
		Script    []string
		Variables map[string]string
		IDTokens  map[string]struct{ Aud string } `yaml:"id_tokens"`
	}](t, gitLabExample)["deploy"]
	var env []string
	for name := range job.Variables {
		env = append(env, name+"="+world.url())
	}
	for name, token := range job.IDTokens {
		env = append(env, name+"="+world.jwtFor(token.Aud))
	}
	r.write("pom.xml", pomOf("com.acme.app:of-gitlab:1", parent))
	r.shell(strings.Join(job.Script, "\n"), env...).wantExit(t, 0)

	r.env = inGitHub(t, world.jwtFor)
	r.write("pom.xml", pomOf("com.acme.app:of-github:1", parent))
	r.gitHubJobNamed("deploy", map[string]string{"server": world.url()}).wantExit(t, 0)
	world.wantDeployed("team/com/acme/app/of-gitlab/1/of-gitlab-1.pom", "team/com/acme/app/of-github/1/of-github-1.pom")
	if len(r.cache) > 0 {
		t.Error("the action saved a cache beside the server's")
	}
}
