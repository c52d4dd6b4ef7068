package merge_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/merge"
)

// generator makes documents from few names, so that they often overlap, and
// notes the fragments that any merger of them must contain.
type generator struct {
	*rand.Rand
	required []string
}

func (g *generator) pick(choices ...string) string {
	return choices[g.IntN(len(choices))]
}

func (g *generator) upTo(limit int, item func() string) []string {
	items := make([]string, g.IntN(limit+1))
	for i := range items {
		items[i] = item()
	}
	return items
}

func (g *generator) require(fragment string) string {
	g.required = append(g.required, fragment)
	return fragment
}

func (g *generator) version() string {
	return g.pick("1", "1.0", "1.9", "1.10", "2", "v3") + g.pick("", "", "-rc1", "-SNAPSHOT", ".Final")
}

func (g *generator) build() string {
	return g.pick("20240101.120000", "20240202.120000", "20240303.120000") + g.pick("-1", "-9", "-10")
}

func (g *generator) unknownXML() string {
	return strings.Join(g.upTo(2, func() string {
		name := g.pick("x", "y", "z")
		return g.require("<"+name+">") + g.pick("", "text", "<i>1</i>", "a<i/>b") + "</" + name + ">"
	}), "")
}

func (g *generator) mavenMetadata() string {
	listed := g.upTo(5, func() string { return g.require(tag("version", g.version())) })
	plugins := g.upTo(3, func() string {
		return tag("plugin", g.require(tag("prefix", g.pick("p", "q", "r"))), tag("artifactId", g.pick("a", "b")))
	})
	files := g.upTo(3, func() string { return file(g.pick("jar", "pom", "zip"), g.build()) })
	return tag("metadata", g.unknownXML(), tag("plugins", plugins...), tag("versioning",
		g.unknownXML(), tag("versions", listed...), tag("lastUpdated", g.pick("null", "20240101000000", "20250101000000")),
		g.pick("", tag("latest", g.version())), g.pick("", tag("release", g.version())),
		g.pick("", snapshot(g.build())), g.pick("", tag("snapshotVersions", files...))))
}

func (g *generator) catalog() string {
	return catalog(g.upTo(5, func() string {
		v := g.version()
		g.require(tag("version", v))
		return archetype(g.pick("g", "h"), g.pick("a", "b"), v, g.unknownXML())
	})...)
}

// jsonMembers gives a key the same type everywhere, so that no conflict excuses its loss.
func (g *generator) jsonMembers(depth int) []string {
	var members []string
	for _, key := range []string{"a", "b", "t:object"} {
		if g.IntN(2) == 0 || depth == 3 {
			continue
		}
		value := g.pick("null", "1.50", `"s"`, "[1,{}]")
		if key == "t:object" {
			value = "{" + strings.Join(g.jsonMembers(depth+1), ",") + "}"
		}
		members = append(members, g.require(fmt.Sprintf(`"%s%d":`, key, depth))+value)
	}
	return members
}

func (g *generator) json() string {
	return "{" + strings.Join(g.jsonMembers(0), ",") + "}"
}

func (g *generator) repoMetadata() string {
	list := func(item func() string) string { return "[" + strings.Join(g.upTo(4, item), ",") + "]" }
	doc := "{" + strings.Join(append(g.jsonMembers(0),
		`"modified":`+g.pick(`"2024-01-01T00:00:00.000Z"`, `"2025-01-01T00:00:00.000Z"`),
		`"artifact":`+list(func() string { return g.require(`"` + g.version() + `"`) }),
		`"group":`+list(func() string { return g.require(g.pick(`"lib"`, `"lib:linux"`, `"app"`)) }),
		`"org.apache.maven:plugins":`+list(func() string {
			return `{"prefix":` + g.require(g.pick(`"p"`, `"q"`)) + `,"artifactId":` + g.pick(`"a"`, `"b"`) + "}"
		}),
	), ",") + "}"
	return g.pick(doc, `{"repo":`+doc+"}")
}

