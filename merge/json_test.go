package merge_test

import (
	"testing"

	"repoproxy/merge"
)

func TestJSON(t *testing.T) {
	runMergeCases(t, merge.JSON, []mergeCase{
		{"objects at every depth", []string{`{"b":{"c":{"x":1}}}`, `{"a":0,"b":{"c":{"x":2,"y":3}}}`}, `{"a":0,"b":{"c":{"x":1,"y":3}}}`},
		{"arrays and null come whole", []string{`{"a":[1],"b":null}`, `{"a":[2],"b":{"x":1}}`}, `{"a":[1],"b":null}`},
		{"a scalar between objects", []string{`{"a":{"x":1}}`, `{"a":7}`, `{"a":{"y":2}}`}, `{"a":{"x":1,"y":2}}`},
		{"top-level array", []string{`[1]`, `{"a":1}`}, `[1]`},
		{"digits", []string{`[1.10,12345678901234567890123,1e400,-0]`}, `[1.10,12345678901234567890123,1e400,-0]`},
		{"no key is special", []string{`{"artifact":["1"]}`, `{"artifact":["2"]}`}, `{"artifact":["1"]}`},
		{"BOM and markup", []string{"\xef\xbb\xbf" + `"<&>"`}, `"<&>"`},
	})
}

func TestRepoMetadata(t *testing.T) {
	plugins := func(entries string) string { return `{"org.apache.maven:plugins":[` + entries + `]}` }
	runMergeCases(t, merge.RepoMetadata, []mergeCase{
		{
			"latest instant",
			[]string{`{"modified":"2024-01-01T13:00:00+02:00"}`, `{"modified":"soon"}`, `{"modified":"2024-01-01T12:00:00.000Z"}`},
			`{"modified":"2024-01-01T12:00:00.000Z"}`,
		},
		{"group", []string{`{"group":["z","a:linux"]}`, `{"group":["a","z"]}`}, `{"group":["z","a:linux","a"]}`},
		{"artifact", []string{`{"artifact":["1.10","1.0"]}`, `{"artifact":["1.9","1","1.0"]}`}, `{"artifact":["1","1.0","1.9","1.10"]}`},
		{"stray entries", []string{`{"artifact":[2.0,"3"]}`, `{"artifact":["1",2.0]}`}, `{"artifact":["1","3",2.0]}`},
		{"empty lists", []string{`{"artifact":[],"group":[]}`}, `{"artifact":[],"group":[]}`},
		{"wrong type first", []string{`{"artifact":"1","modified":5}`, `{"artifact":["2"]}`}, `{"artifact":"1","modified":5}`},
		{"wrong type later", []string{`{"artifact":["2"]}`, `{"artifact":null}`, `{"artifact":["1"]}`}, `{"artifact":["1","2"]}`},
		{
			"plugins",
			[]string{
				plugins(`{"prefix":"p","artifactId":"a"},{"prefix":"q","artifactId":"b"},{"name":"odd"}`),
				plugins(`{"prefix":"q","artifactId":"c","name":"C"},{"prefix":"p","artifactId":"a","name":"A"},{"name":"odd"},7`),
			},
			plugins(`{"artifactId":"a","name":"A","prefix":"p"},{"artifactId":"b","prefix":"q"},{"name":"odd"},7`),
		},
		{"unknown keys", []string{`{"t:x":{"a":[1]}}`, `{"t:x":{"a":[2],"b":2}}`}, `{"t:x":{"a":[1],"b":2}}`},
	})
}

func TestKeyedForm(t *testing.T) {
	flat := func(name, doc string) mergeCase { return mergeCase{name, []string{doc}, doc} }
	runMergeCases(t, merge.RepoMetadata, []mergeCase{
		{
			"document order is priority",
			[]string{`{"z":{"group":["z"],"k":1},"a":{"group":["a"],"k":2}}`, `{"group":["flat"]}`},
			`{"group":["z","a","flat"],"k":1}`,
		},
		{"empty and tool-only shares", []string{`{"a":{},"b":{"t:x":1},"c":{"artifact":["1"]}}`}, `{"artifact":["1"],"t:x":1}`},
		{"upstream named like a key", []string{`{"group":{"artifact":["1"]}}`}, `{"artifact":["1"]}`},
		flat("only unknown objects", `{"a":{"x":1},"b":{}}`),
		flat("tool key that looks like a share", `{"t:x":{"artifact":["1"]}}`),
		flat("one value is no share", `{"a":{"artifact":["1"]},"b":{"x":1}}`),
		flat("one value is no object", `{"a":{"artifact":["1"]},"b":1}`),
		flat("inner key of the wrong type", `{"a":{"modified":true}}`),
	})
}

func TestByUpstream(t *testing.T) {
	corp := merge.Share{Upstream: "corp", Doc: []byte(`{"artifact":["2","1"]}`)}
	central := merge.Share{Upstream: "central", Doc: []byte(`{"inner":{"group":["a"]}}`)}
	got, err := merge.ByUpstream(corp, central)
	if err != nil {
		t.Fatal(err)
	}
	wantCompact(t, `{"corp":{"artifact":["1","2"]},"central":{"group":["a"]}}`, string(got))
	wantCompact(t, `{"artifact":["1","2"],"group":["a"]}`, mustMerge(t, merge.RepoMetadata, string(got)))

	for name, second := range map[string]merge.Share{"repeated": corp, "unreadable": {Upstream: "empty"}} {
		if _, err := merge.ByUpstream(corp, second); err == nil {
			t.Errorf("a %s share was accepted", name)
		}
	}
}

func TestDeriveRepoMetadata(t *testing.T) {
	for _, tc := range []struct {
		name, xml string
		group     []string
		want      string
	}{
		{"nothing known", "", nil, `{}`},
		{"group only", "", []string{"b", "a", "b"}, `{"group":["b","a"]}`},
		{
			"artifact", versioning(versions("2", "1"), tag("lastUpdated", "20240102030405")), nil,
			`{"artifact":["1","2"],"modified":"2024-01-02T03:04:05.000Z"}`,
		},
		{
			"plugins", tag("metadata", tag("plugins", plugin("p", "a", tag("name", "A")), plugin("q", "b"))), []string{"b"},
			`{"group":["b","a"],"org.apache.maven:plugins":[{"artifactId":"a","name":"A","prefix":"p"},{"artifactId":"b","prefix":"q"}]}`,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, err := merge.DeriveRepoMetadata([]byte(tc.xml), tc.group)
			if err != nil {
				t.Fatal(err)
			}
			wantCompact(t, tc.want, string(got))
		})
	}
	if _, err := merge.DeriveRepoMetadata([]byte("<html/>"), nil); err == nil {
		t.Error("an HTML page was accepted")
	}
}
