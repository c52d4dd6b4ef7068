package config

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEncodings(t *testing.T) {
	for name, charset := range map[string]encoding.Encoding{
		"UTF-8 with BOM":    unicode.UTF8BOM,
		"UTF-16LE with BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE with BOM": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		t.Run(name, func(t *testing.T) {
			file, err := charset.NewEncoder().String(strings.ReplaceAll(corp+"username: José\n", "\n", "\r\n"))
			if err != nil {
				t.Fatal(err)
			}
			assertEqual(t, "José", sources{file: file}.load(t).Upstreams[0].Username)
		})
	}
}

func TestAnchorsAndMergeKeys(t *testing.T) {
	got := sources{env: env{"REPOPROXY_UPSTREAM_A_USERNAME": "only-a"}, file: `
x-strict: &strict {checksums: require, snapshots: No}
upstreams:
  - &a
    name: a
    url: https://a.example
    owns: &ours [com.acme]
    <<: *strict
  - <<: [{checksums: warn}, *a]
    name: b
    exclude: *ours
`}.load(t)
	a := plainUpstream("a", "https://a.example")
	a.Checksums, a.Snapshots, a.Owns = "require", false, patterns(t, "com.acme")
	b := a
	b.Name, b.Checksums, b.Exclude = "b", "warn", a.Owns
	a.Username = "only-a"
	assertEqual(t, []Upstream{a, b}, got.Upstreams)
}

func readProjectFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile("../../" + path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestExampleGivesTheDefaults(t *testing.T) {
	got := sources{file: readProjectFile(t, "config.yaml.example")}.load(t)
	want, err := Load(Flags{}, env{}.lookup)
	if err != nil {
		t.Fatal(err)
	}
	want.Upstreams, want.Standalone, want.DefaultUpstreams = want.Upstreams[:1], nil, false // it lists upstreams, and so has Central alone
	want.FromFile = true
	want.Groups = map[string][]string{"maven-public": {"central"}}
	assertEqual(t, want, got)
}

func TestEveryKeyIsDocumented(t *testing.T) {
	example, docs := readProjectFile(t, "config.yaml.example"), readProjectFile(t, "docs/configuration.md")
	var visit func(prefix string, section reflect.Type)
	visit = func(prefix string, section reflect.Type) {
		for field := range section.Fields() {
			key := field.Tag.Get("key")
			if key == "" {
				continue
			} else if !regexp.MustCompile(`(?m)^[ #-]*` + key + `:`).MatchString(example) {
				t.Errorf("the example lacks %s", prefix+key)
			}
			if isSection(field.Type) {
				visit(prefix+key+".", field.Type)
				continue
			}
			row := regexp.MustCompile("(?m)^\\|[^|]*`" + prefix + key + "`[^|]*\\|[^|]*" + regexp.QuoteMeta(field.Tag.Get("default")))
			if !row.MatchString(docs) {
				t.Errorf("the docs lack a row for %s with its default", prefix+key)
			}
			if field.Type.Kind() == reflect.Slice && isSection(field.Type.Elem()) {
				visit("", field.Type.Elem())
			}
		}
	}
	visit("", reflect.TypeFor[Config]())
}
