package main

import (
	"flag"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	modelSteps  = flag.Int("model.steps", defaultModelSteps(), "how many steps TestModel runs in all")
	modelSeed   = flag.Int("model.seed", 1, "the seed of TestModel's first script; each further script takes the next")
	modelShrink = flag.Duration("model.shrink", time.Minute, "for how long TestModel goes on to shrink another failing script")
)

const (
	// scriptLength weighs the cost of starting a server against that of shrinking.
	scriptLength = 200
	// quickSteps take about ten seconds, and are enough for every invariant to apply.
	quickSteps = 4000
)

func defaultModelSteps() int {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return quickSteps / 4
	}
	return quickSteps
}

// TestModel drives the wired server through random scripts, and checks every answer
// against a model of the promises and the rules. Each kind of violation is reported
// once, with its script shrunk to the steps that it needs. For a long run, which
// also prints how often each step ran and each invariant applied:
//
//	go test ./cmd/repoproxy -run TestModel -v -model.steps 100000
//
// Servers keep their data under TMPDIR, so a folder in memory makes it faster.
// The files, each named model_*_test.go, are:
//
//	run, shrink                        the test and its report
//	actions, stories, draw, steps      what scripts are made of
//	world, server, upstream            what they act on
//	paths, rules, knowledge            the model
//	invariants                         the names of what must hold
//	fetch, files, lists                requests, and the answers that are allowed
//	publish, hosted, bundles, import   the other steps, with their checks
//	identity                           those of signing in
//	migrate                            that of "repoproxy migrate files"
//	retention                          those of prune and restore
//	leases                             those of "repoproxy run"
func TestModel(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(400)) // each server allocates its tables afresh
	idle, began := newIdleWaiter(), time.Now()
	ran, applied, violated := map[string]int{}, map[invariant]int{}, map[invariant]int{}
	failures := map[string]failingScript{}
	for done, seed := 0, *modelSeed; done < *modelSteps; done, seed = done+scriptLength, seed+1 {
		script := scripts(scriptLength).Example(seed)[:min(scriptLength, *modelSteps-done)]
		result := runScript(t, idle, script)
		for _, step := range script {
			ran[step.kind]++
		}
		for name, count := range result.applied {
			applied[name] += count
		}
		for _, v := range result.violations {
			violated[v.invariant]++
			if known, ok := failures[v.title()]; !ok || v.step < len(known.script) {
				failures[v.title()] = failingScript{seed, script[:v.step], v, result.answers}
			}
		}
	}
	t.Logf("%d steps in %s\n%s", *modelSteps, time.Since(began).Round(time.Second/10), formatCounts(ran, applied, violated))
	for _, name := range allInvariants() {
		if applied[name] == 0 && *modelSteps >= quickSteps {
			t.Errorf("%s never applied", name)
		}
	}
	reportFailures(t, idle, failures)
}

func runScript(t *testing.T, idle *idleWaiter, script []scriptStep) *outcome {
	w := newWorld(t, idle)
	defer w.close()
	for i, step := range script {
		w.step, w.about = i+1, step.kind
		step.run(w)
	}
	return w.outcome
}

func formatCounts(ran map[string]int, applied, violated map[invariant]int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%-32s%9s\n", "STEP", "RAN")
	for _, kind := range slices.Sorted(maps.Keys(ran)) {
		fmt.Fprintf(&text, "%-32s%9d\n", kind, ran[kind])
	}
	fmt.Fprintf(&text, "\n%-32s%9s%9s\n", "INVARIANT", "APPLIED", "FAILED")
	for _, name := range allInvariants() {
		fmt.Fprintf(&text, "%-32s%9d%9d\n", name, applied[name], violated[name])
	}
	return text.String()
}
