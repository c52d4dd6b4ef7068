package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/config/plaintext"
	"repoproxy/internal/maven/cli"
	"repoproxy/internal/maven/settings"
)

// maven is one start of Maven, read as Maven will read it.
type maven struct {
	jvm
	args cli.Args
	// home is empty if it is not known. dotMvn may not exist.
	home, dotMvn, pomFile string
	settings              settings.Settings
	// hasGlobal is set if the second of the settings' documents is a file's, and not assumed.
	hasGlobal bool
}

// stockSettings has what matters of the global settings that Maven comes with.
const stockSettings = `<settings><mirrors><mirror><id>maven-default-http-blocker</id>
<mirrorOf>external:http:*</mirrorOf><url>http://0.0.0.0/</url><blocked>true</blocked></mirror></mirrors></settings>`

// prepareMaven gives Maven a copy of its own settings, in which each repository that can be
// taken over has a mirror with the same id at the relay.
func (r *run) prepareMaven(ctx context.Context, start intercept.Start) (change intercept.Change, _ error) {
	m := readMaven(start)
	// An option in MAVEN_ARGS comes before any that can be added here.
	inVariable := cli.Parse(m.scriptArgs())
	hidden := inVariable.Has("settings") || inVariable.Has("global-settings")
	if !start.IsJava && intercept.Available && (m.home == "" || hidden) {
		return intercept.Change{Later: true}, nil
	} else if hidden {
		return change, errors.New("MAVEN_ARGS names its settings")
	}
	if m.args.BuildsNothing() {
		r.begin(nil, nil)
		return change, nil
	}
	if err := m.readSettings(); err != nil {
		return change, err
	}
	t := newTakeover(r, m)
	project := t.readProject(ctx)
	r.record.watch(m, t.routesByID())
	if m.isOffline() {
		r.begin(nil, nil)
		return change, nil
	}
	deploys := t.planDeploys()
	change.Last = deploys.args
	edited, err := t.editSettings(deploys)
	if err != nil {
		return change, fmt.Errorf("its settings cannot be edited: %w", err)
	}
	for i, option := range []string{"--settings", "--global-settings"} {
		if edited[i] != nil {
			name, err := r.privateFile(edited[i])
			if err != nil {
				return change, err
			}
			change.Args = append(change.Args, option, name)
		}
	}
	r.begin(t.history, &preload.Options{Maven: project})
	return change, nil
}

func readMaven(start intercept.Start) *maven {
	m := &maven{jvm: jvm{start: start}, home: mavenHome(start)}
	given := cli.Parse(slices.Concat(m.scriptArgs(), start.Args))
	m.dotMvn = filepath.Join(start.Dir, ".mvn")
	if base := cmp.Or(intercept.Properties(start.JVM)["maven.multiModuleProjectDirectory"], start.Getenv("MAVEN_BASEDIR")); base != "" {
		m.dotMvn = filepath.Join(start.Abs(base), ".mvn")
	} else if folder, found := cli.DotMvn(filepath.Dir(pomFile(start, given))); found {
		m.dotMvn = folder
	}
	m.args = given.Over(cli.Parse(m.config("maven.config")))
	m.jvm = newJVM(start, slices.Concat(m.config("jvm.config"), strings.Fields(start.Getenv("MAVEN_OPTS")))...)
	m.pomFile = pomFile(start, m.args)
	// Maven makes system properties of its own -D, but has found the user's home by then.
	home := m.properties["user.home"]
	maps.Copy(m.properties, m.args.Properties)
	if m.properties["user.home"] = home; m.home != "" {
		m.properties["maven.home"] = m.home
	}
	m.properties["maven.multiModuleProjectDirectory"] = filepath.Dir(m.dotMvn)
	// From 3.9.2 on, Maven expands these in its options.
	m.properties["session.rootDirectory"], m.properties["session.topDirectory"] = filepath.Dir(m.dotMvn), filepath.Dir(m.pomFile)
	return m
}

func pomFile(start intercept.Start, args cli.Args) string {
	name := start.Abs(cmp.Or(args.Value("file"), "pom.xml"))
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return filepath.Join(name, "pom.xml")
	}
	return name
}

func (m *maven) config(name string) []string {
	file, _ := os.ReadFile(filepath.Join(m.dotMvn, name)) // most projects have none
	text, _ := plaintext.Decode(file)
	return cli.ConfigWords(text)
}

