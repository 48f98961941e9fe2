package output

import (
	"math"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"congressd/internal/text"
)

// drawBars gives each row a line: its name, its number and a bar. Names and numbers get a third of the width each at most.
func (c *chartLayout) drawBars(points []point) {
	names := make([]string, len(points))
	var nameWidth, valueWidth, errWidth int
	for i, p := range points {
		names[i] = text.Clip(strings.Join(p.labels, ", "), c.width/3)
		nameWidth = max(nameWidth, runewidth.StringWidth(names[i]))
		valueWidth = max(valueWidth, runewidth.StringWidth(p.shown.value))
		errWidth = max(errWidth, runewidth.StringWidth(p.shown.err))
	}
	scale := newAxis(points)
	for i, p := range points {
		number := runewidth.FillLeft(p.shown.value, valueWidth)
		if p.shown.err != "" {
			number += plusMinus + runewidth.FillLeft(p.shown.err, errWidth)
		} else if errWidth > 0 {
			number += strings.Repeat(" ", runewidth.StringWidth(plusMinus)+errWidth)
		}
		lead := text.Clip(number, c.width/3) + "  "
		if nameWidth > 0 {
			lead = runewidth.FillRight(names[i], nameWidth) + "  " + lead
		}
		put(c.out, strings.TrimRight(lead+bar(p, scale, c.width-runewidth.StringWidth(lead)), " "), "\n")
	}
}

// bar is solid from 0 to the interval, and shaded over that.
func bar(p point, scale axis, width int) string {
	line := slices.Repeat([]rune{' '}, width)
	fill := func(from, to float64, mark rune) {
		for i := scale.place(min(from, to), width); i < scale.place(max(from, to), width); i++ {
			line[i] = mark
		}
	}
	if !math.IsNaN(p.value) {
		fill(0, p.value, solid)
		fill(p.low, p.high, shaded)
	}
	if !math.IsNaN(p.truth) {
		line[max(scale.place(p.truth, width)-1, 0)] = exact
	}
	return string(line)
}
