package estimate

import (
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// The covariances that errors are computed from: a group's own, raised by what floor.go adds.

func extra(m aggregate.Moment) SQL { return sqltree.Name("_extra_" + m.String()) }

// raised returns a moment's variance with its extra.
func (s *sampleScan) raised(m aggregate.Moment) SQL {
	own := aggregate.Pair{A: m, B: m}.Own()
	if !s.bound.floors {
		return own
	}
	if m.Residual && s.lifts(m.Variable) {
		return m.Variable.Format("({1} + {extra_e} + {extra_c} * {lift} * {lift})", own)
	}
	return sqltree.Format("({1} + {2})", own, extra(m))
}

// covariance returns a pair's covariance with what the auto bound adds.
func (s *sampleScan) covariance(p aggregate.Pair) SQL {
	a, b := p.A.Variable, p.B.Variable
	switch {
	case p.A == p.B:
		return s.raised(p.A)
	case !s.bound.floors:
		return p.Own()
	case p.A.Residual && !p.B.Residual:
		return s.mixedCovariance(p, a, b)
	case p.B.Residual && !p.A.Residual:
		return s.mixedCovariance(p, b, a)
	case p.A.Residual:
		return s.residualCovariance(p)
	case !a.Open || !b.Open:
		return p.Own()
	case missTogether(a, b):
		return sqltree.Format("{1} + sqrt({2}) * sqrt({3})", p.Own(), extra(p.A), extra(p.B))
	}
	// Two counts that agree in the sample may differ in the table, so their difference keeps the variance of two rows.
	return s.ifAuto(floorScope(a).Format("least({1}, ({2} + {3}) / 2 - {row_weight} * _reach_weight / nullif(_reach_weight + 3 * {row_weight}, 0))",
		p.Own(), s.raised(p.A), s.raised(p.B)), p.Own())
}

// missTogether reports whether the rows that one variable's count may have missed are missing from the other's too.
func missTogether(a, b *aggregate.Variable) bool {
	return a == b || sqltree.Equal(a.Filter, b.Filter) && !a.Counted && !b.Counted
}

// mixedCovariance is for one variable's residuals and the count of another, or its own.
func (s *sampleScan) mixedCovariance(p aggregate.Pair, residuals, rows *aggregate.Variable) SQL {
	if !s.lifts(residuals) || !missTogether(residuals, rows) {
		return p.Own()
	}
	return residuals.Format("{1} + {lift} * sqrt({extra_c}) * sqrt({2})", p.Own(), rows.Column("extra_c"))
}

// isLinear reports whether two variables are linear functions of one value, in the same rows.
func isLinear(a, b *aggregate.Variable) bool {
	return a.Profile != nil && b.Profile != nil && a.Profile.Base != "" && a.Profile.Base == b.Profile.Base && sqltree.Equal(a.Filter, b.Filter)
}

// ifAuto picks a value by the bound, where the reader's settings decide that.
func (s *sampleScan) ifAuto(auto, textbook SQL) SQL {
	if !s.bound.options.FromSettings {
		return auto
	}
	return sqltree.Format("CASE WHEN {1} THEN {2} ELSE {3} END", s.bound.isAuto, auto, textbook)
}

// residualCovariance takes two extras to be as correlated as the sampled values are, so that they
// cancel in a ratio as those do. But unless one value is a linear function of the other, m rows
// cannot show a correlation above 1 − 1/m.
func (s *sampleScan) residualCovariance(p aggregate.Pair) SQL {
	ownA := aggregate.Pair{A: p.A, B: p.A}.Own()
	ownB := aggregate.Pair{A: p.B, B: p.B}.Own()
	covariance := sqltree.Format("{1} + coalesce(greatest(-1, least(1, {1} / nullif(sqrt(abs({2})) * sqrt(abs({3})), 0))) * sign({2} * sign({3})), 0) * sqrt({4}) * sqrt({5})",
		p.Own(), ownA, ownB, extra(p.A), extra(p.B))
	if a, b := p.A.Variable, p.B.Variable; s.lifts(a) && s.lifts(b) && missTogether(a, b) {
		covariance = sqltree.Format("{1} + {2} * {3}", covariance, a.Format("{lift} * sqrt({extra_c})"), b.Format("{lift} * sqrt({extra_c})"))
	}
	if isLinear(p.A.Variable, p.B.Variable) {
		return covariance
	}
	most := sqltree.Format("(1 - 1 / (least({1}, {2}) + 1)) * sqrt(abs({3})) * sqrt(abs({4}))",
		p.A.Variable.Column("df"), p.B.Variable.Column("df"), s.raised(p.A), s.raised(p.B))
	return s.ifAuto(sqltree.Format("greatest(-{1}, least({1}, {2}))", most, covariance), p.Own())
}
