package query_test

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// deepShapes builds queries whose parse trees are about n levels deep.
func deepShapes(n int) map[string]string {
	repeat := func(text string) string { return strings.Repeat(text, n) }
	return map[string]string{
		"brackets":       "SELECT " + repeat("(") + "sum(items)" + repeat(")") + " FROM orders",
		"operators":      "SELECT sum(items)" + repeat("+1") + " FROM orders",
		"products":       "SELECT sum(tail)" + repeat("*avg(tail)") + " FROM orders",
		"casts":          "SELECT sum(items)" + repeat("::int8") + " FROM orders",
		"prefixes":       "SELECT sum(items) FROM orders WHERE " + repeat("NOT ") + "true",
		"calls":          "SELECT " + repeat("abs(") + "sum(items)" + repeat(")") + " FROM orders",
		"cases":          "SELECT " + repeat("CASE WHEN 1 < ") + "sum(items)" + repeat(" THEN count(*) END") + " FROM orders",
		"subqueries":     repeat("SELECT * FROM (") + "SELECT sum(items) FROM orders" + repeat(") t"),
		"unions":         "SELECT sum(items), 1 FROM orders" + repeat(" UNION ALL SELECT 1, 2"),
		"joins":          "SELECT sum(items) FROM orders" + repeat(" JOIN t ON a AND b"),
		"betweens":       "SELECT sum(items) FROM orders WHERE 1" + repeat(" BETWEEN 1 AND 2 IS TRUE"),
		"keyword fields": "SELECT sum(items)" + repeat("+t.and") + " FROM orders",
		"unclosed":       "SELECT " + repeat("ARRAY["),
	}
}

func TestDeepSQLIsRefusedBeforeParsing(t *testing.T) {
	t.Parallel()
	for _, n := range []int{sqltree.MaxDepth + 1, 20_000} {
		for name, sql := range deepShapes(n) {
			_, err := analyze.Parse(sql)
			if _, ok := errors.AsType[*sqltree.LimitError](err); !ok {
				t.Errorf("%d %s: got %v, want a LimitError", n, name, err)
			}
		}
	}
}

// Errors repeat the expressions that they come from, so their SQL can grow far faster than the query.
func TestDeepestSQLIsRewrittenOrRefused(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	for _, name := range []string{"brackets", "operators", "products", "casts", "prefixes", "calls", "cases", "subqueries", "unions"} {
		n := sqltree.MaxDepth
		for ; ; n -= 10 {
			if _, err := analyze.Parse(deepShapes(n)[name]); err == nil {
				break
			}
		}
		result := rewritten(t, db, deepShapes(n)[name], request{Errors: true})
		if n < sqltree.MaxDepth/5 || result.Source == query.Exact && !strings.Contains(result.Reason, "too complex") {
			t.Errorf("%d %s: the source is %s (%s)", n, name, result.Source, result.Reason)
		}
	}
}

// Layers add up: each is within the limits, and what they merge into would not be.
func TestLayersThatMultiplyAreRefused(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	for name, layer := range map[string]string{
		"deep": "SELECT " + strings.Repeat("abs(", 100) + "x" + strings.Repeat(")", 100) + " AS x FROM %s",
		"wide": "SELECT x + x AS x FROM %s",
		"many": "SELECT a.x FROM %s a, %[1]s b",
	} {
		sql := "WITH l0 AS (SELECT tail AS x FROM orders)"
		for i := range 40 {
			sql += fmt.Sprintf(", l%d AS (%s)", i+1, fmt.Sprintf(layer, "l"+strconv.Itoa(i)))
		}
		if got := rewritten(t, db, sql+" SELECT sum(x) FROM l40", request{}); !strings.Contains(got.Reason, "too complex") {
			t.Errorf("%s: the source is %s (%s)", name, got.Source, got.Reason)
		}
	}
}
