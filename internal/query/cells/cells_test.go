package cells_test

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

//go:embed testdata/visits.sql
var visitsSQL string

// newVisits makes the table, changes it by any statements, and samples it.
func newVisits(t *testing.T, changes ...string) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec("SET jit = off; SET timezone = 'UTC'; SET max_parallel_workers_per_gather = 0;" + visitsSQL + strings.Join(changes, ";"))
	spec := catalog.Spec{
		Table: "visits", GroupBy: []string{"site"}, Size: "500", Measures: []string{"paid * pages"},
		Totals: []string{"site, tier", "at by hour", "site, at by day", "tier, local by day"},
	}
	if _, _, err := maint.Create(t.Context(), db.Conn, spec, nil); err != nil {
		t.Fatal(err)
	}
	return db
}

func refresh(t *testing.T, db *testdb.DB) {
	t.Helper()
	s, err := catalog.Get(t.Context(), db.Conn, "visits")
	if err == nil {
		_, err = maint.Refresh(t.Context(), db.Conn, s, maint.Policy{})
	}
	if err != nil {
		t.Fatal(err)
	}
}

func lines(rows [][][]byte, columns int, ordered bool) []string {
	all := make([]string, len(rows))
	for i, row := range rows {
		for _, value := range row[:columns] {
			all[i] += fmt.Sprintf("%t:%s|", value == nil, value)
		}
	}
	if !ordered {
		slices.Sort(all)
	}
	return all
}

func run(t *testing.T, db *testdb.DB, sql string) *pgconn.Result {
	t.Helper()
	result, err := query.NewSession(db.Conn.PgConn()).Query(t.Context(), query.Statement{SQL: sql})
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return result
}

func answer(t *testing.T, db *testdb.DB, sql string) (*query.Plan, *query.Answer) {
	t.Helper()
	session := query.NewSession(db.Conn.PgConn())
	plan, err := query.Prepare(t.Context(), session, sql, nil, query.Options{})
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	got, err := plan.Run(t.Context(), session, query.Binding{})
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return plan, got
}

// expectTotals checks that totals answer a query to the digit, when run and as one statement.
func expectTotals(t *testing.T, db *testdb.DB, sql string) {
	t.Helper()
	plan, got := answer(t, db, sql)
	if got.Source != query.FromTotals {
		t.Errorf("%s\nthe source is %s: %s %+v", sql, got.Source, got.Reason, plan.Rejections)
		return
	}
	standalone, err := plan.Standalone()
	if err != nil {
		t.Fatal(err)
	}
	exact := run(t, db, sql)
	columns := len(exact.FieldDescriptions)
	ordered := strings.Contains(sql, "ORDER BY")
	want := lines(exact.Rows, columns, ordered)
	for how, rows := range map[string][][][]byte{"run": got.Rows, "as one statement": run(t, db, standalone).Rows} {
		if have := lines(rows, columns, ordered); !slices.Equal(have, want) {
			t.Errorf("%s\n%s, it gives %.300s\nwant %.300s", sql, how, fmt.Sprint(have), fmt.Sprint(want))
		}
	}
}

func expectNoTotals(t *testing.T, db *testdb.DB, sql string) *query.Plan {
	t.Helper()
	plan, got := answer(t, db, sql)
	if got.Source == query.FromTotals {
		t.Errorf("totals answer %s", sql)
	}
	return plan
}

