package choose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
)

const (
	// leastMoments columns have totals however long they take, since few charts only count.
	leastMoments = 2
	// mostMoments already make up three quarters of a cell, and each more leaves room for fewer sets.
	mostMoments = 6
	// leastReads is the time that those leave for sets: one over time, and one over categories.
	leastReads = 2
)

// chooseMoments picks the columns that get exact totals. It names no measure: that would move rows to
// the strata where one column varies, at the cost of every other, and outliers already take its tail.
func (d *decision) chooseMoments() {
	for _, e := range d.Measures {
		d.totalled = append(d.totalled, e.Type)
	}
	if !d.choosesAll() || len(d.given.Moments) > 0 {
		for _, e := range d.Moments {
			d.totalled = append(d.totalled, e.Type)
		}
		return
	}
	quantities := slices.DeleteFunc(slices.Clone(d.Columns), func(c Column) bool {
		constant := c.Distinct == 1 && d.groupBy(c).count == 1
		unshippable := c.Domain && d.Head // postgres_fdw ships no aggregate of a domain.
		return !d.isQuantity(c) || hasColumn(d.Measures, c) || constant || unshippable
	})
	ranks := map[string]int{}
	for _, c := range quantities {
		ranks[c.Name] = d.momentRank(c)
	}
	slices.SortStableFunc(quantities, func(a, b Column) int { return cmp.Compare(ranks[a.Name], ranks[b.Name]) })
	taken := 0
	for _, c := range quantities {
		with := costs{Facts: d.Facts, totalled: append(slices.Clip(d.totalled), c.Type)}
		if taken == mostMoments || len(d.totalled) >= leastMoments && with.readsLeft() < leastReads {
			break
		}
		d.totalled = with.totalled
		taken++
	}
	d.noteMoments(quantities[:taken], quantities[taken:])
}

// momentRank puts first the columns of many values, which no key of totals can stand in for, and last the
// integers of a few, which are often codes.
func (d *decision) momentRank(c Column) int {
	switch {
	case d.groupBy(c).count > mostQuantityValues:
		return 0
	case !c.Type.Integer():
		return 1
	}
	return 2
}

func (d *decision) noteMoments(taken, left []Column) {
	slices.SortFunc(taken, func(a, b Column) int { return cmp.Compare(a.Number, b.Number) })
	reason := "These numbers are not ids or codes. Their sums and means are exact wherever totals answer."
	d.Spec.Moments = quoted(taken)
	if len(taken) == 0 {
		reason = "No other column is a number to add up."
		d.Spec.Moments = []string{"none"}
	} else if len(left) > 0 {
		reason = fmt.Sprintf("Sums and means of these are exact wherever totals answer. Those of %s are estimated, since each column "+
			"slows the build and widens every cell; --moments names others.", list(quoted(left), "and"))
	}
	for i, name := range d.Spec.Moments {
		if name == "none" && len(taken) > 0 {
			d.Spec.Moments[i] = `"none"`
		}
	}
	d.note("moments", strings.Join(d.Spec.Moments, ", "), reason)
	if d.given.Strategy == catalog.Optimal && len(d.given.Measures) == 0 && len(taken) > 0 {
		d.Spec.Measures = quoted(taken[:1])
		d.note("measures", taken[0].Quoted, "The optimal strategy needs a measure, and this is the first of those numbers.")
	}
}
