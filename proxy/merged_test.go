package proxy

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/testkit/fakerepo"
)

func (r *rig) list(repo int, versions ...string) {
	r.repos[repo].Put(metadata, fakerepo.Metadata("com.acme", "lib", versions...))
}

func (got result) wantJSON(want string) {
	got.t.Helper()
	var actual, expected any
	must(got.t, json.Unmarshal([]byte(want), &expected))
	if err := json.Unmarshal(got.body, &actual); err != nil {
		got.t.Fatalf("%s: %v in %s", got.what, err, got.body)
	}
	if diff := cmp.Diff(expected, actual); diff != "" {
		got.t.Errorf("%s (-want +got):\n%s", got.what, diff)
	}
}

func TestMergedMetadataHasMatchingChecksumAndNoSignature(t *testing.T) {
	r := newRig(t, 3)
	r.list(0, "1.0")
	r.list(2, "2.0")
	r.put(0, metadata+".asc")
	merged := r.get(metadata).wantText("<version>1.0<", "<release>2.0<").wantHeader("X-Repoproxy-Upstream", "a, c")
	r.get(metadata + ".sha1").wantBody([]byte(sha1Hex(merged.body)))
	r.get(metadata).wantBody(merged.body).wantOutcome(Hit).wantHeader("Last-Modified", merged.header.Get("Last-Modified"))
	r.get(metadata + ".asc").wantStatus(404)
	r.get(metadata + ".sha1.asc").wantStatus(404)
	r.wantRequests(0, metadata, 1)
}

func TestMergedDateAdvancesWithEveryChange(t *testing.T) {
	r := newRig(t, 1, expireAtOnce)
	r.list(0, "1.0")
	date := func(outcome Outcome) int64 {
		modified, err := http.ParseTime(r.get(metadata).wantOutcome(outcome).header.Get("Last-Modified"))
		must(t, err)
		return modified.Unix()
	}
	first := date(Miss)
	r.restart()
	if same := date(Revalidated); same != first {
		t.Errorf("the date of unchanged bytes went from %d to %d", first, same)
	}
	r.list(0, "1.0", "1.1")
	if next := date(Miss); next <= first {
		t.Errorf("the date of changed bytes went from %d to %d", first, next)
	}
}

func TestSharesListOnlyWhatTheirUpstreamMayServe(t *testing.T) {
	r := newRig(t, 2, func(r *rig) {
		r.configs[0].NoSnapshots = true
		r.configs[1].Exclude = patterns(t, "com.acme:lib:[3,)")
	})
	r.list(0, "1.0", "9.0-SNAPSHOT")
	r.list(1, "2.0", "3.0")
	r.get(metadata).wantText("<version>1.0<", "<latest>2.0<", "!3.0<", "!SNAPSHOT")
}

func TestRepoMetadataIsDerivedWhereItIsNotPublished(t *testing.T) {
	r := newRig(t, 2)
	const path = "com/acme/lib/repo-metadata.json"
	r.repos[0].Put(path, []byte(`{"corp":{"modified":"2030-01-01T00:00:00.000Z","artifact":["2.0"],"x:y":1}}`))
	r.list(0, "0.1") // its own JSON stands
	r.repos[1].Put(metadata, []byte(`<metadata><versioning><versions><version>1.0</version></versions></versioning></metadata>`))
	r.get(path).wantJSON(`{"modified":"2030-01-01T00:00:00.000Z","artifact":["1.0","2.0"],"x:y":1}`)
	r.get(path + "?by=upstream").wantJSON(`{"a":{"modified":"2030-01-01T00:00:00.000Z","artifact":["2.0"],"x:y":1},"b":{"artifact":["1.0"]}}`)

	const group = "com/acme/repo-metadata.json"
	r.get(group)
	r.get(group).wantJSON(`{"group":["lib"]}`)
	for _, file := range []string{otherJar, "com/acme/subgroup/x/1/x-1.jar"} {
		r.put(1, file)
		r.get(file).wantStatus(200)
	}
	r.get(group).wantJSON(`{"group":["lib","other"]}`)
	r.get("org/none/repo-metadata.json").wantStatus(404)
}

func TestOnlyListedJSONIsMerged(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.routing.MergeJSON = patterns(t, "**/*.json") })
	const index, artifact = "com/acme/lib/1.0/index.json", "com/acme/lib/1.0/lib-1.0.json"
	first := []byte(`{ "k": {"x": 1} }`)
	for _, path := range []string{index, artifact} {
		r.repos[0].Put(path, first)
		r.repos[1].Put(path, []byte(`{"k":{"x":2,"y":3}}`))
	}
	r.get(index).wantJSON(`{"k":{"x":1,"y":3}}`)
	r.get(artifact).wantBody(first)
}

func TestArchetypeCatalogsAreMerged(t *testing.T) {
	r := newRig(t, 2)
	for i, name := range []string{"one", "two"} {
		r.repos[i].Put("archetype-catalog.xml", []byte(`<archetype-catalog><archetypes><archetype><groupId>g</groupId><artifactId>`+name+
			`</artifactId><version>1</version></archetype></archetypes></archetype-catalog>`))
	}
	r.get("archetype-catalog.xml").wantText(">one<", ">two<")
}