// scriptArgs are those that the script of Maven 3.9 and later takes from MAVEN_ARGS.
func (m *maven) scriptArgs() []string {
	words := strings.Fields(m.start.Getenv("MAVEN_ARGS"))
	if m.start.IsJava || len(words) == 0 {
		return nil
	}
	if script, err := os.ReadFile(filepath.Join(m.home, "bin", "mvn")); err == nil && !strings.Contains(string(script), "MAVEN_ARGS") {
		return nil
	}
	return words
}

// mavenHome returns the installation that a start will run, or "".
func mavenHome(start intercept.Start) string {
	if start.IsJava {
		if home := intercept.Properties(start.JVM)["maven.home"]; home != "" && !isWrapperJar(start) {
			return start.Abs(home)
		}
		return ""
	}
	script, err := filepath.EvalSymlinks(start.Program)
	if err != nil || strings.HasPrefix(filepath.Base(start.Program), "mvnw") {
		return ""
	}
	above := filepath.Dir(filepath.Dir(script))
	for _, home := range []string{above, filepath.Join(above, "libexec")} { // the latter is Homebrew's
		if exists(filepath.Join(home, "bin", "m2.conf")) && exists(filepath.Join(home, "boot")) {
			return home
		}
	}
	return ""
}

// isWrapperJar reports whether java is starting the wrapper that runs Maven in its own JVM.
func isWrapperJar(start intercept.Start) bool {
	return start.IsJava && strings.HasSuffix(start.JVM[len(start.JVM)-1], "MavenWrapperMain")
}

func (m *maven) readSettings() error {
	if exists(filepath.Join(m.dotMvn, "settings.xml")) && m.home != "" && exists(filepath.Join(m.home, "bin", "mvnenc")) || m.args.Has("project-settings") {
		return errors.New("it has a project's settings, which are new in Maven 4")
	}
	m.settings.Property = func(name string) (string, bool) {
		if variable, ok := strings.CutPrefix(name, "env."); ok {
			return m.start.LookupEnv(variable)
		}
		value, ok := m.properties[name]
		return value, ok
	}
	own, _, err := m.readDocument(m.args.Value("settings"), m.inHome(".m2", "settings.xml"), "<settings>\n</settings>")
	if err != nil {
		return err
	}
	conf, assumed := m.properties["maven.conf"], "<settings/>"
	if conf == "" && m.home != "" {
		conf = filepath.Join(m.home, "conf")
	} else if conf == "" {
		if wrapper, found := readWrapper(m.dotMvn); found && !wrapper.isStock() && !m.args.Has("global-settings") {
			return errors.New("its wrapper has a distribution of its own, whose settings are not known")
		}
		conf, assumed = filepath.Join(m.dotMvn, "no-such-folder"), stockSettings
	}
	global, found, err := m.readDocument(cmp.Or(m.args.Value("global-settings"), m.args.Value("install-settings")), filepath.Join(conf, "settings.xml"), assumed)
	m.settings.Documents, m.hasGlobal = []*settings.Document{own, global}, found
	return err
}

// readDocument reads the file that was given, or else the usual one, or else a text.
func (m *maven) readDocument(given, usual, otherwise string) (_ *settings.Document, found bool, _ error) {
	name := m.start.Abs(cmp.Or(m.settings.Expand(given), usual))
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return nil, false, fmt.Errorf("%s is no plain file", name)
	}
	file, err := os.ReadFile(name)
	if found = err == nil; given == "" && errors.Is(err, fs.ErrNotExist) {
		file, err = []byte(otherwise), nil
	}
	if err != nil {
		return nil, false, err
	}
	document, err := settings.Parse(file)
	if err != nil || document.Root() == nil {
		return nil, false, fmt.Errorf("%s is not well-formed XML", name) // the parser's error could quote a password
	}
	return document, found, nil
}

func (m *maven) isOffline() bool {
	return m.args.Has("offline") || strings.EqualFold(m.settings.Expand(m.settings.Documents[0].Root().Value("offline")), "true")
}

func (m *maven) localRepository() string {
	return m.start.Abs(cmp.Or(m.settings.Expand(m.properties["maven.repo.local"]), m.settings.Value("localRepository"), m.inHome(".m2", "repository")))
}

// privateFile returns the name of a file that lasts as long as the run, and may hold passwords.
func (r *run) privateFile(text []byte) (name string, err error) {
	file, name := inMemory()
	if file == nil {
		if file, err = os.CreateTemp(r.slot.dir, "settings-*.xml"); err != nil {
			return "", err
		}
		name = file.Name()
	}
	_, err = file.Write(text)
	return name, errors.Join(err, r.keep(file))
}
