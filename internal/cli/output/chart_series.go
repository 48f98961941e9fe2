package output

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/mattn/go-runewidth"

	"congressd/internal/text"
)

const (
	seriesHeight = 12
	// fewestTimes is where a series starts to say more than bars, which also give each number.
	fewestTimes = 13
	// maxSeries keeps a chart to a few screens.
	maxSeries = 8

	dot = '●'
)

// timedPoint is a point at its place on the axis of time.
type timedPoint struct {
	point
	seconds float64
	label   string
}

// series is the points that share all labels but the time, in order of time.
type series struct {
	name   string
	points []timedPoint
}

// series returns nil unless one label is a time, of which there are enough.
func (c *chartLayout) series(points []point) (all []series) {
	at := slices.IndexFunc(c.labels, func(i int) bool {
		return slices.Contains([]uint32{pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID}, c.columns[i].Type)
	})
	if at < 0 {
		return nil
	}
	longest := 0
	for _, p := range points {
		seconds, ok := secondsOf(p.labels[at])
		name := strings.Join(slices.Delete(slices.Clone(p.labels), at, at+1), ", ")
		index := slices.IndexFunc(all, func(s series) bool { return s.name == name })
		if index < 0 {
			index = len(all)
			all = append(all, series{name: name})
		}
		if !ok || len(all) > maxSeries {
			return nil
		}
		all[index].points = append(all[index].points, timedPoint{p, seconds, p.labels[at]})
		longest = max(longest, len(all[index].points))
	}
	if longest < fewestTimes {
		return nil
	}
	for _, s := range all {
		slices.SortStableFunc(s.points, func(a, b timedPoint) int { return cmp.Compare(a.seconds, b.seconds) })
	}
	return all
}

// secondsOf reads a time in the ISO style. It fails on NULL and the infinities, which have no place on an axis.
func secondsOf(value string) (float64, bool) {
	for _, layout := range []string{time.DateOnly, time.DateTime, time.DateTime + "Z07", time.DateTime + "Z07:00"} {
		if t, err := time.Parse(layout, value); err == nil {
			return float64(t.Unix()) + float64(t.Nanosecond())/1e9, true
		}
	}
	return 0, false
}

// drawSeries draws each series on the same axes.
func (c *chartLayout) drawSeries(all []series, scale axis) {
	first := all[0].points[0]
	last := first
	for _, s := range all {
		first = slices.MinFunc([]timedPoint{first, s.points[0]}, func(a, b timedPoint) int { return cmp.Compare(a.seconds, b.seconds) })
		last = slices.MaxFunc([]timedPoint{last, s.points[len(s.points)-1]}, func(a, b timedPoint) int { return cmp.Compare(a.seconds, b.seconds) })
	}
	times := axis{first.seconds, max(last.seconds, first.seconds+1)}
	ticks := map[int]string{0: tick(scale.low), seriesHeight - 1: tick(scale.high)}
	ticks[scale.place(0, seriesHeight-1)] = "0"
	margin := max(len(ticks[0]), len(ticks[seriesHeight-1]))
	width := c.width - margin - 2
	for i, s := range all {
		if i > 0 {
			put(c.out, "\n")
		}
		if s.name != "" {
			put(c.out, text.Clip(s.name, c.width), "\n")
		}
		for row, line := range slices.Backward(plot(s.points, times, scale, width)) {
			edge := " │"
			if ticks[row] != "" {
				edge = " ┤"
			}
			put(c.out, strings.TrimRight(runewidth.FillLeft(ticks[row], margin)+edge+string(line), " "), "\n")
		}
		put(c.out, strings.Repeat(" ", margin), " └", strings.Repeat("─", width), "\n")
		from := text.Clip(first.label, width/2-1)
		put(c.out, strings.Repeat(" ", margin+2), from, runewidth.FillLeft(text.Clip(last.label, width/2-1), width-runewidth.StringWidth(from)), "\n")
	}
}

func tick(x float64) string {
	const digits = 4
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	if size := math.Abs(x); size != 0 && (size < 1e-4 || size >= 1e12) {
		return strconv.FormatFloat(rounded, 'g', -1, 64)
	}
	return text.Commas(strconv.FormatFloat(rounded, 'f', -1, 64))
}

// plot returns the lines of a series, the lowest first. Points that share a column are all drawn, so no peak is averaged away.
func plot(points []timedPoint, times, scale axis, width int) [][]rune {
	grid := make([][]rune, seriesHeight)
	for row := range grid {
		grid[row] = slices.Repeat([]rune{' '}, width)
	}
	mark := func(p timedPoint, from, to float64, with rune) {
		if math.IsNaN(from) {
			return
		}
		for row := scale.place(from, seriesHeight-1); row <= scale.place(to, seriesHeight-1); row++ {
			grid[row][times.place(p.seconds, width-1)] = with
		}
	}
	for _, p := range points {
		mark(p, p.low, p.high, shaded)
	}
	for _, p := range points {
		mark(p, p.truth, p.truth, exact)
	}
	for _, p := range points {
		if p.shown.err == unknown {
			mark(p, p.value, p.value, '?')
		} else {
			mark(p, p.value, p.value, dot)
		}
	}
	return grid
}
