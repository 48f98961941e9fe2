package demo

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/cli/config"
	"congressd/internal/cli/output"
	"congressd/internal/query"
	"congressd/internal/sample/choose"
)

// Report holds what create chose, and the answers.
type Report struct {
	choices choose.Choices
	charts  []chart
}

// Write prints the choices, and each chart, within 80 columns.
func (r *Report) Write(w io.Writer) error {
	if _, err := fmt.Fprintf(w, "\n\"congressd create orders\" chose all this by itself:\n\n%s", config.Format(r.choices)); err != nil {
		return err
	}
	for _, c := range r.charts {
		fmt.Fprintf(w, "\n%s:\n\n  %s\n\n", c.title, strings.ReplaceAll(c.sql, "\n", "\n  "))
		if err := c.draw(w); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "\n%s\n", c.summary()); err != nil {
			return err
		}
	}
	return nil
}

// draw prints the answer as "congressd query --format chart" does, and an estimate as with --compare.
func (c chart) draw(w io.Writer) error {
	columns := []output.Column{
		c.key, {Name: "sum", Type: pgtype.Float8OID, Role: output.Estimate}, {Role: output.Error}, {Role: output.Truth},
	}
	drawing, err := output.New(w, output.Style{Format: output.Chart}, output.Header{Columns: columns})
	if err != nil {
		return err
	}
	for _, exact := range c.exact.points {
		row := [][]byte{[]byte(exact.label), nil, nil, nil}
		if ours, found := c.ours.at(exact.label); found {
			row[1] = whole(ours.value)
			row[2] = whole(ours.bound)
		}
		if c.source == query.FromSample {
			row[3] = whole(exact.value)
		}
		if err := drawing.Row(row); err != nil {
			return err
		}
	}
	return drawing.Close()
}

func (c chart) summary() string {
	speed := fmt.Sprintf("%.1f ms against %.0f ms, %.0f× as fast", 1000*c.ours.elapsed.Seconds(), 1000*c.exact.elapsed.Seconds(),
		c.exact.elapsed.Seconds()/c.ours.elapsed.Seconds())
	if c.source == query.FromTotals {
		return fmt.Sprintf("Exact, from totals: %s.\n%d of the %d points equal the table's.", speed, c.covered(), len(c.exact.points))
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

func whole(value float64) []byte {
	if math.IsNaN(value) {
		return nil
	}
	return strconv.AppendFloat(nil, value, 'f', 0, 64)
}
