//go:build linux

package main

import (
	"fmt"
	"html"
	"strings"
)

// panel is a group of bars on one scale, which starts at zero.
type panel struct {
	title    string
	decimals int
	bars     []bar
}

type bar struct {
	label string
	value float64
	ours  bool
}

// drawChart returns an SVG. It has a background of its own, since an image cannot
// know the colour of the page that shows it.
func drawChart(panels []panel) string {
	const (
		width, margin, rowHeight = 640, 16, 24
		barLeft, longestBar      = 140, 420
	)
	var shapes strings.Builder
	y := margin
	for _, p := range panels {
		fmt.Fprintf(&shapes, `<text x="%d" y="%d" font-weight="bold">%s</text>`+"\n", margin, y+13, html.EscapeString(p.title))
		y += rowHeight
		var largest float64
		for _, b := range p.bars {
			largest = max(largest, b.value)
		}
		for _, b := range p.bars {
			length, colour := longestBar*b.value/largest, "#8c959f"
			if b.ours {
				colour = "#0969da"
			}
			fmt.Fprintf(&shapes, `<text x="%d" y="%d" text-anchor="end">%s</text>`, barLeft-8, y+13, html.EscapeString(b.label))
			fmt.Fprintf(&shapes, `<rect x="%d" y="%d" width="%.1f" height="18" rx="2" fill="%s"/>`, barLeft, y, length, colour)
			fmt.Fprintf(&shapes, `<text x="%.1f" y="%d">%.*f</text>`+"\n", barLeft+length+6, y+13, p.decimals, b.value)
			y += rowHeight
		}
		y += margin
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>Build times and warm request rates</title>
<rect width="100%%" height="100%%" rx="8" fill="#f6f8fa"/>
%[3]s</svg>
`, width, y, shapes.String())
}
