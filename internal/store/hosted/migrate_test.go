package hosted

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

// Files come in any order, and a run may publish at any point, as one that is then killed does.
func TestMigratedListsDoNotDependOnTheOrderOfArrival(t *testing.T) {
	const project, snapshotDir = "com/acme/lib/", "com/acme/lib/3-SNAPSHOT/"
	all := newRepositories(t)
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 0))
		r, err := all.Get(fmt.Sprint("team", seed))
		proxytest.Must(t, err)
		stems := []string{project + "1.9/lib-1.9", project + "1.10/lib-1.10"}
		for number, day := range random.Perm(3) { // the clocks disagree
			stems = append(stems, fmt.Sprintf("%slib-3-2024010%d.100000-%d", snapshotDir, day+1, number+1))
		}
		current := strings.TrimPrefix(stems[len(stems)-1], snapshotDir+"lib-")
		versions := []MigratedVersion{{Dir: project + "1.9/"}, {Dir: project + "1.10/", Named: true}, {Dir: snapshotDir, Named: true, Current: []string{current}}}
		var lacking []string
		for i, stem := range stems {
			lacking = append(lacking, stem+".jar", stem+".pom")
			versions[min(i, 2)].Files = append(versions[min(i, 2)].Files, path.Base(stem)+".jar", path.Base(stem)+".pom")
		}
		random.Shuffle(len(lacking), func(i, j int) { lacking[i], lacking[j] = lacking[j], lacking[i] })

		var listed, builds []byte
		for len(lacking) > 0 {
			body := fakerepo.Jar("name=" + lacking[0])
			if strings.HasSuffix(lacking[0], ".pom") {
				body = fakerepo.POM("com.acme:lib:1")
			}
			_, err := r.Receive(t.Context(), Migrated{Path: pathOf(t, lacking[0]), Body: bytes.NewReader(body), Size: -1, Limit: 1 << 20})
			proxytest.Must(t, err)
			if lacking = lacking[1:]; len(lacking) == 0 || random.IntN(2) == 0 {
				proxytest.Must(t, r.PublishMigrated(t.Context(), versions))
			}
			listed, _, _ = r.read(t.Context(), project+"maven-metadata.xml")
			builds, _, _ = r.read(t.Context(), snapshotDir+"maven-metadata.xml")
			for _, name := range lacking {
				if version := strings.TrimPrefix(strings.TrimSuffix(path.Base(name), path.Ext(name)), "lib-"); bytes.Contains(append(listed, builds...), []byte(">"+version+"<")) {
					t.Fatalf("seed %d: %s is listed before %s has come", seed, version, name)
				}
			}
		}

		said, _ := summarize(listed)
		entries := entriesOf(builds)
		if !slices.Equal(said.Versions, []string{"1.9", "1.10", "3-SNAPSHOT"}) || len(entries) != 2 || entries[0].Value != current || entries[1].Value != current {
			t.Errorf("seed %d: lists %q and %v; want the build %s", seed, said.Versions, entries, current)
		}
	}
}
