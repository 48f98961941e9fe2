package query_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

// expectExact checks that an answer has a source, and the rows that the server gives.
func expectExact(t *testing.T, db *testdb.DB, sql string, source query.Source) {
	t.Helper()
	got := ask(t, db, sql, query.Options{})
	got.expect(t, source, "")
	if want := ask(t, db, sql, query.Options{Exact: true}); show(got.Rows...) != show(want.Rows...) {
		t.Errorf("%s gives\n%swant\n%s", sql, show(got.Rows...), show(want.Rows...))
	}
}

func TestAStoredExpressionAnswersOnlyForWhatItMeans(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`
		CREATE TABLE sales AS
		SELECT i AS id, '2024-03-01 00:00+00'::timestamptz + i * interval '1 minute' AS at, i % 7 AS amount, chr(65 + i % 3) AS code
		FROM generate_series(0, 5000) AS i;
		CREATE SCHEMA other;
		CREATE FUNCTION other.lower(text) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'other';
		CREATE FUNCTION other.doubled(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 3 * $1; END';
		CREATE FUNCTION doubled(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 2 * $1; END';
		CREATE OPERATOR other.+ (leftarg = int, rightarg = int, function = int4mi)`)
	addSample(t, db, catalog.Spec{
		Size: "100%", GroupBy: []string{"date_bin('1 day', at, '2024-01-01')", "lower(code)"},
		Measures: []string{"CASE WHEN at >= '2024-03-03' THEN amount END", "doubled(amount)", "amount + 1", `length(upper(code COLLATE "C"))`},
	})
	const (
		byDay = "SELECT date_bin('1 day', at, '%s'), count(*) FROM sales GROUP BY 1 ORDER BY 1"
		since = "SELECT sum(CASE WHEN at >= '%s' THEN amount END) FROM sales"
	)
	for _, c := range []struct {
		settings, sql string
		source        query.Source
	}{
		{"TimeZone = 'UTC'", fmt.Sprintf(byDay, "2024-01-01"), query.FromTotals},
		{"TimeZone = 'America/New_York'", fmt.Sprintf(byDay, "2024-01-01"), query.FromSample},
		{"TimeZone = 'America/New_York'", fmt.Sprintf(byDay, "2023-12-31 19:00"), query.FromTotals},
		{"TimeZone = 'America/New_York'", fmt.Sprintf(since, "2024-03-03"), query.FromSample},
		{"TimeZone = 'America/New_York'", fmt.Sprintf(since, "2024-03-03 00:00+00"), query.FromTotals},
		{"TimeZone = 'UTC'", "SELECT sum(amount) FILTER (WHERE at >= timestamptz '2024-03-03') FROM sales", query.FromTotals},
		{"DateStyle = 'SQL, DMY'", fmt.Sprintf(since, "2024-03-03 00:00+00"), query.FromSample},
		{"search_path = public", "SELECT pg_catalog.lower((code)), sum(amount + 1::int), sum(doubled(amount)) FROM sales GROUP BY 1 ORDER BY 1", query.FromTotals},
		{"search_path = other, pg_catalog, public", "SELECT lower(code), count(*) FROM sales GROUP BY 1 ORDER BY 1", query.FromSample},
		{"search_path = other, pg_catalog, public", "SELECT sum(amount + 1) FROM sales", query.FromSample},
		{"search_path = other, public", "SELECT sum(doubled(amount)) FROM sales", query.FromSample},
		{"search_path = other, public", "SELECT sum(public.doubled(amount)) FROM sales", query.FromTotals},
		{"search_path = public", `SELECT sum(length(upper(code COLLATE "C"))) FROM sales`, query.FromTotals},
		{"search_path = public", `SELECT sum(length(upper(code COLLATE "POSIX"))) FROM sales`, query.FromSample},
	} {
		db.Exec("RESET ALL; SET " + c.settings)
		t.Run(c.settings, func(t *testing.T) { expectExact(t, db.With(t), c.sql, c.source) })
	}
}

