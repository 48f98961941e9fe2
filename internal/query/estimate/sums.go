package estimate

import (
	"slices"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// strataSteps returns _strata, with what the cells need to know of their strata, or nothing if they need not.
//
//	_n           n, the stratum's sampled rows
//	_var_weight  sf (sf − 1), what a row of variance 1 adds to the variance of a total
//	_cov_weight  N (N − n) / (n (n − 1))
func (s *sampleScan) strataSteps() []Step {
	if !s.joinsStrata() {
		return nil
	}
	step := Step{Name: "_strata", Columns: plain("_gid"), From: strataView(s.scan), Where: strataWhere(s.scan, "_sampled > 0"), Fenced: true}
	if s.looksUpStrata() {
		step.Materialized = true
		step.OrderBy = sqltree.Name("_gid")
	}
	add := func(columns ...Column) { step.Columns = append(step.Columns, columns...) }
	if !s.rowsHaveScale() {
		add(plain("_sf")...)
	}
	for i, key := range s.scan.KeysOnStrata {
		if s.keysFromStrata() {
			add(Column{Name: KeyName(i), SQL: sqltree.Expr(key)})
		}
	}
	if !s.needsSpread {
		return []Step{step}
	}
	if s.needs.Pairs != nil {
		add(column("_var_weight", "_sf * (_sf - 1)"))
	}
	if s.needs.Pairs != nil && !s.pooled {
		s.ofStratum(sampledRows)
		add(column("_cov_weight", "_population * (_sf - 1) / nullif(_sampled - 1, 0)"))
	}
	add(slices.Concat(s.ofStrata, s.needs.Ranges)...)
	if s.reachesByWindow() || s.needs.Ranges != nil {
		step.Window = s.reachWindows()
	}
	if s.ofAll != nil {
		return []Step{step, {Name: "_reach", Materialized: true, Columns: s.ofAll, From: sqltree.Name(step.Name)}}
	}
	return []Step{step}
}

var sampledRows = column("_n", "_sampled::float8")

// seesAllStrata reports whether the strata that had no matching row are kept.
func (s *sampleScan) seesAllStrata() bool { return s.keysFromStrata() || hasGrandTotal(s.grouping) }

// scaledSteps gives the cells their strata. A join for that is a FULL JOIN even where an inner one would do:
// behind a filter the planner may expect one cell, and it is the one kind that cannot be a nested loop.
func (s *sampleScan) scaledSteps() (steps []Step) {
	step := Step{Name: "_scaled", Star: true, From: sqltree.Name("_cells")}
	if s.cellsLookUp() {
		steps = s.lookUpSteps("_cells", "_cells_weighted", s.cellLookups()...)
		step.From = sqltree.Name(lastName(steps))
	} else if s.joinsStrata() {
		step.From = sqltree.Format("_cells FULL JOIN _strata USING (_gid)")
	}
	group := keyNames(s.grouping)
	if s.grouping.Sets != nil {
		group = append(group, "_set")
		step.Columns = append(step.Columns, column("_mask", "coalesce(_set, {1})", sqltree.Int(Mask(s.grouping, nil))))
	}
	if !s.seesAllStrata() {
		step.Where = sqltree.Format("num_nulls(_matched) = 0")
	} else if s.grouping.Sets != nil {
		step.From = sqltree.Format("(SELECT) AS _one LEFT JOIN {1} ON true", step.From)
	}
	if means := s.cellMeans(); means != nil {
		step.Columns = append(step.Columns, means...)
		step.Window = sqltree.Format("_group AS ({1})", partitionBy(sqltree.Names(group)))
	}
	return append(steps, step)
}

// cellMeans gives each cell its group's centres, if the covariances need them.
func (s *sampleScan) cellMeans() (means []Column) {
	for _, v := range s.needs.Variables {
		switch {
		case !v.Residuals || !s.centresCells():
		case s.oneCellPerGroup():
			means = append(means, Column{Name: v.Name("centre"), SQL: v.Format("{s} / nullif({m}, 0)")})
		default:
			means = append(means, Column{Name: v.Name("centre"), SQL: s.centreOf(v, sqltree.Format(" OVER _group"))})
		}
	}
	return means
}

// summedStep adds each group up over its cells.
func (s *sampleScan) summedStep(covariances []Column) Step {
	step := Step{
		Name: "_summed", Materialized: true, Columns: plain(s.groupColumns()...),
		From: sqltree.Name("_scaled"), GroupBy: sqltree.Names(s.groupColumns()),
	}
	if s.grouping.Sets == nil && len(s.scan.Keys) > 0 && s.seesAllStrata() {
		step.Having = sqltree.Format("sum(_matched) > 0")
	}
	add := func(columns ...Column) { step.Columns = append(step.Columns, columns...) }
	add(column("_whole", "coalesce(max(_sf), 1) = 1"))
	if s.needsSpread {
		add(column("_matched", "coalesce(sum(_matched){1}, 0)", s.leftToChance()))
	}
	for _, c := range s.needs.Carried {
		add(column(c.Name, c.Combine, sqltree.Name(c.Name)))
	}
	for _, c := range s.needs.Ranges {
		add(Column{Name: c.Name, SQL: s.carried(sqltree.Name(c.Name))})
	}
	for _, c := range s.needs.Gathered {
		if !s.pooled {
			c.SQL = sqltree.Format("max({1})", sqltree.Name(c.Name))
		}
		add(c)
	}
	for _, v := range s.needs.Variables {
		add(s.totalsOf(v)...)
	}
	add(slices.Concat(covariances, s.boundSums(), s.censusSums(), s.heaviestUnits(true), s.ofGroups)...)
	return step
}

// leftToChance keeps outliers out of an aggregate over cells. They are always seen, and so say
// nothing of how well their group is.
func (s *sampleScan) leftToChance() SQL {
	if !s.needs.Banded {
		return SQL{}
	}
	return sqltree.Format(" FILTER (WHERE _sf > 1)")
}

func (s *sampleScan) totalsOf(v *aggregate.Variable) []Column {
	count, total := s.scaled(v)
	columns := []Column{column(v.Name("count"), "coalesce(sum({1}), 0)", count)}
	if v.Summed {
		columns = append(columns, column(v.Name("total"), "sum({1})", total))
	}
	if v.Summed && aggregate.IsTime(v.Type) {
		// Scaling each cell's interval keeps months, days and seconds apart.
		columns = append(columns, column(v.Name("sum"), "sum(CASE _sf WHEN 1 THEN {1} ELSE {1} * _sf END)", v.Column("exact_s")))
	} else if v.Summed && !aggregate.IsFloat(v.Type) {
		columns = append(columns, column(v.Name("sum"), "sum({1})", v.Column("exact_s")))
	}
	if v.Residuals {
		columns = append(columns, Column{Name: v.Name("mean"), SQL: s.meanOf(v, SQL{})}, Column{Name: v.Name("centre"), SQL: s.centreOf(v, SQL{})})
	}
	return columns
}

// scaled returns what a cell adds to a variable's count and to its total.
func (s *sampleScan) scaled(v *aggregate.Variable) (count, total SQL) {
	if s.scalesEachRow() {
		return v.Column("scaled_m"), v.Column("scaled_s")
	}
	return v.Format("_sf * {m}"), v.Format("_sf * {s}")
}

// meanOf returns a variable's mean as an aggregate over a group's cells, or over a window of them.
func (s *sampleScan) meanOf(v *aggregate.Variable, over SQL) SQL {
	count, total := s.scaled(v)
	return sqltree.Format("(sum({1}){3} / nullif(sum({2}){3}, 0))", total, count, over)
}

// centreOf is meanOf for the value that residuals are taken from. Outliers can draw the mean far from
// every row that is left to chance, so where there are any, it is the mean of just those rows.
func (s *sampleScan) centreOf(v *aggregate.Variable, over SQL) SQL {
	if !s.needs.Banded {
		return s.meanOf(v, over)
	}
	return v.Format("coalesce(sum(_var_weight * {s}){1} / nullif(sum(_var_weight * {m}){1}, 0), {2})", over, s.meanOf(v, over))
}
