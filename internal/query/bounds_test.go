package query_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/estimate/aggregate"
)

var normal = request{Bound: aggregate.Normal}

// The error aggregates are a separate implementation, itself checked against R's survey package.
func TestTextbookBoundsAgreeWithTheErrorAggregates(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	for _, bound := range []aggregate.Bound{aggregate.Normal, aggregate.Chebyshev} {
		db.Exec("SET congress.confidence = 0.9; SET congress.bound = " + string(bound))
		for _, rest := range []string{
			"WHERE hour < 18 AND shop > 0 GROUP BY shop % 7 ORDER BY shop % 7",
			"WHERE hour < 23 GROUP BY ROLLUP (hour) ORDER BY hour",
			"JOIN shops USING (shop) WHERE tail > 1 GROUP BY region ORDER BY region",
		} {
			want := numbers(t, db, `SELECT round(sum(_sf)), congress.count_error(_gid), sum(tail * _sf), congress.sum_error((tail, _gid)),
				sum(items * _sf) / sum(_sf) FILTER (WHERE items > 0), congress.avg_error((items, _gid)) FROM approx_orders `+rest)
			sql := "SELECT count(items IS NULL), sum(tail), avg(items) FROM orders " + rest
			expectSame(t, rest, estimated(t, db, sql, request{Bound: bound, Confidence: 0.9}), want, 1e-9)
			expectSame(t, rest+" by settings", estimated(t, db, sql, request{FromSettings: true}), want, 1e-9)
		}
	}
	db.Exec("RESET congress.confidence; RESET congress.bound")
	const sql = "SELECT shop, sum(tail), count(*) FROM orders WHERE hour < 9 GROUP BY 1 ORDER BY 1"
	expectSame(t, "default settings", estimated(t, db, sql, request{FromSettings: true}), estimated(t, db, sql, request{}), 1e-9)
}

// Each pair of expressions is the same function of the table, so it must have the same error, but
// for counts being rounded to whole numbers.
func TestErrorsFollowExpressions(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	const rest = " FROM orders WHERE hour < 18 AND shop > 0 GROUP BY kind ORDER BY kind"
	for expression, same := range map[string]string{
		"sum(tail) / count(*)":                                       "avg(tail)",
		"sum(tail) - 2 * sum(price)":                                 "sum(tail - 2 * price)",
		"sum(tail) FILTER (WHERE items > 4) + sum(price)":            "sum(CASE WHEN items > 4 THEN tail ELSE 0 END + price)",
		"count(*) - count(items)":                                    "count(*) FILTER (WHERE items IS NULL)",
		"-sum(tail) * (kind + 2)":                                    "sum(-tail * (kind + 2))",
		"exp(ln(sum(tail)))":                                         "sqrt(sum(tail) ^ 2)",
		"CASE kind WHEN 0 THEN sum(tail) ELSE avg(price) END":        "sum(tail) * (1 - kind) + avg(price) * kind",
		"CASE WHEN count(*) > 0 THEN sum(tail) / count(*) END":       "coalesce(sum(tail) / nullif(count(*), 0), 0)",
		"extract(epoch FROM avg(wait))":                              "avg(extract(epoch FROM wait))",
		"lag(sum(tail), 0) OVER (ORDER BY kind)":                     "abs(-sum(tail))::numeric",
		"sum(sum(tail)) OVER (PARTITION BY kind)":                    "greatest(sum(tail), 0)",
		"(SELECT sum(tail) FROM orders WHERE kind = 0) + 0*count(*)": "2 * (SELECT sum(tail / 2) FROM orders WHERE kind = 0) + 0 * avg(tail)",
	} {
		want := estimated(t, db, "SELECT "+same+rest, normal)
		if expectSame(t, expression, estimated(t, db, "SELECT "+expression+rest, normal), want, 2e-3); !(want[0][1] > 0) {
			t.Errorf("%s has the error %v", same, want[0][1])
		}
	}

	want := estimated(t, db, "SELECT 3 * sum(tail), avg(tail)"+rest, normal)
	for _, sql := range []string{
		"SELECT sum(tail), avg(tail) FROM generate_series(1, 3) AS n," + rest[len(" FROM"):],
		"WITH t (k, s, a) AS (SELECT kind, sum(tail), avg(tail)" + rest + ") SELECT 3 * s, a FROM t ORDER BY k",
		"WITH t AS (SELECT * FROM orders WHERE hour < 18) SELECT 3 * sum(tail), avg(tail) FROM t WHERE shop > 0 GROUP BY kind ORDER BY kind",
		"SELECT * FROM (SELECT 3 * sum(tail), avg(tail)" + rest + ") AS t UNION ALL SELECT 1, 1 WHERE false",
	} {
		expectSame(t, sql, estimated(t, db, sql, normal), want, 1e-9)
	}

	for _, row := range estimated(t, db, "SELECT sum(tail), sum_error(tail), count(*), count_error(*)"+rest, normal) {
		if row[1] != row[2] || row[4] != row[5] || row[1] == 0 {
			t.Errorf("the paper's error calls differ from the error columns: %v", row)
		}
	}
	for _, row := range estimated(t, db, "SELECT sum(2 * tail) / sum(tail)"+rest, request{}) {
		if !(row[1] < 1e-3) {
			t.Errorf("a constant ratio is %v ± %v", row[0], row[1])
		}
	}
}

