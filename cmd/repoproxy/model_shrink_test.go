package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// failingScript ends with the step of its violation.
type failingScript struct {
	seed      int
	script    []scriptStep
	violation violation
	answers   map[int][]string
}

// reportFailures shrinks and prints each failure while the time lasts, and names the rest.
func reportFailures(t *testing.T, idle *idleWaiter, failures map[string]failingScript) {
	// Each invariant has its turn before any has a second.
	var first, further []failingScript
	for _, title := range slices.Sorted(maps.Keys(failures)) {
		if f := failures[title]; len(first) == 0 || first[len(first)-1].violation.invariant != f.violation.invariant {
			first = append(first, f)
		} else {
			further = append(further, f)
		}
	}
	deadline := time.Now().Add(*modelShrink)
	for _, f := range append(first, further...) {
		text := fmt.Sprintf("%s, found by -model.seed %d -model.steps %d\n", f.violation.title(), f.seed, len(f.script))
		if time.Now().Before(deadline) {
			f = f.shrink(t, idle, time.Now().Add(*modelShrink/4)) // one that does not repeat must not take it all
			text += f.String()
		}
		t.Errorf("%s=> %s", text, f.violation.detail)
	}
}

// shrink leaves out ever shorter runs of steps, for as long as the same violation
// remains. Each try costs a server, which is too much for rapid's own shrinker: that
// removes one draw at a time, and follows only one failure.
func (f failingScript) shrink(t *testing.T, idle *idleWaiter, deadline time.Time) failingScript {
	for size := len(f.script) / 2; size > 0; {
		before := len(f.script)
		for start := 0; start < len(f.script)-1 && time.Now().Before(deadline); {
			shorter := slices.Delete(slices.Clone(f.script), start, min(start+size, len(f.script)-1))
			result := runScript(t, idle, shorter)
			if i := slices.IndexFunc(result.violations, func(v violation) bool { return v.title() == f.violation.title() }); i >= 0 {
				f.violation, f.answers = result.violations[i], result.answers
				f.script = shorter[:f.violation.step]
			} else {
				start += size
			}
		}
		if size > 1 || len(f.script) == before {
			size /= 2
		}
	}
	return f
}

func (f failingScript) String() string {
	var text strings.Builder
	rules := initialRules()
	fmt.Fprintf(&text, "     start with upstreams: %v and %s: %v\n", rules.order, publicGroup, rules.group)
	for i, step := range f.script {
		fmt.Fprintf(&text, "%3d. %s\n", i+1, step.text)
		for _, answer := range f.answers[i+1] {
			fmt.Fprintf(&text, "       -> %s\n", answer)
		}
	}
	return text.String()
}
