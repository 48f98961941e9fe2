package analyze_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
	"congressd/internal/query/steptest"
)

func text(t *testing.T, nodes ...*pg.Node) string {
	t.Helper()
	var list []sqltree.SQL
	for _, node := range nodes {
		list = append(list, sqltree.Expr(node))
	}
	return steptest.Text(t, sqltree.List(list...))
}

func TestNamesAreBoundAndLayersMerged(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ sql, want string }{
		{
			"SELECT region AS r, count(*) FROM sales GROUP BY r ORDER BY count DESC",
			"SELECT sales.region AS r, count(*) AS count FROM shop.sales GROUP BY 1 ORDER BY 2 DESC",
		},
		{
			"SELECT sum(b) FROM sales AS s (a, r, p, b)",
			"SELECT sum(s.qty) AS sum FROM shop.sales s",
		},
		{
			"SELECT sum(v) FROM (SELECT qty * 2 AS v, note FROM sales WHERE id > 1 OFFSET 0) w WHERE v > 3",
			"SELECT sum(sales.qty * 2) AS sum FROM shop.sales WHERE sales.id > 1 AND (sales.qty * 2) > 3",
		},
		{
			"WITH t (k) AS MATERIALIZED (SELECT region FROM sales ORDER BY 1) SELECT k, count(*) FROM t GROUP BY k",
			"SELECT sales.region AS k, count(*) AS count FROM shop.sales GROUP BY sales.region",
		},
		{
			"SELECT region, sum(revenue) FROM fct_sales GROUP BY 1",
			"SELECT sales.region AS region, sum(sales.qty * sales.price) AS sum FROM shop.sales GROUP BY 1",
		},
		{
			"SELECT category, sum(revenue) FROM fct_sales GROUP BY 1",
			"SELECT p.category AS category, sum(sales.qty * sales.price) AS sum FROM shop.sales LEFT JOIN shop.products p ON p.product = sales.product GROUP BY 1",
		},
		{
			"SELECT n FROM by_region WHERE region = 'x'",
			"SELECT by_region.n AS n FROM (SELECT sales.region AS region, count(*) AS count FROM shop.sales GROUP BY sales.region) by_region(region, n) WHERE by_region.region = 'x'",
		},
		{
			"SELECT count(*) FROM guarded",
			"SELECT count(*) AS count FROM shop.guarded",
		},
		{
			"SELECT product, count(*) FROM (SELECT * FROM tags WHERE tag > 'a') t RIGHT JOIN sales USING (product) GROUP BY 1",
			"SELECT sales.product AS product, count(*) AS count FROM shop.sales LEFT JOIN shop.tags ON tags.tag > 'a' AND tags.product = sales.product GROUP BY 1",
		},
		{
			"SELECT k, count(*) FROM (SELECT 1 AS k FROM sales) AS _groups GROUP BY k",
			"SELECT COALESCE(1) AS k, count(*) AS count FROM shop.sales GROUP BY COALESCE(1)",
		},
		{
			"SELECT string_agg(region, ',') FROM (SELECT region FROM sales ORDER BY id) s",
			"SELECT string_agg(s.region, ',') AS string_agg FROM (SELECT sales.region AS region FROM shop.sales ORDER BY sales.id) s",
		},
		{
			"SELECT count(*) FROM sales WHERE EXISTS (SELECT FROM sales WHERE qty > 1)",
			"SELECT count(*) AS count FROM shop.sales WHERE EXISTS (SELECT FROM shop.sales sales_1 WHERE sales_1.qty > 1)",
		},
	} {
		if got := steptest.Text(t, sqltree.Query(steptest.Analyze(t, c.sql).Root.Tree)); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.sql, got, c.want)
		}
	}
}

