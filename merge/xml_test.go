package merge_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"repoproxy/merge"
)

func TestXMLCharsets(t *testing.T) {
	want := tag("metadata", tag("x", "ø"))
	declare := func(charset string) string { return `<?xml version="1.0" encoding="` + charset + `"?>` }
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		doc, err := unicode.UTF16(order, bom).NewEncoder().String(declare("UTF-16") + want)
		if err != nil {
			t.Fatal(err)
		}
		return doc
	}
	var cases []mergeCase
	for name, doc := range map[string]string{
		"UTF-8 BOM":              "\xef\xbb\xbf" + declare("UTF-8") + want,
		"leading space":          "\r\n  " + declare("UTF-8") + want,
		"XML 1.1":                `<?xml version="1.1"?>` + want,
		"ISO-8859-1":             declare("ISO-8859-1") + tag("metadata", tag("x", "\xf8")),
		"undeclared Latin-1":     tag("metadata", tag("x", "\xf8")),
		"UTF-16 little-endian":   utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 big-endian":      utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a BOM":   utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16 wrongly claimed": declare("UTF-16") + want,
		"HTML entity":            tag("metadata", tag("x", "&oslash;")),
		"comments":               "<!-- a -->" + tag("metadata", tag("x", "<!-- b -->ø")) + "<!-- c -->\n",
	} {
		cases = append(cases, mergeCase{name, []string{doc}, want})
	}
	runMergeCases(t, merge.MavenMetadata, cases)
}

func TestXMLMarkup(t *testing.T) {
	const namespace = `"http://maven.apache.org/METADATA/1.1.0"`
	both := tag("versioning", tag("latest", "2"), tag("release", "2"), versions("1", "2"))
	second := tag("versioning", versions("2"))
	runMergeCases(t, merge.MavenMetadata, []mergeCase{
		{
			"default namespace",
			[]string{versioning(versions("1")), `<metadata xmlns=` + namespace + `>` + second + `</metadata>`},
			`<metadata xmlns=` + namespace + `>` + both + `</metadata>`,
		},
		{
			"prefixed root",
			[]string{versioning(versions("1")), `<m:metadata xmlns:m=` + namespace + `><m:versioning>` + versions("2") + `</m:versioning></m:metadata>`},
			`<metadata xmlns:m=` + namespace + `>` + both + `</metadata>`,
		},
		{
			"foreign prefix stays bound",
			[]string{"<metadata/>", `<metadata xmlns:t="urn:t"><t:version t:a="1">x</t:version></metadata>`},
			`<metadata xmlns:t="urn:t"><t:version t:a="1">x</t:version></metadata>`,
		},
		{"unbound prefix", []string{`<metadata t:a="1"/>`}, `<metadata t:a="1" xmlns:t="urn:undeclared:t"></metadata>`},
		{
			"escaping",
			[]string{`<metadata a='"&lt;'><x><![CDATA[<&>]]></x></metadata>`},
			`<metadata a="&#34;&lt;"><x>&lt;&amp;&gt;</x></metadata>`,
		},
		{"mixed content", []string{tag("metadata", "<p>a <b>b</b> <i>c</i></p>")}, tag("metadata", "<p>a <b>b</b> <i>c</i></p>")},
	})
}

func catalog(archetypes ...string) string {
	return tag("archetype-catalog", tag("archetypes", archetypes...))
}

func archetype(groupID, artifactID, version string, extra ...string) string {
	return tag("archetype", tag("groupId", groupID), tag("artifactId", artifactID), tag("version", version), strings.Join(extra, ""))
}

func TestArchetypeCatalog(t *testing.T) {
	runMergeCases(t, merge.ArchetypeCatalog, []mergeCase{
		{
			"sorted union",
			[]string{
				catalog(archetype("h", "a", "1"), archetype("g", "b", "1.10")),
				catalog(archetype("g", "b", "1.9"), archetype("g", "a", "2"), archetype("h", "a", "1")),
			},
			catalog(archetype("g", "a", "2"), archetype("g", "b", "1.9"), archetype("g", "b", "1.10"), archetype("h", "a", "1")),
		},
		{
			"lower priority fills gaps but not the repository",
			[]string{
				catalog(archetype("g", "a", "1", tag("description", "first"))),
				catalog(archetype("g", "a", "1", tag("repository", "elsewhere"), tag("description", "second"), tag("goals", "x"))),
			},
			catalog(archetype("g", "a", "1", tag("description", "first"), tag("goals", "x"))),
		},
		{"no list", []string{"<archetype-catalog/>"}, tag("archetype-catalog")},
	})
}

func TestPlainAndDecodedTextAlternate(t *testing.T) {
	runMergeCases(t, merge.MavenMetadata, []mergeCase{{
		"in mixed content",
		[]string{tag("metadata", "<p>a<b/>c&amp;<i>d</i>e<!-- -->f<b x='/'>g</b ><![CDATA[h]]>i</p>")},
		tag("metadata", `<p>a<b></b>c&amp;<i>d</i>ef<b x="/">g</b>hi</p>`),
	}})
}

func TestSyntaxErrorNamesItsLine(t *testing.T) {
	err := merge.MavenMetadata.Check([]byte("<metadata>\n<a>1</a>\n<b/>\n<c>&nope;</c></metadata>"))
	if err == nil || !strings.Contains(err.Error(), "line 4") {
		t.Errorf("Check = %v, want an error on line 4", err)
	}
}
