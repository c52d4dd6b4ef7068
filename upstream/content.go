package upstream

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// sniffLength is how much of a body is looked at before it is accepted.
const sniffLength = 4096

const (
	// archives are the extensions of files that start with a signature.
	archives = "jar war ear rar aar apk hpi jpi nar nbm jmod klib zip gz tgz bz2 xz zst 7z whl egg crate nupkg"
	// neverHTML are those of files that are never a web page and never empty.
	// Others, such as .html, .xml and .txt, may be either.
	neverHTML = archives + " pom module tar exe dll so dylib asc gem rpm deb msi dmg pkg bin"
	// htmlRoots are the elements that pages start with, the sloppy ones too.
	htmlRoots = "html head body title meta script style link iframe center div h1 h2 p a b br pre table"
)

var (
	htmlDoctype = regexp.MustCompile(`(?i)^<!doctype\s+html`)
	declaration = regexp.MustCompile(`^<!(?:"[^"]*"|'[^']*'|[^"'[>])*[[>]`)
)

var (
	errEmpty = fmt.Errorf("sent an empty body %w", ErrPlaceholder)
	errHTML  = fmt.Errorf("sent an HTML page %w", ErrPlaceholder)
)

func isAmong(word, list string) bool {
	return slices.Contains(strings.Fields(list), strings.ToLower(word))
}

func hasExtension(name, list string) bool {
	return isAmong(name[strings.LastIndexByte(name, '.')+1:], list)
}

// checkContent refuses what firewalls and captive portals send with a 200.
func checkContent(name string, body *bufio.Reader) error {
	start, err := body.Peek(1)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if len(start) > 0 && !strings.Contains("< \t\r\n\xef", string(start)) || !hasExtension(name, neverHTML) {
		return nil
	}
	if start, err = body.Peek(sniffLength); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	text := strings.TrimSpace(strings.TrimPrefix(string(start), "\uFEFF"))
	if text == "" && len(start) < sniffLength {
		return errEmpty
	}
	if root, _ := rootElement(text); isAmong(root, htmlRoots) {
		return errHTML
	}
	return nil
}

// rootElement names the element that a document starts with, and is "html" after that
// DOCTYPE. The name is empty if it starts with anything else. It reports false if the
// text ends within the prolog, as it can in a POM that opens with a long licence.
func rootElement(text string) (name string, known bool) {
	for {
		text = strings.TrimSpace(text)
		var closed bool
		switch {
		case strings.HasPrefix(text, "<!--"):
			_, text, closed = strings.Cut(text[len("<!--"):], "-->")
		case htmlDoctype.MatchString(text):
			return "html", true
		case strings.HasPrefix(text, "<!"): // an internal subset is read as the declarations that it holds
			end := len(declaration.FindString(text))
			text, closed = text[end:], end > 0
		case strings.HasPrefix(text, "<?"):
			_, text, closed = strings.Cut(text, "?>")
		case strings.HasPrefix(text, "]"):
			_, text, closed = strings.Cut(text, ">")
		case strings.HasPrefix(text, "<"):
			end := strings.IndexAny(text, " \t\r\n/>")
			return text[1:max(end, 1)], end > 0
		default:
			return "", text != ""
		}
		if !closed {
			return "", false
		}
	}
}

// checkFormat refuses a file that does not start as its name says, such as an error in
// JSON. It is for files without a checksum: one that matches its own was published that way.
func checkFormat(name string, start []byte) error {
	text, want := string(start), ""
	switch {
	case hasExtension(name, archives) && !isArchive(text):
		want = "an archive"
	case hasExtension(name, "pom") && !mayBePOM(text):
		want = "a POM"
	case hasExtension(name, "module") && strings.HasPrefix(strings.TrimSpace(text), "{") && !strings.Contains(text, `"formatVersion"`):
		want = "Gradle's module metadata"
	default:
		return nil
	}
	return fmt.Errorf("sent something that does not start like %s %w, and publishes no checksum", want, ErrPlaceholder)
}

// isArchive takes any kind for any extension, since publishers mislabel them. A jar
// may have a launch script or a program before it.
func isArchive(start string) bool {
	const tarMagicAt = 257
	signatures := []string{"PK", "JM", "\x1f\x8b", "BZh", "\xfd7zXZ", "\x28\xb5\x2f\xfd", "7z\xbc\xaf", "Rar!", "#!", "MZ", "\x7fELF"}
	return slices.ContainsFunc(signatures, func(signature string) bool { return strings.HasPrefix(start, signature) }) ||
		strings.HasPrefix(start[min(tarMagicAt, len(start)):], "ustar")
}

// mayBePOM allows for UTF-16, a namespace's prefix, and the root of the oldest POMs.
func mayBePOM(start string) bool {
	text := strings.ReplaceAll(start, "\x00", "")
	for _, byteOrderMark := range []string{"\uFEFF", "\xfe\xff", "\xff\xfe"} {
		text = strings.TrimPrefix(text, byteOrderMark)
	}
	root, known := rootElement(text)
	return !known && len(start) >= sniffLength || isAmong(root[strings.IndexByte(root, ':')+1:], "project model")
}

// IsPlaceholder reports whether a file that did not come from an Upstream is
// empty or a web page, although its name says that it cannot be. It consumes nothing.
func IsPlaceholder(name string, body *bufio.Reader) bool { return checkContent(name, body) != nil }
