package estimate

import (
	"slices"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// A unit sample is one stratum whose draws are clusters: all the rows of one unit. Each unit is kept
// by its own chance p, as if it were one of countless draws. The variance of a total is then
// Σ y² (1 − p) / p², over the units' own totals y.
//
// That cannot show the units that were not kept and outweigh all that were. The sample's tails view
// says by how much they do, and a margin is added for them. They are taken to behave like the heaviest
// kept unit, only more so. The largest may fall into any group, and the others spread over all.
// The largest may also be like no kept unit, so each total is in doubt by at least its share of the table.

// countless is so many draws that their share in any group is lost in rounding, and few enough that
// three more are not.
const countless = 1e10

// unitStratum stands in for the strata view.
func unitStratum(units *plan.Units) SQL {
	own := unitColumns(units)
	return sqltree.Format("(SELECT {1} AS _gid, {2} AS _sf, {3} AS _sampled, {2} * {3} AS _population) AS _stratum",
		own["_gid"], own["_sf"], sqltree.Float(countless))
}

// unitColumns stands in for what a sampled row says of its place in the sample.
func unitColumns(units *plan.Units) map[string]SQL {
	return map[string]SQL{"_gid": sqltree.Int(0), "_row": sqltree.Expr(units.ID), "_sf": sqltree.Float(1 / units.Share)}
}

// countsUnits reports whether some count needs each unit's rows together.
func (s *sampleScan) countsUnits() bool {
	return slices.ContainsFunc(s.needs.Variables, func(v *aggregate.Variable) bool { return v.Once })
}

// weighs reports whether one unit can add more to a variable's totals than another.
func (s *sampleScan) weighs(v *aggregate.Variable) bool { return s.scan.Units != nil && !v.Once }

// heaviestUnits returns the most rows and the largest sum that one unit gives a group. They are
// aggregates over a cell's clusters, and with overCells over a group's cells.
func (s *sampleScan) heaviestUnits(overCells bool) (columns []Column) {
	add := func(v *aggregate.Variable, quantity string, ofCluster sqltree.Template) {
		value := v.Format(ofCluster)
		if overCells {
			value = v.Column(quantity)
		}
		columns = append(columns, column(v.Name(quantity), "coalesce(max({1}), 0)", value))
	}
	for _, v := range s.errorVariables {
		if !s.weighs(v) {
			continue
		}
		// Where each unit has one row, a heavy one has no more.
		add(v, "top_m", "greatest({m} - 1, 0)")
		if v.Residuals {
			add(v, "top_s", "abs({s})")
		}
	}
	return columns
}

// unseenColumns returns what the unseen heavy units may add to a group's count, and to its sum.
func (s *sampleScan) unseenColumns(v *aggregate.Variable) []Column {
	if !s.weighs(v) {
		return nil
	}
	ofCount := s.unseen(v.Column("top_m"), nil, false, false)
	if s.scan.Units.Raw {
		ofCount = v.Format("greatest({1}, {count} * {2})", ofCount, tail(s.scan, "_shortfall", nil))
	}
	columns := []Column{{Name: v.Name("unseen_m"), SQL: ofCount}}
	if v.Residuals {
		read := s.scan.Units.Columns
		// A derived value is a product of deviations, and grows with the square of a unit's size.
		ofSum := s.unseen(v.Column("top_s"), read, s.scan.Units.LevelsOff, v.Derived)
		columns = append(columns, Column{
			Name: v.Name("unseen_s"), SQL: v.Format("greatest({1}, abs({centre}) * {2}, abs({total}) * {3})", ofSum, ofCount, tail(s.scan, "_shortfall", read)),
		})
	}
	return columns
}

// unseen scales up the heaviest kept unit's part by the tails of the row count and of some columns.
func (s *sampleScan) unseen(top SQL, columns []string, levelsOff, squared bool) SQL {
	largest, all := tails(s.scan, columns)
	if levelsOff { // By Heaps' law, distinct values grow about as the root of the rows, and the calendar's more slowly.
		largest = sqltree.Format("sqrt({1})", largest)
		all = sqltree.Format("sqrt({1})", all)
	}
	if squared {
		largest = sqltree.Format("{1} ^ 2", largest)
	}
	return sqltree.Format("greatest(max({1}) OVER () * {2}, {1} * {3})", top, largest, all)
}

// unseenRatio returns aggregate.Setting.Unseen.
func unseenRatio(scan *plan.Scan) SQL {
	if scan.Units == nil {
		return SQL{}
	}
	largest, all := tails(scan, nil)
	return sqltree.Format("greatest({1}, {2})", largest, all)
}

// tails returns how many times the largest unseen unit outweighs the heaviest kept one, and how many
// times all unseen ones do. That is by the count of rows, or by one of some columns if that is more.
func tails(scan *plan.Scan, columns []string) (largest, all SQL) {
	if scan.Units.Pooled {
		return tail(scan, "greatest(_largest, _nulls)", columns), tail(scan, "_unseen", columns)
	}
	return tail(scan, "_largest", columns), tail(scan, "_unseen", columns)
}

// tail returns the greatest value that the tails view gives for the count of rows and for some columns.
func tail(scan *plan.Scan, value sqltree.Template, columns []string) SQL {
	names := make([]SQL, len(columns))
	for i, name := range columns {
		names[i] = sqltree.Literal(name)
	}
	return sqltree.Format("(SELECT max({1}) FROM {2} WHERE _column IS NULL{3})", sqltree.Format(value),
		sqltree.Name(scan.Sample.Schema(), scan.Units.TailsView()), sqltree.Clause(" OR _column IN ({1})", sqltree.List(names...)))
}

// unseenMargins returns what the unseen heavy units add to the half-width that some slopes give.
func (s *sampleScan) unseenMargins(slopes []slope) (margins []SQL) {
	for _, one := range slopes {
		v := one.Moment.Variable
		hasSum := slices.ContainsFunc(slopes, func(other slope) bool { return other.Moment == aggregate.Moment{Variable: v, Residual: true} })
		switch {
		case !s.weighs(v):
		case one.Moment.Residual:
			margins = append(margins, v.Format("abs({1}) * {unseen_s}", one.Derivative))
		case !hasSum:
			margins = append(margins, v.Format("abs({1}) * {unseen_m}", one.Derivative))
		}
	}
	return margins
}
