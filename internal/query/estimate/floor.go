package estimate

import (
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// The auto bound. A sample that misses a tail has a low sum and a low variance together, so each
// group's variance is raised to a floor: the one that it would have if its rows looked like their
// strata, whose moments are exact. docs/error-bounds.md gives the reasons.
//
// A variable gains {extra_c} in the variance of its count, and {extra_e} in that of its residuals.

// rowWeight is the w of a row that the sample may have missed. That is like the rows that it found,
// but a few of those say little against the strata with the largest scale factor.
const rowWeight sqltree.Template = "greatest({var_weight} / ({df} + 1), _max_sf * (_max_sf - 1) / ({df} + 1) ^ 2)"

// doubtedCount draws the share of rows that pass toward a half, as if 2 more had passed and 2 more
// had not (Agresti and Coull). With n rows, p (1 − p) closes 1 − (n / (n + 4))² of its gap to 1/4.
const doubtedCount sqltree.Template = `greatest(0, _reach_spread / 4 - {own_rows})
               * (1 - (_reach_weight / nullif(_reach_weight + 3 * {row_weight}, 0)) ^ 2)`

// rescale is the floor's factor for rows that plainly are not like their strata. Rows above the
// strata's mean are taken to vary in proportion to their level, as a tail does. Rows below it by more
// than three standard errors have all their spread shrunk with their level, but for that of two rows.
const rescale sqltree.Template = `coalesce(CASE WHEN {observed} > {expected} THEN 1 + ({observed} - {expected}) / nullif({level}, 0)
               WHEN {expected} - {observed} > {tolerance} THEN least(1, greatest(2 / ({df} + 1),
                   (({level} + {observed} - {expected}) / nullif({level} - {tolerance}, 0)) ^ 2)) END, 1)`

const tolerance sqltree.Template = "3 * sqrt({within} / nullif({var_weight}, 0) / ({df} + 1))"

// spreadOverReach is the variance of rows that come from anywhere in the reach, also from strata
// of which none was sampled. It fades to nothing as the strata that did match come to lie three
// standard errors from the rest, since the group is then evidently confined to them.
const spreadOverReach sqltree.Template = `{var_weight} * ({reach_within} + {reach_between} * greatest(0, 1 - {var_weight} / nullif(_reach_weight, 0)))
               * greatest(0, 1 - coalesce(({df} + 1) * ({expected} - {reach_mean}) ^ 2 / nullif(9 * {reach_between}, 0), 0))`

// hidden is the most variance that a sample can have missed: that of 3 rows at the far end of the
// range, by the rule of three, or of a quarter of the rows, as no spread exceeds half its range.
const hidden sqltree.Template = `{var_weight} * least(0.25, 3 / ({df} + 1))
               * coalesce(greatest({high} - {observed}, {observed} - {low}), 0) ^ 2`

// skewMargin is for a value whose own moments are not known. The share of variance in the mean
// square is high where tails are long, and the margin fades as rows grow. The coverage benchmark
// chose its constants.
const skewMargin sqltree.Template = `coalesce({own_residuals} * 10 / sqrt({df} + 1)
               * least(0.4, {own_residuals} / nullif({own_residuals} + {var_weight} * {mean} * {mean}, 0)), 0)`

// tailMargin takes its place where the kurtosis of the columns behind the value is known. A sample's
// variance is off by about √(kurtosis / m) of itself; past the limit, that overstates the usual case.
const tailMargin sqltree.Template = "{own_residuals} * 2 * sqrt(least({kurtosis}, 50) / ({df} + 1))"

// floorScope gives the meaning of the holes in the formulas above.
func floorScope(v *aggregate.Variable) sqltree.Scope {
	return func(name string) SQL {
		switch name {
		case "own_rows", "own_residuals":
			moment := aggregate.Moment{Variable: v, Residual: name == "own_residuals"}
			return aggregate.Pair{A: moment, B: moment}.Own()
		case "row_weight":
			return v.Format(rowWeight)
		case "tolerance":
			return v.Format(tolerance)
		}
		return v.Column(name)
	}
}

// extraCount returns {extra_c}.
func extraCount(v *aggregate.Variable) SQL {
	in := floorScope(v)
	switch {
	case v.Open && v.Residuals && v.Profile.IsExact():
		return in.Format("CASE WHEN {low} IS NULL THEN 0 ELSE {1} END", in.Format(doubtedCount))
	case v.Open:
		return in.Format(doubtedCount)
	case v.Profile.IsExact():
		return in.Format("greatest(0, {nulls} - {own_rows})")
	}
	return NoError
}

// extraResiduals returns {extra_e}.
func extraResiduals(v *aggregate.Variable) SQL {
	in := floorScope(v)
	switch {
	case !v.Kurtosis.IsZero():
		return in.Format(tailMargin)
	case v.Profile == nil:
		return in.Format(skewMargin)
	case !v.Profile.HasMoments():
		return in.Format(hidden)
	case !v.Open && v.Profile.Exact:
		return in.Format("greatest(0, {within} - {own_residuals})")
	}
	floor := v.Column("within")
	if v.Open {
		floor = in.Format("greatest({within}, {1})", in.Format(spreadOverReach))
	}
	extra := in.Format("least(greatest(0, {1}\n               * {2} - {own_residuals}),\n               {3})", in.Format(rescale), floor, in.Format(hidden))
	if !v.Profile.Exact {
		extra = in.Format("greatest({1}, {2})", extra, in.Format(skewMargin))
	}
	if !v.Open {
		return extra
	}
	return in.Format(`CASE WHEN {var_weight} > 0 THEN {1}
               ELSE 2 * {row_weight} * least({reach_within} + {reach_between}, coalesce({high} - {low}, 0) ^ 2) END`, extra)
}

// floorStep returns the step that gives each variable its extras.
func (s *sampleScan) floorStep() Step {
	step := Step{Name: "_floored", Star: true, From: sqltree.Name("_summed"), Fenced: true}
	add := func(name string, extra SQL) {
		step.Columns = append(step.Columns, Column{Name: name, SQL: s.ifAuto(extra, NoError)})
	}
	for _, v := range s.errorVariables {
		if v.Rows {
			add(v.Name("extra_c"), extraCount(v))
		}
		if v.Residuals {
			add(v.Name("extra_e"), extraResiduals(v))
		}
	}
	return step
}

// centre returns the value that a row is taken to have if the count missed it. Where no row of a
// partly sampled stratum matched, only the exact moments can tell.
func (s *sampleScan) centre(v *aggregate.Variable) SQL {
	if !s.bound.floors || !v.Open || !v.Profile.HasMoments() {
		return v.Column("centre")
	}
	return v.Format("CASE WHEN {var_weight} > 0 THEN {centre} ELSE coalesce(greatest({low}, least({high}, {reach_mean})), 0) END")
}

func extra(m aggregate.Moment) SQL { return sqltree.Name("_extra_" + m.String()) }

// raised returns a moment's variance with its extra.
func (s *sampleScan) raised(m aggregate.Moment) SQL {
	own := aggregate.Pair{A: m, B: m}.Own()
	if !s.bound.floors {
		return own
	}
	return sqltree.Format("({1} + {2})", own, extra(m))
}

// covariance returns a pair's covariance with what the auto bound adds.
func (s *sampleScan) covariance(p aggregate.Pair) SQL {
	a, b := p.A.Variable, p.B.Variable
	sameRows := sqltree.Equal(a.Filter, b.Filter)
	switch {
	case p.A == p.B:
		return s.raised(p.A)
	case !s.bound.floors || p.A.Residual != p.B.Residual:
		return p.Own()
	case p.A.Residual:
		return s.residualCovariance(p, sameRows && a.Profile != nil && b.Profile != nil && a.Profile.Base != "" && a.Profile.Base == b.Profile.Base)
	case !a.Open || !b.Open:
		return p.Own()
	case sameRows && !a.Counted && !b.Counted:
		// The rows that one count may have missed are missing from the other too.
		return sqltree.Format("{1} + sqrt({2}) * sqrt({3})", p.Own(), extra(p.A), extra(p.B))
	}
	// Two counts that agree in the sample may differ in the table, so their difference keeps the variance of two rows.
	return s.ifAuto(floorScope(a).Format("least({1}, ({2} + {3}) / 2 - {row_weight} * _reach_weight / nullif(_reach_weight + 3 * {row_weight}, 0))",
		p.Own(), s.raised(p.A), s.raised(p.B)), p.Own())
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
func (s *sampleScan) residualCovariance(p aggregate.Pair, linear bool) SQL {
	ownA := aggregate.Pair{A: p.A, B: p.A}.Own()
	ownB := aggregate.Pair{A: p.B, B: p.B}.Own()
	covariance := sqltree.Format("{1} + coalesce(greatest(-1, least(1, {1} / nullif(sqrt(abs({2})) * sqrt(abs({3})), 0))) * sign({2} * sign({3})), 0) * sqrt({4}) * sqrt({5})",
		p.Own(), ownA, ownB, extra(p.A), extra(p.B))
	if linear {
		return covariance
	}
	most := sqltree.Format("(1 - 1 / (least({1}, {2}) + 1)) * sqrt(abs({3})) * sqrt(abs({4}))",
		p.A.Variable.Column("df"), p.B.Variable.Column("df"), s.raised(p.A), s.raised(p.B))
	return s.ifAuto(sqltree.Format("greatest(-{1}, least({1}, {2}))", most, covariance), p.Own())
}