func TestLargeMeansKeepTheirErrors(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	errorsOf := func(value, from string, options request) (column [][]float64) {
		for _, row := range estimated(t, db, "SELECT avg("+value+") FROM "+from+" WHERE hour < 12 GROUP BY kind ORDER BY kind", options) {
			column = append(column, row[1:])
		}
		return column
	}
	const shifted = "price + 1e11 * (kind + 1)"
	expectSame(t, "normal", errorsOf(shifted, "orders", normal), errorsOf("price", "orders", normal), 1e-5)
	expectSame(t, "auto", errorsOf(shifted, "orders", request{}), errorsOf("price", "orders", request{}), 0.15)
	expectSame(t, "joined", errorsOf(shifted, "orders, generate_series(1, 2)", normal), errorsOf("price", "orders", normal), 1e-5)
}

func TestNoFalseCertainty(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	for _, options := range []request{{}, normal} {
		for _, sql := range []string{
			"SELECT count(*) FROM orders WHERE abs(hour) = 99",
			"SELECT count(*) FROM orders WHERE abs(hour) = 25",
			"SELECT count(*) FROM orders WHERE abs(hour) = 25 GROUP BY kind",
			"SELECT count(*) FROM orders WHERE abs(hour) = 99 GROUP BY ROLLUP (kind)",
			"SELECT count(*) FILTER (WHERE abs(hour) = 99) FROM orders",
			"SELECT coalesce(sum(price), 0) FROM orders WHERE abs(hour) = 99",
			"SELECT avg(price) FROM orders WHERE abs(hour) = 25",
			"SELECT CASE WHEN avg(price) > 50 THEN 1 ELSE 0 END FROM orders",
			"SELECT rank() OVER (ORDER BY sum(price)) FROM orders GROUP BY kind",
		} {
			if row := estimated(t, db, sql, options)[0]; row[1] == 0 {
				t.Errorf("%s: %v ± 0 under %+v", sql, row[0], options)
			}
		}
		for _, sql := range []string{
			"SELECT count(*) FROM orders WHERE shop < 50 GROUP BY kind",
			"SELECT count(*) FROM orders WHERE shop = 999 AND hour = 1",
			"SELECT sum(price) FROM orders WHERE hour = 25 GROUP BY shop",
			"SELECT stddev(price) FROM orders WHERE shop = 0",
			"SELECT count(*) FROM orders WHERE hour = 99",
			"SELECT avg(price) FROM orders WHERE hour > 23",
			"SELECT CASE WHEN avg(price) > 5 THEN 1 ELSE 0 END FROM orders WHERE shop = 0",
		} {
			expectSame(t, sql, estimated(t, db, sql, options)[:1], [][]float64{append(numbers(t, db, sql)[0], 0)}, 0)
		}
	}
	for _, sql := range []string{"SELECT sum((hour = 99)::int) FROM orders", "SELECT count(*) FROM orders WHERE hour < 99", "SELECT avg(shop) FROM orders WHERE hour < 99"} {
		if row := estimated(t, db, sql, request{})[0]; row[1] == 0 {
			t.Errorf("%s: %v ± 0", sql, row[0])
		}
	}
}

// The sample has two rows of each stratum, so a correction that ignored the strata would show.
func TestVarianceBetweenStrataIsNotInflated(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{Size: "482"})
	const sql = "SELECT var_samp(kind), stddev_pop(kind) FROM orders WHERE shop = 5"
	expectSame(t, sql, numbers(t, db, rewritten(t, db, sql, request{}).SQL), numbers(t, db, sql), 1e-12)
}

