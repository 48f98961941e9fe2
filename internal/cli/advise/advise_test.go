package advise

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/testdb"
)

func adviseOn(t *testing.T, db *testdb.DB, q Query) Advice {
	t.Helper()
	target, err := Limits{MaxError: "20%", Confidence: "0.95", MaxSize: "100%"}.Parse()
	if err != nil {
		t.Fatal(err)
	}
	q.Calls = 1
	q.Time = time.Second
	advice, err := Advise(t.Context(), db.Conn, []Query{q}, target, func(string, string) {})
	if err != nil || len(advice.Proposals) != 1 {
		t.Fatalf("%s: %v, %+v", q.SQL, err, advice)
	}
	return advice
}

// describe says what the one ask of a query is.
func describe(t *testing.T, db *testdb.DB, q Query) string {
	t.Helper()
	q.Calls = 1
	st := surveyOf(t, db, q).statements[0]
	if st.asks == nil {
		return st.reason
	}
	var parts []string
	list := func(label string, terms []term) {
		var texts []string
		for _, t := range terms {
			texts = append(texts, t.text)
		}
		parts = append(parts, strings.TrimSpace(label+" "+strings.Join(texts, ", ")))
	}
	for _, way := range st.asks[0].ways {
		list(fmt.Sprintf("totals by %v %s of", way[0].Keys, way[0].Time), way[0].measures)
	}
	for _, u := range st.asks[0].uses {
		list("sample by", slices.MaxFunc(u.groupings, func(a, b []term) int { return len(a) - len(b) }))
		var arguments []term
		for _, s := range u.statistics {
			arguments = append(arguments, s.argument)
		}
		list("of", arguments)
	}
	for _, u := range st.asks[0].byUnit {
		parts = append(parts, fmt.Sprint("unit ", u.columns))
	}
	for _, ways := range st.asks[0].beside {
		list(fmt.Sprintf("beside totals by %v of", ways[0][0].Keys), ways[0][0].measures)
	}
	return strings.Join(strings.Fields(strings.Join(parts, "; ")), " ")
}

func TestWrappersGiveTheAdviceOfTheBareTable(t *testing.T) {
	db := newShop(t)
	db.Exec(`ALTER TABLE sales ALTER region TYPE varchar(9); ANALYZE sales;
		CREATE VIEW wide AS SELECT s.*, p.category FROM sales s LEFT JOIN products p USING (product);
		CREATE VIEW narrow AS SELECT category AS kind, id % 2 AS odd, (qty + 1) * 2 AS v FROM wide
			WHERE region IN ('north') AND qty > 3 AND id > 10`)
	const (
		from  = " FROM sales s LEFT JOIN products p ON p.product = s.product WHERE s.region = 'north' AND qty > 3 AND id > 10"
		inner = "SELECT category AS kind, id % 2 AS odd, (qty + 1) * 2 AS v" + from
		outer = "SELECT kind, odd, sum(v) FROM "
		sets  = " GROUP BY ROLLUP (kind, odd)"
	)
	config := func(sql string) string { return describe(t, db, Query{SQL: sql}) }
	bare := "SELECT category, id % 2, sum((s.qty + 1) * 2)" + from + " GROUP BY ROLLUP (1, 2)"
	want := "totals by [id product qty region] of; sample by product.category, id % 2; of (qty + 1) * 2"
	for _, sql := range []string{
		bare,
		outer + "(" + inner + ") t" + sets,
		outer + "(SELECT * FROM (" + inner + " OFFSET 0) a) b" + sets,
		"WITH a AS (" + inner + "), b AS (TABLE a) " + outer + "b" + sets,
		outer + "narrow" + sets,
	} {
		if got := config(sql); got != want {
			t.Errorf("%s\ngot  %s\nwant %s", sql, got, want)
		}
	}
}

func TestEveryRegisteredAggregateGetsAdvice(t *testing.T) {
	db := newShop(t)
	for _, name := range aggregate.Names() {
		var call string
		want := "sample by region; of qty"
		switch testdb.Value[string](db, "SELECT min(aggkind::text || pronargs) FROM pg_aggregate JOIN pg_proc p ON p.oid = aggfnoid WHERE proname = $1", name) {
		case "o2":
			call = name + "(0.5) WITHIN GROUP (ORDER BY qty)"
		case "n2":
			call = name + "(qty, weight)"
			want += ", weight"
		default:
			call = name + "(qty)"
		}
		if aggregate.Named(name).FromTotals != nil {
			want = "totals by [region] of qty; " + want
		}
		if got := describe(t, db, Query{SQL: "SELECT region, " + call + " FROM sales GROUP BY 1"}); got != want {
			t.Errorf("%s: %s", call, got)
		}
	}
}

