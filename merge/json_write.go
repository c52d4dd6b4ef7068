package merge

import "iter"

// writeJSON renders a value that has no white space. It indents it, unless that
// would make it more than three times as long.
func writeJSON(value string) []byte {
	added := 0
	for _, depth := range gaps(value) {
		added += max(1, 1+2*depth)
	}
	if added > indentAllowance+2*len(value) {
		return append(append(make([]byte, 0, len(value)+1), value...), '\n')
	}
	out, start := make([]byte, 0, len(value)+added+1), 0
	for end, depth := range gaps(value) {
		if out, start = append(out, value[start:end]...), end; depth == afterKey {
			out = append(out, ' ')
		} else {
			out = appendNewline(out, depth)
		}
	}
	return append(append(out, value[start:]...), '\n')
}

const afterKey = -1

// gaps yields the offsets in value where indenting adds white space, each with
// the depth of the line that starts there, or with afterKey.
func gaps(value string) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for i, depth, more := 0, 0, true; i < len(value) && more; i++ {
			switch value[i] {
			case '"':
				i += stringEnd(value[i:]) - 1
			case ':':
				more = yield(i+1, afterKey)
			case ',':
				more = yield(i+1, depth)
			case '[', '{':
				if value[i+1] == ']' || value[i+1] == '}' {
					i++
				} else {
					depth++
					more = yield(i+1, depth)
				}
			case ']', '}':
				depth--
				more = yield(i, depth)
			}
		}
	}
}
