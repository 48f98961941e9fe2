package estimate

import (
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// What the exact moments lead one to expect of a group. Every sum here weighs a sampled row by
// w = sf (sf − 1), so strata that are sampled whole, such as those of outliers, have no part in it.
//
//	_max_sf                       the largest scale factor in the group's reach. Only 1 makes the group exact.
//	_reach_weight, _reach_spread  Σ w n over the group's reach, and the same with n/(n − 1) in each term
//
//	{within}                      Σ w m σ²: the variance of the residuals' total, if the rows look like their strata
//	{nulls}                       the variance of the count that comes of NULLs
//	{observed}, {expected}        the mean of the rows, and that of their strata
//	{level}                       how far {expected} lies above the strata's least values
//	{low}, {high}                 the bounds of what a row in the reach can hold and pass the filter; NULL if none can
//	{large}                       behind a lower limit, the root mean square of the profile's Large over the reach
//	{reach_mean}                  the mean over the reach
//	{reach_within}                the variance within its strata
//	{reach_between}               that of their means, less what rounding may have left of a large mean

// reachScale returns a stratum's scale factor, or 1 if no row of it can pass, which leaves nothing to chance.
func (s *sampleScan) reachScale() SQL {
	if s.scan.Excluded.IsZero() {
		return sqltree.Name("_sf")
	}
	return sqltree.Format("CASE WHEN {1} THEN 1 ELSE _sf END", s.scan.Excluded)
}

// reachWeight returns a stratum's w n.
func (s *sampleScan) reachWeight() SQL {
	return sqltree.Format("(_sf * ({1} - 1) * _sampled)", s.reachScale())
}

// addExpectations asks for the columns that the errors need of the strata.
func (s *sampleScan) addExpectations() {
	largest := s.ofReach("_max_sf", "max({sf}){over}", map[string]Column{"sf": {Name: "_stratum_sf", SQL: s.reachScale()}})
	s.ofGroups = append(s.ofGroups, column("_max_sf", "coalesce({1}, 1)", largest))
	doubts := false
	for _, v := range s.errorVariables {
		doubts = doubts || v.Open
		switch {
		case !v.Kurtosis.IsZero() && s.bound.floors:
			s.overCells(v, "kurtosis", "sum(_var_weight * {m} * {tail}) / nullif(sum(_var_weight * {m}), 0)",
				map[string]Column{"tail": {Name: v.Name("stratum_kurtosis"), SQL: v.Kurtosis}})
		case v.Profile == nil:
		case !v.Open && v.Profile.Exact:
			s.expectWhole(v)
		case v.Residuals:
			s.expectPart(v)
		}
	}
	if doubts && s.bound.floors {
		values := map[string]Column{"weight": {Name: "_stratum_weight", SQL: s.reachWeight()}, "n": sampledRows}
		s.overReach("_reach_weight", "sum({weight}){over}", values)
		s.overReach("_reach_spread", "sum({weight} * {n} / greatest({n} - 1, 1)){over}", values)
	}
}

// profileOf returns a variable's profile as columns of _strata.
func (s *sampleScan) profileOf(v *aggregate.Variable) map[string]Column {
	p := v.Profile
	possible := sqltree.Format("{1} > 1 AND {2} > 0", s.reachScale(), p.Share)
	if p.CutLow || p.CutHigh {
		possible = sqltree.Format("{1} AND {2} <= {3}", possible, p.Low, p.High)
	}
	values := map[string]Column{}
	for quantity, value := range map[string]SQL{
		"weight": sqltree.Format("({1} * {2})", s.reachWeight(), p.Share), "share": p.Share,
		"mean": p.Mean, "variance": p.Variance, "level": sqltree.Format("({1} - {2})", p.Mean, p.Min),
		"low": p.Low, "high": p.High, "possible": possible,
		"large": sqltree.Format("greatest(0, least({1}, {2}))", p.Large, p.High),
	} {
		values[quantity] = Column{Name: v.Name("stratum_" + quantity), SQL: value}
	}
	return values
}

// overCells gives each group an aggregate over its cells. A hole is one of values, or else a column of the variable's.
func (s *sampleScan) overCells(v *aggregate.Variable, quantity string, formula sqltree.Template, values map[string]Column) {
	scope := sqltree.Scope(func(hole string) SQL {
		if value, ok := values[hole]; ok {
			return s.ofCell(value)
		}
		return v.Column(hole)
	})
	s.ofGroups = append(s.ofGroups, Column{Name: v.Name(quantity), SQL: scope.Format(formula)})
}

// expectWhole is for a variable that every row of its strata has a part in, whose moments are thus its own.
func (s *sampleScan) expectWhole(v *aggregate.Variable) {
	values := s.profileOf(v)
	s.overCells(v, "nulls", "sum({weight} * (1 - {share}))", values)
	if v.Residuals {
		// Moments too large to be stored must not pass for no spread.
		s.overCells(v, "within", "sum({weight} * coalesce({variance}, 1e-100))", values)
	}
}

// expectPart is for any other variable with a profile.
func (s *sampleScan) expectPart(v *aggregate.Variable) {
	values := s.profileOf(v)
	s.overReach(v.Name("low"), "min({low}) FILTER (WHERE {possible}){over}", values)
	s.overReach(v.Name("high"), "max({high}) FILTER (WHERE {possible}){over}", values)
	if !s.bound.floors {
		return
	}
	s.overCells(v, "observed", "sum(_var_weight * {s}) / nullif(sum(_var_weight * {m}), 0)", values)
	if !v.Profile.HasMoments() {
		return
	}
	s.overCells(v, "within", "sum(_var_weight * {m} * {variance})", values)
	s.overCells(v, "expected", "sum(_var_weight * {m} * {mean}) / nullif(sum(_var_weight * {m}), 0)", values)
	s.overCells(v, "level", "sum(_var_weight * {m} * {level}) / nullif(sum(_var_weight * {m}), 0)", values)
	if !v.Open {
		return
	}
	if keepsTail(v) {
		s.overReach(v.Name("large"),
			"sqrt(sum({weight} * {large} ^ 2) FILTER (WHERE {possible}){over} / sum({weight}) FILTER (WHERE {possible}){over})", values)
	}
	const mean = "sum({weight} * {mean}){over} / nullif(sum({weight}){over}, 0)"
	s.overReach(v.Name("reach_mean"), mean, values)
	s.overReach(v.Name("reach_within"), "sum({weight} * {variance}){over} / nullif(sum({weight}){over}, 0)", values)
	s.overReach(v.Name("reach_between"),
		"greatest(0, sum({weight} * {mean} * {mean}){over} / nullif(sum({weight}){over}, 0) - (1 + 1e-13) * ("+mean+") ^ 2)", values)
}

// keepsTail reports whether a filter gives a variable's values a lower limit.
func keepsTail(v *aggregate.Variable) bool { return v.Profile.CutLow && !v.Squares }

// proof returns a condition under which the rows that were not sampled cannot differ from those that were.
func (s *sampleScan) proof(v *aggregate.Variable) SQL {
	switch {
	case v.Constant && !v.Open:
		return always
	case !v.Profile.IsSure():
		return never
	case v.Open || !v.Profile.Exact:
		return v.Format("({low} < {high}) IS NOT TRUE")
	case s.oneCellPerGroup():
		return v.Format("{within} = 0")
	}
	return v.Format("{within} = 0 AND {nulls} = 0")
}
