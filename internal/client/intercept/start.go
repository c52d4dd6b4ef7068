// Package intercept notices each start of a build tool below a command, and lets the
// caller add to its arguments.
//
// No variable gives Maven 3.8 a settings file or Gradle an init script. So mvn, gradle and
// sbt are shadowed on the PATH, and java is there and in JAVA_HOME: that catches a wrapper, and
// a tool that a script calls by its path. A tool gets the environment as it would have been.
package intercept

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Tool is a build tool, by the name of its command.
type Tool string

// The tools.
const (
	Maven  Tool = "mvn"
	Gradle Tool = "gradle"
	Sbt    Tool = "sbt"
)

// Start is a process that is about to become a build tool.
type Start struct {
	Tool Tool
	// Program is the absolute path of the tool's script or, if IsJava, of java.
	Program string
	IsJava  bool
	// JVM are the words before the tool's own Args, if IsJava.
	JVM, Args []string
	Dir       string
	Env       []string
}

// Change is what a Start needs.
type Change struct {
	// Args go before the tool's own and Last after them. Properties are -D options for its JVM.
	Args, Last, Properties []string
	// Later has the start left as it is, to be intercepted again when its script calls java.
	Later bool
}

// Recognize returns the Start of a program, if it is one of a build tool.
func Recognize(program string, args []string, dir string, env []string) (_ Start, ok bool) {
	start := Start{Program: program, Args: args, Dir: dir, Env: env}
	name := strings.ToLower(filepath.Base(program))
	if extension := filepath.Ext(name); slices.Contains([]string{".cmd", ".bat", ".exe"}, extension) {
		name = strings.TrimSuffix(name, extension)
	}
	switch name {
	case "mvn", "mvnw":
		start.Tool = Maven
	case "gradle", "gradlew":
		start.Tool = Gradle
	case "sbt":
		start.Tool = Sbt
	case "java":
		main := mainOf(args)
		if main < 0 {
			return start, false
		}
		start.Tool, start.IsJava, start.JVM, start.Args = toolOf(args[main], args[:main]), true, args[:main+1], args[main+1:]
	}
	return start, start.Tool != ""
}

// mainOf returns the position of java's main class or jar, or -1.
func mainOf(args []string) int {
	withValue := []string{"-cp", "-classpath", "--class-path", "-p", "--module-path", "--add-opens", "--add-exports", "--add-modules", "--add-reads", "--patch-module"}
	for i := 0; i < len(args); i++ {
		if slices.Contains(withValue, args[i]) {
			i++
		} else if !strings.HasPrefix(args[i], "-") && !strings.HasPrefix(args[i], "@") {
			return i
		}
	}
	return -1
}

func toolOf(main string, options []string) Tool {
	jar := filepath.Base(main)
	switch {
	case main == "org.codehaus.plexus.classworlds.launcher.Launcher" && Properties(options)["maven.home"] != "",
		main == "org.apache.maven.wrapper.MavenWrapperMain":
		return Maven
	case main == "org.gradle.launcher.GradleMain", main == "org.gradle.wrapper.GradleWrapperMain",
		jar == "gradle-wrapper.jar", strings.HasPrefix(jar, "gradle-gradle-cli-main-"):
		return Gradle
	case strings.HasPrefix(jar, "sbt-launch"):
		return Sbt
	}
	return ""
}

// Properties returns the system properties that options of java set.
func Properties(options []string) map[string]string {
	properties := map[string]string{}
	for _, option := range options {
		if definition, ok := strings.CutPrefix(strings.Trim(option, `"'`), "-D"); ok {
			name, value, _ := strings.Cut(definition, "=")
			properties[name] = strings.Trim(value, `"'`)
		}
	}
	return properties
}

// Getenv returns one of the start's variables.
func (s Start) Getenv(name string) string {
	value, _ := lookup(s.Env, name)
	return value
}

// LookupEnv is Getenv that tells an empty variable from none.
func (s Start) LookupEnv(name string) (string, bool) { return lookup(s.Env, name) }

// Abs resolves a name from the start's directory.
func (s Start) Abs(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(s.Dir, name)
}

// Apply returns the arguments of the start's Program after a change.
func (s Start) Apply(change Change) []string {
	if s.IsJava {
		return slices.Concat(change.Properties, s.JVM, change.Args, s.Args, change.Last)
	}
	return slices.Concat(change.Properties, change.Args, s.Args, change.Last)
}

// JavaHome returns the installation that will run the tool, or "" if that cannot be told.
func (s Start) JavaHome() string {
	if s.IsJava {
		return homeOf(s.Program)
	} else if home := s.Getenv("JAVA_HOME"); home != "" {
		return home
	}
	return homeOf(find("java", s.Env))
}

// homeOf returns the Java installation that a program is part of, or "".
func homeOf(java string) string {
	resolved, err := filepath.EvalSymlinks(java)
	if err != nil {
		return ""
	}
	home := filepath.Dir(filepath.Dir(resolved))
	for _, sign := range []string{"release", "lib/security"} {
		if _, err := os.Stat(filepath.Join(home, sign)); err == nil {
			return home
		}
	}
	return ""
}

// find returns the program of that name on an environment's PATH, or "".
func find(name string, env []string) string {
	path, _ := lookup(env, "PATH")
	for _, dir := range filepath.SplitList(path) {
		if program, err := filepath.Abs(filepath.Join(dir, name)); err == nil && isProgram(program) {
			return program
		}
	}
	return ""
}

func isProgram(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular() && info.Mode()&0o111 != 0
}

func lookup(env []string, name string) (string, bool) {
	for _, variable := range slices.Backward(env) {
		if value, ok := strings.CutPrefix(variable, name+"="); ok {
			return value, true
		}
	}
	return "", false
}

// with returns an environment with a variable set, or without it if the value is empty.
func with(env []string, name, value string) []string {
	env = slices.DeleteFunc(slices.Clone(env), func(variable string) bool { return strings.HasPrefix(variable, name+"=") })
	if value == "" {
		return env
	}
	return append(env, name+"="+value)
}
