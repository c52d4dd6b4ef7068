package layout

import (
	"path"
	"regexp"
	"strings"
)

var (
	// richBound is a rich version, of which the first bound stands for the whole.
	richBound = regexp.MustCompile(`\{(?:strictly|require|prefer) ([^;}]+)[^}]*\}`)
	// snapshotBuild is how Gradle names one build of a snapshot.
	snapshotBuild = regexp.MustCompile(`-SNAPSHOT:(\d{8}\.\d{6}-\d+)`)
	// missingPlugin has a plugin's id and version.
	missingPlugin = regexp.MustCompile(`Plugin \[id: '([\w.-]+)', version: '([^']+)'`)
	// missingVariantFile has a file's name, and the group, artifact and version that it is of.
	missingVariantFile = regexp.MustCompile(`Could not (?:find|download) (\S+) \(([\w.~-]+):([\w.~-]+):([\w.+~-]+)\)`)
)

// withPlainVersions rewrites the versions that only Gradle's output has.
func withPlainVersions(text string) string {
	return snapshotBuild.ReplaceAllString(richBound.ReplaceAllString(text, "$1"), "-$1")
}

// namedByGradle lists the plugins and single files that an error says are missing.
func namedByGradle(text string) (names []string) {
	for _, m := range missingPlugin.FindAllStringSubmatch(text, -1) {
		names = append(names, m[1]+":"+m[1]+".gradle.plugin::"+m[2]+"::pom")
	}
	for _, m := range missingVariantFile.FindAllStringSubmatch(text, -1) {
		classifier, extension := splitGradleFileName(m[1], m[3], m[4])
		names = append(names, strings.Join([]string{m[2], m[3], "", m[4], classifier, extension}, ":"))
	}
	return names
}

// splitGradleFileName reads ARTIFACT-VERSION[-CLASSIFIER].EXTENSION, which older Gradle
// prints without the version. A module file may call a file anything, as in
// "core-release.aar", and such a name stands for the main file.
func splitGradleFileName(name, artifact, version string) (classifier, extension string) {
	version = BaseVersion(version)
	extension = path.Ext(name)
	stem := strings.TrimSuffix(name, extension)
	if inner, packed := strings.CutSuffix(stem, ".tar"); packed {
		stem, extension = inner, ".tar"+extension
	}
	if rest, ok := strings.CutPrefix(stem, artifact+"-"+version+"-"); ok {
		classifier = rest
	} else if rest, ok := strings.CutPrefix(stem, artifact+"-"); ok && extension != ".aar" && !startsWithDigit(rest) && !strings.Contains(rest, version) {
		classifier = rest
	}
	return classifier, strings.TrimPrefix(extension, ".")
}