func TestBackslashesMeanWhatTheyDoInTheSession(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE paths AS SELECT i AS id, CASE WHEN i % 2 = 0 THEN 'a\b' ELSE 'c' END AS path FROM generate_series(1, 200) AS i;
		CREATE VIEW slashed AS SELECT * FROM paths WHERE path = 'a\b'`)
	db.Exec("SET standard_conforming_strings = off")
	addSample(t, db, catalog.Spec{Table: "paths", GroupBy: []string{"path"}, Size: "10%"})
	db.Exec("RESET standard_conforming_strings")
	expectExact(t, db, `SELECT count(*) FROM paths WHERE path = 'a\b'`, query.FromTotals)
	expectExact(t, db, `SELECT count(*) FROM slashed`, query.FromTotals)

	db.Exec("SET standard_conforming_strings = off")
	expectExact(t, db, `SELECT count(*) FROM paths WHERE path = 'a\\b'`, query.Exact)
	expectExact(t, db, `SELECT count(*) FROM slashed`, query.Exact)
	expectExact(t, db, `SELECT count(*) FROM paths WHERE path = 'c'`, query.FromTotals)
	if _, err := try(t, db, `SELECT count_error(*) FROM paths WHERE path = 'a\\b'`, query.Options{Exact: true}); err == nil {
		t.Error("SQL that was printed from a misread query ran as the exact answer")
	}
}

func TestPrintedSQLKeepsItsBrackets(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE flags AS SELECT i AS id, i % 5 AS g, i % 2 = 0 AS a, nullif(i % 3, 2) = 0 AS b FROM generate_series(1, 600) AS i")
	addSample(t, db, catalog.Spec{Table: "flags", GroupBy: []string{"g"}, Size: "100%"})
	for _, condition := range []string{"(a OR b) IS NULL", "(NOT b) IS NULL", "(a AND b) IS NOT TRUE", "(a OR b) IN (false)", "(a OR b) = ANY (SELECT false)"} {
		want := testdb.Value[string](db, "SELECT count(*) || '|0|' FROM flags WHERE "+condition) + "\n"
		for _, options := range []query.Options{{}, {Exact: true}} {
			got := ask(t, db, "SELECT count(*), count_error(*) FROM flags WHERE "+condition, options)
			if show(got.Rows...) != want || (got.Source == query.Exact) != options.Exact {
				t.Errorf("%s: got %s from %s (%s), want %s", condition, show(got.Rows...), got.Source, got.Reason, want)
			}
		}
	}
}

func TestSmallDifferencesOfLargeNumbersSurvive(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`
		CREATE TABLE spans AS
		SELECT i AS id, i % 2 AS g, start::numeric(20, 0) AS t0, (start + 20 + i % 161)::numeric(20, 0) AS t1, 1700000000000000000 + i % 9 AS stamp,
		       (net + tax)::numeric(12, 2) AS total, net::numeric(12, 2), tax::numeric(12, 2), (1.7e15 + i % 4)::float8 AS f
		FROM generate_series(1, 8000) AS i,
		     LATERAL (SELECT 1700000000000000000 + i * 1000000000::numeric AS start, i % 9973 / 100.0 + 0.1 AS net, i % 1999 / 100.0 AS tax) AS v`)
	addSample(t, db, catalog.Spec{Table: "spans", GroupBy: []string{"g"}, Size: "20%", Seed: 1})
	for expression, same := range map[string]string{
		"avg(t1 - t0)":           "avg(20 + id % 161)",
		"sum((t1 - t0) * net)":   "sum((20 + id % 161) * net)",
		"avg(t1 + -t0)":          "avg(20 + id % 161)",
		"stddev(stamp)":          "stddev(id % 9)",
		"variance(f)":            "variance(id % 4)",
		"regr_slope(stamp, net)": "regr_slope(id % 9, net)",
	} {
		got := estimated(t, db, "SELECT "+expression+" FROM spans", request{})
		expectSame(t, expression, got, estimated(t, db, "SELECT "+same+" FROM spans", request{}), 0.1)
		got = estimated(t, db, "SELECT "+expression+" FROM spans", normal)
		expectSame(t, expression, got, estimated(t, db, "SELECT "+same+" FROM spans", normal), 1e-9)
	}
	if row := estimated(t, db, "SELECT avg(total - net - tax) FROM spans", request{})[0]; row[0] != 0 {
		t.Errorf("books that balance are off by %v", row[0])
	}
}

func TestCountTrustsNotNullOnlyForWhatItProves(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE plain AS SELECT i AS id, i % 2 AS g FROM generate_series(1, 200) AS i; ALTER TABLE plain ALTER id SET NOT NULL;
		CREATE TABLE parent (id int NOT NULL, g int); CREATE TABLE child () INHERITS (parent);
		CREATE TABLE unchecked AS SELECT nullif(i % 3, 0) AS id, i % 2 AS g FROM generate_series(1, 200) AS i`)
	if testdb.Value[bool](db, "SELECT current_setting('server_version_num')::int >= 180000") {
		db.Exec("ALTER TABLE unchecked ADD CONSTRAINT required NOT NULL id NOT VALID; INSERT INTO child TABLE plain")
	} else {
		db.Exec("ALTER TABLE child ALTER id DROP NOT NULL; INSERT INTO child TABLE unchecked")
	}
	for table, source := range map[string]query.Source{"plain": query.FromTotals, "parent": query.FromSample, "unchecked": query.FromSample} {
		db.Exec("ALTER TABLE " + table + " ALTER id TYPE text") // A number would have an exact count of its own.
		addSample(t, db, catalog.Spec{Table: table, GroupBy: []string{"g"}, Size: "100%"})
		expectExact(t, db, "SELECT count(id) FROM "+table, source)
	}
}

