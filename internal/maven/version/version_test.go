package version

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// checkLadder compares every pair. Rungs ascend, and the versions on one are equivalent.
func checkLadder(t *testing.T, rungs []string) {
	t.Helper()
	var texts []string
	var parsed []tokens
	var heights []int
	for height, rung := range rungs {
		for _, v := range strings.Fields(rung) {
			texts, parsed, heights = append(texts, v), append(parsed, parse(v)), append(heights, height)
		}
	}
	for i := range texts {
		for j := range texts {
			want := max(-1, min(1, heights[i]-heights[j]))
			if got := parsed[i].compare(parsed[j]); got != want {
				t.Fatalf("Compare(%q, %q) = %d, want %d", texts[i], texts[j], got, want)
			}
		}
	}
	t.Logf("%d versions on %d rungs", len(texts), len(rungs))
}

func TestCompare(t *testing.T) {
	for name, rungs := range map[string][]string{
		"numbers":            {"1.2", "1.9", "1.10", "2"},
		"zeros":              {"1 1.0 1.0.0 01 1.00 1..", "1.0.1 1..1", "1.1 1.01"},
		"unbounded numbers":  {"9223372036854775807", "9223372036854775808", "100000000000000000000000"},
		"separators":         {"2.0.2", "2.1 2-1 2_1"},
		"qualifiers":         {"1-alpha", "1-beta", "1-milestone", "1-rc 1-cr", "1-snapshot", "1 1-ga 1.Final 1.RELEASE", "1-sp", "1-android", "1-jre", "1.0.1"},
		"short qualifiers":   {"1a1 1-alpha-1", "1B1 1-beta.1", "1.0-M1 1-milestone1", "1", "1a", "1-a-1", "1m"},
		"zeros before words": {"1-rc1 1.0.0-RC-1", "1-rc2", "1-rc10"},
		"after a qualifier":  {"1-rc-SNAPSHOT", "1-rc 1-rc-ga 1-rc-0", "1-rc-1", "1-ga", "1-ga-1", "1-sp"},
		"extremes":           {"1.min", "1-alpha", "1", "1-min-1", "1.99999999999999", "1.MAX", "2.min"},
		"leading word":       {"r09", "v1.2", "v1.10", "0-alpha", "0", "0.1"},
	} {
		t.Run(name, func(t *testing.T) { checkLadder(t, rungs) })
	}
}

func TestSortIgnoresInputOrder(t *testing.T) {
	want := []string{"", "0", "1-rc1", "1", "1-ga", "1.0", "1.0.0", "1.1"}
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		got := slices.Clone(want)
		random.Shuffle(len(got), func(i, j int) { got[i], got[j] = got[j], got[i] })
		Sort(got)
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("(-want +got):\n%s", diff)
		}
	}
}

func TestSortByKeepsTheOrderOfOneSpelling(t *testing.T) {
	versions := []string{"2", "1.0", "1"}
	var got, want []int
	for i := range 90 {
		got = append(got, i)
		want = append(want, 2-i/30+i%30*3)
	}
	SortBy(got, func(i int) string { return versions[i%3] })
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestCompareAtTheEdgesOfTheEncoding(t *testing.T) {
	var numbers []string
	for digits := 230; digits < 270; digits++ {
		numbers = append(numbers, "1"+strings.Repeat("0", digits), strings.Repeat("9", digits+1))
	}
	checkLadder(t, append(numbers, "max"))
	checkLadder(t, []string{"x", "x1", "x\x00", "x\x01", "x/", "x:"})
	checkLadder(t, []string{"1.0.min", "1.0.0.min", "1-rc", "1-ga-ga-rc", "1-ga-0-rc", "1", "1-ga-0-sp", "1-ga-ga-sp", "1-sp", "1.0.0.1"})
}

func TestOrderIsTotal(t *testing.T) {
	pieces := []string{"0", "1", "2", ".", ".", "-", "a", "rc", "ga", "sp", "x", "min", "max"}
	random := rand.New(rand.NewPCG(2, 2))
	versions := make([]string, 1000)
	for i := range versions {
		for range 1 + random.IntN(6) {
			versions[i] += pieces[random.IntN(len(pieces))]
		}
	}
	Sort(versions)
	rungs := []string{versions[0]}
	for i, v := range versions[1:] {
		if Compare(versions[i], v) != 0 {
			rungs = append(rungs, "")
		}
		rungs[len(rungs)-1] += " " + v
	}
	checkLadder(t, rungs)
}

func TestIsSnapshot(t *testing.T) {
	for v, want := range map[string]bool{
		"1.0-SNAPSHOT":            true,
		"1.0.BUILD-SNAPSHOT":      true,
		"SNAPSHOT":                true,
		"1.0-20240101.120000-3":   true,
		"1.0":                     false,
		"1.0-snapshot":            false,
		"1.0-SNAPSHOT-1":          false,
		"1.0-20240101.120000":     false,
		"1.0-120240101.120000-3":  false,
		"1.0-20240101.120000-3-a": false,
	} {
		if got := IsSnapshot(v); got != want {
			t.Errorf("IsSnapshot(%q) = %t, want %t", v, got, want)
		}
	}
}

// The corpus lists real versions as Maven Resolver sorts them, equivalent ones on one line.
func TestCorpusOrder(t *testing.T) {
	dir := os.Getenv("REPOPROXY_CORPUS")
	if dir == "" {
		t.Skip("REPOPROXY_CORPUS is not set")
	}
	text, err := os.ReadFile(filepath.Join(dir, "version-order.txt"))
	if err != nil {
		t.Fatal(err)
	}
	checkLadder(t, strings.Split(strings.TrimSpace(string(text)), "\n"))
}

func FuzzCompare(f *testing.F) {
	f.Add("1.0", "1-ga", "1")
	f.Add("x", "0", "0.y")
	f.Add("", "1.min", "\xff-é9")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		if Compare(a, a) != 0 || Compare(a, b) != -Compare(b, a) {
			t.Errorf("not symmetric for %q and %q", a, b)
		}
		if Compare(a, b) <= 0 && Compare(b, c) <= 0 && Compare(a, c) > 0 {
			t.Errorf("not transitive for %q, %q and %q", a, b, c)
		}
	})
}
