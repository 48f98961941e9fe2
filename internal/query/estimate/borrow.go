package estimate

import (
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// The auto bound. A small group usually misses the tail of the distribution, so its own variance is
// too low just when its estimate is. It therefore borrows: its variance per row is raised toward that
// of all groups, the pool, as if 30 of their rows had joined it, and is never lowered.
// docs/error-bounds.md gives the reasons; the coverage benchmark chose the constants.

// borrowStep is one step of the borrowing. It has the same columns for each variable.
type borrowStep struct {
	Step
	pooled   bool
	formulas []formula
}

// formula is a column for the variables that pass a test. Beside a variable's own columns it may read:
//
//	{own_rows}, {own_residuals}  the variances of its two totals
//	{if_auto}                    a factor that is 0 unless the reader's settings ask for the auto bound
type formula struct {
	quantity string
	applies  func(*aggregate.Variable) bool
	sql      sqltree.Template
}

func ofRows(v *aggregate.Variable) bool       { return v.Rows }
func ofResiduals(v *aggregate.Variable) bool  { return v.Residuals }
func ofRowsOrOpen(v *aggregate.Variable) bool { return v.Rows || v.Open }
func ofOpen(v *aggregate.Variable) bool       { return v.Open }
func ofClosed(v *aggregate.Variable) bool     { return !v.Open }

var borrowing = []borrowStep{
	{Step: Step{Name: "_spread", Fenced: true}, formulas: []formula{
		{"seen", ofRowsOrOpen, "sign({var_weight}) * ({df} + 1)"},
		{"pool_weight", ofResiduals, "sqrt({df})"},
		// The group's variance per row, or NULL if it shows none beyond rounding error.
		{"var", ofResiduals, `CASE WHEN {df} > 0.01 AND {own_residuals} < 'Infinity' AND {own_residuals} > 1e-28 * {mean} * {mean} * {var_weight}
                THEN {own_residuals} / {var_weight} END`},
	}},
	{Step: Step{Name: "_typical"}, pooled: true, formulas: []formula{
		// Where no row came from a partly sampled stratum and some might have, the weight is that of up to two.
		{"full_weight", ofOpen, `CASE WHEN {var_weight} > 0 THEN {var_weight} ELSE _max_sf * (_max_sf - 1)
               * least(2, greatest(_matched, 1) * (sum({seen}) OVER _pool + 2) / greatest(sum(_matched) OVER _pool, 1)) END`},
		{"full_weight", ofClosed, "{var_weight}"},
		{"pool_seen", ofRowsOrOpen, "sum({seen}) OVER _pool"},
		// The variance per row of whether a row belongs to its group.
		{"membership_var", ofRows, "sum({seen} * {own_rows} / nullif({var_weight}, 0)) OVER _pool"},
		{"pool_df", ofResiduals, "sum({df}) OVER _pool"},
		{"pool_size", ofResiduals, "count({var}) OVER _pool"},
		{"pool_weights", ofResiduals, "sum({pool_weight} * sign({var})) OVER _pool"},
		{"mean_log_var", ofResiduals, "sum({pool_weight} * ln({var})) OVER _pool / sum({pool_weight} * sign({var})) OVER _pool"},
		{"log_var_squares", ofResiduals, "sum({pool_weight} * ln({var}) ^ 2) OVER _pool"},
		// The typical share of variance in the mean square, which is high where tails are long.
		{"skew", ofResiduals, "coalesce(sum({df} * {var} / ({var} + {mean} * {mean})) OVER _pool / sum({df}) OVER _pool, 0)"},
		{"nonzero", ofResiduals, "bool_or({mean} <> 0) OVER _pool"},
	}},
	{Step: Step{Name: "_compared", Materialized: true}, formulas: []formula{
		// 1 for a group on a scale of its own, which can borrow only the shape of the others. For the
		// rest it rises from 0 to 1 as all groups' variances scatter more than a heavy tail explains.
		{"heterogeneity", ofResiduals, `CASE WHEN abs(ln({var}) - {mean_log_var}) * {pool_weight} > 5 * {pool_weight} + 8 THEN 1
                ELSE least(1, greatest(0, ({log_var_squares} - {pool_weights} * {mean_log_var} * {mean_log_var})
                                          / (2 * {pool_weights} + 8 * {pool_size}) - 1)) END`},
	}},
	// Two guesses at the group's variance per row: the pool's at the group's scale, and one from its mean.
	{Step: Step{Name: "_pooled"}, pooled: true, formulas: []formula{
		{"by_level", ofResiduals, `coalesce(exp({heterogeneity} * coalesce(ln({var}) - {mean_log_var}, 0))
               * sum({df} * {var} / exp({heterogeneity} * (ln({var}) - {mean_log_var}))) OVER _pool / {pool_df}, 0)`},
		{"by_shape", ofResiduals, "{mean} * {mean} * {skew} / greatest(1 - {skew}, 0.2)"},
	}},
	// What the variances of the row count and of the residuals gain. Behind a filter, the pool as a
	// whole gains two rows that went the other way, and a count a margin for its skew. The residuals
	// gain a margin for the tail that nobody could lend, where the group is apart or is most of the pool.
	{Step: Step{Name: "_borrowed", Materialized: true}, formulas: []formula{
		{"extra_c", ofRows, `CASE WHEN {var_weight} = 0 THEN {full_weight} ELSE
               30 / (30 + {df}) * greatest(0, {full_weight} * {membership_var} / {pool_seen} - {own_rows}){open_rows} END{if_auto}`},
		{"extra_e", ofResiduals, `greatest(0, ({own_residuals} + 30 / (30 + {df}) * greatest(0, {full_weight} * CASE
                   WHEN {var} > 0 THEN greatest({by_level}, {heterogeneity} * least({by_shape}, 10 * {by_level}))
                   WHEN {mean} <> 0 THEN greatest((1 - {heterogeneity}) * {by_level}, {heterogeneity} * {by_shape})
                   ELSE {by_level} END - {own_residuals}))
               * (1 + (1 + 9 * greatest({heterogeneity}, {df} / nullif({pool_df}, 0))) * least({skew}, 0.4) / sqrt({df} + 1))
               {open_residuals} - {own_residuals}){if_auto}`},
		// NULL where all values agree, which says little of the rest unless they are many and not just zeros.
		{"freedom", ofResiduals, `CASE WHEN {informative}
                THEN {df} + least(30 * (1 - {heterogeneity}) + 3 * {df} * {heterogeneity}, {pool_df} - {df}) END`},
		{"freedom", func(v *aggregate.Variable) bool { return !v.Residuals }, "{df} + 30"},
	}},
}

// borrowScope gives the meaning of the holes in a variable's formulas.
func (s *sampleScan) borrowScope(v *aggregate.Variable) sqltree.Scope {
	when := func(condition bool, template sqltree.Template, args ...SQL) SQL {
		if !condition {
			return SQL{}
		}
		return s.borrowScope(v).Format(template, args...)
	}
	return func(name string) SQL {
		switch name {
		case "own_rows", "own_residuals":
			moment := aggregate.Moment{Variable: v, Residual: name == "own_residuals"}
			return aggregate.Pair{A: moment, B: moment}.Own()
		case "if_auto":
			return when(s.bound.options.FromSettings, " * {1}::int", s.bound.isAuto)
		case "open_rows":
			return when(v.Open, " + 0.2 * {own_rows} / sqrt({seen}) + 2 * {full_weight} / {pool_seen}")
		case "open_residuals":
			return when(v.Open, "+ 2 * {full_weight} * coalesce({between}, 0) / greatest({pool_seen}, 1)")
		case "informative":
			return when(!v.Constant, "{pool_size} > 0 OR {full_weight} = 0 OR {pool_df} >= 30 AND {nonzero}").Or(always)
		}
		return v.Column(name)
	}
}

func (s *sampleScan) borrowSteps() []Step {
	pool := sqltree.Format("_pool AS ()")
	if s.grouping.Sets != nil {
		pool = sqltree.Format("_pool AS (PARTITION BY _mask)")
	}
	var steps []Step
	from := "_summed"
	for _, next := range borrowing {
		step := next.Step
		step.Star = true
		step.From = sqltree.Name(from)
		if next.pooled {
			step.Window = pool
		}
		for _, v := range s.errorVariables {
			for _, f := range next.formulas {
				if f.applies(v) {
					step.Columns = append(step.Columns, Column{Name: v.Name(f.quantity), SQL: s.borrowScope(v).Format(f.sql)})
				}
			}
		}
		steps = append(steps, step)
		from = step.Name
	}
	for _, pair := range s.errorPairs {
		if alike(pair) {
			steps[1].Columns = append(steps[1].Columns, Column{Name: pair.Name("rho"), SQL: correlation(pair)})
		}
	}
	return steps
}

// alike reports whether a pair's moments are of one kind but of two variables, as in a ratio of sums.
func alike(p aggregate.Pair) bool { return crosses(p) && p.A.Residual == p.B.Residual }

// correlation returns a pair's correlation over the pool. Where that shows none, two counts behind
// one filter are taken to move together, and anything else to be unrelated.
func correlation(p aggregate.Pair) SQL {
	a, b := aggregate.Pair{A: p.A, B: p.A}.Own(), aggregate.Pair{A: p.B, B: p.B}.Own()
	otherwise := sqltree.Int(0)
	if !p.A.Residual && sqltree.Equal(p.A.Variable.Filter, p.B.Variable.Filter) {
		otherwise = aggregate.One
	}
	shown := sqltree.Format("FILTER (WHERE least({1}, {2}) > 0 AND greatest({1}, {2}) < 'Infinity') OVER _pool", a, b)
	return sqltree.Format("coalesce(sum(_matched * {1} / sqrt({2}) / sqrt({3})) {4} / sum(_matched) {4}, {5})", p.Own(), a, b, shown, otherwise)
}

// borrowedCovariance adds to a group's own covariance what the auto bound borrows. What two
// variables borrow is as correlated as they are, so that it cancels in a ratio as their own does.
func (s *sampleScan) borrowedCovariance(p aggregate.Pair) SQL {
	extraA, extraB := sqltree.Name("_extra_"+p.A.String()), sqltree.Name("_extra_"+p.B.String())
	switch {
	case s.bound.borrows && p.A == p.B:
		return sqltree.Format("{1} + {2}", p.Own(), extraA)
	case s.bound.borrows && alike(p):
		return sqltree.Format("{1} + {2} * sqrt({3}) * sqrt({4})", p.Own(), sqltree.Name(p.Name("rho")), extraA, extraB)
	}
	return p.Own()
}
