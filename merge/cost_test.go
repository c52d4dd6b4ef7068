package merge_test

import (
	"strings"
	"testing"

	"repoproxy/merge"
)

func TestCostlyDocumentIsRefusedUnread(t *testing.T) {
	for format, doc := range map[merge.Format]string{
		merge.MavenMetadata:    tag("metadata", strings.Repeat("<a/>", 2<<20)),
		merge.ArchetypeCatalog: catalog(strings.Repeat("<a/>", 2<<20)),
		merge.RepoMetadata:     `{"group":[` + strings.Repeat("[],", 2<<20) + "0]}",
		merge.JSON:             "{" + strings.Repeat(`"":0,`, 2<<20) + `"":0}`,
	} {
		raw := []byte(doc)
		if allocs := testing.AllocsPerRun(1, func() { format.Cost(raw) }); allocs > 0 {
			t.Errorf("format %d: Cost made %v allocations", format, allocs)
		}
		_, mergeErr := format.Merge(raw)
		for _, err := range []error{format.Check(raw), mergeErr} {
			if err == nil || !strings.Contains(err.Error(), "the limit is 160 MiB") {
				t.Errorf("format %d: got %v, want an error that names the limit", format, err)
			}
		}
	}
}
