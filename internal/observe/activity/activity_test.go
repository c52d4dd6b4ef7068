package activity

import (
	"fmt"
	"testing"
	"time"

	"repoproxy/proxy"
)

func TestCountsLastAnHour(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	r := New(func() time.Time { return now })
	r.Observe(proxy.Event{Status: 200})
	r.Observe(proxy.Event{Status: 200, Outcome: proxy.Stale})
	r.Observe(proxy.Event{Status: 200, Outcome: proxy.Miss})
	now = now.Add(59 * time.Minute)
	if oldest := r.LastHour()[0]; oldest.Hits != 2 || oldest.Misses != 1 {
		t.Errorf("after 59 minutes: %+v", oldest)
	}
	now = now.Add(time.Minute)
	r.Observe(proxy.Event{Status: 200})
	if newest := r.LastHour()[Minutes-1]; newest.Hits != 1 || newest.Misses != 0 {
		t.Errorf("an hour later: %+v", newest)
	}
}

func TestHitDoesNotAllocate(t *testing.T) {
	r := New(time.Now)
	if n := testing.AllocsPerRun(100, func() { r.Observe(proxy.Event{Status: 200}) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAbsencesAreBoundedAndLeaveFaultsAlone(t *testing.T) {
	r := New(time.Now)
	for _, status := range []int{503, 401, 503} {
		r.Observe(proxy.Event{Status: status})
	}
	for i := range 3 * keptFailures {
		r.Observe(proxy.Event{Status: 404, Request: proxy.Request{Repository: fmt.Sprint(i)}})
	}
	absences, faults := r.Failures()
	if len(absences) != keptFailures || absences[0].Repository != fmt.Sprint(3*keptFailures-1) {
		t.Errorf("absences: %+v", absences)
	}
	if len(faults) != 1 || faults[0].Status != 503 || faults[0].Count != 2 {
		t.Errorf("faults: %+v", faults)
	}
}