func TestSparseAnswersSaySo(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	for sql, want := range map[string]float64{
		"SELECT sum(price) FROM orders WHERE hour = 3 GROUP BY shop":                            1,
		"SELECT n FROM (SELECT count(*) AS n FROM orders GROUP BY id / 9) AS t ORDER BY 1 DESC": 1,
		"SELECT sum(price) FROM orders WHERE hour > 3 AND hour < 24 GROUP BY shop":              0,
		"SELECT sum(price) FROM orders GROUP BY shop, kind":                                     0,
	} {
		if row := estimated(t, db, sql, request{Diagnostics: true})[0]; row[3] != want || row[2] != row[1]/row[0] {
			t.Errorf("%s: the first row is %v, want sparse = %v and its relative error", sql, row, want)
		}
	}
}

func TestOddValuesStayInTheirGroup(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	const value = "CASE shop WHEN 1 THEN 'NaN' WHEN 2 THEN 'Infinity' ELSE price END"
	for _, row := range estimated(t, db, "SELECT shop, sum("+value+") FROM orders WHERE shop > 0 AND hour < 20 GROUP BY 1", request{}) {
		if odd := row[0] <= 2; odd != math.IsNaN(row[2]) || odd == (row[1] < math.MaxFloat64) {
			t.Errorf("shop %v has %v ± %v", row[0], row[1], row[2])
		}
	}
}

// Each sample has 240 independent groups, so a few samples measure coverage well.
func TestIntervalsCoverTheTruth(t *testing.T) {
	t.Parallel()
	names := []string{"a", "b", "c", "d"}
	db := newOrders(t)
	for i, name := range names {
		sampleOrders(t, db, catalog.Spec{Name: name, Seed: int64(i + 1), Size: "15%", Measures: []string{"price"}})
	}
	for _, c := range []struct {
		aggregate, filter string
		bound             aggregate.Bound
		least, widest     float64
	}{
		{aggregate: "sum(tail)", least: 0.95, widest: 1.6},
		{aggregate: "sum(tail)", bound: aggregate.Normal, least: 0.7, widest: 1},
		{aggregate: "avg(tail)", filter: "hour < 8", least: 0.95, widest: 1.6},
		{aggregate: "count(*)", filter: "hour < 8", least: 0.93, widest: 1.6},
		{aggregate: "sum(local)", least: 0.93, widest: 1.6},
		{aggregate: "avg(price + 1000 * shop)", filter: "hour < 12", least: 0.93, widest: 1.6},
		{aggregate: "sum(price) / sum(items)", least: 0.93, widest: 1.6},
		{aggregate: "stddev(price)", least: 0.93, widest: 1.8},
		{aggregate: "percentile_cont(0.5) WITHIN GROUP (ORDER BY tail)", least: 0.93, widest: 3},
		{aggregate: "sum(price)", filter: "hour < 8", bound: aggregate.Hoeffding, least: 0.99, widest: 4},
		{aggregate: "avg(price)", bound: aggregate.Hoeffding, least: 0.99, widest: 4},
	} {
		sql := "SELECT 2 * shop + kind, " + c.aggregate + " FROM orders WHERE shop > 0"
		if c.filter != "" {
			sql += " AND " + c.filter
		}
		sql += " GROUP BY shop, kind"
		truth := map[float64]float64{}
		for _, row := range numbers(t, db, sql) {
			truth[row[0]] = row[1]
		}
		var covered, squares float64
		var widths []float64
		for _, name := range names {
			for _, row := range estimated(t, db, sql, request{Sample: name, Bound: c.bound}) {
				scale := 1.0
				if strings.Contains(c.aggregate, "local") && int(row[0])/2%2 == 0 {
					scale = 1000
				}
				miss := math.Abs(row[1] - truth[row[0]])
				if squares, widths = squares+miss*miss/scale/scale, append(widths, row[2]/scale); miss <= row[2] {
					covered++
				}
			}
		}
		slices.Sort(widths)
		n := float64(len(widths))
		coverage, width := covered/n, widths[len(widths)/2]/(1.96*math.Sqrt(squares/n))
		t.Logf("%s %s %s: coverage %.3f, width %.2f", c.aggregate, c.filter, c.bound, coverage, width)
		if coverage < c.least || !(width <= c.widest) {
			t.Errorf("%s %s: coverage %.3f at %.2f times the ideal width, want %v and %v", sql, c.bound, coverage, width, c.least, c.widest)
		}
	}

	result := rewritten(t, db, "SELECT sum(sqrt(tail)) FROM orders", request{Bound: aggregate.Hoeffding, Errors: true})
	if row := numbers(t, db, result.SQL)[0]; !math.IsNaN(row[1]) || len(result.Notes) != 1 || !strings.Contains(result.Notes[0], "no range") {
		t.Errorf("without a range, hoeffding gives %v and the notes %q", row, result.Notes)
	}
}
