package merge_test

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"repoproxy/merge"
)

// shape makes documents of one kind, of about the size asked for.
type shape struct {
	name   string
	format merge.Format
	make   func(size int) string
}

// fill repeats unit between two ends. Each # in it becomes a number of its own.
func fill(before, unit, after string) func(int) string {
	return func(size int) string {
		var doc strings.Builder
		doc.WriteString(before)
		for i := 0; doc.Len() < size; i++ {
			doc.WriteString(strings.ReplaceAll(unit, "#", fmt.Sprint(i)))
		}
		return doc.String() + after
	}
}

// listed is like fill, with versions in place of numbers.
func listed(before, unit, after string, shuffled bool) func(int) string {
	return func(size int) string {
		units := make([]string, size/(len(unit)+6))
		for i := range units {
			units[i] = strings.ReplaceAll(unit, "#", fmt.Sprint(i/10_000, ".", i/100%100, ".", i%100))
		}
		if shuffled {
			rand.New(rand.NewPCG(1, 1)).Shuffle(len(units), func(i, j int) { units[i], units[j] = units[j], units[i] })
		}
		return before + strings.Join(units, "") + after
	}
}

const (
	openVersions  = "<metadata><versioning><versions>"
	closeVersions = "</versions></versioning></metadata>"
)

func honestShapes() []shape {
	return []shape{
		{"sorted versions", merge.MavenMetadata, listed(openVersions, "\n      <version>#</version>", closeVersions, false)},
		{"shuffled versions", merge.MavenMetadata, listed(openVersions, "<version>#</version>", closeVersions, true)},
		{"indented JSON versions", merge.RepoMetadata, listed(`{"artifact":[`, "\n    \"#\",", `"1"]}`, false)},
		{"shuffled JSON versions", merge.RepoMetadata, listed(`{"artifact":[`, `"#",`, `"1"]}`, true)},
		{"catalog", merge.ArchetypeCatalog, listed("<archetype-catalog><archetypes>", `
    <archetype>
      <groupId>org.example.tools</groupId>
      <artifactId>service-archetype</artifactId>
      <version>#</version>
      <description>Starts a service, with tests &amp; docs</description>
    </archetype>`, "</archetypes></archetype-catalog>", true)},
	}
}

