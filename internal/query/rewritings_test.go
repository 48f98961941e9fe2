package query_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"congressd/internal/bench/tpch"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/testdb"
)

var rewritings = []plan.Rewriting{plan.Integrated, plan.NestedIntegrated, plan.Normalized, plan.KeyNormalized}

func TestFourRewritings(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{Layout: catalog.Integrated, Columns: []string{"hour", "items", "price", "tail", "wait"}})
	for _, sql := range []string{
		"SELECT shop, count(*), sum(items), avg(price), sum(price) / sum(items) FROM orders WHERE hour > 5 GROUP BY 1 ORDER BY 1",
		"SELECT hour, kind, count(items), stddev(tail), percentile_cont(0.5) WITHIN GROUP (ORDER BY price) FROM orders GROUP BY ROLLUP (1, 2) ORDER BY 1, 2",
		"SELECT n, avg(tail), extract(epoch FROM avg(wait)) FROM orders, generate_series(1, items) AS n GROUP BY 1 ORDER BY 1",
	} {
		want := estimated(t, db, sql, request{})
		var values [][]float64
		for _, rewriting := range rewritings {
			expectSame(t, string(rewriting), estimated(t, db, sql, request{Rewriting: rewriting}), want, 1e-6)
			bare := numbers(t, db, rewritten(t, db, sql, request{Rewriting: rewriting}).SQL)
			if values == nil {
				values = bare
			}
			expectSame(t, string(rewriting)+" without errors", bare, values, 1e-6)
		}
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{Columns: []string{"hour", "items", "price"}})
	db.Exec("CREATE TABLE older () INHERITS (orders)")
	for sql, want := range map[string]string{
		"SELECT max(price) FROM orders":                                                            "extreme value",
		"SELECT percentile_disc(1) WITHIN GROUP (ORDER BY price) FROM orders":                      "extreme value",
		"SELECT count(DISTINCT hour) FROM orders":                                                  "DISTINCT",
		"SELECT array_agg(hour) FROM orders":                                                       "array_agg",
		"SELECT sum(price::money) FROM orders":                                                     "only over numbers",
		"SELECT count(note) FROM orders":                                                           "does not store the column note",
		"SELECT count(o) FROM orders o":                                                            "as a whole",
		"SELECT count(ctid) FROM orders":                                                           "system column",
		"SELECT count(*) FROM ONLY orders":                                                         "ONLY",
		"SELECT count(*) FROM orders TABLESAMPLE SYSTEM (5)":                                       "TABLESAMPLE",
		"SELECT count(*) FROM orders WHERE random() < 0.5":                                         "volatile",
		"SELECT count(*) FROM shops LEFT JOIN orders USING (shop)":                                 "nullable side",
		"SELECT count(*) FROM orders a JOIN orders b USING (hour)":                                 "more than once",
		"SELECT count(*) FROM orders WHERE price > (SELECT avg(price) FROM orders)":                "more than once",
		"SELECT count(*) FROM shops WHERE shop IN (SELECT shop FROM orders)":                       "decides which rows",
		"SELECT avg(n) FROM (SELECT count(*) AS n FROM orders GROUP BY hour) t":                    "aggregates the aggregates",
		"SELECT count(*) OVER (), count(*) FROM orders GROUP BY hour":                              "how many groups",
		"SELECT count(*) FROM (SELECT * FROM orders LIMIT 5) t":                                    "LIMIT",
		"SELECT count(*) FROM (SELECT DISTINCT hour FROM orders) t":                                "DISTINCT picks",
		"SELECT hour, abs(1) FROM orders GROUP BY 1":                                               "without an aggregate",
		"SELECT count(*) OVER () FROM orders":                                                      "rows of orders itself",
		"SELECT count(*) FROM orders UNION SELECT 1":                                               "only UNION ALL",
		"SELECT (SELECT count(*) FROM orders o WHERE o.shop = s.shop) FROM shops s":                "refers to the query around it",
		"SELECT twice FROM (SELECT count(*) AS n FROM orders) t, LATERAL (SELECT 2 * n) l (twice)": "LATERAL",
	} {
		if got := rewritten(t, db, sql, request{}); got.Source != query.Exact || got.SQL != sql || !strings.Contains(got.Reason, want) {
			t.Errorf("%s: the source is %s (%s), want a refusal that mentions %q", sql, got.Source, got.Reason, want)
		}
	}
	got := rewritten(t, db, "SELECT sum(items) FROM orders", request{Rewriting: plan.Integrated})
	if !strings.Contains(got.Reason, "--layout integrated") {
		t.Errorf("the integrated rewriting of a normalized sample gave %s (%s)", got.Source, got.Reason)
	}
}

