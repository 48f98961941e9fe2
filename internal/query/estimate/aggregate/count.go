package aggregate

import (
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/sqltree"
)

func init() {
	register(&Family{
		Names: []string{"count"}, Counts: true, Adds: true, ErrorCall: true,
		Type:       func(Call) uint32 { return pgtype.Int8OID },
		Check:      func(Call) error { return nil },
		FromTotals: func(_ Call, t Totals) SQL { return sqltree.Format("coalesce({1}, 0)::bigint", t.Count) },
		CutError:   cutCountError,
		FromSample: estimateCount,
		Hoeffding:  func(s *Sample, e Estimand) SQL { return s.hoeffding(e, squaredRanges(One)) },
	})
}

// estimateCount gives no error to a count of whole strata, whose populations are known.
func estimateCount(_ *Sample, e Estimand) Estimate {
	v := e.Variables[0]
	v.Counted = !v.Constant
	v.Open = v.Open || v.Counted && !v.Profile.IsExact() // No sample proves that there are no NULLs.
	estimate := Estimate{Value: v.Format("round({count})::bigint")}
	if v.Open || v.Counted {
		estimate.Slopes = []Slope{{Moment: Moment{v, false}, Derivative: One}}
	}
	return estimate
}
