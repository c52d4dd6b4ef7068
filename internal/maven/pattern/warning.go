package pattern

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
)

// Warning is empty unless the pattern probably does not say what its writer
// meant. It is a whole sentence that quotes the pattern and says what to write.
func (p Pattern) Warning() string {
	// NAME:* is how a writer confirms that NAME is a group.
	if p.warning == "" || p.text == p.group+":*" {
		return ""
	}
	return fmt.Sprintf("the pattern %q %s", p.text, p.warning)
}

var (
	likeFileName = regexp.MustCompile(`(^|-)\d+\.[\d*]|\.(jar|pom|war|aar)$`)
	likeVersion  = regexp.MustCompile(`^\d+(\.|$)`)
	// Real artifacts end in two numbers at most, as log4j-1.2-api and jaxb-2.1 have.
	endsInVersion = regexp.MustCompile(`-\d+\.\d+\.\d+$|\.(jar|pom|war|aar)$`)
	taggedVersion = regexp.MustCompile(`(^|[<>=\[(,\s])v\d+\.\d`)
	fileExtension = regexp.MustCompile(`\.(jar|pom|war|aar)$`)

	// likeFolder is a glob that ends at a group's, a project's or a version's directory.
	likeFolder  = regexp.MustCompile(`^((com|org|net|io)(/[a-z0-9_-]+)+(/\*|/\d[\d.*]*)?|\*\*/[a-z0-9]+(-[a-z0-9]+)+)$`)
	dottedGroup = regexp.MustCompile(`^(com|org|net|io)\.[\w.-]+/\*\*$`)
)

func nameWarning(group, artifact string) string {
	switch {
	case likeVersion.MatchString(artifact):
		return fmt.Sprintf("is read as the artifact %s in the group %s; for a version of %[2]s in any group, write *:%[2]s:%[1]s", artifact, group)
	case endsInVersion.MatchString(artifact):
		return fmt.Sprintf("is read as an artifact named %s; write GROUP:ARTIFACT:VERSION for a version, or **/NAME for a file", artifact)
	case group == "maven" && strings.Contains(artifact, "."):
		return "is read as an artifact in the group maven; leave that out, or write pkg:maven/GROUP/ARTIFACT"
	case artifact != "*" || strings.HasPrefix(group, "*") && !fileExtension.MatchString(group):
		return ""
	case endsInArtifact(group):
		dot := strings.LastIndexByte(group, '.')
		return fmt.Sprintf("is read as a group; write %s:%s for the artifact, or %s:* if the group is meant", group[:dot], group[dot+1:], group)
	case likeFileName.MatchString(group):
		return "is read as a group; write GROUP:ARTIFACT:VERSION for a version, or **/NAME for a file"
	case group == "log4j":
		return "is read as a group, which has only Log4j 1; Log4j 2 is org.apache.logging.log4j. Write log4j:* if the group is meant"
	case strings.Contains(group, ".") || isOldGroup(group):
		return ""
	}
	return fmt.Sprintf("is read as a group; write *:%s for the artifact of that name in any group, or %[1]s:* if the group is meant", group)
}

// endsInArtifact recognises a dot in place of the colon where the name repeats a part of
// its group, as in org.apache.logging.log4j.log4j-core.
func endsInArtifact(group string) bool {
	segments := strings.Split(group, ".")
	family, _, hasDash := strings.Cut(segments[len(segments)-1], "-")
	return hasDash && len(segments) > 2 && slices.Contains(segments[1:len(segments)-1], family)
}

func globWarning(glob string) string {
	switch {
	case strings.HasPrefix(glob, "maven2/"), strings.HasPrefix(glob, "repository/"):
		return "is matched against the path below a repository's URL; leave out /maven2 or /repository/NAME"
	case likeFolder.MatchString(glob):
		return "matches no file inside a directory of that name; end it with /** if those are meant"
	case dottedGroup.MatchString(glob):
		return "is read as a path, in which Maven's layout has slashes for a group's dots; write the group alone"
	}
	return ""
}

// isOldGroup knows the top-level domains, and the much-used groups from before
// groups were named after domains.
func isOldGroup(name string) bool {
	return len(name) == 2 || slices.Contains([]string{
		"com", "org", "net", "dev", "edu", "javax", "jakarta", "android", "androidx",
		"ant", "antlr", "aopalliance", "asm", "c3p0", "cglib", "dom4j", "hsqldb", "jaxen", "jdom", "jline", "joda-time", "junit",
		"mysql", "ognl", "oro", "postgresql", "stax", "velocity", "wsdl4j", "xalan", "xerces", "xml-apis", "xmlpull", "xpp3",
		"commons-beanutils", "commons-cli", "commons-codec", "commons-collections", "commons-configuration", "commons-dbcp",
		"commons-digester", "commons-fileupload", "commons-httpclient", "commons-io", "commons-lang", "commons-logging",
		"commons-net", "commons-pool", "commons-validator",
	}, name)
}

func versionWarning(v string) string {
	if fileExtension.MatchString(v) {
		return fmt.Sprintf("covers only a version that is called %s; leave out the file's extension", v)
	}
	if taggedVersion.MatchString(v) && !strings.HasPrefix(v, "[v") {
		return "has a v before the version, which few repositories have and which sorts below every number; leave it out, or write a range in [ ] if it is meant"
	}
	if from, to, ok := version.Span(v); ok {
		return fmt.Sprintf("names one version; write [%s,%s] for the range, or [%s] if that version is meant", from, to, v)
	}
	if series, err := version.Selection(v); err == nil && series != v {
		return fmt.Sprintf("covers the whole series; write %s if that is meant, or [%s] for the one version of that name", series, v)
	}
	if !strings.ContainsAny(v, "0123456789*+[(=") && v != "debian" && !layout.IsSnapshot(v) {
		return fmt.Sprintf("covers only a version that is called %s; write * for all, or [%[1]s] if that version is meant", v)
	}
	return ""
}

func pastedWarning(text string, q layout.Query) string {
	switch {
	case q.Classifier != "":
		return fmt.Sprintf("covers every file of %s, not only the classifier %s; a glob such as **/*-%[2]s.%s selects files", q.GAV(), q.Classifier, q.Extension)
	case q.Version == "*" && layout.IsURL(text) && !strings.Contains(text, "/artifact/") && !strings.Contains(text, layout.MavenMetadata):
		return fmt.Sprintf("is read as a project; write %s:%s if that is meant, or %[1]s.%[2]s for a group", q.Group, q.Artifact)
	}
	return ""
}
