package intercept

import (
	"os"
	"path/filepath"
	"slices"
)

// The script of Maven first reads files that can set its options, its Java and the variables
// of its settings. The hook has a shell read them before it asks, and only once: they may
// fetch a token.

// startupFiles returns those that a start will read.
func (s Start) startupFiles() []string {
	if !Available || s.IsJava || filepath.Base(s.Program) != string(Maven) || s.Getenv("MAVEN_SKIP_RC") != "" {
		return nil
	}
	return slices.DeleteFunc([]string{"/usr/local/etc/mavenrc", "/etc/mavenrc", s.Getenv("HOME") + "/.mavenrc"}, func(name string) bool {
		info, err := os.Stat(name)
		return err != nil || !info.Mode().IsRegular()
	})
}

// NeedsHook reports whether a start cannot be judged before the hook has run.
func (s Start) NeedsHook() bool { return len(s.startupFiles()) > 0 }

// ThroughHook returns the command that takes a start to the hook of the shims in dir.
func (s Start) ThroughHook(dir string) (program string, args []string, _ error) {
	self, err := os.Executable()
	script := ""
	for _, name := range s.startupFiles() {
		script += ". " + quote(name) + "\n"
	}
	script += "export JAVA_HOME MAVEN_ARGS MAVEN_BASEDIR MAVEN_CONFIG MAVEN_DEBUG_OPTS MAVEN_OPTS MAVEN_SKIP_RC=1\n" + hookLine(self, dir, s.Program)
	return "/bin/sh", append([]string{"-c", script, s.Program}, s.Args...), err
}