func TestGroupingsAreRead(t *testing.T) {
	t.Parallel()
	for clause, want := range map[string]string{
		"region":                                    "sales.region []",
		"1, (sales.region, qty + 1)":                "sales.region, (sales.qty + 1) []",
		"ROLLUP (region, qty)":                      "sales.region, sales.qty [[] [0] [0 1]]",
		"region, CUBE (qty, product)":               "sales.region, sales.qty, sales.product [[0] [0 2] [0 1] [0 1 2]]",
		"GROUPING SETS (region, region, ())":        "sales.region [[0] [0] []]",
		"DISTINCT ROLLUP (region), ROLLUP (region)": "sales.region [[] [0]]",
	} {
		query := steptest.Analyze(t, "SELECT region, count(*) FROM sales GROUP BY "+clause)
		g := query.Root.Grouping
		if got := fmt.Sprint(text(t, g.Keys...), " ", g.Sets); got != want {
			t.Errorf("%s: got %s, want %s", clause, got, want)
		}
	}
}

func TestSpellingsOfOneAggregateAreOne(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		list, from string
		distinct   int
	}{
		{"sum(CASE WHEN id > 1 THEN qty END), sum(qty) FILTER (WHERE id > 1), sum(CASE WHEN id > 1 THEN qty ELSE NULL::int END)", "sales", 1},
		{"count(*), count(1), count(id), count(sales.id), pg_catalog.count('a'), count(coalesce(qty, 0))", "sales", 1},
		{"count(CASE WHEN qty > 1 THEN 1 END), count(id) FILTER (WHERE qty > 1)", "sales", 1},
		{"sum(qty), sum(qty ORDER BY id), sum_error(qty)", "sales", 1},
		{"count(*), count(qty), count(NULL), count(DISTINCT id)", "sales", 4},
		{"count(*), count(id)", "tags LEFT JOIN sales USING (product)", 2},
		{"sum(CASE WHEN id > 1 THEN qty ELSE 0 END), sum(CASE WHEN id > 1 THEN qty ELSE NULL::numeric END), sum(qty) FILTER (WHERE id > 1)", "sales", 3},
	} {
		if got := steptest.Analyze(t, "SELECT "+c.list+" FROM "+c.from).Root.Grouping.Aggregates; len(got) != c.distinct {
			t.Errorf("%s: %d aggregates, want %d", c.list, len(got), c.distinct)
		}
	}
}

func TestDurableSQLTrustsNoConstraint(t *testing.T) {
	t.Parallel()
	facts := steptest.Facts(t)
	facts.Durable = true
	query, err := analyze.Analyze(analyze.Input{Statement: steptest.Parse(t, "SELECT count(sale_id) FROM fct_sales"), Facts: facts})
	if err != nil {
		t.Fatal(err)
	}
	if g := query.Root.Grouping; len(g.Sources) != 2 || len(g.Aggregates[0].Args) != 1 {
		t.Errorf("%d sources and %d arguments are left", len(g.Sources), len(g.Aggregates[0].Args))
	}
}

func TestObstaclesSayWhyATableIsReadWhole(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"SELECT count(*) FROM sales":                                                  "",
		"SELECT 1 + (SELECT n FROM (SELECT count(*) AS n FROM sales) t)":              "",
		"SELECT * FROM by_region UNION ALL SELECT 'x', 1":                             "",
		"SELECT * FROM stg_sales":                                                     "rows of sales itself",
		"SELECT avg(n) FROM by_region":                                                "aggregates the aggregates",
		"SELECT count(*) FROM (SELECT * FROM sales OFFSET 1) s":                       "LIMIT or OFFSET",
		"SELECT count(*) FROM (SELECT lag(qty) OVER () FROM sales) s":                 "window function",
		"SELECT count(*) FROM tags LEFT JOIN stg_sales USING (product)":               "nullable side",
		"SELECT count(*) FROM tags WHERE product IN (SELECT product FROM sales)":      "decides which rows",
		"SELECT (SELECT count(*) FROM sales WHERE qty = t.product) FROM tags t":       "the query around it",
		"SELECT DISTINCT n FROM by_region":                                            "SELECT DISTINCT",
		"SELECT r FROM (TABLE by_region) r":                                           "whole row",
		"WITH RECURSIVE s AS (SELECT * FROM sales) SELECT count(*) FROM s":            "RECURSIVE",
		"WITH t AS (TABLE by_region) SELECT * FROM t WHERE n > ALL (SELECT n FROM t)": "decides which rows",
	} {
		for _, table := range steptest.Analyze(t, sql).Tables {
			if got := table.Obstacle; table.Relation.OID == steptest.Sales && (!strings.Contains(got, want) || want == "" && got != "") {
				t.Errorf("%s: the obstacle is %q, want %q", sql, got, want)
			}
		}
	}
}

