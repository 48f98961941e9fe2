package aggregate

import (
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// itemCalls returns a call for each fraction, if a percentile of numbers is given an ARRAY of constants.
func itemCalls(c Call) (items []Call) {
	if !IsNumber(c.argType()) {
		return nil
	}
	for _, element := range withoutFloatCast(c.Direct[0].Expr).GetAArrayExpr().GetElements() {
		element = withoutFloatCast(element)
		if _, constant := sqltree.NumberOf(element); !constant {
			return nil
		}
		item := c
		item.Direct = []Value{{Expr: element, Type: pgtype.Float8OID}}
		items = append(items, item)
	}
	return items
}

// withoutFloatCast drops the cast that the server makes anyway, and spells out in a view's definition.
func withoutFloatCast(node *pg.Node) *pg.Node {
	if slices.Equal(sqltree.StringsOf(node.GetTypeCast().GetTypeName().GetNames()), []string{"pg_catalog", "float8"}) {
		return node.GetTypeCast().Arg
	}
	return node
}

func estimatePercentiles(s *Sample, e Estimand, calls []Call) (array Estimate) {
	var values, halfWidths []SQL
	for i, call := range calls {
		one := e
		one.Call = call
		one.Name = e.Name + "_" + strconv.Itoa(i+1)
		item := estimatePercentile(s, one)
		array.Items = append(array.Items, item)
		values = append(values, item.Value)
		halfWidths = append(halfWidths, sqltree.Format("coalesce({1}, {2})", item.Slopes[0].HalfWidth, Unknown))
	}
	array.Value = sqltree.Format("(CASE WHEN {1} IS NOT NULL THEN ARRAY[{2}] END)", values[0], sqltree.List(values...))
	array.Slopes = Within(sqltree.Format("nullif(greatest({1}), 'NaN')", sqltree.List(halfWidths...)))
	return array
}
