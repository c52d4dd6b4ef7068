//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// report collects the verdicts, the figures behind them, and the chart's panels.
type report struct {
	verdicts [][]string
	details  []table
	panels   []panel
}

type table struct {
	title   string
	columns []string
	rows    [][]string
}

func (r *report) judge(measure, figure, target string, met bool) {
	verdict := "**missed**"
	if met {
		verdict = "met"
	}
	r.verdicts = append(r.verdicts, []string{measure, figure, target, verdict})
}

func (r *report) skip(measure, reason string) {
	r.verdicts = append(r.verdicts, []string{measure, reason, "", "not measured"})
}

// detail adds a row to the table with that title, which it starts if need be.
func (r *report) detail(title string, columns []string, cells ...string) {
	i := slices.IndexFunc(r.details, func(t table) bool { return t.title == title })
	if i < 0 {
		i = len(r.details)
		r.details = append(r.details, table{title: title, columns: columns})
	}
	r.details[i].rows = append(r.details[i].rows, cells)
}

func (r *report) markdown() string {
	targets := table{"Targets", []string{"Measure", "Figure", "Target", "Result"}, r.verdicts}
	var text strings.Builder
	for _, t := range append([]table{targets}, r.details...) {
		fmt.Fprintf(&text, "### %s\n\n| %s |\n|%s\n", t.title, strings.Join(t.columns, " | "), strings.Repeat("---|", len(t.columns)))
		for _, row := range t.rows {
			fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
		}
		text.WriteString("\n")
	}
	return text.String()
}

// describeSetup names the method, the hardware and the other programs' versions.
func describeSetup(ctx context.Context, opts options) string {
	find := func(pattern string, text []byte) string {
		if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
			return string(match[1])
		}
		return "unknown"
	}
	inFile := func(name, pattern string) string {
		text, _ := os.ReadFile(name)
		return find(pattern, text)
	}
	version := func(program, flag string) string {
		text, _ := exec.CommandContext(ctx, program, flag).CombinedOutput() // wrk fails after printing it
		return find(`(\d+\.\d+\.\d+)`, text)
	}
	checksums := "headers and sidecars"
	if opts.sidecars {
		checksums = "sidecars only"
	}
	memoryMB, _ := readMB("/proc/meminfo", "MemTotal")
	return fmt.Sprintf(`### Setup

- Rounds: %d, interleaved; figures are medians, with the range in brackets. Each run of wrk: %s. Upstream checksums: %s.
- %d cores of %s, %.0f GB of memory, Linux %s.
- %s, Maven %s, nginx %s, Varnish %s, wrk %s.
`, opts.rounds, opts.duration, checksums,
		runtime.NumCPU(), inFile("/proc/cpuinfo", `model name\s*: (.*)`), memoryMB/1000, inFile("/proc/sys/kernel/osrelease", `(.+)`),
		runtime.Version(), version("mvn", "-v"), version("nginx", "-v"), version("varnishd", "-V"), version("wrk", "-v"))
}