func TestChoosesTheSampleThatSuits(t *testing.T) {
	t.Parallel()
	db := newOrders(t,
		catalog.Spec{Name: "by_shop", GroupBy: []string{"shop"}},
		catalog.Spec{Name: "by_hour", GroupBy: []string{"hour"}, Size: "5%", Measures: []string{"items"}},
		catalog.Spec{Name: "uniform", Strategy: catalog.House},
	)
	for sql, want := range map[string]string{
		"SELECT shop, avg(2 * price) FROM orders GROUP BY 1":                "by_shop sample",
		"SELECT hour / 6, avg(2 * price) FROM orders GROUP BY 1":            "by_hour sample",
		"SELECT avg(2 * price) FROM orders WHERE hour = 3":                  "by_hour sample",
		"SELECT shop, avg(2 * price) FROM orders WHERE hour = 3 GROUP BY 1": "by_shop sample",
		"SELECT avg(2 * price) FROM orders":                                 "uniform sample",
		"SELECT avg(items), count(*) FROM orders WHERE hour < 9":            "by_hour totals",
	} {
		result := rewritten(t, db, sql, request{})
		if got := result.Samples[0].Name + " " + string(result.Source); got != want {
			t.Errorf("%s: answered by %s, want %s", sql, got, want)
		}
	}
}

func TestTotalsAgreeToTheDigit(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{GroupBy: []string{"kind", "hour / 6"}, Size: "100", Measures: []string{"items", "price * items"}})
	asText := func(sql string) []string { return testdb.Values[string](db, "SELECT t::text FROM ("+sql+") t") }
	for _, sql := range []string{
		"SELECT kind, count(*), count(items), sum(items), avg(items), variance(items), stddev_pop(items) FROM orders GROUP BY 1 ORDER BY 1",
		"SELECT o.hour / 6, kind, sum(price * items), avg(o.price * items), stddev(price * items) FROM orders o GROUP BY CUBE (1, 2) ORDER BY 1, 2",
		"SELECT count(*) FILTER (WHERE kind = 1), sum(items) FROM orders WHERE hour / 6 IN (1, 2)",
		"SELECT count(*), sum(items), var_pop(items) FROM orders WHERE kind = 7",
	} {
		result := rewritten(t, db, sql, request{})
		if got, want := asText(result.SQL), asText(sql); result.Source != query.FromTotals || !slices.Equal(got, want) {
			t.Errorf("%s: the source %s gives\n%v, want\n%v", sql, result.Source, got, want)
		}
	}
	for _, sql := range []string{"SELECT sum(items) FROM orders WHERE hour = 1", "SELECT sum(2 * price) FROM orders"} {
		if got := rewritten(t, db, sql, request{}).Source; got != query.FromSample {
			t.Errorf("%s: the source is %s", sql, got)
		}
	}
}

func TestJoinSynopsisAnswersAlone(t *testing.T) {
	t.Parallel()
	db := newOrders(t)
	db.Exec("UPDATE orders SET shop = NULL WHERE id % 50 = 7")
	sampleOrders(t, db, catalog.Spec{GroupBy: []string{"s_region"}, Joins: []string{"shops AS s ON s.shop = orders.shop"}, Size: "100%"})
	for from, alone := range map[string]bool{
		"orders JOIN shops USING (shop)":                                                    true,
		"shops x, orders o WHERE o.shop = x.shop AND x.opened > '2020-02-01'":               true,
		"orders o LEFT JOIN shops x ON x.shop = o.shop":                                     true,
		"(SELECT region, items FROM orders o JOIN shops x ON x.shop = o.shop) AS t":         true,
		"orders o LEFT JOIN shops x ON x.shop = o.shop AND x.opened > '2020-02-01'":         false,
		"orders o JOIN shops x ON x.shop = o.hour":                                          false,
		"orders o JOIN shops x ON x.shop = o.shop OR x.shop = 1 AND o.id < 9 WHERE id < 99": false,
	} {
		sql := "SELECT ascii(right(region, 1)), count(*), sum(items) FROM " + from + " GROUP BY region ORDER BY 1"
		result := rewritten(t, db, sql, request{})
		if expectSame(t, sql, numbers(t, db, result.SQL), numbers(t, db, sql), 0); strings.Contains(result.SQL, "shops") == alone {
			t.Errorf("%s: reading the synopsis alone is not %v:\n%s", sql, alone, result.SQL)
		}
	}
}

func TestChosenGroupsAreComputedExactly(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	const sql = "SELECT items, sum(price) FROM orders WHERE hour < 20 GROUP BY 1 ORDER BY 1"
	want, exact := estimated(t, db, sql, request{}), numbers(t, db, sql)
	for _, row := range []int{2, len(want) - 1} {
		want[row] = []float64{exact[row][0], exact[row][1], 0}
	}
	expectSame(t, sql, estimated(t, db, sql, request{ExactGroups: [][]*string{{new("3")}, {nil}}}), want, 1e-12)
}

func BenchmarkRewrite(b *testing.B) {
	db := testdb.New(b)
	if err := tpch.Load(b.Context(), db.Conn, 200); err != nil {
		b.Fatal(err)
	}
	sampleOrders(b, db, catalog.Spec{Table: "lineitem", GroupBy: []string{"l_returnflag", "l_linestatus"}})
	for _, n := range []int{1, 5, 6, 7, 8, 19} {
		statement, err := analyze.Parse(tpch.Query(n))
		if err != nil {
			b.Fatal(err)
		}
		resolver := resolved(b, db, statement)
		b.Run("Q"+strconv.Itoa(n), func(b *testing.B) {
			for b.Loop() {
				statement, _ := analyze.Parse(tpch.Query(n))
				if _, err := takeSteps(b.Context(), resolver, statement, request{Errors: true}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
