package output

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"congressd/internal/text"
)

const (
	// maxChartRows bounds what a chart holds in memory.
	maxChartRows = 10_000
	// narrowest leaves a chart room beside its labels.
	narrowest = 40

	solid  = '█'
	shaded = '░'
	exact  = '◆'
)

var (
	errNoNumber    = errors.New("a chart needs a column of numbers, and the result has none; use --format table")
	errChartTooBig = fmt.Errorf("a chart takes at most %s rows; group them, add a LIMIT, or use --format table", text.Count(maxChartRows))
)

// point is one number of a chart.
type point struct {
	// labels has the values of the columns that name its row.
	labels []string
	shown  cell
	// value is NaN for NULL. low and high are the ends of its interval, which are the value if it has none.
	value, low, high float64
	// truth is the exact value beside an estimate, or NaN.
	truth float64
}

// chartLayout draws each column of numbers on its own. The other columns name the rows.
type chartLayout struct {
	out            *bufio.Writer
	width          int
	columns        []Column
	labels, values []int
	// points has a list for each of values.
	points [][]point
}

// newChart plots the estimates if there are any. Otherwise it plots the numbers, but for those that
// start the row, which are its keys.
func newChart(out *bufio.Writer, columns []Column, width int) (*chartLayout, error) {
	c := &chartLayout{out: out, columns: columns, width: max(cmp.Or(width, text.TerminalWidth), narrowest)}
	estimated := slices.ContainsFunc(columns, func(column Column) bool { return column.Role == Estimate && column.numeric() })
	for i, column := range columns {
		switch {
		case column.Role != Plain && column.Role != Estimate:
		case column.numeric() && (column.Role == Estimate || !estimated && (i > 0 || len(columns) == 1)):
			c.values = append(c.values, i)
		default:
			c.labels = append(c.labels, i)
		}
	}
	if c.values == nil {
		return nil, errNoNumber
	}
	c.points = make([][]point, len(c.values))
	return c, nil
}

func (c *chartLayout) row(values [][]byte) {
	var labels []string
	for _, i := range c.labels {
		labels = append(labels, tableColumn{Column: c.columns[i], index: i}.cell(values).value)
	}
	for at, i := range c.values {
		p := point{labels: labels, shown: tableColumn{Column: c.columns[i], index: i}.cell(values), value: finite(values[i]), truth: math.NaN()}
		p.low = p.value
		p.high = p.value
		if c.columns[i].Role != Estimate {
			p.shown.value = cmp.Or(brief(text.Safe(string(values[i]))), null)
		} else if halfWidth := finite(values[i+1]); halfWidth > 0 {
			p.low -= halfWidth
			p.high += halfWidth
		}
		if i+2 < len(c.columns) && c.columns[i+2].Role == Truth {
			p.truth = finite(values[i+2])
		}
		c.points[at] = append(c.points[at], p)
	}
}

// finite returns NaN for NULL, and for a number that no axis has room for.
func finite(value []byte) float64 {
	x, err := strconv.ParseFloat(string(value), 64)
	if err != nil || !(math.Abs(x) < math.MaxFloat64/4) {
		return math.NaN()
	}
	return x
}

func (c *chartLayout) end() {
	var names []string
	for _, i := range c.labels {
		names = append(names, c.columns[i].Name)
	}
	for at, i := range c.values {
		title := c.columns[i].Name
		if names != nil {
			title += " by " + strings.Join(names, ", ")
		}
		if at > 0 {
			put(c.out, "\n")
		}
		put(c.out, text.Clip(title, c.width), "\n\n")
		if all := c.series(c.points[at]); all != nil {
			c.drawSeries(all, newAxis(c.points[at]))
		} else {
			c.drawBars(c.points[at])
		}
	}
	c.drawLegend()
}

func (c *chartLayout) drawLegend() {
	all := slices.Concat(c.points...)
	var items []string
	if slices.ContainsFunc(all, func(p point) bool { return p.high > p.low }) {
		items = append(items, string(shaded)+" the interval")
	}
	if slices.ContainsFunc(all, func(p point) bool { return !math.IsNaN(p.truth) }) {
		items = append(items, string(exact)+" the exact value")
	}
	if items != nil {
		put(c.out, "\n", strings.Join(items, "   "), "\n")
	}
}

// axis is a range of values. It always has 0, so that lengths can be compared.
type axis struct{ low, high float64 }

func newAxis(points []point) (a axis) {
	for _, p := range points {
		for _, x := range []float64{p.low, p.high, p.truth} {
			if !math.IsNaN(x) {
				a.low = min(a.low, x)
				a.high = max(a.high, x)
			}
		}
	}
	if a.low == a.high {
		a.high = 1
	}
	return a
}

// place returns how many of some steps lie between the low end and a value.
func (a axis) place(x float64, steps int) int {
	return int(math.Round((x - a.low) / (a.high - a.low) * float64(steps)))
}
