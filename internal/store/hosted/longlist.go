package hosted

import (
	"bytes"
	"slices"
	"strings"

	"repoproxy/internal/maven/version"
	"repoproxy/merge"
)

// A project's list of versions would be parsed and written many times in each deploy, and
// may have thousands. So it is cut out of a document before package merge reads that, and
// pasted into what merge writes. Whatever is out of the ordinary goes the long way.

// isOrdinary reports whether a version reads the same in XML and in JSON, unescaped.
func isOrdinary(v string) bool {
	return v != "" && len(v) <= 255 && !strings.ContainsFunc(v, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`<>&"'\]`, r)
	})
}

// summarize is merge.Summarize, but the versions may be in any order, and repeat.
func summarize(document []byte) (merge.Summary, error) {
	if short, versions := cutVersions(document); len(versions) > 0 {
		// The one that was left shows that the list is where a project's belongs.
		if summary, err := merge.Summarize(short); err == nil && slices.Equal(summary.Versions, versions[:1]) {
			summary.Versions = versions
			return summary, nil
		}
	}
	return merge.Summarize(document)
}

// cutVersions returns a maven-metadata.xml with only the first of its versions, and all of them.
func cutVersions(document []byte) (short []byte, versions []string) {
	text := string(document)
	before, rest, _ := strings.Cut(text, "<versions>")
	list, after, closed := strings.Cut(rest, "</versions>")
	if !closed || strings.Contains(before, "<!") || strings.Contains(before, "<versions") || strings.Contains(after, "<versions") {
		return nil, nil
	}
	for list = strings.TrimSpace(list); list != ""; list = strings.TrimSpace(list) {
		element, opened := strings.CutPrefix(list, "<version>")
		var v string
		if v, list, closed = strings.Cut(element, "</version>"); !opened || !closed || !isOrdinary(v) {
			return nil, nil
		}
		versions = append(versions, v)
	}
	if len(versions) == 0 {
		return nil, nil
	}
	return []byte(before + "<versions><version>" + versions[0] + "</version></versions>" + after), versions
}

// listForm is how package merge writes a list of versions.
type listForm struct{ open, between, close string }

func xmlList() listForm {
	return listForm{"\n    <versions>\n      <version>", "</version>\n      <version>", "</version>\n    </versions>"}
}

func jsonList() listForm { return listForm{"\n  \"artifact\": [\n    \"", "\",\n    \"", "\"\n  ]"} }

// paste replaces a document's list. It returns nil if the document has none in this form.
func (f listForm) paste(document []byte, versions []string) []byte {
	before, rest, _ := bytes.Cut(document, []byte(f.open))
	list, after, found := bytes.Cut(rest, []byte(f.close))
	if !found || bytes.ContainsRune(list, ']') { // that would be the end of a later list
		return nil
	}
	return slices.Concat(before, []byte(f.open+strings.Join(versions, f.between)+f.close), after)
}

// withoutVersions returns a repo-metadata.json with an empty version in place of its list, or else as it is.
func withoutVersions(document []byte) []byte {
	if short := jsonList().paste(document, nil); short != nil {
		return short
	}
	return document
}

// render is renderWhole, with only the latest version and the latest release going through it.
func (c content) render(oldXML, oldJSON []byte) (nextXML, nextJSON []byte, err error) {
	all := slices.Clone(c.versions)
	if len(all) == 0 || c.uploaded != nil || slices.ContainsFunc(all, func(v string) bool { return !isOrdinary(v) }) {
		return c.renderWhole(oldXML, oldJSON)
	}
	version.Sort(all)
	all = slices.Compact(all)
	short := c
	short.versions = highest(all)
	// The old document's date stays if the short ones agree, so they may only if the lists do.
	var oldShort []byte
	if bytes.Equal(xmlList().paste(oldXML, all), oldXML) {
		oldShort = xmlList().paste(oldXML, short.versions)
	}
	if nextXML, nextJSON, err = short.renderWhole(oldShort, withoutVersions(oldJSON)); err != nil {
		return nil, nil, err
	}
	if nextXML, nextJSON = xmlList().paste(nextXML, all), jsonList().paste(nextJSON, all); nextXML == nil || nextJSON == nil {
		return c.renderWhole(oldXML, oldJSON)
	}
	return nextXML, nextJSON, nil
}

// highest returns the latest release, if there is one, and the latest version, if that is another.
func highest(ascending []string) []string {
	latest := ascending[len(ascending)-1]
	for _, v := range slices.Backward(ascending) {
		if !version.IsSnapshot(v) {
			return slices.Compact([]string{v, latest})
		}
	}
	return []string{latest}
}
