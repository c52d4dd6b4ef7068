package run

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/public"
)

// gradleDirectFile is the setup.RelayOptions.DirectFile in the slot.
const gradleDirectFile = "gradle-direct.txt"

// prepareGradle gives Gradle an init script that redirects its repositories.
func (r *run) prepareGradle(start intercept.Start) (change intercept.Change, _ error) {
	has := func(names ...string) bool {
		return slices.ContainsFunc(start.Args, func(word string) bool { return slices.Contains(names, word) })
	}
	java := newJVM(start, strings.Fields(start.Getenv("JAVA_OPTS")+" "+start.Getenv("GRADLE_OPTS"))...)
	project := &preload.Gradle{
		Dir: gradleRoot(start.Abs(gradleOption(start.Args, "-p", "--project-dir"))),
		UserHome: start.Abs(cmp.Or(gradleOption(start.Args, "-g", "--gradle-user-home"), java.properties["gradle.user.home"],
			start.Getenv("GRADLE_USER_HOME"), java.inHome(".gradle"))),
	}
	// Gradle files its cache by URL, so offline it must be given the ones that filled it.
	offline := has("--offline")
	if offline {
		r.record.lostTrack("Gradle was offline")
	}
	if has("--version", "-v", "--help", "-h", "--stop", "--status") || offline && !r.hasPassed(start.Tool, project.Dir) {
		r.begin(nil, nil)
		return change, nil
	}
	h := r.loadHistory(start, project.Dir, gradleFiles(project.Dir, 0))
	refresh := has("--refresh-dependencies", "-U")
	var likely []string
	for _, file := range h.files() {
		if h.unchanged() && !slices.Contains(likely, file.Repository) {
			likely = append(likely, file.Repository)
		}
	}
	options := r.relay.StartGradle(refresh || r.mayHaveAppeared(h), java.trustStore(), likely)
	options.KeyFile, options.DirectFile = r.slot.keyFile, filepath.Join(r.slot.dir, gradleDirectFile)
	for _, name := range r.Direct {
		options.Direct = append(options.Direct, cmp.Or(public.Key(name), name))
	}
	script, err := setup.RenderRelay(options)
	if err == nil {
		script, err = r.slot.write("repoproxy-run.gradle", script)
	}
	if err != nil {
		return change, err
	}
	// The script of "repoproxy setup" says where the build would go, so it must come first.
	ofSetup := filepath.Join(project.UserHome, "init.d", "repoproxy.gradle")
	if text, _ := os.ReadFile(ofSetup); strings.Contains(string(text), "repoproxySetup") {
		change.Args = []string{"--init-script", ofSetup}
	}
	change.Args = append(change.Args, "--init-script", script)
	r.record.watchGradle(project.UserHome)
	if offline {
		r.begin(nil, nil)
		return change, nil
	}
	// Gradle then asks about every file that it uses, and downloads none that it has.
	if r.record.isOn() && !refresh && exists(gradleCache(project.UserHome)) {
		change.Args = append(change.Args, "--refresh-dependencies")
	}
	r.begin(h, &preload.Options{Gradle: project})
	return change, nil
}

func gradleOption(args []string, short, long string) string {
	for i, word := range args {
		if (word == short || word == long) && i+1 < len(args) {
			return args[i+1]
		} else if name, value, found := strings.Cut(word, "="); found && (name == short || name == long) {
			return value
		}
	}
	return ""
}

// gradleRoot returns the nearest folder that has a settings file, or else dir.
func gradleRoot(dir string) string {
	for above := dir; ; above = filepath.Dir(above) {
		if exists(filepath.Join(above, "settings.gradle")) || exists(filepath.Join(above, "settings.gradle.kts")) {
			return above
		} else if above == filepath.Dir(above) {
			return dir
		}
	}
}

// gradleFiles lists the files near a project's root that declare its dependencies. It
// looks only into projects and the folders that group them, to stay quick in a large tree.
func gradleFiles(dir string, depth int) (names []string) {
	const maxDepth = 2
	entries, _ := os.ReadDir(dir) // Gradle will report it
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() && depth < maxDepth && name[0] != '.' && !slices.Contains([]string{"src", "build", "node_modules"}, name) {
			names = append(names, gradleFiles(filepath.Join(dir, name), depth+1)...)
		} else if slices.Contains([]string{".gradle", ".kts", ".toml", ".lockfile"}, filepath.Ext(name)) && entry.Type().IsRegular() || name == "gradle.properties" {
			names = append(names, filepath.Join(dir, name))
		}
	}
	return names
}

// noteGradleDirect reports the repositories that the init script left alone.
func (r *run) noteGradleDirect() {
	text, _ := os.ReadFile(filepath.Join(r.slot.dir, gradleDirectFile)) // mostly there is none
	for line := range strings.Lines(string(text)) {
		name, obstacle, _ := strings.Cut(strings.TrimSpace(line), "\t")
		r.note(fmt.Sprintf("%s was left direct (%s)", name, obstacle))
		r.record.lostTrack("Gradle may have asked " + name + " directly")
	}
}
