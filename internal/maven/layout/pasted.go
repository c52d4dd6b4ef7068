package layout

import (
	"net/url"
	"regexp"
	"strings"
	"unicode"
)

var (
	colourCode  = regexp.MustCompile(`\x1b\[[0-9;]*[A-Za-z]`)
	lineComment = regexp.MustCompile(`(?m)(^|\s)(//|# ).*$`)
	// A password that was not escaped may have a slash. A port before an @ in the path is none.
	userInfo     = regexp.MustCompile(`(://)(?:[^/\s]*|[^/\s:]*:\d*[^\d/\s]\S*)@`)
	bareUserInfo = regexp.MustCompile(`^[^\s/:]+:[^\s/]+@([\w.-]+(:\d+)?/)`)
	urlQuery     = regexp.MustCompile(`(://[^\s?]*)\?([^\s#)]*)`)
	// A closing bracket or a colon at the end belongs to the sentence.
	artifactoryPath = regexp.MustCompile(`(^|://[^\s?]*?)/artifactory/[^\s?"'<>]*[^\s?"'<>):,]`)
)

// Trim removes what comes along when a text is copied: colour codes, a byte
// order mark, white space, surrounding quotes and the comma of a list.
func Trim(text string) string {
	text = strings.NewReplacer("“", `"`, "”", `"`, "‘", "'", "’", "'").Replace(colourCode.ReplaceAllString(text, ""))
	for {
		text = strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		quoted := strings.TrimRight(text, ",;")
		if len(quoted) < 2 || strings.IndexAny(quoted, "\"'`") != 0 || strings.IndexByte(quoted[1:], quoted[0]) != len(quoted)-2 {
			return text
		}
		text = quoted[1 : len(quoted)-1]
	}
}

// withoutComments drops a build script's comments, such as the URL that
// mvnrepository puts above each snippet.
func withoutComments(text string) string {
	return strings.TrimSpace(lineComment.ReplaceAllString(text, ""))
}

// WithoutSecrets removes the credentials from each URL in a text, and the query and Artifactory's
// parameters, which may hold a token, except those that say which file is meant.
// What a user pasted goes through it before it is shown or sent on.
func WithoutSecrets(text string) string {
	text = bareUserInfo.ReplaceAllString(userInfo.ReplaceAllString(text, "$1"), "$1")
	text = artifactoryPath.ReplaceAllStringFunc(text, withoutParameters)
	return urlQuery.ReplaceAllStringFunc(text, func(address string) string {
		address, query, _ := strings.Cut(address, "?")
		values, _ := url.ParseQuery(query) // what cannot be read is dropped with the rest
		for _, name := range [...]string{"by", "filepath"} {
			if value := values.Get(name); value != "" {
				return address + "?" + name + "=" + Escape(value)
			}
		}
		return address
	})
}
