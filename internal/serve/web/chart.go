package web

import "repoproxy/internal/observe/activity"

// The chart's own units, which the template's viewBox repeats.
const (
	barPitch    = 10
	chartHeight = 100
)

// chart has a bar for each minute with traffic, its misses stacked on its hits.
type chart struct {
	Hits, Misses, Peak, HitPercent int64
	Bars                           []bar
}

type bar struct {
	activity.Minute
	X                                int
	HitY, HitSize, MissY, MissedSize int64
}

func chartOf(hour [activity.Minutes]activity.Minute) *chart {
	c := &chart{}
	for _, m := range hour {
		c.Hits, c.Misses, c.Peak = c.Hits+int64(m.Hits), c.Misses+int64(m.Misses), max(c.Peak, int64(m.Hits+m.Misses))
	}
	if c.Peak == 0 {
		return c
	}
	c.HitPercent = 100 * c.Hits / (c.Hits + c.Misses)
	// Rounded up, so that a single request shows.
	height := func(n int) int64 { return (int64(n)*chartHeight + c.Peak - 1) / c.Peak }
	for i, m := range hour {
		if hits, misses := height(m.Hits), height(m.Misses); hits+misses > 0 {
			hits = min(hits, chartHeight-misses)
			c.Bars = append(c.Bars, bar{m, i*barPitch + 1, chartHeight - hits, hits, chartHeight - hits - misses, misses})
		}
	}
	return c
}