func TestMergeProperties(t *testing.T) {
	for _, tc := range []struct {
		name     string
		format   merge.Format
		generate func(*generator) string
	}{
		{"MavenMetadata", merge.MavenMetadata, (*generator).mavenMetadata},
		{"ArchetypeCatalog", merge.ArchetypeCatalog, (*generator).catalog},
		{"RepoMetadata", merge.RepoMetadata, (*generator).repoMetadata},
		{"JSON", merge.JSON, (*generator).json},
	} {
		t.Run(tc.name, func(t *testing.T) {
			for seed := range uint64(300) {
				g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
				docs := append(g.upTo(3, func() string { return tc.generate(g) }), tc.generate(g))
				merged := mustMerge(t, tc.format, docs...)
				for property, again := range map[string][]string{
					"the same documents":         docs,
					"each document twice":        slices.Concat(docs, docs),
					"the result alone":           {merged},
					"the result with its inputs": append([]string{merged}, docs...),
				} {
					if diff := cmp.Diff(merged, mustMerge(t, tc.format, again...)); diff != "" {
						t.Fatalf("seed %d: merging %s differs:\n%s", seed, property, diff)
					}
				}
				for _, fragment := range g.required {
					if !strings.Contains(merged, fragment) {
						t.Fatalf("seed %d: %s is missing from\n%s", seed, fragment, merged)
					}
				}
			}
		})
	}
}

func TestWhatIsNamedWasNamedByADocument(t *testing.T) {
	for seed := range uint64(300) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		docs := []string{g.mavenMetadata(), g.mavenMetadata(), g.mavenMetadata()}
		merged := mustSummarize(t, mustMerge(t, merge.MavenMetadata, docs...))
		var builds, releases []string
		for _, doc := range docs {
			alone := mustSummarize(t, doc)
			if strings.Contains(doc, "<snapshot>") && !strings.Contains(doc, snapshot(alone.Build)) {
				t.Fatalf("seed %d: build %s is not the snapshot of\n%s", seed, alone.Build, doc)
			}
			if builds = append(builds, alone.Build); alone.Release != "" {
				releases = append(releases, alone.Release)
			}
		}
		if want := slices.MaxFunc(builds, merge.CompareVersions); merged.Build != want {
			t.Fatalf("seed %d: build is %s, want %s", seed, merged.Build, want)
		}
		if len(releases) > 0 && merge.CompareVersions(merged.Release, slices.MaxFunc(releases, merge.CompareVersions)) != 0 {
			t.Fatalf("seed %d: release is %s, and the documents name %q", seed, merged.Release, releases)
		}
	}
}

func FuzzMavenMetadata(f *testing.F) {
	fuzzFormat(f, merge.MavenMetadata, (*generator).mavenMetadata,
		`<m:metadata xmlns:m="urn:m" t:a="&#10;"><m:x>a<y/>&oslash;</m:x></m:metadata>`)
}

func FuzzArchetypeCatalog(f *testing.F) {
	fuzzFormat(f, merge.ArchetypeCatalog, (*generator).catalog, catalog("<archetype/>"))
}

func FuzzRepoMetadata(f *testing.F) {
	fuzzFormat(f, merge.RepoMetadata, (*generator).repoMetadata, `{"artifact":[null,{}],"group":{},"modified":""}`)
}

func FuzzJSON(f *testing.F) {
	fuzzFormat(f, merge.JSON, (*generator).json, `[1e999,"\ud800"]`)
}

// fuzzFormat checks that whatever passes Check merges, into a stable document.
func fuzzFormat(f *testing.F, format merge.Format, generate func(*generator) string, oddity string) {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 0))}
	f.Add(oddity, generate(g))
	for range 4 {
		f.Add(generate(g), generate(g))
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		if format.Check([]byte(a)) != nil || format.Check([]byte(b)) != nil {
			return
		}
		merged := mustMerge(t, format, a, b)
		if diff := cmp.Diff(merged, mustMerge(t, format, merged)); diff != "" {
			t.Errorf("merging the result changed it:\n%s", diff)
		}
	})
}
