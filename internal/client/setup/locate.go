package setup

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
)

// Locate returns the file that the client reads in this environment, or else the given one, and
// a warning if the client may look elsewhere.
func Locate(client, given string) (t Target, warnings []string, err error) {
	t = Target{Client: client, Path: given}
	if client == "maven" {
		t.GlobalSettings = globalSettingsPath()
	}
	if given != "" {
		return t, nil, nil
	}
	for _, c := range clients() {
		if c.name == client {
			t.Path = c.saveAs
		}
	}
	inHome, ok := strings.CutPrefix(t.Path, "~/")
	if !ok {
		return t, nil, nil
	}
	options := jvmOptionsOf(client)
	if dir := cmp.Or(property(options, "gradle.user.home"), os.Getenv("GRADLE_USER_HOME")); client == "gradle" && dir != "" {
		t.Path = filepath.Join(dir, strings.TrimPrefix(inHome, ".gradle/"))
		return t, nil, nil
	}
	if file := property(options, "sbt.repository.config"); client == "sbt" && file != "" {
		t.Path = file
		return t, nil, nil
	}
	home := property(options, "user.home")
	if home == "" {
		if home, err = os.UserHomeDir(); err != nil {
			return t, nil, fmt.Errorf("%w; name the file with --file", err)
		}
		if account, err := user.Current(); err == nil && !sameFolder(account.HomeDir, home) {
			warnings = append(warnings, fmt.Sprintf("Java takes the home directory to be %s, not %s, so %s may need -Duser.home to find the file", account.HomeDir, home, client))
		}
	}
	t.Path = filepath.Join(home, inHome)
	return t, warnings, nil
}

// jvmOptionsOf joins the variables that reach the client's JVM, each after those that it overrides.
func jvmOptionsOf(client string) (options string) {
	for _, name := range []string{"JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", strings.ToUpper(client) + "_OPTS", "_JAVA_OPTIONS"} {
		options += " " + os.Getenv(name)
	}
	return options
}

// property returns the value that JVM options give a system property.
func property(options, name string) (value string) {
	flag := `-D` + regexp.QuoteMeta(name) + `=`
	pattern := regexp.MustCompile(`\s(?:["']` + flag + `([^"']*)["']|` + flag + `(?:["']([^"']*)["']|(\S*)))`)
	for _, match := range pattern.FindAllStringSubmatch(options, -1) {
		value = strings.Join(match[1:], "")
	}
	return value
}

func sameFolder(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return a == b || errA == nil && errB == nil && os.SameFile(first, second)
}

// globalSettingsPath is in the installation of the mvn on the PATH, or empty.
func globalSettingsPath() string {
	mvn, err := exec.LookPath("mvn")
	if err == nil {
		mvn, err = filepath.EvalSymlinks(mvn)
	}
	if err != nil {
		return ""
	}
	return filepath.Join(filepath.Dir(filepath.Dir(mvn)), "conf", "settings.xml")
}
