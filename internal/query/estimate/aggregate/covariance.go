package aggregate

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/sqltree"
)

func init() {
	register(&Family{
		Names: []string{"covar_pop", "covar_samp", "corr", "regr_slope"}, Windows: true,
		Type:       func(Call) uint32 { return pgtype.Float8OID },
		Check:      checkCovariance,
		FromSample: estimateCovariance,
	})
}

func checkCovariance(c Call) error {
	if len(c.Args) != 2 || !IsNumber(c.Args[0].Type) || !IsNumber(c.Args[1].Type) {
		return fmt.Errorf("%s is estimated only over two numbers", c.Function)
	}
	return nil
}

// covarianceFormula gives an aggregate f(y, x) in terms of the rows that have both values:
//
//	{dy}, {dx}                   a row's deviations from the group's estimated means
//	{size}                       the estimated number of rows
//	{vyy}, {vxx}, {vxy}          the mean products of the deviations
//	{bias}                       what {vxy} lacks, because the means are estimates too
//
// To first order, the estimate is off by the mean of the rows' influence, and so has that mean's error.
type covarianceFormula struct{ value, influence sqltree.Template }

// A sampled row draws the estimates toward itself, so its influence looks smaller than it is, and
// most in small groups. As in the jackknife, it is divided by one less the row's leverage: {hx} and
// {hy} in a regression on x and on y, and {h} in a mean.
var covarianceFormulas = map[string]covarianceFormula{
	"covar_pop":  {"{vxy} + {bias}", "({dy} * {dx} - {vxy}) / (1 - {h}) ^ 1.5"},
	"covar_samp": {"({vxy} + {bias}) * {size} / nullif({size} - 1, 0)", "({dy} * {dx} - {vxy}) / (1 - {h}) ^ 1.5"},
	"regr_slope": {"{vxy} / nullif({vxx}, 0)", "{dx} * ({dy} - {dx} * {vxy} / nullif({vxx}, 0)) / nullif({vxx}, 0) / (1 - {hx})"},
	"corr": {
		"{vxy} / nullif(sqrt({vxx}) * sqrt({vyy}), 0)",
		`({dy} * {dx} - {vxy} / 2 * ({dx} ^ 2 / nullif({vxx}, 0) + {dy} ^ 2 / nullif({vyy}, 0)))
               / nullif(sqrt({vxx}) * sqrt({vyy}), 0) / sqrt((1 - {hx}) * (1 - {hy}))`,
	},
}

// leverage is sf/N · (1 + d²/variance). A row that alone decides the estimate has 1, which the cap
// turns into a hundredfold influence instead of a division by zero.
const leverage sqltree.Template = "least(0.99, _sf / {size} * (1 + coalesce({1} ^ 2 / nullif({2}, 0), 0)))"

// fewestRows is the least number of sampled rows that can show any doubt: two always lie on a line.
const fewestRows = 3

func estimateCovariance(s *Sample, e Estimand) Estimate {
	paired := func(v, other *Variable) *Variable {
		return s.Derive(0, v, sqltree.Format("CASE WHEN {1} IS NOT NULL THEN {2} END", other.Exact(), shifted(v)))
	}
	y := paired(e.Variables[0], e.Variables[1])
	x := paired(e.Variables[1], e.Variables[0])
	terms := map[string]SQL{
		"dy":   s.Window(1, e.Name+"_dy", deviation(y)),
		"dx":   s.Window(1, e.Name+"_dx", deviation(x)),
		"size": s.GroupWindow(1, e.Name+"_size", sumOver(x, scaleFactor)),
	}
	seen := s.GroupWindow(1, e.Name+"_seen", x.Format("count({v}) OVER _group"))
	in := sqltree.Scope(func(name string) SQL { return terms[name] })
	for _, product := range [][3]string{{"vyy", "dy", "dy"}, {"vxx", "dx", "dx"}, {"vxy", "dy", "dx"}} {
		mean := in.Format("sum(_sf * {1} * {2}) OVER _group / {size}", terms[product[1]], terms[product[2]])
		terms[product[0]] = s.GroupWindow(2, e.Name+"_"+product[0], mean)
	}
	terms["h"] = in.Format("least(0.99, _sf / {size})")
	terms["hx"] = in.Format(leverage, terms["dx"], terms["vxx"])
	terms["hy"] = in.Format(leverage, terms["dy"], terms["vyy"])
	if e.Function == "covar_pop" || e.Function == "covar_samp" {
		terms["bias"] = in.Format("{1} / {size} ^ 2", s.Covariance(Moment{y, true}, Moment{x, true}).Own())
	}

	formula := covarianceFormulas[e.Function]
	estimate := Estimate{Value: sqltree.Format("CASE WHEN _whole THEN {1} WHEN {2} > 1 THEN {3} END", s.exactly(e), seen, in.Format(formula.value))}
	if s.Errors {
		influence := s.Derive(3, x, sqltree.Format("CASE WHEN {1} >= {2} THEN {3} END", seen, sqltree.Int(fewestRows), in.Format(formula.influence)))
		if a, b := e.Variables[0].Profile, e.Variables[1].Profile; a.HasMoments() && b.HasMoments() {
			influence.Kurtosis = combined(a, b).Kurtosis
		}
		estimate.Slopes = s.ofMean(influence, One)
	}
	return estimate
}
