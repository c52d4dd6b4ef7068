package catalog

import (
	"math"
	"strings"
	"testing"

	"repoproxy/internal/testkit/proxytest"
)

func TestSearch(t *testing.T) {
	f := newFixture(t)
	f.put("org.g:json:1.9", tag("name", "Quick Reader"))
	f.put("org.g:json:1.10", tag("name", "Quick Reader"))
	f.put("org.g:json-extra:1", tag("licenses/license/name", "Eclipse Public License"))
	f.put("com.h:yaml:2", tag("description", "Like JSON,\n  but Übersichtlich"))
	newest, older, yaml := []string{"org.g:json:1.10"}, []string{"org.g:json:1.9"}, []string{"com.h:yaml:2"}
	cases := map[string][]string{
		"JSON":         {"org.g:json:1.10", "org.g:json-extra:1", "com.h:yaml:2"},
		"reader quick": newest, "übersichtlich": yaml, "eclipse public": {"org.g:json-extra:1"}, "com.h": yaml, "h:ya": yaml,
		"org.g:json": newest, "org.g:json:1.9": older, "org.g:json:jar:1.9": older, "org.g:json:jar:tests:1.9": older,
		"org.g:json::1.9::jar": older, "pkg:maven/org.g/json@1.9": older, "org.g:json:[1,1.10)": older, "org.g:json:LATEST": newest,
		"quick yaml": nil, "org.g:json:3": nil, " ": nil, "\x00": nil, strings.Repeat("0", 40): nil,
	}
	for _, digest := range f.version(older[0]).Artifacts[0].digests() {
		cases[digest], cases[strings.ToUpper(digest)] = older, older
		cases[digest[:digestStart]+strings.Repeat("0", len(digest)-digestStart)] = nil
	}
	for query, want := range cases {
		wantEqual(t, query, want, found(t, f.all(), query))
	}
	page, err := f.all().Search(t.Context(), "json", 0, 1)
	proxytest.Must(t, err)
	wantEqual(t, "total", 3, page.Total)
	wantEqual(t, "versions", []string{"1.10", "1.9"}, page.Items[0].Versions)
	wantEqual(t, "name", "Quick Reader", page.Items[0].Name)
}

func TestPageOf(t *testing.T) {
	all := []int{0, 1, 2}
	wantEqual(t, "middle", Page[int]{3, 1, []int{1}}, PageOf(all, 1, 1))
	wantEqual(t, "rest", Page[int]{3, 1, []int{1, 2}}, PageOf(all, 1, math.MaxInt))
	wantEqual(t, "beyond", Page[int]{3, 3, []int{}}, PageOf(all, math.MaxInt, 1))
}

func TestNamespaces(t *testing.T) {
	f := newFixture(t)
	for _, coords := range []string{"org:a:1", "org.g:a:1", "org.g:a:2", "org.g:a.b:1", "org.g-x:a:1", "org.g.h.i:a:1"} {
		f.put(coords)
	}
	for group, want := range map[string]Namespace{
		"":                         {[]string{"org"}, []string{}},
		"org":                      {[]string{"org.g", "org.g-x"}, []string{"a"}},
		"org.g":                    {[]string{"org.g.h"}, []string{"a", "a.b"}},
		"org\x00a\x001\x00central": {[]string{}, []string{}},
	} {
		got, err := f.all().Namespace(group)
		proxytest.Must(t, err)
		wantEqual(t, group, want, got)
	}
}

func TestUsedByMatchesVersionsAndRanges(t *testing.T) {
	f := newFixture(t)
	f.put("x:lib:2.5")
	f.put("g:old:1", needs("x:lib:1.0"))
	f.put("g:ranged:1", needs("x:lib:[2,3)"))
	f.put("g:unknown:1", needs("x:lib:${v}"))
	old, ranged, unknown := "g:old:1 > x:lib:1.0", "g:ranged:1 > x:lib:[2,3)", "g:unknown:1 > x:lib:${v}"
	for wanted, want := range map[string][]string{
		"": {old, ranged, unknown}, "1.0": {old, unknown}, "2.1": {ranged, unknown}, "3": {unknown},
		"(,2)": {old, unknown}, "[2.4,)": {ranged, unknown},
	} {
		wantEqual(t, wanted, want, users(t, f.all(), "x:lib:"+wanted, false))
	}
}

