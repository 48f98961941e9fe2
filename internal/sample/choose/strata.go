package choose

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
)

const (
	// mostStrataColumns make 16 groupings. With more, each gets too little of the budget.
	mostStrataColumns = 4
	// strataDiskShare is the part of the space that strata may add. Each stores some tens of spare
	// rows, so a set of totals is a much cheaper way to count many groups.
	strataDiskShare = 0.25
	// finerWeight is that of a grouping by several of the strata's columns, which doubles its errors at
	// most. At equal weights their many small groups take most of the budget, though they are seldom
	// large enough for a usable estimate, and every query across the strata is the rougher for it.
	finerWeight = 0.25
)

// namedStrata estimates the strata that the Spec names.
func (d *decision) namedStrata() {
	d.strata = d.whole()
	for _, g := range d.Groups {
		d.strata = d.cross(d.strata, d.groupBy(g))
		if at := slices.IndexFunc(d.lattice.categories, func(c category) bool { return c.Name == g.Name }); at >= 0 {
			d.strataKeys |= 1 << at
		}
	}
}

// chooseStrata takes the combination of categories that protects most groups, among those that fit.
func (d *decision) chooseStrata() error {
	var err error
	if d.choosesAll() {
		d.strataKeys = d.bestStrata()
		d.strata = d.lattice.groups[d.strataKeys]
		err = d.noteStrata()
	}
	d.spent = d.sampleBytes(d.rows) + d.strataBytes(d.strata, d.rows)
	if reserve, err := catalog.ParseSize(d.given.Reserve); err == nil {
		d.spent += max(0, float64(reserve.Budget(int64(d.Rows)))*d.storedRow()-d.sampleBytes(d.rows))
	}
	return err
}

func (d *decision) bestStrata() (best keySet) {
	bestScore := 0.0
	for keys := range keySet(1 << len(d.lattice.categories)) {
		g, known := d.lattice.groups[keys]
		if !known || keys.size() > mostStrataColumns || rowsPerStratum*g.count > d.rows || d.strataBytes(g, d.rows) > strataDiskShare*d.disk() {
			continue
		}
		score := 0.0
		for _, c := range d.lattice.members(keys) {
			// A uniform sample loses more groups of a column with more values. A few more decide nothing.
			score += c.weight * math.Ceil(math.Log10(c.groups.count))
		}
		if score > bestScore {
			best = keys
			bestScore = score
		}
	}
	return best
}

func (d *decision) noteStrata() error {
	others := ""
	if left := d.lattice.names(^d.strataKeys); len(left) > 0 {
		others = fmt.Sprintf(" The sample has no room to do that for %s.", list(left, "and"))
	}
	if d.strataKeys != 0 {
		d.Spec.GroupBy = d.lattice.names(d.strataKeys)
		d.note("group_by", strings.Join(d.Spec.GroupBy, ", "),
			fmt.Sprintf("Each of about %s groups gets rows of its own, so no estimate loses one.%s", about(d.strata.count), others))
		d.chooseGroupings()
		return nil
	}
	if d.given.Strategy != "" {
		return fmt.Errorf("the %s strategy needs grouping columns, and no column of %s has few enough values; name some with --group-by, or leave out --strategy",
			d.given.Strategy, d.Table)
	}
	d.Spec.Strategy = catalog.House
	d.note("strategy", string(catalog.House), "No column has few enough values to give each its own rows, so the sample is uniform.")
	d.Spec.Outliers = cmp.Or(d.given.Outliers, string(catalog.AutoOutliers))
	if d.given.Outliers == "" {
		d.note("outliers", d.Spec.Outliers, "Extreme rows are still taken whole where that helps.")
	}
	return nil
}

// chooseGroupings favours the whole table and single columns. A named strategy keeps its own groupings.
//
// A grouping's mean squared error goes with its groups over its rows, so the sum of those errors is
// least when rows go with the root of the groups.
func (d *decision) chooseGroupings() {
	columns := d.lattice.members(d.strataKeys)
	if len(columns) < 2 || d.given.Strategy != "" {
		return
	}
	most := 0.0
	for _, c := range columns {
		most = max(most, c.groups.count)
	}
	d.Spec.Groupings = []string{"()"}
	for _, c := range columns {
		weight := max(finerWeight, math.Round(10*math.Sqrt(c.groups.count/most))/10)
		d.Spec.Groupings = append(d.Spec.Groupings, fmt.Sprintf("%s: %g", c.Quoted, weight))
	}
	d.Spec.Groupings = append(d.Spec.Groupings, fmt.Sprintf("*: %g", finerWeight))
	d.note("groupings", strings.Join(d.Spec.Groupings, ", "),
		"Most estimates are by one of those columns or by none, and a column with fewer values needs fewer rows.")
}
