package aggregate

import (
	"strings"

	"congressd/internal/query/sqltree"
)

func init() {
	register(&Family{
		Names: []string{"variance", "var_samp", "var_pop", "stddev", "stddev_samp", "stddev_pop"}, Windows: true,
		Type:       meanType,
		Check:      overMagnitudes,
		FromTotals: varianceFromTotals,
		FromSample: estimateVariance,
	})
}

func isDeviation(c Call) bool { return strings.HasPrefix(c.Function, "stddev") }

// correction returns what a sample's variance takes off the count that it divides by: 1, or 0 for a population's.
func correction(c Call) SQL {
	if strings.HasSuffix(c.Function, "_pop") {
		return sqltree.Int(0)
	}
	return One
}

// varianceFromTotals repeats the server's own numeric arithmetic, so that every digit agrees.
func varianceFromTotals(c Call, t Totals) SQL {
	numerator := sqltree.Format("({1} * {3} - {2} * {2})", t.Count, t.Sum, t.Squares)
	value := sqltree.Format("{1} / ({2} * ({2} - {3}))", numerator, t.Count, correction(c))
	if isDeviation(c) {
		value = sqltree.Format("round(sqrt(round({1}, scale({1}) + 20)), scale({1}))", value)
	}
	return cast(sqltree.Format("CASE WHEN {1} > {2} THEN CASE WHEN {3} >= 'Infinity' THEN 'NaN' WHEN {4} <= 0 THEN 0 ELSE {5} END END",
		t.Count, correction(c), t.Squares, numerator, value), meanType(c))
}

// estimateVariance treats a variance as the mean of a new variable, the squared deviation. Its
// deviations are from an estimated mean, which makes them too small by that mean's own variance.
func estimateVariance(s *Sample, e Estimand) Estimate {
	y := e.Variables[0]
	pass := 0
	if isNarrow(y.Type) {
		s.Sum(e)
	} else {
		y = s.Derive(pass, y, shifted(y))
		pass++
	}
	squares := s.Derive(pass, y, sqltree.Format("{1} ^ 2", deviation(y)))
	squares.Squares = true
	squares.Profile = e.Variables[0].Profile.squaredDeviations()
	seen := s.GroupWindow(0, e.Name+"_seen", e.Variables[0].Format("count({v}) OVER _group"))
	ofResiduals := s.Covariance(Moment{y, true}, Moment{y, true}).Own()

	value := squares.Format("CASE WHEN {1} > 1 THEN ({total} + {2} / {count}) / ({count} - {3}) END", seen, ofResiduals, correction(e.Call))
	derivative := One
	if isDeviation(e.Call) {
		value = sqltree.Format("sqrt({1})", value)
		derivative = sqltree.Format("0.5 / nullif({1}::float8, 0)", sqltree.Name(e.Name))
	}
	return Estimate{
		Value:  sqltree.Format("CASE WHEN _whole THEN {1} ELSE {2} END", s.exactly(e), cast(value, meanType(e.Call))),
		Slopes: s.ofMean(squares, derivative),
	}
}
