package aggregate

import (
	"congressd/internal/query/sqltree"
)

func init() {
	register(&Family{
		Names: []string{"avg"}, ErrorCall: true,
		Type:  meanType,
		Check: overMagnitudes,
		FromTotals: func(c Call, t Totals) SQL {
			return cast(sqltree.Format("{1} / nullif({2}, 0)", t.Sum, t.Count), meanType(c))
		},
		CutError:   cutMeanError,
		FromSample: estimateAvg,
		Hoeffding:  hoeffdingAvg,
	})
}

func estimateAvg(s *Sample, e Estimand) Estimate {
	v := s.Sum(e)
	estimate := Estimate{Slopes: s.ofMean(v, One)}
	if part := s.nonZero(e); part != nil {
		perRow := v.Format("(1 / nullif({count}, 0))")
		ofCount := sqltree.Format("(-{1}::float8 * {2})", sqltree.Name(e.Name), perRow)
		estimate.Slopes = append(ofTotal(part, perRow), Slope{Moment: Moment{v, false}, Derivative: ofCount})
	}
	switch {
	case IsTime(v.Type):
		estimate.Value = v.Format("{sum} / nullif({count}, 0)")
	case IsFloat(v.Type):
		estimate.Value = v.Format("{total} / nullif({count}, 0)")
	default:
		estimate.Value = v.Format("CASE WHEN _whole THEN {sum} / nullif({count}, 0)::numeric ELSE ({total} / nullif({count}, 0))::numeric END")
	}
	return estimate
}

// hoeffdingAvg takes each stratum's own range only if every row counts. Otherwise the strata's
// shares of the group are in doubt too, and the range is that of them all.
func hoeffdingAvg(s *Sample, e Estimand) SQL {
	measure := s.measureRange(e)
	if measure == nil {
		return SQL{}
	}
	squares := measure.Format("CASE WHEN bool_and({every_row}) OVER _reachable THEN {1} ELSE {2} * (max({max}) OVER _reachable - min({min}) OVER _reachable) ^ 2 END",
		squaredRanges(measure.Format("{max} - {min}")), squaredRanges(One))
	return e.Variables[0].Format("{1} / nullif({count}, 0)", s.hoeffding(e, squares))
}
