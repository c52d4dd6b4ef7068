package newconfig

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"repoproxy/internal/maven/pattern"
)

// The functions here return globs that together select the same files as their argument, or else nil.

const (
	maxGlobs = 32
	// anything stands for ".*" until its neighbours are known.
	anything = "\x00"
)

var (
	literal      = regexp.MustCompile(`^[\w./+~@=-]*$`)
	antSyntax    = regexp.MustCompile(`^[\w.+~@=*?-]+(/[\w.+~@=*?-]+)*$`)
	manyStars    = regexp.MustCompile(`\*{2,}`)
	anyRun       = regexp.MustCompile(`[*\x00]*\x00[*\x00]*`)
	commonSyntax = regexp.MustCompile(`^(?:[\w./+~@=*?|()^$-]|\\[./+-]|\(\?:|\[\^/\]|\[[a-zA-Z0-9]+\])*$`)
	// Here a checksum or a signature goes with its file, so no pattern can single it out.
	namesSidecar = regexp.MustCompile(`(md5|sha1|sha256|sha512|\.asc|\.sig|\.sigstore|\.sigstore\.json)\*?$|\.sha[*?]+$`)
)

// globsOfAnt refuses a slash at either end, on whose meaning Ant's implementations differ.
func globsOfAnt(text string) []string {
	if !antSyntax.MatchString(text) {
		return nil
	}
	segments := strings.Split(text, "/")
	for i, segment := range segments {
		if segment != "**" {
			segments[i] = manyStars.ReplaceAllString(segment, "*")
		}
	}
	return checked([]string{"/" + strings.Join(segments, "/")})
}

// globsOfRegexp takes a Java expression for the whole path with its leading slash. It
// admits only syntax that Go reads the same way.
func globsOfRegexp(text string) []string {
	parsed, err := syntax.Parse(text, syntax.Perl)
	if err != nil || !commonSyntax.MatchString(text) {
		return nil
	}
	var globs []string
	for _, form := range formsOf(parsed) {
		form = anyRun.ReplaceAllString(strings.TrimSuffix(strings.TrimPrefix(form, "^"), "$"), anything)
		if form = manyStars.ReplaceAllString(form, "*"); strings.ContainsAny(form, "^$") {
			return nil
		} else if strings.HasPrefix(form, anything+"/") { // it may be empty, or end a directory
			globs = append(globs, withoutAnything("/**"+form[1:])...)
		} else if strings.HasPrefix(form, anything) { // it takes the leading slash
			globs = append(globs, withoutAnything("/"+form)...)
			if strings.HasPrefix(form[1:], "?") {
				return nil
			}
		} else if strings.HasPrefix(form, "/") {
			globs = append(globs, withoutAnything(form)...)
		} else {
			return nil // it matches no path, and so was probably meant otherwise
		}
	}
	return checked(globs)
}

// formsOf returns the alternatives of an expression, in the syntax of globs plus anything, ^ and $.
func formsOf(re *syntax.Regexp) (forms []string) {
	switch re.Op {
	case syntax.OpEmptyMatch:
		return []string{""}
	case syntax.OpBeginText:
		return []string{"^"}
	case syntax.OpEndText:
		return []string{"$"}
	case syntax.OpAnyCharNotNL, syntax.OpAnyChar:
		return []string{"?", "/"}
	case syntax.OpLiteral:
		if text := string(re.Rune); literal.MatchString(text) && re.Flags&syntax.FoldCase == 0 {
			return []string{text}
		}
	case syntax.OpCharClass:
		return formsOfClass(re.Rune)
	case syntax.OpCapture:
		return formsOf(re.Sub[0])
	case syntax.OpQuest:
		if forms = formsOf(re.Sub[0]); forms != nil {
			return append(forms, "")
		}
	case syntax.OpStar, syntax.OpPlus:
		one := formsOf(re.Sub[0])
		many := map[string]string{"?": "*", "? /": anything}[strings.Join(one, " ")]
		if many != "" && re.Op == syntax.OpStar {
			return []string{many}
		} else if many != "" {
			return product(one, []string{many})
		}
	case syntax.OpAlternate:
		for _, sub := range re.Sub {
			more := formsOf(sub)
			if forms = append(forms, more...); more == nil {
				return nil
			}
		}
	case syntax.OpConcat:
		forms = []string{""}
		for _, sub := range re.Sub {
			forms = product(forms, formsOf(sub))
		}
	}
	return forms
}

// formsOfClass takes pairs of first and last characters.
func formsOfClass(ranges []rune) (forms []string) {
	if slices.Equal(ranges, []rune{0, '/' - 1, '/' + 1, 0x10FFFF}) {
		return []string{"?"}
	}
	for pair := range slices.Chunk(ranges, 2) {
		for c := pair[0]; c <= pair[1]; c++ {
			if forms = append(forms, string(c)); !literal.MatchString(string(c)) {
				return nil
			}
		}
	}
	return forms
}

func product(starts, ends []string) (all []string) {
	if len(starts)*len(ends) > maxGlobs {
		return nil
	}
	for _, start := range starts {
		for _, end := range ends {
			all = append(all, start+end)
		}
	}
	return all
}

// withoutAnything spells each ".*" of a form that starts with a slash. It may
// stay within a segment, or reach over several.
func withoutAnything(form string) []string {
	before, after, found := strings.Cut(form, anything)
	startsSegment := strings.HasSuffix(before, "/")
	switch {
	case !found || strings.Count(form, anything) > 4:
		return []string{form} // checked refuses what is left
	case startsSegment && after == "":
		return []string{before + "**"}
	case strings.HasSuffix(before, "/?") && after == "": // a file's name is never empty
		return []string{strings.TrimSuffix(before, "?") + "**"}
	case strings.HasPrefix(after, "/"):
		return withoutAnything(before + "*/**" + after)
	case startsSegment:
		return withoutAnything(before + "**/*" + after)
	case after == "":
		return []string{before + "*", before + "*/**"}
	}
	return append(withoutAnything(before+"*"+after), withoutAnything(before+"*/**/*"+after)...)
}

// checked leaves out the globs that match no file, and is nil unless the configuration takes the others as they are.
func checked(globs []string) (kept []string) {
	for _, glob := range globs {
		if strings.Contains(glob, "//") || strings.HasSuffix(glob, "/") {
			continue
		} else if strings.HasPrefix(glob, "/**") {
			glob = glob[1:]
		}
		parsed, err := pattern.Parse(glob)
		if err != nil || parsed.String() != glob || strings.Contains(glob, anything) || namesSidecar.MatchString(glob) || len(globs) > maxGlobs {
			return nil
		}
		kept = append(kept, glob)
	}
	return kept
}
