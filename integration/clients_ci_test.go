//go:build clients

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"repoproxy/internal/testkit/fakerepo"
)

func TestActionlintAcceptsTheActionAndItsExample(t *testing.T) {
	t.Parallel()
	cache, err := os.UserCacheDir()
	must(t, err)
	actionlint, err := exec.LookPath(filepath.Join(cache, "repoproxy-tests", "actionlint", "bin", "actionlint"))
	requireInstalled(t, err)
	// actionlint checks an action's inputs and metadata, but steps only in a workflow.
	action := readYAML[struct{ Inputs, Runs map[string]any }](t, "action.yml")
	for name := range action.Inputs {
		action.Inputs[name] = map[string]string{"type": "string"}
	}
	steps, err := yaml.Marshal(map[string]any{
		"on":   map[string]any{"workflow_call": map[string]any{"inputs": action.Inputs}},
		"jobs": map[string]any{"steps": map[string]any{"runs-on": "ubuntu-latest", "steps": action.Runs["steps"]}},
	})
	must(t, err)

	cmd := commandOf(t, actionlint, "-verbose")
	must(t, os.Mkdir(filepath.Join(cmd.Dir, ".git"), 0o700))
	writeFile(t, cmd.Dir, ".github/actions/repoproxy/action.yml", readFile(t, moduleRoot, "action.yml"))
	writeFile(t, cmd.Dir, ".github/workflows/example.yml", readFile(t, moduleRoot, gitHubExample))
	writeFile(t, cmd.Dir, ".github/workflows/steps.yml", string(steps))
	wantContains(t, startProcess(t, cmd).wait().wantExit(t, 0).stderr, "Found 0 errors in 2 files")
}

// withMavenProject gives the runner a project whose "verify" needs its parents and no plugin. It
// returns their repository, and a function that has the project need one more.
func (r *ciRunner) withMavenProject() (repo *fakerepo.Repo, addParent func(name string)) {
	repo = fakerepo.New(r.t)
	writeFile(r.t, r.home, ".m2/settings.xml",
		"<settings><mirrors><mirror><id>corp</id><mirrorOf>*</mirrorOf><url>"+repo.URL()+"</url></mirror></mirrors></settings>")
	parent := ""
	return repo, func(name string) {
		pom := func(name string) string {
			return "<project><modelVersion>4.0.0</modelVersion>" + parent + "<groupId>com.acme</groupId><artifactId>" + name +
				"</artifactId><version>1</version><packaging>pom</packaging></project>"
		}
		repo.Put("com/acme/"+name+"/1/"+name+"-1.pom", []byte(pom(name)))
		parent = "<parent><groupId>com.acme</groupId><artifactId>" + name + "</artifactId><version>1</version><relativePath/></parent>"
		r.write("pom.xml", pom("app"))
	}
}

func TestGitHubActionKeepsItsCacheOnARunnerThatKeepsItsHome(t *testing.T) {
	t.Parallel()
	r := newCIRunner(t)
	repo, addParent := r.withMavenProject()
	addParent("first")
	r.gitHubJob(nil).wantExit(t, 0)
	addParent("second")
	r.gitHubJob(nil).wantExit(t, 0) // Maven has the first already, and does not ask for it
	if len(r.cache) != 2 || r.cache[0].key == r.cache[1].key {
		t.Fatalf("want two entries with different keys, got %d", len(r.cache))
	}

	repo.Stop()
	must(t, os.RemoveAll(filepath.Join(r.home, ".m2", "repository")))
	wantContains(t, r.gitHubJob(map[string]string{"flags": "--offline\n"}).wantExit(t, 0).stdout, "first-1.pom", "second-1.pom")
}

func TestGitLabExampleKeepsItsCacheOnARunnerThatKeepsItsHome(t *testing.T) {
	t.Parallel()
	r := newCIRunner(t)
	_, addParent := r.withMavenProject()
	for _, name := range []string{"first", "second"} {
		addParent(name)
		r.gitLabJob().wantExit(t, 0)
	}
	for _, name := range []string{"first", "second"} {
		if !strings.Contains(r.cache[0].content, "<artifactId>"+name+"</artifactId><version>1</version><packaging>") {
			t.Errorf("the bundle lacks the POM of %s", name)
		}
	}
}

func TestGitHubActionTakesInputsAsDataAndSavesOnlyAChange(t *testing.T) {
	t.Parallel()
	const awkward = `a b'"$(touch expanded)*`
	r := newCIRunner(t)
	r.withOnly("mkdir", "sha256sum", "touch")
	// This stand-in shows its arguments, and runs those after "--".
	must(t, os.WriteFile(filepath.Join(r.path, "repoproxy"), []byte(`#!/bin/sh
printf '[%s]' "$@"
while [ "$1" != -- ]; do bundle=$1; shift; done
shift; echo same >"$bundle"; exec "$@"`), 0o700))
	r.write(awkward+"/marker", "")
	inputs := map[string]string{"command": "test -f marker", "working-directory": awkward, "key": awkward + ",\nprogram=x", "flags": "  --tag=" + awkward + "\r\n\n--offline"}

	for range 2 {
		wantContains(t, r.gitHubJob(inputs).wantExit(t, 0).stdout, "[run][--tag="+awkward+"][--offline][--bundle]")
	}
	r.gitHubJob(map[string]string{"command": "(exit 7) | true\ntrue"}).wantExit(t, 7)
	wantContains(t, r.gitHubJob(map[string]string{"command": " \n"}).wantExit(t, 1).stdout, "::error::", "empty")
	wantContains(t, r.gitHubJob(map[string]string{"flags": "--tag\nx"}).wantExit(t, 1).stdout, "::error::", "--flag=value")

	if len(r.cache) != 1 || strings.ContainsAny(r.cache[0].key, ",\n") {
		t.Errorf("want one entry with a valid key, got %q", r.cache)
	}
	for _, dir := range []string{"", awkward} {
		if _, err := os.Stat(filepath.Join(r.project, dir, "expanded")); err == nil {
			t.Error("a shell expanded an input")
		}
	}
}

func TestGitHubActionBuildsTheProgramIfThePathLacksIt(t *testing.T) {
	t.Parallel()
	r := newCIRunner(t)
	r.withOnly("mkdir")
	wantContains(t, r.gitHubJob(nil).wantExit(t, 1).stdout, "::error::", "Go")

	r.withOnly("mkdir", "sha256sum", "go")
	caches, err := exec.Command("go", "env", "GOCACHE", "GOMODCACHE").Output()
	must(t, err)
	build, modules, _ := strings.Cut(strings.TrimSpace(string(caches)), "\n")
	r.env = []string{"GOCACHE=" + build, "GOMODCACHE=" + modules, "GOPROXY=off", "GOOS=plan9"}
	inputs := map[string]string{"command": "echo built", "flags": "--upstream=only=" + fakerepo.New(t).URL()}
	wantContains(t, r.gitHubJob(inputs).wantExit(t, 0).stdout, "built")
}