func hostileShapes() []shape {
	xml := func(name, before, unit, after string) shape {
		return shape{name, merge.MavenMetadata, fill("<metadata>"+before, unit, after+"</metadata>")}
	}
	version := func(name, before, unit, after string) shape {
		return shape{name, merge.MavenMetadata, fill(openVersions+"<version>"+before, unit, after+"</version>"+closeVersions)}
	}
	artifactID := func(name, unit string) shape {
		return xml(name, "<plugins><plugin><artifactId>a", unit, "a</artifactId></plugin></plugins>")
	}
	json := func(name, before, unit, after string) shape {
		return shape{name, merge.RepoMetadata, fill(before, unit, after)}
	}
	utf16 := func(s shape) shape {
		return shape{s.name + " in UTF-16", s.format, func(size int) string {
			return strings.Join(strings.Split(s.make(size/2), ""), "\x00") + "\x00"
		}}
	}
	deep := strings.Repeat
	return []shape{
		xml("empty elements", "", "<a/>", ""),
		xml("distinct elements", "", "<a#></a#>", ""),
		xml("parents", "", "<a><b/></a>", ""),
		xml("deep elements", deep("<a>", 62), "<b/>", deep("</a>", 62)),
		xml("chains", "", deep("<a>", 62)+deep("</a>", 62), ""),
		xml("mixed content", "<p>", "&lt;<b/>", "</p>"),
		xml("attributes", "<versioning", ` a#=""`, "/>"),
		xml("one attribute each", "", `<a b=""></a>`, ""),
		xml("long attribute", `<a b="`, "x", `"/>`),
		xml("quotes in an attribute", `<a b='`, `"`, `'/>`),
		xml("unbound prefixes", "", "<p:a/>", ""),
		xml("some unbound prefixes", "", "<p#:a/><b>"+deep("x", 10)+"</b>", ""),
		xml("unbound attributes", "<a", ` p#:a=""`, "/>"),
		xml("quotes", "<a>", `"`, "</a>"),
		xml("some escapes", "<a>", "x>x&lt;>", "</a>"),
		xml("CDATA", "<a><![CDATA[", "&", "]]></a>"),
		xml("text between comments", "<a>", deep("x", 1000)+"<!---->", "</a>"),
		xml("Windows-1252", "<a>", "\x80", "</a>"),
		xml("versionings", "", "<versioning><snapshot/></versioning>", ""),
		xml("plugins", "<plugins>", "<plugin><prefix>#</prefix></plugin>", "</plugins>"),
		xml("plugins without a prefix", "<plugins>", "<plugin><artifactId>#</artifactId></plugin>", "</plugins>"),
		xml("files", "<versioning><snapshotVersions>", "<snapshotVersion><extension>#</extension></snapshotVersion>", "</snapshotVersions></versioning>"),
		xml("one wide file among many", "<versioning><snapshotVersions><snapshotVersion>"+deep("<a/>", 5000)+"</snapshotVersion>",
			"<snapshotVersion/>", "</snapshotVersions></versioning>"),
		artifactID("long artifactId", "x"),
		artifactID("artifactId of backslashes", `\`),
		artifactID("artifactId in Windows-1252", "\x80"),
		version("version of many segments", "", "1x", ""),
		version("version of empty segments", "&amp;", "X..", ""),
		version("version in Windows-1252", "", "\x80", ""),
		version("versions with attributes", "1", `</version><version a="">#`, ""),
		version("one version of zeros among many", "1"+deep(".0", 20_000), "</version><version>1.0.#", ""),
		utf16(xml("elements", "", "<a/>", "")),
		utf16(version("version", "", "1x", "")),
		{"archetypes", merge.ArchetypeCatalog, fill("<archetype-catalog><archetypes>",
			"<archetype><groupId>#</groupId></archetype>", "</archetypes></archetype-catalog>")},
		json("empty arrays", `{"group":[`, "[],", "0]}"),
		json("numbers", `{"artifact":[`, "#,", "0]}"),
		json("one key", "{", `"":0,`, `"":0}`),
		json("distinct keys", "{", `"#":0,`, `"":0}`),
		json("objects", `{"group":[`, `{"":#},`, "0]}"),
		json("deep numbers", `{"a":`+deep("[", 62), "0,", "0"+deep("]", 62)+"}"),
		json("indented numbers", `{"a":[`, "#,", "0]}"),
		json("chains of arrays", `{"a":[`, deep("[", 62)+deep("]", 62)+",", "0]}"),
		json("deep keys", deep(`{"a":`, 63)+"{", `"#":0,`, `"":0`+deep("}", 64)),
		json("deep string", deep(`{"a":`, 63)+`"`, "x", `"`+deep("}", 63)),
		json("line separators", `{"group":["`, "\u2028", `"]}`),
		json("JSON version of many segments", `{"artifact":["\n`, "1X", `"]}`),
		json("JSON version of empty segments", `{"artifact":["\n`, "X..", `"]}`),
		json("JSON plugins", `{"org.apache.maven:plugins":[`, `{"prefix":"#"},`, "0]}"),
		json("JSON plugins that are numbers", `{"org.apache.maven:plugins":[`, "#,", "0]}"),
		json("white space", `{"a":`, " ", "0}"),
		json("shares", "{", `"#":{"group":[#]},`, `"":{}}`),
		{"plain deep numbers", merge.JSON, fill(deep("[", 64), "0,", "0"+deep("]", 64))},
	}
}

type call struct {
	name string
	docs int // how many times it is given the document
	run  func(doc []byte) ([]byte, error)
}

// callsOf returns every function that reads a format.
func callsOf(format merge.Format) []call {
	calls := []call{
		{"Check", 1, func(doc []byte) ([]byte, error) { return nil, format.Check(doc) }},
		{"Merge", 1, func(doc []byte) ([]byte, error) { return format.Merge(doc) }},
		{"MergeTwo", 2, func(doc []byte) ([]byte, error) { return format.Merge(doc, doc) }},
		{"Filter", 1, func(doc []byte) ([]byte, error) { return format.Filter(doc, func(v string) bool { return v != "1" }) }},
	}
	switch format {
	case merge.MavenMetadata:
		return append(calls,
			call{"Summarize", 1, func(doc []byte) ([]byte, error) { _, err := merge.Summarize(doc); return nil, err }},
			call{"Derive", 1, func(doc []byte) ([]byte, error) { return merge.DeriveRepoMetadata(doc, nil) }})
	case merge.RepoMetadata:
		return append(calls,
			call{"ByUpstream", 1, func(doc []byte) ([]byte, error) { return merge.ByUpstream(merge.Share{Upstream: "u", Doc: doc}) }})
	default:
		return calls
	}
}
