package demo

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"congressd/internal/cli/config"
	"congressd/internal/query"
	"congressd/internal/sample/choose"
	"congressd/internal/text"
)

// Report holds what create chose, and the answers.
type Report struct {
	choices choose.Choices
	charts  []chart
}

// Write prints the choices, and each chart's two answers side by side, within 80 columns.
func (r *Report) Write(w io.Writer) error {
	if _, err := fmt.Fprintf(w, "\n\"congressd create orders\" chose all this by itself:\n\n%s", config.Format(r.choices)); err != nil {
		return err
	}
	for _, c := range r.charts {
		fmt.Fprintf(w, "\n%s:\n\n  %s\n\n", c.title, strings.ReplaceAll(c.sql, "\n", "\n  "))
		if err := c.table().Write(w); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "\n%s\n", c.summary()); err != nil {
			return err
		}
	}
	return nil
}

func (c chart) table() *text.Table {
	table := &text.Table{Header: []string{"", "the table", "congressd", "off by"}, Right: []bool{false, true, true, true}}
	boundWidth := 0
	for _, p := range c.ours.points {
		boundWidth = max(boundWidth, len(whole(p.bound)))
	}
	for _, exact := range c.exact.points {
		ours, found := c.ours.at(exact.label)
		shown := whole(ours.value)
		if !found {
			shown = "lost"
		} else if c.source == query.FromSample {
			shown += fmt.Sprintf(" ± %-*s", boundWidth, whole(ours.bound))
		}
		table.Add(exact.label, whole(exact.value), shown, fmt.Sprintf("%.1f%%", 100*math.Abs(ours.value/exact.value-1)))
	}
	return table
}

func (c chart) summary() string {
	speed := fmt.Sprintf("%.1f ms against %.0f ms, %.0f× as fast", 1000*c.ours.elapsed.Seconds(), 1000*c.exact.elapsed.Seconds(),
		c.exact.elapsed.Seconds()/c.ours.elapsed.Seconds())
	if c.source == query.FromTotals {
		return "Exact, from totals: " + speed + "."
	}
	return fmt.Sprintf(`Estimated from the sample: %s.
The ± is a 95%% interval: %d of the %d hold the exact answer.
± 0 means that the group is small enough to be in the sample whole.`, speed, c.covered(), len(c.exact.points))
}

func (a answer) at(label string) (point, bool) {
	if i := slices.IndexFunc(a.points, func(p point) bool { return p.label == label }); i >= 0 {
		return a.points[i], true
	}
	return point{}, false
}

// covered counts the intervals that hold the exact answer.
func (c chart) covered() int {
	const rounding = 0.005 // Sums are in cents.
	covered := 0
	for _, exact := range c.exact.points {
		if ours, found := c.ours.at(exact.label); found && math.Abs(ours.value-exact.value) <= ours.bound+rounding {
			covered++
		}
	}
	return covered
}

func whole(value float64) string { return text.Count(int64(math.Round(value))) }
