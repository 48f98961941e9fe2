package demo

import (
	"fmt"
	"io"
	"math"
	"strings"

	"congressd/internal/text"
)

// Write prints the answers side by side and what they show, within 80 columns.
func (c *Comparison) Write(w io.Writer) error {
	fmt.Fprintf(w, "\n  %s\n\n", Query)
	if err := c.answers().Write(w); err != nil {
		return err
	}
	fmt.Fprintln(w)
	if err := c.summary().Write(w); err != nil {
		return err
	}
	fmt.Fprintln(w)
	if lost := c.lost(c.uniform); len(lost) > 0 {
		fmt.Fprintf(w, "The uniform sample loses %s.\n", strings.Join(lost, ", "))
	}
	_, err := fmt.Fprintf(w, `The congressional one spends as many rows, but sets some aside for every group.
Its ± is a 95%% interval: %d of the %d hold the exact answer.
± 0 means that the group is small enough to be in the sample whole.
Both samples also keep exact totals, which are turned off for this comparison.
`, c.covered(), len(c.countries))
	return err
}

func (c *Comparison) answers() *text.Table {
	table := &text.Table{
		Header: []string{"country", "orders", "exact", "uniform", "off by", "congressional", "off by"},
		Right:  []bool{false, true, true, true, true, true, true},
	}
	boundWidth := 0
	for _, sum := range c.congressional.sums {
		boundWidth = max(boundWidth, len(whole(sum.bound)))
	}
	for _, country := range c.countries {
		row := []string{country.Name, text.Count(country.Orders), whole(c.exact.sums[country.Name].value), "lost", "", "lost", ""}
		if sum, ok := c.uniform.sums[country.Name]; ok {
			row[3] = whole(sum.value)
			row[4] = percent(c.miss(c.uniform, country.Name))
		}
		if sum, ok := c.congressional.sums[country.Name]; ok {
			row[5] = fmt.Sprintf("%s ± %-*s", whole(sum.value), boundWidth, whole(sum.bound))
			row[6] = percent(c.miss(c.congressional, country.Name))
		}
		table.Add(row...)
	}
	return table
}

func (c *Comparison) summary() *text.Table {
	table := &text.Table{
		Header: []string{"answer", "time", "speed-up", "countries", "worst error"},
		Right:  []bool{false, true, true, true, true},
	}
	add := func(name string, a answer) {
		worst := 0.0
		for _, country := range c.countries {
			worst = max(worst, c.miss(a, country.Name))
		}
		table.Add(name, fmt.Sprintf("%.1f ms", 1000*a.elapsed.Seconds()),
			fmt.Sprintf("%.0f×", c.exact.elapsed.Seconds()/a.elapsed.Seconds()),
			fmt.Sprintf("%d of %d", len(a.sums), len(c.countries)), percent(worst))
	}
	add("exact", c.exact)
	add("uniform 1%", c.uniform)
	add("congressional 1%", c.congressional)
	return table
}

// miss is an answer's real error for a country, as a share. It is 1 if the country is lost.
func (c *Comparison) miss(a answer, country string) float64 {
	return math.Abs(a.sums[country].value/c.exact.sums[country].value - 1)
}

func (c *Comparison) lost(a answer) []string {
	var names []string
	for _, country := range c.countries {
		if _, ok := a.sums[country.Name]; !ok {
			names = append(names, country.Name)
		}
	}
	return names
}

// covered counts the congressional intervals that hold the exact answer.
func (c *Comparison) covered() int {
	const rounding = 0.005 // Sums are in cents.
	covered := 0
	for country, sum := range c.congressional.sums {
		if math.Abs(sum.value-c.exact.sums[country].value) <= sum.bound+rounding {
			covered++
		}
	}
	return covered
}

func whole(value float64) string { return text.Count(int64(math.Round(value))) }

func percent(share float64) string {
	if share >= 0.0995 {
		return fmt.Sprintf("%.0f%%", 100*share)
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}