func TestUsedByFollowsWhatABuildInherits(t *testing.T) {
	f := newFixture(t)
	f.put("g:mid:1", tag("properties/v", "1"), tag("dependencies", dep("x:lib:${v}"), dep("g:top:1")))
	f.put("g:top:1", needs("g:mid:[1,2)", tag("scope", "runtime"))) // a cycle
	f.put("g:app:1", needs("g:top:1", tag("scope", "test")))
	f.put("g:above-test:1", needs("g:app:1"))
	f.put("g:optional:1", needs("x:lib:1", tag("optional", "true")))
	f.put("g:above-optional:1", needs("g:optional:1"))
	f.put("g:excludes:1", needs("g:top:1", tag("exclusions/exclusion", tag("groupId", "x"), tag("artifactId", "*"))))
	f.put("g:other-version:1", needs("g:mid:2"))
	f.put("g:imports:1", imports("g:mid:1"))
	f.put("g:overrides:1", parent("g:mid:1"), tag("properties/v", "2"), needs("g:top:2"))
	direct := []string{"g:mid:1 > x:lib:1", "g:optional:1 > x:lib:1"}
	wantEqual(t, "direct", direct, users(t, f.all(), "x:lib:1", false))
	wantEqual(t, "transitive", append(direct, "g:top:1 > g:mid:[1,2) > x:lib:1", "g:app:1 > g:top:1 > g:mid:[1,2) > x:lib:1"), users(t, f.all(), "x:lib:1", true))
}

func TestLimitedViewShowsNothingOfOtherUpstreams(t *testing.T) {
	f := newFixture(t)
	f.putFile(pomKey("corp", "secret:base:1"), project("secret:base:1", tag("description", "classified"), needs("x:lib:1")))
	f.put("g:above:1", needs("secret:base:1"))
	f.put("g:child:1", parent("secret:base:1"))
	digest := f.version("secret:base:1").Artifacts[0].SHA1
	wantEqual(t, "for everyone", 3, len(users(t, f.all(), "x:lib:1", true)))

	view := f.View(func(repository string) bool { return repository == "central" })
	for _, query := range []string{"secret", "secret:base", "classified", digest} {
		wantEqual(t, query, nil, found(t, view, query))
	}
	wantEqual(t, "users", nil, users(t, view, "x:lib:1", true))
	root, err := view.Namespace("")
	proxytest.Must(t, err)
	wantEqual(t, "groups", []string{"g"}, root.Groups)
	versions, err := view.Versions("secret", "base")
	proxytest.Must(t, err)
	wantEqual(t, "versions", []ID{}, versions)
	for _, repository := range []string{"", "corp"} {
		_, ok := view.Version(idIn(repository, "secret:base:1"))
		wantEqual(t, "version shown", false, ok)
	}
	child, _ := view.Version(idIn("", "g:child:1"))
	page, err := view.Search(t.Context(), "child", 0, 1)
	proxytest.Must(t, err)
	wantEqual(t, "the child's files", 1, len(child.Artifacts))
	wantEqual(t, "what the child inherits", "", child.Description+page.Items[0].Description)
}

func TestSubjects(t *testing.T) {
	f := newFixture(t)
	f.put("g:app:1", needs("x:only-named:1"))
	for _, coords := range []string{"g:lib:1", "h:lib:2", "g:cats_2.13:1", "g:cats_3:1", "g:cats-effect_3:1", "h:cats_3:1"} {
		f.put(coords)
	}
	for text, want := range map[string]string{
		"LIB": "g:lib, h:lib ", "lib:<2": "g:lib, h:lib (,2)", "lib:1.x": "g:lib, h:lib [1.*]", "only-named": "x:only-named ",
		"g:lib:jar:1:compile": "g:lib 1", "g:lib:${v}": "g:lib ", `"g" %% "cats" % "1"`: "g:cats_2.13, g:cats_3 1", "typo:lib": " ",
	} {
		s, err := f.all().Subject(t.Context(), text)
		proxytest.Must(t, err)
		wantEqual(t, text, want, listProjects(s.Projects)+" "+s.Wanted)
	}
	for _, text := range []string{"", "absent", "lib:1.0-1.4", "g:lib:1.0-1.4", "g:*", "g:lib:^1"} {
		_, err := f.all().Subject(t.Context(), text)
		wantEqual(t, text+" is refused", true, IsQueryError(err))
	}
	wantEqual(t, "search", []string{"g:cats_2.13:1", "g:cats_3:1"}, found(t, f.all(), `"g" %% "cats" % "1"`))

	f.putFile(pomKey("corp", "secret:base:1"), project("secret:base:1", needs("secret:needed:1")))
	limited := f.View(func(repository string) bool { return repository == "central" })
	f.all() // waits for the catalog
	for _, text := range []string{"secret:base", "other:base", "secret:needed", "other:needed"} {
		s, err := limited.Subject(t.Context(), text)
		proxytest.Must(t, err)
		wantEqual(t, text+" shows nothing", [2]int{0, 1}, [2]int{len(s.Projects), len(s.Notes)})
	}
}
