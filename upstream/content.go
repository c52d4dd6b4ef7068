package upstream

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// sniffLength is how much of a body is looked at before it is accepted.
const sniffLength = 4096

// neverHTML lists the extensions of files that are never a web page and never
// empty. Others, such as .html, .xml and .txt, may be either.
const neverHTML = "jar pom module war ear rar aar apk hpi jpi nar nbm jmod klib zip gz tgz bz2 xz zst 7z tar exe dll so dylib asc whl egg gem crate nupkg rpm deb msi dmg pkg bin"

var htmlStart = regexp.MustCompile(`(?is)^(?:\s|<\?xml.*?\?>|<!--.*?-->)*<(?:!doctype\s+html|(?:html|head|body|title|meta|script|style|link|iframe|center|div|h1|h2|p|a|b|br|pre|table)[\s/>])`)

func hasExtension(name, list string) bool {
	extension := strings.ToLower(name[strings.LastIndexByte(name, '.')+1:])
	return strings.Contains(" "+list+" ", " "+extension+" ")
}

// checkContent refuses what firewalls and captive portals send with a 200.
func checkContent(name string, body *bufio.Reader) error {
	start, err := body.Peek(1)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if !hasExtension(name, neverHTML) {
		return nil
	}
	if len(start) > 0 && !strings.Contains("< \t\r\n\xef", string(start)) {
		return nil
	}
	if start, err = body.Peek(sniffLength); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	text := strings.TrimSpace(strings.TrimPrefix(string(start), "\uFEFF"))
	switch {
	case text == "" && len(start) < sniffLength:
		return fmt.Errorf("sent an empty body %w", ErrPlaceholder)
	case htmlStart.MatchString(text):
		return fmt.Errorf("sent an HTML page %w", ErrPlaceholder)
	}
	return nil
}

// IsPlaceholder reports whether a file that did not come from an Upstream is
// empty or a web page, although its name says that it cannot be. It consumes nothing.
func IsPlaceholder(name string, body *bufio.Reader) bool { return checkContent(name, body) != nil }