func TestWhatTotalsAndUnitsWouldNeed(t *testing.T) {
	db := newShop(t)
	for sql, want := range map[string]string{
		"SELECT DISTINCT region FROM sales":                                          "totals by [region] of",
		"SELECT max(day), min(price) FROM sales WHERE paid":                          "totals by [paid] day of price",
		"SELECT count(DISTINCT channel) FROM sales WHERE day > '2024-02-01'":         "totals by [channel] day of; unit [channel]",
		"SELECT max(n) FROM (SELECT sum(2 * qty) AS n FROM sales GROUP BY region) t": "totals by [region] of qty",
		"SELECT count(*) FROM sales a JOIN sales b USING (product)":                  "totals by [product] of; unit [product]",
		"SELECT paid, min(qty), corr(qty, price) FROM sales GROUP BY 1":              "sample by paid; of qty, price; beside totals by [paid] of qty",
		"SELECT max(qty * price) FROM sales":                                         "totals by [price qty] of; totals by [] of qty * price",
		"SELECT string_agg(region, ',') FROM sales":                                  "totals do not give string_agg",
	} {
		if got := describe(t, db, Query{SQL: sql}); got != want && !strings.HasSuffix(got, "; and "+want) {
			t.Errorf("%s\ngot  %s\nwant %s", sql, got, want)
		}
	}
}

func TestStatementsThatLostTheirConstants(t *testing.T) {
	db := newShop(t)
	for sql, want := range map[string]string{
		"SELECT region, sum(qty) FROM sales WHERE day > date $1 - interval $2 GROUP BY 1":                     "region",
		"SELECT region, sum($1), sum(CASE WHEN paid THEN $2 ELSE $3 END) FROM sales GROUP BY 1":               "region",
		"SELECT region, avg(abs(qty) * $1) / $2 FROM sales WHERE extract($3 FROM day) > $4 GROUP BY 1":        "region",
		"SELECT region, percentile_cont($1) WITHIN GROUP (ORDER BY qty), $2 + $3 FROM sales GROUP BY 1":       "region",
		"SELECT channel % $1, count(*) FROM sales GROUP BY channel % 2":                                       "channel % 2",
		"SELECT lower(region), sum(qty) FROM sales WHERE day > date $1 GROUP BY ROLLUP (1) LIMIT $2":          "lower(region)",
		"SELECT region, round($1 * sum(qty) / sum(sum(qty)) OVER (), $2), date $3 FROM sales GROUP BY 1":      "region",
		"SELECT region, count(*) FROM sales, generate_series($1, $2) AS g (n) WHERE qty > $3 GROUP BY region": "region",
	} {
		if got := describe(t, db, Query{SQL: sql, Recorded: true}); !strings.Contains(got, "sample by "+want+";") {
			t.Errorf("%s: %s", sql, got)
		}
	}
	for sql, want := range map[string]string{
		"SELECT min(qty) FROM sales WHERE day > date $1":                                        "totals by [] day of qty",
		"SELECT region, sum($1), sum(CASE WHEN paid THEN $2 ELSE $3 END) FROM sales GROUP BY 1": "totals by [paid region] of",
		"SELECT sum(weight * $1), avg(qty) FROM sales WHERE day > now() - interval $2":          "totals by [] day of qty, weight",
		"SELECT count(*) FROM sales WHERE qty = $1 UNION ALL SELECT 1, count(*) FROM sales":     "same number of columns",
	} {
		if got := describe(t, db, Query{SQL: sql, Recorded: true}); !strings.Contains(got, want) {
			t.Errorf("%s: %s", sql, got)
		}
	}
}

func TestRecordedCallsOnConstantsDoNotRun(t *testing.T) {
	db := newShop(t)
	db.Exec(`CREATE SEQUENCE calls;
		CREATE FUNCTION noisy(n int DEFAULT 0) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$BEGIN RETURN nextval('public.calls'); END$$;
		CREATE VIEW shifted AS SELECT *, qty + noisy(1) AS more FROM sales`)
	for _, sql := range []string{
		"SELECT region, sum(qty + noisy()) FROM sales WHERE qty > public.noisy() GROUP BY 1",
		"SELECT channel + noisy($1), count(*) FROM sales GROUP BY channel + noisy(1)",
		"SELECT region, sum(more) FROM shifted GROUP BY 1",
	} {
		adviseOn(t, db, Query{SQL: sql, Recorded: true})
		if testdb.Value[bool](db, "SELECT is_called FROM calls") {
			t.Fatalf("%s: the function ran", sql)
		}
	}
}