func TestCellsStandInForRows(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	for _, sql := range []string{
		"SELECT DISTINCT site FROM (SELECT * FROM visits) AS v ORDER BY 1",
		"SELECT tier FROM visits GROUP BY 1",
		"SELECT site, count(*), count(pages), count(id), count(tier), sum(pages), avg(paid), stddev(pages), var_pop(paid) FROM visits GROUP BY 1",
		"SELECT count(*), sum(pages), avg(pages), min(pages) FROM visits WHERE site = 'none'",
		"SELECT tier, min(paid), max(pages::bigint), max(CASE WHEN site = 'a' THEN pages END), min(site), count(DISTINCT site) FROM visits GROUP BY 1",
		"SELECT sum(1), sum(tier), avg(tier * 1.5), stddev(tier), bool_or(site = 'a'), string_agg(DISTINCT site, ',') FROM visits",
		"SELECT sum(CASE WHEN site = 'a' THEN paid ELSE 0 END), count(CASE WHEN tier = 1 THEN id END), avg(pages) FILTER (WHERE tier > 0) FROM visits",
		"SELECT site, avg(coalesce(pages, 0)), variance(2 * pages - 1), sum(-paid), sum(paid - fee), sum(paid * pages), max(paid * pages) FROM visits GROUP BY 1",
		"SELECT site, tier, GROUPING(site), count(*), rank() OVER (PARTITION BY tier ORDER BY sum(paid), site) FROM visits GROUP BY CUBE (site, tier) ORDER BY 1, 2, 3, 4, 5",
		"SELECT region, count(*), count(v.id), sum(paid * rate), avg(rate), sum(coalesce(pages, 7)) FROM sites LEFT JOIN visits v USING (site) GROUP BY 1",
		"SELECT region, count(*), count(DISTINCT id) FROM visits JOIN sites USING (site) GROUP BY 1",
		"SELECT s.site, v.site, count(*), sum(pages) FROM sites s FULL JOIN visits v ON v.site = s.site AND tier = 1 GROUP BY 1, 2",
		"SELECT site, (SELECT count(*) FROM visits v WHERE v.site = s.site) FROM sites s",
		"SELECT count(*) FROM sites s WHERE NOT EXISTS (SELECT * FROM visits v WHERE v.site = s.site AND tier = 2)",
		"SELECT count(*) FROM sites WHERE site IN (SELECT site FROM visits WHERE tier = 2)",
		"SELECT avg(n), max(n) FROM (SELECT count(*) AS n FROM visits GROUP BY site, tier) AS groups",
		"SELECT site, sum(paid) / (SELECT sum(paid) FROM visits) FROM visits GROUP BY 1 HAVING count(*) > 5",
		"SELECT a.site, count(*), sum(a.pages), avg(b.paid) FROM visits a JOIN visits b USING (site) WHERE a.at::date = '2024-03-02' AND b.at::date = '2024-03-03' GROUP BY 1",
		"SELECT min(at), max(at), max(at)::date FROM visits WHERE site = 'b'",
		"SELECT local::date, tier, count(*) FROM visits GROUP BY 1, 2",
		"SELECT to_char(local, 'YYYY-MM'), extract(dow FROM local), sum(paid) FROM visits GROUP BY 1, 2",
		"SELECT date_trunc('day', at - interval '1 day' * extract(dow FROM at)::int)::date, count(*) FROM visits WHERE isfinite(at) GROUP BY 1",
		"SELECT floor(extract(epoch FROM at) / 7200) * 7200, avg(pages) FROM visits GROUP BY 1 ORDER BY 1",
		"SELECT date_bin('6 hours', at, '2024-01-01'), max(paid) FROM visits GROUP BY 1",
		"SELECT site, count(*) FROM visits WHERE at >= (SELECT max(at) FROM visits WHERE site = 'b') - interval '3 days' GROUP BY 1",
		"SELECT d, count(id) FROM generate_series(timestamp '2024-02-28', '2024-03-03', '1 day') d LEFT JOIN visits ON date_trunc('day', local) = d GROUP BY 1",
	} {
		expectTotals(t, db, sql)
	}
}

func TestWhatCellsCannotDecide(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	for _, sql := range []string{
		"SELECT count(*) FROM visits WHERE pages > 3",
		"SELECT count(note) FROM visits",
		"SELECT sum(pages / 2) FROM visits",
		"SELECT sum(pages + fee) FROM visits",
		"SELECT stddev(paid + fee) FROM visits",
		"SELECT sum(paid::int), sum(paid::numeric(8, 1)) FROM visits",
		"SELECT max(-pages) FROM visits",
		"SELECT count(DISTINCT pages) FROM visits",
		"SELECT string_agg(site, ',') FROM visits",
		"SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY tier) FROM visits",
		"SELECT count(*) FROM (SELECT site FROM visits LIMIT 10) AS v",
		"SELECT DISTINCT site, count(*) OVER () FROM visits",
		"SELECT count(*) FROM sites WHERE site IN (SELECT site FROM visits ORDER BY 1 OFFSET 5)",
		"SELECT count(*) FROM (SELECT site FROM visits EXCEPT ALL SELECT site FROM sites) AS v",
		"SELECT count(DISTINCT id) FROM visits JOIN sites ON region = 'north'",
		"SELECT count(*) FROM visits TABLESAMPLE SYSTEM (50)",
		"SELECT count(v) FROM visits v",
		"SELECT extract(minute FROM at), count(*) FROM visits GROUP BY 1",
		"SELECT to_char(at, 'YYYY SS'), count(*) FROM visits GROUP BY 1",
		"SELECT at::text, count(*) FROM visits GROUP BY 1",
		"SELECT count(*) FROM visits WHERE local >= '2024-06-01 12:00'", // No index finds the half day.
	} {
		expectNoTotals(t, db, sql)
	}
}

