package query_test

import (
	"errors"
	"slices"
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

func TestLongSQLIsRefused(t *testing.T) {
	t.Parallel()
	_, err := analyze.Parse("SELECT 1" + strings.Repeat(" ", sqltree.MaxBytes))
	if _, ok := errors.AsType[*sqltree.LimitError](err); !ok {
		t.Errorf("got %v, want a LimitError", err)
	}
}

func TestLongListsAreNotDeep(t *testing.T) {
	t.Parallel()
	repeat := func(text string) string { return strings.Repeat(text, 2*sqltree.MaxDepth) }
	for _, sql := range []string{
		"SELECT count(*) FROM t WHERE x IN (" + repeat("-1, ") + "1)",
		"SELECT count(*) FROM t WHERE " + repeat("x = 1 AND y < 2 OR ") + "true",
		"SELECT CASE " + repeat("WHEN x = 1 THEN y + 1 ") + "END, count(*) FROM t",
	} {
		if _, err := analyze.Parse(sql); err != nil {
			t.Errorf("%.60s: %v", sql, err)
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

func TestSyntaxErrorsHaveAPosition(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]int{"SELECT 'é' FROM FROM": 17, "SELECT 1\x00; DROP TABLE t": 9, "SELECT 'open": 8} {
		_, err := analyze.Parse(sql)
		if syntax, ok := errors.AsType[*sqltree.SyntaxError](err); !ok || syntax.Position != want {
			t.Errorf("%q: got %#v, want position %d", sql, err, want)
		}
	}
}

func TestReasonsThatNeedNoServer(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"-- nothing":                                                              "no statement",
		"SELECT count(*) FROM t; SELECT 1":                                        "several",
		"INSERT INTO u SELECT count(*) FROM t":                                    "not a SELECT",
		"SELECT count(*) INTO u FROM t":                                           "INTO",
		"SELECT count(*) FROM (SELECT * FROM t FOR UPDATE) s":                     "locking",
		"SELECT count(*) FROM u UNION ALL (SELECT x FROM t FOR SHARE)":            "locking",
		"WITH gone AS (DELETE FROM t RETURNING x) SELECT count(*) FROM gone AS g": "writes",
	} {
		statement, err := analyze.Parse(sql)
		if err != nil || !strings.Contains(statement.Reason, want) || statement.Exact != sql {
			t.Errorf("%s: got %+v, %v; want the reason %q", sql, statement, err, want)
		}
	}
}

func TestCTEsHideRelationsOnlyWhereTheyAreVisible(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string][]analyze.Name{
		"WITH t AS (SELECT 1) SELECT count(*) FROM t":                                   nil,
		"WITH t AS (SELECT * FROM t) SELECT count(*) FROM t":                            {{Name: "t"}},
		"WITH t AS (SELECT 1) SELECT count(*) FROM public.t":                            {{Schema: "public", Name: "t"}},
		"WITH RECURSIVE a AS (SELECT * FROM t), t AS (SELECT 1) SELECT count(*) FROM a": nil,
		`(WITH "T" AS (SELECT 1) SELECT count(*) FROM "T") UNION ALL SELECT 1 FROM "T"`: {{Name: "T"}},
	} {
		if statement, err := analyze.Parse(sql); err != nil || !slices.Equal(statement.Relations, want) {
			t.Errorf("%s: got %+v, %v; want %v", sql, statement, err, want)
		}
	}
}

func TestSplit(t *testing.T) {
	t.Parallel()
	got, err := sqltree.Split("SELECT ';é'; SELECT $$;$$")
	if want := []string{"SELECT ';é'", " SELECT $$;$$"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}
