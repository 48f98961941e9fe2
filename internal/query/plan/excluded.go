package plan

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// floatDigits is how many decimal digits a float8 tells apart.
const floatDigits = 15

// excluded returns a condition over the strata view that holds where a stratum's extremes show that
// none of its rows passes the filter, as when that asks only for outliers. It may be empty.
func (m *matcher) excluded(conditions []*pg.Node) sqltree.SQL {
	if !m.sample.Design.HasMoments {
		return sqltree.SQL{}
	}
	var reasons []sqltree.SQL
	for _, condition := range sqltree.Conjuncts(conditions...) {
		for _, c := range comparisonsIn(condition) {
			value := withoutCasts(c.left)
			if limit, ok := constantOf(c.right); ok && m.measures[value] != "" {
				reasons = append(reasons, m.outOfRange(value, c.op, limit))
			}
		}
	}
	return sqltree.Join(" OR ", reasons)
}

var (
	outsideClosed = map[string]sqltree.Template{
		"<": "{min} > {1}", "<=": "{min} > {1}", ">": "{max} < {1}", ">=": "{max} < {1}", "=": "{min} > {1} OR {max} < {1}",
	}
	outsideOpen = map[string]sqltree.Template{"<": "{min} >= {1}", ">": "{max} <= {1}"}
)

// outOfRange says that no value of a stratum compares so with a limit. The extremes are floats, and
// leave out NaN and the infinities.
func (m *matcher) outOfRange(value *pg.Node, op string, limit sqltree.SQL) sqltree.SQL {
	outside := outsideClosed[op]
	if strict, ok := outsideOpen[op]; ok && m.fitsFloat(value) {
		outside = strict
	}
	stored := sqltree.Scope(func(quantity string) sqltree.SQL { return sqltree.Name(m.measures[value] + "_" + quantity) })
	return stored.Format("{finite} = {count} AND ({1})", stored.Format(outside, limit))
}
