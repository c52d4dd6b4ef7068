package pom

import (
	"cmp"
	"strings"
)

// System is an operating system, as Java's os.name and os.arch give it.
type System struct{ Name, Arch string }

// SystemOf translates Go's names for a system.
func SystemOf(goos, goarch string) System {
	names := map[string]string{"linux": "Linux", "darwin": "Mac OS X", "windows": "Windows", "freebsd": "FreeBSD", "solaris": "SunOS", "illumos": "SunOS"}
	arches := map[string]string{"darwin/amd64": "x86_64", "windows/386": "x86", "386": "i386", "arm64": "aarch64", "loong64": "loongarch64"}
	return System{cmp.Or(names[goos], goos), cmp.Or(arches[goos+"/"+goarch], arches[goarch], goarch)}
}

func (s System) property(name string) (value string, ok bool) {
	switch name {
	case "os.name":
		value = s.Name
	case "os.arch":
		value = s.Arch
	}
	return value, value != ""
}

// matches reports whether an <os> has conditions, and all of them hold. The system's
// version is not known, and so is taken to be none that a POM names.
func (s System) matches(os *element) bool {
	tested := false
	holds := func(part string, is func(string) bool) bool {
		wanted, negated := strings.CutPrefix(strings.ToLower(os.value(part)), "!")
		tested = tested || wanted != ""
		return wanted == "" || is(wanted) != negated
	}
	return s != System{} && holds("family", s.isFamily) &&
		holds("name", func(name string) bool { return strings.EqualFold(name, s.Name) }) &&
		holds("arch", func(arch string) bool { return arch == s.Arch }) &&
		holds("version", func(string) bool { return false }) && tested
}

// isFamily follows Maven, which takes an unknown family for a part of the name.
func (s System) isFamily(family string) bool {
	name := strings.ToLower(s.Name)
	switch family {
	case "unix":
		return !strings.Contains(name, "windows")
	case "dos", "winnt":
		return strings.Contains(name, "windows")
	}
	return strings.Contains(name, family)
}
