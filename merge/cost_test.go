package merge_test

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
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

func TestLargeHonestDocumentsFit(t *testing.T) {
	for _, s := range honestShapes() {
		size := 15_000_000
		if s.name == "shuffled JSON versions" {
			size = 10_000_000 // a million versions
		}
		if cost := s.format.Cost([]byte(s.make(size))); cost > merge.MaxCost {
			t.Errorf("%d bytes of %s cost %d MiB", size, s.name, cost>>20)
		}
	}
}

// What is allocated in all is an upper bound of what is live at once.
func TestHonestDocumentsAllocateLittle(t *testing.T) {
	for _, s := range honestShapes() {
		doc := []byte(s.make(512 << 10))
		for _, c := range callsOf(s.format) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			if _, err := c.run(doc); err != nil {
				t.Fatal(err)
			}
			runtime.ReadMemStats(&after)
			if got, cost := int64(after.TotalAlloc-before.TotalAlloc), int64(c.docs)*s.format.Cost(doc); got > 3*cost {
				t.Errorf("%s of %s allocated %d bytes at a cost of %d", c.name, s.name, got, cost)
			}
		}
	}
}

func BenchmarkLarge(b *testing.B) {
	for _, s := range honestShapes() {
		size := 5 << 20
		if s.format == merge.ArchetypeCatalog {
			size = 15_000_000
		}
		doc := []byte(s.make(size))
		for _, c := range callsOf(s.format) {
			b.Run(s.name+"/"+c.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if _, err := c.run(doc); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(peakHeap(func() { _, _ = c.run(doc) }))/(1<<20), "live-MiB")
				b.ReportMetric(float64(int64(c.docs)*s.format.Cost(doc))/(1<<20), "cost-MiB")
			})
		}
	}
}

// The times should differ tenfold.
func BenchmarkManyDocuments(b *testing.B) {
	for _, s := range honestShapes() {
		for _, n := range []int{10, 100} {
			docs := slices.Repeat([][]byte{[]byte(s.make(32 << 10))}, n)
			b.Run(fmt.Sprint(s.name, "/", n), func(b *testing.B) {
				for b.Loop() {
					if _, err := s.format.Merge(docs...); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

// BenchmarkCost reports the largest share of Cost that any function uses, which
// must stay below 1. Run it with GODEBUG=gcstoptheworld=1: a concurrent
// collection counts as live whatever is allocated while it runs.
func BenchmarkCost(b *testing.B) {
	for _, s := range append(honestShapes(), hostileShapes()...) {
		b.Run(s.name, func(b *testing.B) {
			doc := []byte(s.make(512 << 10))
			var peak int64
			for b.Loop() {
				for _, c := range callsOf(s.format) {
					peak = max(peak, peakHeap(func() { _, _ = c.run(doc) })/int64(c.docs)) // A refusal takes memory too.
				}
			}
			b.ReportMetric(float64(peak)/float64(s.format.Cost(doc)), "live/cost")
		})
	}
}

// peakHeap returns the most that frequent collections find live while run runs.
func peakHeap(run func()) int64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	live := func() int64 {
		metrics.Read(sample)
		return int64(sample[0].Value.Uint64())
	}
	defer debug.SetGCPercent(debug.SetGCPercent(5))
	runtime.GC()
	runtime.GC() // Pools take two collections to empty.
	start, peak := live(), int64(0)
	done := make(chan struct{})
	go func() {
		defer close(done)
		run()
	}()
	for {
		select {
		case <-done:
			return max(peak, live()) - start
		default:
			peak = max(peak, live())
			runtime.Gosched()
		}
	}
}
