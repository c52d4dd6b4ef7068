package catalog

import (
	"fmt"
	"runtime"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/testkit/proxytest"
)

func BenchmarkSearchCorpus(b *testing.B) {
	f, _ := loadCorpus(b)
	benchmarkQueries(b, f.all(), "org.slf4j:slf4j-api")
}

// BenchmarkSearch writes the one table that a search reads, which is far quicker
// than having the worker read as many POMs.
func BenchmarkSearch(b *testing.B) {
	for _, count := range []int{5_000, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			f := newFixture(b)
			view := f.all()
			var batch cache.Batch
			for i := range count {
				project := i / 5
				v := Version{ID: ID{"central", fmt.Sprint("org.example.group", project/10), fmt.Sprint("library-", project), fmt.Sprint("1.", i%5)}}
				v.Name, v.Licenses = fmt.Sprint("Library ", project), []pom.License{{Name: "The Apache Software License, Version 2.0"}}
				v.Description = fmt.Sprintf("Reads and writes %s for service %d, with streaming, validation and bindings to the usual frameworks.",
					[]string{"JSON", "XML", "YAML", "CSV", "archives", "images", "logs", "mail", "metrics", "queues"}[project%10], project)
				f.texts.SetIn(&batch, v.key(), v.searchText())
			}
			proxytest.Must(b, f.store.Apply(&batch))
			benchmarkQueries(b, view, "org.example.group7:library-70")
		})
	}
}

// benchmarkQueries also reports the process's live heap afterwards.
func benchmarkQueries(b *testing.B, view View, coordinates string) {
	for _, c := range []struct{ name, query string }{{"word", "json"}, {"common", "apache license"}, {"coordinates", coordinates}} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if page, err := view.Search(b.Context(), c.query, 0, 50); err != nil || page.Total == 0 {
					b.Fatalf("found %d: %v", page.Total, err)
				}
			}
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.HeapAlloc)/1e6, "live-MB")
		})
	}
}
