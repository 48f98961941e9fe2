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
// of which none was sampled. The strata's means matter less as more of their rows pass, down to one
// row's worth. It fades to nothing as the strata that did match come to lie between 2 and 3.5 standard
// errors from the rest, since the group is then evidently confined to them.
const spreadOverReach sqltree.Template = `({var_weight} * {reach_within}
               + {reach_between} * greatest({var_weight} / ({df} + 1), {var_weight} * (1 - {var_weight} / nullif(_reach_weight, 0))))
               * least(1, greatest(0, 1.5 - coalesce(({df} + 1) * ({expected} - {reach_mean}) ^ 2 / nullif(8 * {reach_between}, 0), 0)))`

// betweenSquares is for the part of a variance that lies between the strata, whose fourth moment is
// not stored. It is taken to have a kurtosis of 9, that of an exponential distribution.
const betweenSquares sqltree.Template = "{var_weight} * 8 * greatest(0, {observed} - {expected}) ^ 2 - {own_residuals}"

// hidden is the most variance that a sample can have missed: that of 3 rows at the far end of the
// range, by the rule of three, or of a quarter of the rows, as no spread exceeds half its range.
// Values do not gather at a filter's limit as they may at their own extreme, and 3 rows spread evenly
// toward it count as one there.
const hidden sqltree.Template = `{var_weight} * coalesce(greatest(least(0.25, {rows_high} / ({df} + 1)) * ({high} - {observed}) ^ 2,
               least(0.25, {rows_low} / ({df} + 1)) * ({observed} - {low}) ^ 2), 0)`

// lift is how far above the centre the rows lie that a count may have missed. Where a filter keeps a
// tail, the sum is most often too low for want of its larger rows, so those are drawn in proportion
// to their size. That raises their mean by variance ÷ level, which applies to the part of the level
// that the strata do not explain.
const lift sqltree.Template = `CASE WHEN {observed} > {expected} THEN greatest(0, least({high} - {observed},
               coalesce(({own_residuals} + {extra_e}) / {var_weight} * ({observed} - {expected})
                        / nullif({level} + {observed} - {expected}, 0) / nullif({level} + {observed} - {expected}, 0), 0))) ELSE 0 END`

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
		case "rows_high":
			return hiddenRows(v.Profile.CutHigh)
		case "rows_low":
			return hiddenRows(v.Profile.CutLow)
		}
		return v.Column(name)
	}
}

func hiddenRows(atLimit bool) SQL {
	if atLimit {
		return aggregate.One
	}
	return sqltree.Int(3)
}

// lifts reports whether a variable has a {lift}.
func (s *sampleScan) lifts(v *aggregate.Variable) bool {
	return s.bound.floors && v.Open && v.Residuals && v.Profile.HasMoments() && !v.Squares
}

// liftOf returns {lift}. Behind a lower limit, the exact moments tell how large the missed rows are at least.
func liftOf(v *aggregate.Variable) SQL {
	if !keepsTail(v) {
		return floorScope(v).Format(lift)
	}
	return v.Format("greatest({1}, least({large}, {high}) - {observed})", floorScope(v).Format(lift))
}

// extraCount returns {extra_c}.
func extraCount(v *aggregate.Variable) SQL {
	in := floorScope(v)
	switch {
	case v.Open && v.Residuals && v.Profile.IsSure():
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
	if v.Squares {
		extra = in.Format("greatest({1}, {2})", extra, in.Format(betweenSquares))
	}
	return in.Format(`CASE WHEN {var_weight} > 0 THEN {1}
               ELSE 2 * {row_weight} * least({reach_within} + {reach_between}, coalesce({high} - {low}, 0) ^ 2) END`, extra)
}

// offCentre raises {extra_e} where strata that are sampled whole have put the centre outside the range
// of all other rows, each of which would thus move the mean. The last term is for rounding.
func (s *sampleScan) offCentre(v *aggregate.Variable, extra SQL) SQL {
	if s.needs.Banded || !v.Open || v.Profile == nil {
		return extra
	}
	return floorScope(v).Format("greatest({1},\n               2 * {row_weight} * greatest(0, greatest({low} - {mean}, {mean} - {high}) - 1e-14 * abs({mean})) ^ 2)", extra)
}

// floorStep returns the step that gives each variable its extras.
func (s *sampleScan) floorStep(from string) Step {
	step := Step{Name: "_floored", Star: true, From: sqltree.Name(from), Fenced: true}
	add := func(name string, extra SQL) {
		step.Columns = append(step.Columns, Column{Name: name, SQL: s.ifAuto(extra, NoError)})
	}
	for _, v := range s.errorVariables {
		if v.Rows {
			add(v.Name("extra_c"), extraCount(v))
		}
		if v.Residuals {
			add(v.Name("extra_e"), s.offCentre(v, extraResiduals(v)))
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
	typical := v.Column("reach_mean")
	if keepsTail(v) {
		typical = v.Format("greatest({reach_mean}, {large})")
	}
	return v.Format("CASE WHEN {var_weight} > 0 THEN {centre} ELSE coalesce(greatest({low}, least({high}, {1})), 0) END", typical)
}