func TestFansOut(t *testing.T) {
	t.Parallel()
	for from, want := range map[string]bool{
		"sales":                                              false,
		"sales JOIN products USING (product)":                false,
		"sales, products p WHERE p.product = 3":              false,
		"sales, (SELECT 1) one":                              false,
		"sales JOIN tags USING (product)":                    true,
		"sales JOIN products p ON p.product > sales.product": true,
		"sales, products p LEFT JOIN tags ON p.product = 1":  true,
		"(SELECT generate_series(1, qty) FROM sales) s":      true,
	} {
		g := steptest.Analyze(t, "SELECT count(*) FROM "+from).Root.Grouping
		if got := g.FansOut(g.Sources[0]); got != want {
			t.Errorf("%s: got %v", from, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"SELECT count(*) FROM (SELECT random() FROM sales) s":                "random is volatile",
		"SELECT (SELECT sum(qty)) FROM sales":                                "for the query around it",
		"SELECT count(*) FROM missing":                                       `no table "missing"`,
		"SELECT sum(nothing) FROM sales":                                     "a column nothing",
		"SELECT count(*) FROM sales UNION ALL SELECT 1, count(*) FROM sales": "number of columns",
		"SELECT count(s) FROM stg_sales s":                                   "a row of the view s",
		"DELETE FROM sales":                                                  "not a SELECT",
	} {
		_, err := analyze.Analyze(analyze.Input{Statement: steptest.Parse(t, sql), Facts: steptest.Facts(t)})
		if refusal, ok := errors.AsType[*analyze.RefusalError](err); !ok || !strings.Contains(refusal.Reason, want) {
			t.Errorf("%s: got %v, want a refusal that mentions %q", sql, err, want)
		}
	}
}

func TestWhatOnlyTheServerKnowsIsAsked(t *testing.T) {
	t.Parallel()
	facts := steptest.Facts(t)
	sum := facts.Functions[analyze.Name{Name: "sum"}]
	sum.Builtin = false
	facts.Functions[analyze.Name{Name: "sum"}] = sum
	input := analyze.Input{Statement: steptest.Parse(t, "SELECT sum(sqrt(n)) AS s FROM sales, generate_series(1, qty) AS n"), Facts: facts}
	input.Facts.Fields = []analyze.Field{{Name: "s", Type: pgtype.Float8OID}}
	const from = " FROM shop.sales, generate_series(1, sales.qty) n"
	for _, step := range []struct {
		probe string
		field analyze.Field
	}{
		{"SELECT n.*" + from, analyze.Field{Name: "n", Type: pgtype.Int4OID}},
		{"SELECT sum(sqrt(n.n)) IS NULL AS same, pg_catalog.sum(sqrt(n.n)) IS NULL AS same" + from + " ORDER BY same", analyze.Field{}},
		{"SELECT sqrt(n.n)" + from, analyze.Field{Type: pgtype.Float8OID}},
	} {
		_, err := analyze.Analyze(input)
		unresolved, ok := errors.AsType[*analyze.UnresolvedError](err)
		if !ok || len(unresolved.Probes) != 1 {
			t.Fatalf("got %v, want the probe %s", err, step.probe)
		}
		if got := steptest.Text(t, sqltree.Query(unresolved.Probes[0].Query)); got != step.probe {
			t.Fatalf("got the probe %s, want %s", got, step.probe)
		}
		facts.Replies[unresolved.Probes[0].Key] = analyze.Reply{Fields: []analyze.Field{step.field}}
	}
	query, err := analyze.Analyze(input)
	if err != nil {
		t.Fatal(err)
	}
	if a := query.Root.Grouping.Aggregates[0]; !a.Builtin || a.Args[0].Type != pgtype.Float8OID {
		t.Errorf("got %+v", a.Call)
	}
}
