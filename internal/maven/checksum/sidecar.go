package checksum

import (
	"encoding/hex"
	"strings"
)

// Parse reads a published digest and returns it as lower-case hex. It accepts
// bare hex in either case, "HASH name", "SHA1 (name) = HASH", GnuPG's
// "name: AB12 CD34 ...", hex that lost its leading zeros, and raw bytes.
func Parse(a Algorithm, sidecar []byte) (digest string, ok bool) {
	digits := 2 * a.Size()
	text := strings.TrimSpace(strings.TrimPrefix(string(sidecar), "\uFEFF"))
	if fields := strings.Fields(text); len(fields) > 0 {
		candidates := []string{
			strings.TrimPrefix(fields[0], `\`), // coreutils marks an escaped name this way
			strings.TrimSpace(text[strings.LastIndexByte(text, '=')+1:]),
			strings.Join(strings.Fields(text[strings.LastIndexByte(text, ':')+1:]), ""),
		}
		for _, candidate := range candidates {
			if len(candidate) == digits && isHex(candidate) {
				return strings.ToLower(candidate), true
			}
		}
	}
	// A digest printed as a big integer is short by its leading zeros.
	const mostZerosLost = 6
	if lost := digits - len(text); lost > 0 && lost <= mostZerosLost && isHex(text) {
		return strings.Repeat("0", lost) + strings.ToLower(text), true
	}
	// Printable text of just that length is a message such as "Not Found".
	if len(sidecar) == a.Size() && !isPrintable(sidecar) {
		return hex.EncodeToString(sidecar), true
	}
	return "", false
}

func isHex(s string) bool { return strings.Trim(s, "0123456789abcdefABCDEF") == "" }

func isPrintable(data []byte) bool {
	for _, b := range data {
		if b > '~' || b < ' ' && b != '\n' && b != '\r' && b != '\t' {
			return false
		}
	}
	return true
}
