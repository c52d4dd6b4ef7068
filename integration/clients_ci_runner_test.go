//go:build clients

package integration

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// ciRunner stands in for a CI service: it runs the shipped files' steps, and keeps their cache.
// Each job has a new data directory and temporary folder, but the same home.
type ciRunner struct {
	*workstation
	// cache has the saved entries, oldest first.
	cache []cacheEntry
	// path is the jobs' PATH.
	path string
}

type cacheEntry struct{ key, content string }

func newCIRunner(t *testing.T) *ciRunner {
	return &ciRunner{workstation: emptyWorkstation(t, "maven"), path: filepath.Dir(binary) + ":" + os.Getenv("PATH")}
}

func (r *ciRunner) shell(script string, env ...string) result {
	r.t.Helper()
	cmd := commandOf(r.t, "bash", "--noprofile", "--norc", "-eo", "pipefail", writeFile(r.t, r.t.TempDir(), "step.sh", script))
	requireInstalled(r.t, cmd.Err)
	cmd.Dir = r.project
	cmd.Env = slices.Concat(cmd.Env, r.env, env, []string{
		"PATH=" + r.path, "HOME=" + r.home, "REPOPROXY_DATA=" + r.t.TempDir(), "JAVA_HOME=" + os.Getenv("JAVA_HOME"),
		"JAVA_TOOL_OPTIONS=" + strings.Join(r.jvmOptions(), " "),
	})
	return startProcess(r.t, cmd).wait()
}

func readYAML[T any](t *testing.T, name string) (value T) {
	t.Helper()
	must(t, yaml.Unmarshal([]byte(readFile(t, moduleRoot, name)), &value))
	return value
}

const (
	gitHubExample = "packaging/ci/github-workflow.yml"
	gitLabExample = "packaging/ci/gitlab-ci.yml"
)

// gitLabJob runs the example's job, and returns the result of its script.
func (r *ciRunner) gitLabJob() result {
	r.t.Helper()
	job := readYAML[map[string]struct {
		Script []string
		Cache  struct {
			Key, When string
			Paths     []string
		}
	}](r.t, gitLabExample)["build"]
	if len(job.Cache.Paths) != 1 || job.Cache.When != "on_success" {
		r.t.Fatalf("want one file, saved on success: %+v", job.Cache)
	}
	bundle := job.Cache.Paths[0]
	must(r.t, os.RemoveAll(filepath.Join(r.project, filepath.Dir(bundle)))) // as its "git clean" does
	if len(r.cache) > 0 {
		writeFile(r.t, r.project, bundle, r.cache[len(r.cache)-1].content)
	}
	got := r.shell(strings.Join(job.Script, "\n"), "CI_PROJECT_DIR="+r.project)
	if got.exitCode == 0 {
		r.cache = []cacheEntry{{job.Cache.Key, readFile(r.t, r.project, bundle)}}
	}
	return got
}

type actionStep struct {
	ID, If, Uses, Run, Shell string
	Env, With                map[string]string
}

type actionFile struct {
	Inputs map[string]struct{ Default string }
	Runs   struct{ Steps []actionStep }
}

// expressionValues are by their names in GitHub's expressions, such as "inputs.key".
type expressionValues map[string]string

var expression = regexp.MustCompile(`\$\{\{ (\S+) }}`)

func (v expressionValues) expand(text string) string {
	return expression.ReplaceAllStringFunc(text, func(found string) string { return v[expression.FindStringSubmatch(found)[1]] })
}

// holds evaluates conditions of the form "a != b && ...". A literal has no value, so it is empty.
func (v expressionValues) holds(t *testing.T, condition string) bool {
	for clause := range strings.SplitSeq(condition, " && ") {
		if left, right, ok := strings.Cut(clause, " != "); !ok && clause != "" {
			t.Fatalf("cannot evaluate %q", condition)
		} else if ok && v[left] == v[right] {
			return false
		}
	}
	return true
}

// gitHubJob runs the action with the example workflow's inputs and then these, and returns the result of its last script.
func (r *ciRunner) gitHubJob(inputs map[string]string) result {
	r.t.Helper()
	return r.gitHubJobNamed("build", inputs)
}

func (r *ciRunner) gitHubJobNamed(job string, inputs map[string]string) (last result) {
	r.t.Helper()
	action := readYAML[actionFile](r.t, "action.yml")
	steps := readYAML[struct {
		Jobs map[string]struct{ Steps []actionStep }
	}](r.t, gitHubExample).Jobs[job].Steps
	given := steps[len(steps)-1].With
	maps.Copy(given, inputs)
	root, err := filepath.Abs(moduleRoot)
	must(r.t, err)
	values := expressionValues{"github.action_path": root}
	for name, input := range action.Inputs {
		values["inputs."+name] = input.Default
	}
	for name, value := range given {
		values["inputs."+name] = value
	}
	temp := filepath.Join(r.t.TempDir(), "runner's temp")
	for _, step := range action.Runs.Steps {
		outputs := "steps." + step.ID + ".outputs."
		path, key := values.expand(step.With["path"]), values.expand(step.With["key"])
		switch uses, _, _ := strings.Cut(step.Uses, "@"); {
		case !values.holds(r.t, step.If):
		case uses == "actions/cache/restore":
			for _, entry := range r.cache {
				if strings.HasPrefix(entry.key, values.expand(step.With["restore-keys"])) {
					values[outputs+"cache-matched-key"] = entry.key
					writeFile(r.t, "", path, entry.content)
				}
			}
		case uses == "actions/cache/save":
			r.cache = append(r.cache, cacheEntry{key, readFile(r.t, "", path)})
		case step.Shell != "bash" || strings.Contains(step.Run, "${{"):
			r.t.Fatalf("want a Bash script without expressions: %+v", step)
		default:
			file := writeFile(r.t, r.t.TempDir(), "output", "")
			env := []string{"GITHUB_OUTPUT=" + file, "GITHUB_JOB=build", "RUNNER_OS=Linux", "RUNNER_TEMP=" + temp}
			for name, value := range step.Env {
				env = append(env, name+"="+values.expand(value))
			}
			if last = r.shell(step.Run, env...); last.exitCode != 0 {
				return last
			}
			for line := range strings.Lines(readFile(r.t, "", file)) {
				name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "=")
				values[outputs+name] = value
			}
		}
	}
	return last
}

// withOnly leaves the jobs no programs but these.
func (r *ciRunner) withOnly(programs ...string) {
	r.t.Helper()
	r.path = r.t.TempDir()
	for _, name := range programs {
		program, err := exec.LookPath(name)
		requireInstalled(r.t, err)
		must(r.t, os.Symlink(program, filepath.Join(r.path, name)))
	}
}