func TestZonesAndCutBuckets(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	for _, zone := range []string{"UTC", "Europe/Berlin", "America/Havana", "Asia/Kathmandu"} {
		db.Exec("SELECT set_config('timezone', $1, false)", zone)
		for _, sql := range []string{
			"SELECT date_trunc('month', at), count(*), sum(paid) FROM visits GROUP BY 1 ORDER BY 1",
			"SELECT date_trunc('month', at), count(*), min(pages) FROM visits WHERE at BETWEEN '2024-03-28 10:17' AND '2024-09-02 09:41' GROUP BY 1",
			"SELECT extract(hour FROM at AT TIME ZONE 'America/New_York'), count(*) FROM visits GROUP BY 1",
			"SELECT site, avg(paid), max(at) FROM visits WHERE at > '2024-10-27 02:30' GROUP BY 1",
			"SELECT count(*) FROM visits WHERE at + interval '1 month' < '2024-04-30 12:30'",
			"SELECT count(*) FROM visits WHERE at AT TIME ZONE 'Europe/Berlin' < '2024-10-27 02:10'",
			"SELECT count(*) FROM visits WHERE at <> '2024-03-01 00:14+00'",
		} {
			expectTotals(t, db, sql)
		}
	}
}

func TestDeletedExtremeIsNotReported(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	db.Exec("INSERT INTO visits (id, at, site, tier, pages, paid, fee) VALUES (-3, '2024-05-05 10:00+00', 'c', 0, 999, 1, 1)")
	refresh(t, db)
	expectTotals(t, db, "SELECT site, max(pages) FROM visits GROUP BY 1")
	db.Exec("DELETE FROM visits WHERE id = -3 OR id < 5 AND id > 0")
	refresh(t, db)
	for _, sql := range []string{"SELECT site, max(pages) FROM visits GROUP BY 1", "SELECT at::date, min(at), max(pages) FROM visits GROUP BY 1"} {
		if _, got := answer(t, db, sql); got.Source != query.Exact {
			expectTotals(t, db, sql)
		}
	}
}

func TestRejectionNamesTheSetThatWouldHelp(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	for sql, want := range map[string]string{
		"SELECT site, tier, at::date, count(*) FROM visits GROUP BY 1, 2, 3":                    `--totals "site, tier, at by day"`,
		"SELECT site, date_trunc('hour', local), max(pages) FROM visits GROUP BY 1, 2":          `--totals "site, local by hour"`,
		"SELECT site, count(*) FROM visits WHERE pages > 3 GROUP BY 1":                          "",
		"SELECT site, percentile_cont(0.5) WITHIN GROUP (ORDER BY paid) FROM visits GROUP BY 1": "",
	} {
		rejections := expectNoTotals(t, db, sql).Rejections
		at := slices.IndexFunc(rejections, func(r query.Rejection) bool { return r.Source == query.FromTotals })
		if at < 0 || rejections[at].Help != want {
			t.Errorf("%s\nthe rejections are %+v, want help %q", sql, rejections, want)
		}
	}
}

func TestUsersOwnOperatorIsNotTakenForOrder(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	db.Exec(`CREATE FUNCTION odd(timestamptz, timestamptz) RETURNS boolean STABLE LANGUAGE sql RETURN date_part('minute', $1) = 21;
		CREATE OPERATOR >= (LEFTARG = timestamptz, RIGHTARG = timestamptz, FUNCTION = odd);
		SET search_path = public, pg_catalog`)
	expectNoTotals(t, db, "SELECT count(*) FROM visits WHERE at >= '2024-10-01'")
	expectNoTotals(t, db, "SELECT count(*) FROM visits WHERE at BETWEEN '2024-10-01' AND '2024-11-01'")
}

// A view that read the table would be in the way of the application's migrations.
func TestNamedViewTakesOnlyTotalsThatNeedNoCheck(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	for sql, want := range map[string]query.Source{
		"SELECT local::date, sum(paid) FROM visits GROUP BY 1":                              query.FromTotals,
		"SELECT date_trunc('week', at AT TIME ZONE 'UTC'), count(*) FROM visits GROUP BY 1": query.FromTotals,
		"SELECT at::date, sum(paid) FROM visits GROUP BY 1":                                 query.FromSample,
		"SELECT max(paid) FROM visits":                                                      query.Exact,
	} {
		plan, err := query.Prepare(t.Context(), query.NewSession(db.Conn.PgConn()), sql, nil, query.Options{Stored: true})
		if err != nil || plan.Source != want {
			t.Errorf("%s: got %+v and %v, want %s", sql, plan, err, want)
		}
	}
}