func TestTheServerSaysWhichFunctionIsMeant(t *testing.T) {
	t.Parallel()
	db := newShop(t, 300)
	addSample(t, db, catalog.Spec{Size: "100%"})
	db.Exec(`
		CREATE AGGREGATE sum(point) (sfunc = point_add, stype = point);
		CREATE AGGREGATE avg(point) (sfunc = point_add, stype = point);
		CREATE FUNCTION last(int, int, int) RETURNS int LANGUAGE sql RETURN greatest($1, $2, $3);
		CREATE AGGREGATE corr(int, int) (sfunc = last, stype = int);
		CREATE FUNCTION round(float8, int) RETURNS numeric LANGUAGE sql VOLATILE RETURN 7;
		CREATE SCHEMA other;
		CREATE AGGREGATE other.sum(int) (sfunc = int4larger, stype = int);
		CREATE AGGREGATE other.sum(float8) (sfunc = float8larger, stype = float8)`)
	for sql, source := range map[string]query.Source{
		"SELECT region, sum(qty), round(avg(price), 2), sum(sum(qty)) OVER () FROM sales WHERE paid GROUP BY 1 ORDER BY 1": query.FromSample,
		"SELECT sum(point(qty, channel)) FROM sales":               query.Exact,
		"SELECT round(corr(price, weight)::numeric, 6) FROM sales": query.FromSample,
		"SELECT corr(qty, id) FROM sales":                          query.Exact,
		"SELECT round(avg(weight), 2) FROM sales":                  query.Exact,
	} {
		expectExact(t, db, sql, source)
	}
	if row := estimated(t, db, "SELECT round(avg(price), 2) FROM sales", request{})[0]; math.IsNaN(row[1]) {
		t.Error("the error was not carried through PostgreSQL's own round")
	}

	// Nor may a function that shadows one of PostgreSQL's take its place in generated SQL.
	db.Exec("SET search_path = other, pg_catalog, public")
	expectExact(t, db, "SELECT sum(qty) FROM sales", query.Exact)
	expectExact(t, db, "SELECT pg_catalog.sum(qty), avg(qty), sum(price) FROM sales WHERE paid", query.FromSample)
}

func TestEveryShapeIsEstimatedOrDeclinedWithAReason(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE sales AS
		SELECT i AS id, i % 4 AS shop, i % 7 AS qty, (i % 2)::text::xid AS x, (i % 2)::bit(1) AS b FROM generate_series(1, 2000) AS i`)
	addSample(t, db, catalog.Spec{GroupBy: []string{"shop"}, Size: "10%"})
	sums := func(count int) string {
		list := make([]string, count)
		for i := range list {
			list[i] = fmt.Sprintf("sum(qty + %d)", i)
		}
		return "SELECT " + strings.Join(list, ", ") + " FROM sales WHERE qty > 1 GROUP BY shop"
	}
	for sql, reason := range map[string]string{
		sums(50):  "",
		sums(90):  "too many aggregates",
		sums(900): "too many aggregates",
		"SELECT sum(c) FROM (sales CROSS JOIN generate_series(1, 2)) AS j (a, b0, c)":               "",
		"SELECT count(*) FROM (SELECT (SELECT sum(s.qty)) FROM sales s) z":                          "for the query around it",
		"SELECT x, sum(qty) FROM sales GROUP BY x":                                                  "",
		"SELECT x, stddev(qty) FROM sales GROUP BY x":                                               "cannot be sorted",
		"SELECT x, b, sum(qty) FROM sales GROUP BY GROUPING SETS ((x), (b))":                        "cannot be sorted",
		"SELECT b, sum(qty) FROM sales GROUP BY GROUPING SETS ((coalesce(x, '0')), (b))":            "cannot be sorted",
		"SELECT b, sum(qty) FROM sales GROUP BY GROUPING SETS ((coalesce(b, '0')), (b), (qty + 1))": "",
	} {
		source := query.Exact
		if reason == "" {
			source = query.FromSample
		}
		t.Run(sql[:min(len(sql), 60)], func(t *testing.T) { ask(t, db.With(t), sql, query.Options{NoTotals: true}).expect(t, source, reason) })
	}
}
