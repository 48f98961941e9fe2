package estimate

import (
	"slices"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// Where the groups cut across the strata, a cell has only a row or two, and forming the cells costs
// more than all the rest. The rows are then pooled: each is summed straight into its group, as if it
// were a cell. With w = sf (sf − 1), and W = Σ w n over the group's reach:
//
//	variance = (Σ w y² − (Σ w y)² / W) / (1 − Σ w² n / W²)
//
// The second term stands for Σ w s²/n over the cells. By the Cauchy-Schwarz inequality it is no more
// than that, and it is the same if y has one mean in all strata. So the variance errs on the wide
// side, by what the strata would have explained. The divisor is (n − 1)/n for a single stratum.

// choosePooling must follow the last halfWidth. With no covariance to estimate, pooling changes no number.
func (s *sampleScan) choosePooling() {
	switch {
	case !s.fastest || s.scan.FansOut || s.grouping.Sets != nil || s.needs.Windows != nil:
	case s.needs.Pairs == nil:
		s.pooled = s.scan.Scattered || s.needs.Gathered != nil
	default:
		s.pooled = s.scan.Scattered && s.bound.alwaysAuto()
	}
}

// pooledSteps returns the steps from the rows to _scaled, in which each row has the columns of a cell.
func (s *sampleScan) pooledSteps() (steps []Step) {
	weighted := Step{Name: "_weighted", Star: true, From: sqltree.Name(RowsStep), Fenced: true}
	if s.joinsStrata() {
		both := s.lookUpSteps(RowsStep, weighted.Name, s.cellLookups()...)
		steps = both[:1]
		weighted = both[1]
	}
	// The server merges this step into the next, and so computes equal sums of its constants once.
	scaled := Step{Name: "_scaled", Star: true, From: sqltree.Name(weighted.Name), Columns: []Column{column("_matched", "1::float8")}}
	for _, v := range s.needs.Variables {
		if v.InEveryRow() {
			scaled.Columns = append(scaled.Columns, column(v.Name("m"), "1::float8"))
		} else {
			weighted.Columns = append(weighted.Columns, column(v.Name("m"), "CASE WHEN {1} IS NOT NULL THEN 1::float8 END", presence(v)))
		}
		if v.Summed {
			weighted.Columns = append(weighted.Columns, Column{Name: v.Name("s"), SQL: v.Float()})
		}
		switch {
		case v.Summed && v.Copy != nil:
			scaled.Columns = append(scaled.Columns, Column{Name: v.Name("exact_s"), SQL: v.Format("CASE WHEN _sf = 1 THEN {v} END")})
		case v.Summed && !aggregate.IsFloat(v.Type):
			scaled.Columns = append(scaled.Columns, Column{Name: v.Name("exact_s"), SQL: v.Exact()})
		}
	}
	return append(steps, weighted, scaled)
}

// presence returns the cheapest column of a row that is NULL when the variable is.
func presence(v *aggregate.Variable) SQL {
	if v.Copy != nil {
		return v.Float()
	}
	return v.Exact()
}

// pooledSums returns the aggregates over a group's rows that covariedStep reads.
func (s *sampleScan) pooledSums() (sums []Column) {
	weight := map[string]Column{"weight": {Name: "_stratum_weight", SQL: s.reachWeight()}, "w": column("_stratum_w", "(_sf * (_sf - 1))")}
	s.overReach("_reach_weight", "sum({weight}){over}", weight)
	s.overReach("_reach_overlap", "sum({weight} * {w}){over}", weight)
	for _, pair := range s.needs.Pairs {
		for _, m := range []aggregate.Moment{pair.A, pair.B} {
			sum := Column{Name: weightedName(m), SQL: s.weightedSum(m, m.Variable)}
			if !slices.ContainsFunc(sums, func(known Column) bool { return known.Name == sum.Name }) {
				sums = append(sums, sum)
			}
		}
		sums = append(sums, Column{Name: pair.Name("products"), SQL: s.weightedProducts(pair)})
	}
	return sums
}

func weightedName(m aggregate.Moment) string { return "_weighted_" + m.String() }

// covariedStep gives each group its own covariances. They are 0 where the reach has at most one sampled row left to chance.
func (s *sampleScan) covariedStep(from string) Step {
	step := Step{Name: "_covaried", Star: true, From: sqltree.Name(from), Fenced: true}
	for _, pair := range s.needs.Pairs {
		step.Columns = append(step.Columns, column(pair.Name("own"), `CASE WHEN _reach_overlap < 0.999999 * _reach_weight * _reach_weight
               THEN ({1} - {2} / _reach_weight * {3}) / (1 - _reach_overlap / _reach_weight / _reach_weight) ELSE 0 END`,
			sqltree.Name(pair.Name("products")), sqltree.Name(weightedName(pair.A)), sqltree.Name(weightedName(pair.B))))
	}
	return step
}

// overRows returns Σ w times some factors over a group's rows.
func overRows(factors ...SQL) SQL {
	return sqltree.Format("coalesce(sum(_var_weight * {1}), 0)", product(factors...))
}

// weightedSum returns Σ w y for a moment, over the rows that also have another variable.
func (s *sampleScan) weightedSum(m aggregate.Moment, other *aggregate.Variable) SQL {
	v := m.Variable
	also := aggregate.One
	if !v.IsPartOf(other) {
		also = other.Column("m")
	}
	rows := overRows(v.Column("m"), also)
	if !m.Residual {
		return rows
	}
	return sqltree.Format("({1} - coalesce({2} * {3}, 0))", overRows(v.Column("s"), also), s.centreOf(v, SQL{}), rows)
}

// crossResiduals is uncentred for two variables: Σ w (x − {centre_x})(y − {centre_y}).
const crossResiduals sqltree.Template = `coalesce(CASE WHEN {1} < 1e-11 * abs({centre_x} * {centre_y})
               THEN {both} * (covar_pop({x}, {y}) + (regr_avgy({x}, {y}) - {centre_x}) * (regr_avgx({x}, {y}) - {centre_y}))
               ELSE {xy} - {centre_x} * {y_in_x} - {centre_y} * {x_residuals} END, 0)`

// crossSpread is the product of their plain root mean squares about the centres.
const crossSpread sqltree.Template = `sqrt(regr_syy({x}, {y}) / regr_count({x}, {y}) + (regr_avgy({x}, {y}) - {centre_x}) ^ 2)
               * sqrt(regr_sxx({x}, {y}) / regr_count({x}, {y}) + (regr_avgx({x}, {y}) - {centre_y}) ^ 2)`

// weightedProducts returns Σ w y y′ for a pair.
func (s *sampleScan) weightedProducts(p aggregate.Pair) SQL {
	x, y := p.A.Variable, p.B.Variable
	switch {
	case !p.B.Residual && (p.A.Residual || !y.IsPartOf(x)):
		return s.weightedSum(p.A, y)
	case !p.A.Residual:
		return s.weightedSum(p.B, x)
	case x == y:
		value := x.Column("s")
		return uncentred(overRows(value, value), overRows(value), overRows(x.Column("m")), s.centreOf(x, SQL{}), value, SQL{})
	}
	terms := map[string]SQL{
		"x": x.Column("s"), "centre_x": s.centreOf(x, SQL{}),
		"y": y.Column("s"), "centre_y": s.centreOf(y, SQL{}),
		"both": overRows(x.Column("m"), y.Column("m")), "xy": overRows(x.Column("s"), y.Column("s")),
		"y_in_x": overRows(y.Column("s"), x.Column("m")), "x_residuals": s.weightedSum(p.A, y),
	}
	in := sqltree.Scope(func(name string) SQL { return terms[name] })
	return in.Format(crossResiduals, in.Format(crossSpread))
}
