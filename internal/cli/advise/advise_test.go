package advise

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/testdb"
)

func adviseOn(t *testing.T, db *testdb.DB, q Query) Advice {
	t.Helper()
	target, err := ParseTarget("5%", "0.95", "90%", "100%")
	if err != nil {
		t.Fatal(err)
	}
	q.Weight = 1
	advice, err := Advise(t.Context(), db.Conn, []Query{q}, target, func(string) {})
	if err != nil || len(advice.Proposals) != 1 {
		t.Fatalf("%s: %v, %+v", q.SQL, err, advice)
	}
	return advice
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
	config := func(sql string) string {
		text, err := adviseOn(t, db, Query{SQL: sql}).YAML()
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	want := config("SELECT category, id % 2, sum((s.qty + 1) * 2)" + from + " GROUP BY ROLLUP (1, 2)")
	for _, line := range []string{"products AS product ON product.product = product", "product.category", "id % 2", "region", "(qty + 1) * 2"} {
		if !strings.Contains(want, "- "+line+"\n") {
			t.Errorf("%q is missing from\n%s", line, want)
		}
	}
	for _, sql := range []string{
		outer + "(" + inner + ") t" + sets,
		outer + "(SELECT * FROM (" + inner + " OFFSET 0) a) b" + sets,
		"WITH a AS (" + inner + "), b AS (TABLE a) " + outer + "b" + sets,
		outer + "narrow" + sets,
	} {
		if got := config(sql); got != want {
			t.Errorf("%s\ngot\n%swant\n%s", sql, got, want)
		}
	}
}

func TestEveryRegisteredAggregateGetsAdvice(t *testing.T) {
	db := newShop(t)
	for _, name := range aggregate.Names() {
		var call string
		var want []string
		switch testdb.Value[string](db, "SELECT min(aggkind::text || pronargs) FROM pg_aggregate JOIN pg_proc p ON p.oid = aggfnoid WHERE proname = $1", name) {
		case "o2":
			call = name + "(0.5) WITHIN GROUP (ORDER BY qty)"
			want = []string{"qty"}
		case "n2":
			call = name + "(qty, weight)"
			want = []string{"qty", "weight"}
		default:
			call = name + "(qty)"
			want = []string{"qty"}
		}
		if aggregate.Named(name).Counts {
			want = nil
		}
		got := adviseOn(t, db, Query{SQL: "SELECT region, " + call + " FROM sales GROUP BY 1"}).Proposals[0]
		if !slices.Equal(got.Spec.Measures, want) || got.Forecasts == nil {
			t.Errorf("%s: %+v", call, got)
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
		if got := adviseOn(t, db, Query{SQL: sql, Recorded: true}).Proposals[0].Spec.GroupBy; !slices.Equal(got, []string{want}) {
			t.Errorf("%s: it groups by %q", sql, got)
		}
	}
	for sql, want := range map[string]string{
		"SELECT min(qty) FROM sales WHERE day > date $1":                                    "min needs every row",
		"SELECT count(*) FROM sales WHERE qty = $1 UNION ALL SELECT 1, count(*) FROM sales": "same number of columns",
	} {
		if got := judge(t, db, sql); !strings.Contains(got.reason, want) {
			t.Errorf("%s: %+v", sql, got)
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
