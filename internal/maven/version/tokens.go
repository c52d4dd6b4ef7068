package version

import (
	"bytes"
	"encoding/binary"
	"strings"
)

// tokens is a parsed version, encoded so that versions compare as bytes do. It
// is never empty.
type tokens []byte

func (a tokens) compare(b tokens) int {
	return bytes.Compare(a, b)
}

// rank is the first byte of a token, and orders the classes, lowest first.
//
// Padding (0 or "ga") and the end of a run decide nothing: the next other token
// does, by being lower or higher than padding. So they take the side of that
// token, and are left out where none follows.
type rank = byte

const (
	rankMin rank = iota
	rankAlpha
	rankBeta
	rankMilestone
	rankCandidate
	rankSnapshot
	rankLowPadding
	rankLowRunEnd
	rankEnd
	rankRunEnd
	rankPadding
	rankServicePack
	rankWord                  // followed by its letters and a zero
	rankNumber                // plus the count of its digits, which follow
	rankLongNumber rank = 254 // followed by the count and the digits
	rankMax        rank = 255
)

func parse(v string) tokens {
	return appendTokens(make(tokens, 0, encodedSize(v)), v)
}

// encodedSize is room enough for the tokens of v, unless lower case makes it longer.
func encodedSize(v string) int {
	size := 2*len(v) + 5
	for i := range len(v) {
		if isDigit(v[i]) && (i == 0 || !isDigit(v[i-1])) {
			size += 3
		}
	}
	return size
}

// appendTokens splits v at separators and wherever digits meet other characters.
// Nothing between two separators counts as zero, as does the empty version.
func appendTokens(out tokens, v string) tokens {
	rest := strings.ToLower(v)
	inNumbers := true
	settled := len(out) // Only padding and ends of runs follow.
	for first := true; first || rest != ""; first = false {
		end := 0
		for end < len(rest) && !isSeparator(rest[end]) && isDigit(rest[end]) == isDigit(rest[0]) {
			end++
		}
		text := rest[:end]
		rest = rest[end:]
		beforeDigit := rest != "" && isDigit(rest[0])
		if rest != "" && isSeparator(rest[0]) {
			rest = rest[1:]
		}
		class, numeric := classify(text, beforeDigit, rest == "")
		if first {
			out = append(out, leadingRank(class, numeric))
			settled++
		}
		if numeric != inNumbers {
			for len(out) > settled && out[len(out)-1] == rankPadding {
				out = out[:len(out)-1]
			}
			out, inNumbers = append(out, rankRunEnd), numeric
		}
		if class < rankEnd {
			for i := settled; i < len(out); i++ {
				out[i] = rankEnd - (out[i] - rankEnd)
			}
		}
		if out = appendToken(out, class, text); class != rankPadding {
			settled = len(out)
		}
	}
	return append(out[:settled], rankEnd)
}

// leadingRank goes before all tokens. Padding alone would put "v1" among the
// versions that start with 0.
func leadingRank(class rank, numeric bool) rank {
	switch {
	case class == rankMin:
		return rankMin
	case numeric:
		return rankNumber
	default:
		return rankWord
	}
}

func appendToken(out tokens, class rank, text string) tokens {
	switch class {
	case rankNumber:
		digits := strings.TrimLeft(text, "0")
		if len(digits) < int(rankLongNumber-rankNumber) {
			return append(append(out, rankNumber+byte(len(digits))), digits...)
		}
		return append(binary.BigEndian.AppendUint64(append(out, rankLongNumber), uint64(len(digits))), digits...)
	case rankWord:
		out = append(out, rankWord)
		for _, c := range []byte(text) {
			if c < '0' {
				c++ // A word has no digits, so this frees zero and keeps the order.
			}
			out = append(out, c)
		}
		return append(out, 0)
	default:
		return append(out, class)
	}
}

func classify(text string, beforeDigit, last bool) (_ rank, numeric bool) {
	switch {
	case strings.TrimLeft(text, "0") == "":
		return rankPadding, true
	case isDigit(text[0]):
		return rankNumber, true
	case text == "alpha", text == "a" && beforeDigit:
		return rankAlpha, false
	case text == "beta", text == "b" && beforeDigit:
		return rankBeta, false
	case text == "milestone", text == "m" && beforeDigit:
		return rankMilestone, false
	case text == "rc", text == "cr":
		return rankCandidate, false
	case text == "snapshot":
		return rankSnapshot, false
	case text == "ga", text == "final", text == "release":
		return rankPadding, false
	case text == "sp":
		return rankServicePack, false
	case text == "min" && last:
		return rankMin, true
	case text == "max" && last:
		return rankMax, true
	default:
		return rankWord, false
	}
}

func isSeparator(c byte) bool { return c == '.' || c == '-' || c == '_' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
