//go:build linux

package main

import (
	"fmt"
	"slices"
)

// samples are the values of one figure, one for each round. Reading needs at least one.
type samples []float64

func (s *samples) add(value float64) { *s = append(*s, value) }

func (s samples) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// format gives the median, and the range if the rounds differ visibly.
func (s samples) format(decimals int) string {
	text := func(value float64) string { return fmt.Sprintf("%.*f", decimals, value) }
	low, high := text(slices.Min(s)), text(slices.Max(s))
	if low == high {
		return low
	}
	return fmt.Sprintf("%s (%s–%s)", text(s.median()), low, high)
}
