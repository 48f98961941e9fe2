package aggregate

import (
	"cmp"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/sqltree"
)

func init() {
	register(&Family{
		Names: []string{"sum"}, Adds: true, ErrorCall: true,
		Type:       sumType,
		Check:      overMagnitudes,
		FromTotals: func(c Call, t Totals) SQL { return cast(t.Sum, sumType(c)) },
		CutError:   cutSumError,
		FromSample: estimateSum,
		Hoeffding:  hoeffdingSum,
	})
}

func sumType(c Call) uint32 {
	switch c.argType() {
	case pgtype.Int2OID, pgtype.Int4OID:
		return pgtype.Int8OID
	case pgtype.Float4OID:
		return pgtype.Float4OID
	}
	return meanType(c)
}

func estimateSum(s *Sample, e Estimand) Estimate {
	v := s.Sum(e)
	estimate := Estimate{Slopes: ofTotal(cmp.Or(s.nonZero(e), v), One)}
	switch {
	case IsTime(v.Type):
		estimate.Value = v.Column("sum")
	case IsFloat(v.Type):
		estimate.Value = cast(v.Column("total"), sumType(e.Call))
	default:
		estimate.Value = cast(v.Format("CASE WHEN _whole THEN {sum} ELSE {1} END", roundedTotal(v)), sumType(e.Call))
	}
	return estimate
}

// roundedTotal returns a float8 total as a numeric with as many decimals as the exact sum has.
func roundedTotal(v *Variable) SQL {
	switch {
	case v.Copy == nil:
		return v.Format("round({total}::numeric, coalesce(scale({sum}), 0))")
	case v.Copy.Scale >= 0:
		return v.Format("round({total}::numeric, {1})", sqltree.Int(v.Copy.Scale))
	}
	return v.Format("{total}::numeric")
}

// hoeffdingSum counts a row that a filter or a NULL leaves out as 0, which may widen the range.
func hoeffdingSum(s *Sample, e Estimand) SQL {
	measure := s.measureRange(e)
	if measure == nil {
		return SQL{}
	}
	width := measure.Format("CASE WHEN {every_row} THEN {max} - {min} ELSE greatest({max}, 0) - least({min}, 0) END")
	return s.hoeffding(e, squaredRanges(width))
}
