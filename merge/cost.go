package merge

import (
	"fmt"
	"unicode/utf8"
)

// MaxCost is the highest [Format.Cost] of a document that this package reads.
const MaxCost = 160 << 20

// Cost is an upper estimate, in bytes, of the live heap that any one function of
// this package needs on account of doc, its result included and doc itself not.
// The cost of several documents is the sum. It takes one pass and no allocation.
func (f Format) Cost(doc []byte) int64 {
	// What a small document may be written as, twice, and the parser's own state.
	const base = 2*indentAllowance + 16<<10
	if f == MavenMetadata || f == ArchetypeCatalog {
		return base + xmlCost(doc)
	}
	return base + jsonCost(doc)
}

func (f Format) checkCost(doc []byte) error {
	if cost := f.Cost(doc); cost > MaxCost {
		return fmt.Errorf("the document is too large: merging it could take %d MiB of memory, and the limit is %d MiB",
			(cost-1)>>20+1, MaxCost>>20)
	}
	return nil
}

// The weights below are bytes of heap. BenchmarkCost holds them against the
// shapes that need the most.

// xmlCost does not parse: whatever looks like markup is charged as markup.
func xmlCost(doc []byte) (cost int64) {
	const (
		perByte      = 5           // the text, decoded, and then buffered, written or in a sort key
		perWideByte  = 3 * perByte // in addition, for one that may be three in UTF-8
		perEscape    = 8           // in addition, for one that JSON escapes
		perElement   = 120
		perParent    = 200 // in addition: its list of children, and its merged counterpart
		perAttribute = 256 // a prefix may need one to declare it
	)
	var opened, recoded bool
	for i, c := range doc {
		switch {
		case c == '<':
			start := i+1 == len(doc) || doc[i+1] != '/'
			if start {
				cost += perElement
			}
			if start && opened {
				cost += perParent
			}
			opened = start
		case c == '=', c == ':':
			cost += perAttribute
		case c == '"', c == '\\', c == '\t', c == '\n', c == '\r':
			cost += perEscape
		case c >= utf8.RuneSelf:
			cost += perWideByte
		case c == 0, c == 0x1b: // UTF-16 and ISO-2022-JP write other characters in ASCII's bytes.
			recoded = true
		default:
			cost += numberCost(doc, i)
		}
	}
	if recoded {
		cost += perWideByte * int64(len(doc))
	}
	return cost + perByte*int64(len(doc)) + int64(len(doc))/4 // A buffer grows by a quarter.
}

func jsonCost(doc []byte) (cost int64) {
	const (
		perByte     = 4 // beyond the two copies that white space gets too
		perWideByte = 5 // in addition, for one that may be escaped or grow in lower case
		perValue    = 72
		perKey      = 128 // in addition
	)
	var depth, indentation int64
	var quoted, escaped bool
	for i, c := range doc {
		switch {
		case quoted:
			quoted, escaped = escaped || c != '"', !escaped && c == '\\'
			cost += numberCost(doc, i)
			if c >= utf8.RuneSelf {
				cost += perWideByte
			}
		case c <= ' ':
			continue
		case c == '"':
			quoted = true
		case c == ':':
			cost += perKey
		case c == '[', c == '{':
			depth++
			fallthrough
		case c == ',':
			cost += perValue
			indentation += 2*depth + 2
		case c == ']', c == '}':
			indentation += 2*depth + 2
			depth = max(0, depth-1)
		}
		cost += perByte
	}
	size := int64(len(doc))
	// Finding out what is wrong with a document buffers even its white space.
	return max(cost+2*size+min(indentation, 4*size), 5*size)
}

// numberCost is what a number that starts at i adds to a version's sort key.
func numberCost(doc []byte, i int) int64 {
	if isDigit(doc[i]) && (i == 0 || !isDigit(doc[i-1])) {
		return 3
	}
	return 0
}
