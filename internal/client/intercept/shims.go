package intercept

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// HookCommand is the hidden command of this program that a shim runs.
const HookCommand = "run-hook"

// Available is false where there are no shims, so that only the command itself can be changed.
const Available = runtime.GOOS != "windows"

// The entries of the shims' folder.
const (
	binDir = "bin"
	// homeCopy stands for JAVA_HOME, and pathCopy for the installation of the java on the PATH.
	homeCopy, pathCopy = "java-home", "java-on-path"
	// originalLink, in each of those, leads to what it stands for.
	originalLink = ".repoproxy-original"
	// contactFile holds the URL of the Handler.
	contactFile = "repoproxy-contact"
)

// Install writes shims into an empty folder that only this user can read, and returns the
// environment that puts them to use. contact is the URL of a Handler, and should be a secret.
func Install(dir, contact string, env []string) ([]string, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	s := shims{dir, self}
	if err := errors.Join(os.Mkdir(filepath.Join(dir, binDir), 0o700), os.WriteFile(filepath.Join(dir, contactFile), []byte(contact), 0o600)); err != nil {
		return nil, err
	}
	// A script that looks whether a tool is installed must get the same answer.
	for _, tool := range []Tool{Maven, Gradle, Sbt} {
		if find(string(tool), env) != "" {
			err = errors.Join(err, s.write(filepath.Join(dir, binDir, string(tool)), string(tool)))
		}
	}
	if java := find("java", env); java != "" {
		err = errors.Join(err, s.shadowOnPath(java))
	}
	if home, _ := lookup(env, "JAVA_HOME"); home != "" && isProgram(filepath.Join(home, "bin", "java")) {
		err = errors.Join(err, s.shadow(home, homeCopy))
		env = with(env, "JAVA_HOME", filepath.Join(dir, homeCopy))
	}
	path, _ := lookup(env, "PATH")
	return with(env, "PATH", filepath.Join(dir, binDir)+string(filepath.ListSeparator)+path), err
}

type shims struct{ dir, self string }

// write makes a script, since a link to this program would be followed by those that look for
// a tool's home. program is a path, or a name that the hook looks for on the PATH.
func (s shims) write(name, program string) error {
	return os.WriteFile(name, []byte("#!/bin/sh\n"+hookLine(s.self, s.dir, program)), 0o700)
}

func hookLine(self, dir, program string) string {
	return fmt.Sprintf("exec %s %s %s %s \"$@\"\n", quote(self), HookCommand, quote(dir), quote(program))
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// shadowOnPath lets a script still find Java's home by following the link to java.
func (s shims) shadowOnPath(java string) error {
	shim, home := filepath.Join(s.dir, binDir, "java"), homeOf(java)
	if home == "" {
		return s.write(shim, "java")
	}
	return errors.Join(s.shadow(home, pathCopy), os.Symlink(filepath.Join(s.dir, pathCopy, "bin", "java"), shim))
}

// shadow makes a Java installation of links, in which only java is a shim.
func (s shims) shadow(home, name string) error {
	home, err := filepath.Abs(home)
	copied := filepath.Join(s.dir, name)
	if err = errors.Join(err, os.MkdirAll(filepath.Join(copied, "bin"), 0o700)); err != nil {
		return err
	}
	for folder, except := range map[string]string{"": "bin", "bin": "java"} {
		entries, _ := os.ReadDir(filepath.Join(home, folder)) // what cannot be listed is of no use to the build either
		for _, entry := range entries {
			if entry.Name() != except && entry.Name() != originalLink {
				err = errors.Join(err, os.Symlink(filepath.Join(home, folder, entry.Name()), filepath.Join(copied, folder, entry.Name())))
			}
		}
	}
	return errors.Join(err, os.Symlink(home, filepath.Join(copied, originalLink)), s.write(filepath.Join(copied, "bin", "java"), filepath.Join(home, "bin", "java")))
}

// LeaveOuterRun takes the shims of a run above this process out of its environment. Two sets
// would hand a start back and forth for ever.
func LeaveOuterRun() (err error) {
	env := os.Environ()
	for _, folder := range append(filepath.SplitList(os.Getenv("PATH")), os.Getenv("JAVA_HOME")) {
		if _, absent := os.Stat(filepath.Join(filepath.Dir(folder), contactFile)); absent == nil {
			env = Uninstall(filepath.Dir(folder), env)
		}
	}
	for _, name := range []string{"PATH", "JAVA_HOME"} {
		if value, isSet := lookup(env, name); isSet && value != os.Getenv(name) {
			err = errors.Join(err, os.Setenv(name, value))
		}
	}
	return err
}

// Uninstall returns an environment without the shims of a folder, and with all else that a script has changed.
func Uninstall(dir string, env []string) []string {
	original := func(name string) string {
		for _, copied := range []string{homeCopy, pathCopy} {
			if rest, ok := strings.CutPrefix(name, filepath.Join(dir, copied)); ok {
				home, _ := os.Readlink(filepath.Join(dir, copied, originalLink)) // the run has ended, if it fails
				return home + rest
			}
		}
		return name
	}
	if home, isSet := lookup(env, "JAVA_HOME"); isSet && original(home) != home {
		env = with(env, "JAVA_HOME", original(home))
	}
	path, _ := lookup(env, "PATH")
	folders := slices.DeleteFunc(filepath.SplitList(path), func(folder string) bool { return folder == filepath.Join(dir, binDir) })
	for i := range folders {
		folders[i] = original(folders[i])
	}
	return with(env, "PATH", strings.Join(folders, string(filepath.ListSeparator)))
}
