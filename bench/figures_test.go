//go:build linux

package main

import (
	"encoding/xml"
	"slices"
	"testing"
)

func TestSamplesGiveMedianAndRange(t *testing.T) {
	for want, s := range map[string]samples{
		"7.0":           {7},
		"2.0 (1.0–9.0)": {9, 1, 2},
		"2.5 (1.0–9.0)": {3, 9, 1, 2},
		"1.0":           {1.01, 1.02},
	} {
		if got := s.format(1); got != want {
			t.Errorf("%v: got %q, want %q", s, got, want)
		}
	}
}

func TestParseWrk(t *testing.T) {
	result, err := parseWrk("Requests/sec: 500.00\nsummary: " +
		`{"requests":1000,"bytes":5000000000,"micros":2000000,"p99_micros":1500,"socket_errors":1,"timeouts":2,"bad_statuses":4}` + "\n")
	if err != nil || result.rate() != 500 || result.P99Micros != 1500 || result.failures() != 7 {
		t.Errorf("got %+v, %v", result, err)
	}
	for _, output := range []string{"unable to connect", "\nsummary: {", "\nsummary: " + `{"requests":0}`} {
		if _, err := parseWrk(output); err == nil {
			t.Errorf("accepted %q", output)
		}
	}
}

func TestWasteCountsDistinctDeliveredFiles(t *testing.T) {
	answered := func(status int, path string) exchange { return exchange{method: "GET", path: path, status: status} }
	fetched, wasted := findWaste(
		[]exchange{answered(200, "used.pom")},
		[]exchange{
			answered(200, "used.pom"), answered(200, "unused.jar"), answered(200, "unused.jar"),
			answered(200, "unused.jar.sha1"), answered(404, "absent.jar"),
		})
	if !slices.Equal(fetched, []string{"used.pom", "unused.jar"}) || !slices.Equal(wasted, []string{"unused.jar"}) {
		t.Errorf("fetched %v, wasted %v", fetched, wasted)
	}
}

func TestEntriesAreDistinctAndSmall(t *testing.T) {
	seen := map[string]bool{}
	for e := range entry(2000) {
		path, body := e.path(), string(e.body())
		if seen[path] || seen[body] || len(body) < 1024 || len(body) > 4096 {
			t.Fatalf("%s, of %d bytes, is a repeat or out of range", path, len(body))
		}
		seen[path], seen[body] = true, true
	}
}

func TestChartIsWellFormed(t *testing.T) {
	chart := drawChart([]panel{{"a < b", 1, []bar{{"R&D", 2, true}, {"other", 1, false}}}})
	var svg struct {
		Texts []string `xml:"text"`
	}
	err := xml.Unmarshal([]byte(chart), &svg)
	if want := []string{"a < b", "R&D", "2.0", "other", "1.0"}; err != nil || !slices.Equal(svg.Texts, want) {
		t.Errorf("got %q, %v", svg.Texts, err)
	}
}
