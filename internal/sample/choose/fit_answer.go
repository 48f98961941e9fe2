package choose

import (
	"cmp"
	"slices"
)

// answer follows the planner: totals, then the sample, then its reserve.
func (d *fitting) answer(q Query) Answer {
	if a, ok := d.fromTotals(q.Totals); ok {
		return a
	}
	a, ok := d.estimate(q)
	if q.Beside != nil {
		part, kept := d.fromTotals(q.Beside)
		a.Sets = part.Sets
		a.Cells = part.Cells
		a.Cut = part.Cut
		ok = ok && kept
	}
	if !ok {
		return Answer{Source: FromTable}
	}
	return a
}

// estimate returns what the samples would do for a query that had the totals beside them.
func (d *fitting) estimate(q Query) (Answer, bool) {
	a := Answer{Source: FromUnit, Unit: q.Unit, UnitPercent: d.units[q.Unit]}
	switch {
	case a.UnitPercent < q.UnitPercent:
		return a, false
	case q.Rows == 0:
	case q.Rows <= d.rows:
		a.Source = FromSample
		a.Tier = d.rows
		a.Rows = d.rows
	case q.WideRows <= d.wide && q.TellingRows <= d.rows:
		a.Source = FromReserve
		a.Tier = d.wide
		a.Rows = d.rows + d.wide
	default:
		return a, false
	}
	a.Rows += d.unitRows(a.UnitPercent)
	a.worth = estimateShare * d.worth(cellsPerSampledRow*a.Rows)
	return a, a.Rows <= q.MostRows
}

func (d *fitting) fromTotals(totals *Placed) (Answer, bool) {
	if !d.hasTotalsFor(totals) {
		return Answer{}, false
	}
	a := Answer{Source: FromStrata, Cut: totals.cut}
	for _, p := range totals.places {
		fits := slices.DeleteFunc(slices.Clone(d.sets), func(k kept) bool { return !k.answers(p) })
		switch {
		case len(fits) > 0:
			smallest := slices.MinFunc(fits, func(a, b kept) int { return cmp.Compare(a.cells, b.cells) })
			a.Source = FromSets
			a.Sets = append(a.Sets, d.over(smallest.time).text(smallest.node))
			a.Cells += smallest.cells
		case !p.Extremes && (node{keys: d.strataKeys}).covers(p.node):
			a.Cells += d.strata.count
		default:
			return Answer{}, false
		}
	}
	if a.worth = d.worth(a.Cells); a.Source == FromStrata {
		a.worth *= strataShare
	}
	return a, true
}
