package query_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

// tickets is just large enough for the planner to prefer a sample. ANALYZE reads all of it, so its
// statistics are the same in each run. Four tickets have failed, and a basket has four. Tiers
// 0 to 3 have 8, 4, 2 and 1 parts of the rows. All shops and lanes are alike.
const ticketsSQL = `
	SET jit = off;
	SET default_statistics_target = 400;
	CREATE TABLE tickets WITH (autovacuum_enabled = off) AS
	SELECT i AS id, i % 10 AS shop, i / 4 AS basket, abs(hashint4(i)) % 1000 AS amount, abs(hashint4(-i)) % 4 AS lane,
	       CASE WHEN i % 24001 = 0 THEN 'failed' ELSE 'paid' END AS status, abs(hashint8(i * 3)) % 1000 AS chance,
	       3 - floor(log(2, 1 + abs(hashint4(i + 7)) % 15))::int AS tier, 2025 + i / 10 % 2 AS year
	FROM generate_series(1, 100000) AS i;
	ALTER TABLE tickets ADD PRIMARY KEY (id);
	ANALYZE tickets`

func newTickets(t *testing.T, spec catalog.Spec) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec(ticketsSQL)
	spec.Table = "tickets"
	spec.GroupBy = []string{"shop"}
	addSample(t, db, spec)
	return db
}

var auto = query.Options{}.WithDefaults()

func changed(options query.Options, change func(*query.Options)) query.Options {
	change(&options)
	return options
}

// wantTable checks that the table gives the answer, and why.
func wantTable(t *testing.T, db *testdb.DB, sql string, options query.Options, cause query.Cause, reason string) {
	t.Helper()
	got := ask(t, db, sql, options)
	if got.Source != query.Exact || got.Cause != cause || !strings.Contains(got.Reason, reason) {
		t.Errorf("%s: the source is %s (%s: %q), want the table (%s: %q)", sql, got.Source, got.Cause, got.Reason, cause, reason)
	}
}

// wantSameRows checks that the sample answers, with the very rows that the table has.
func wantSameRows(t *testing.T, db *testdb.DB, sql string, options query.Options) {
	t.Helper()
	got := ask(t, db, sql, options)
	want := ask(t, db, sql, query.Options{Exact: true})
	if got.Source != query.FromSample || show(got.Rows...) != show(want.Rows...) {
		t.Errorf("%s: %s (%s) gives\n%swant\n%s", sql, got.Source, got.Reason, show(got.Rows...), show(want.Rows...))
	}
}

func TestThePlanner(t *testing.T) {
	t.Parallel()
	db := newTickets(t, catalog.Spec{Size: "3%"})
	for name, test := range map[string]func(*testing.T, *testdb.DB){
		"takes the cheapest usable source":      testSources,
		"leaves selective filters to the table": testSelectiveFilters,
		"loses no group in silence":             testMissingGroups,
		"counts the estimates that pick rows":   testCuts,
		"does not rank small groups":            testSmallGroups,
		"foresees equal groups that are small":  testEqualGroups,
		"joins groups by no nested loop":        testJoinedGroups,
		"does on a miss as it is told":          testMisses,
		"remembers what missed":                 testMemory,
	} {
		t.Run(name, func(t *testing.T) { test(t, db.With(t)) })
	}
}

func testSources(t *testing.T, db *testdb.DB) {
	t.Helper()
	ask(t, db, "SELECT shop, sum(amount) FROM tickets GROUP BY 1", auto).expect(t, query.FromTotals, "")
	got := ask(t, db, "SELECT lane, count(*), avg(amount) FROM tickets GROUP BY 1", auto)
	if got.expect(t, query.FromSample, ""); got.OverallError < 0.04 || got.OverallError > 0.1 || len(got.Warnings) > 0 {
		t.Errorf("overall error %v, warnings %q", got.OverallError, got.Warnings)
	}
	// The mean of shop 5 is near 0, which no limit on each cell would pass.
	got = ask(t, db, "SELECT shop, avg(abs(amount) - 500 + (shop - 5) * 400) FROM tickets GROUP BY 1", auto)
	if got.expect(t, query.FromSample, ""); got.WorstError < 0.5 {
		t.Errorf("the worst error is only %v", got.WorstError)
	}
	wantTable(t, db, "SELECT lane, shop, count(*) FROM tickets GROUP BY 1, 2", auto, query.Rough, "the limit is 10%")
	wantTable(t, db, "SELECT to_char(avg(amount), '999') FROM tickets WHERE lane = 1", auto, query.Rough, "cannot tell")
	wantTable(t, db, "SELECT count(*) > 24000 AND count(*) < 26000 FROM tickets WHERE lane = 1", auto, query.Rough, "cannot tell")
	wantSameRows(t, db, "SELECT count(*) > 100, CASE WHEN avg(amount) < 9 THEN 'low' ELSE 'high' END FROM tickets WHERE lane = 1", auto)

	// Each item of an array is judged as a column.
	const percentiles = "SELECT year, percentile_cont(%s) WITHIN GROUP (ORDER BY amount) FROM tickets GROUP BY 1 ORDER BY 1"
	both := ask(t, db, fmt.Sprintf(percentiles, "ARRAY[0.6, 0.9]"), auto)
	low := ask(t, db, fmt.Sprintf(percentiles, "0.6"), auto)
	high := ask(t, db, fmt.Sprintf(percentiles, "0.9"), auto)
	if both.expect(t, query.FromSample, ""); string(both.Rows[0][1]) != fmt.Sprintf("{%s,%s}", low.Rows[0][1], high.Rows[0][1]) || both.Accuracy != low.Accuracy {
		t.Errorf("got %s%+v, want %+v", show(both.Rows...), both.Accuracy, low.Accuracy)
	}
	wantTable(t, db, fmt.Sprintf(percentiles, "ARRAY[0.02, 0.9]"), auto, query.Rough, "the limit is 10%")

	got = ask(t, db, "SELECT count(*) AS n FROM tickets WHERE id = 7", changed(auto, func(o *query.Options) { o.Errors = true }))
	if show(got.Rows...) != "1|0|\n" || got.fields[1].Name != "n_error" {
		t.Errorf("the error column is not kept: %s", show(got.Rows...))
	}
}

func testSelectiveFilters(t *testing.T, db *testdb.DB) {
	t.Helper()
	wantTable(t, db, "SELECT count(*) FROM tickets WHERE id = 7", auto, query.Cheap, "as fast")
	wantTable(t, db, "SELECT status, count(*) FROM tickets WHERE id BETWEEN 1 AND 12 GROUP BY 1", auto, query.Cheap, "as fast")
	wantTable(t, db, "SELECT count(*) <> 0 FROM tickets WHERE status = 'failed'", auto, query.Rough, "expects about")
	// The server cannot foresee these, so the estimate itself must miss.
	wantTable(t, db, "SELECT count(*) FROM tickets WHERE abs(id) % 50000 = 7", auto, query.Rough, "")
	wantTable(t, db, "SELECT count(*) <> 0 FROM tickets WHERE upper(status) = 'LOST'", auto, query.Rough, "")
	wantTable(t, db, "SELECT lane, count(*) FROM tickets WHERE upper(status) = 'LOST' GROUP BY 1", auto, query.MissingGroups, "no sampled row")
}

func testMissingGroups(t *testing.T, db *testdb.DB) {
	t.Helper()
	const byStatus = "SELECT status, count(*) FROM tickets GROUP BY 1"
	off := ask(t, db, byStatus, query.Options{})
	if len(off.Rows) != 1 || off.UnseenRows < 90 || off.UnseenRows > 110 {
		t.Fatalf("the sample should lack the failed tickets, and own that 3 in 3%% can hide: %d\n%s", off.UnseenRows, show(off.Rows...))
	}
	wantTable(t, db, byStatus, auto, query.MissingGroups, "about 1 group")
	wantTable(t, db, byStatus, within(0.01, query.Recompute), query.MissingGroups, "may be missing")
	wantTable(t, db, "SELECT status, avg(amount) FROM tickets WHERE lane < 3 GROUP BY 1", auto, query.MissingGroups, "")
	if got := ask(t, db, byStatus, within(0.01, query.Warn)); !strings.Contains(strings.Join(got.Warnings, ""), "may be missing") {
		t.Errorf("warnings %q", got.Warnings)
	}
	// Nothing knows the values of an expression, so the answer can only say what it may lack.
	if got := ask(t, db, "SELECT upper(status), count(*) FROM tickets GROUP BY 1", auto); got.DescribeUnseen() == "" {
		t.Errorf("%s says nothing of missing groups", got.Source)
	}
	// The strata list the shops, and all are there.
	if got := ask(t, db, "SELECT shop, avg(amount) FROM tickets WHERE lane < 3 GROUP BY 1", auto); got.Source != query.FromSample || got.UnseenRows != 0 {
		t.Errorf("%s (%s) may lack groups of %d rows", got.Source, got.Reason, got.UnseenRows)
	}
}

func testCuts(t *testing.T, db *testdb.DB) {
	t.Helper()
	const years = "WITH y AS (SELECT shop, year, sum(amount) AS total FROM tickets GROUP BY 1, 2) SELECT a.shop FROM y a JOIN y b "
	for _, sql := range []string{
		years + "USING (shop) WHERE a.year = 2025 AND b.year = 2026 AND b.total > a.total",
		years + "ON a.shop = b.shop AND b.total > a.total",
		"SELECT lane FROM tickets GROUP BY 1 ORDER BY sum(amount) DESC LIMIT 2",
		"SELECT lane FROM tickets GROUP BY 1 ORDER BY sum(amount) OFFSET 3",
		"SELECT lane FROM tickets GROUP BY 1 HAVING count(*) > 25000",
		"SELECT lane FROM tickets GROUP BY 1 HAVING count(*) BETWEEN 25000 AND 90000 OR lane = 9",
		"SELECT lane FROM (SELECT lane, count(*) FROM tickets GROUP BY 1 ORDER BY 2 LIMIT 2) AS least",
		"SELECT lane FROM (SELECT lane, rank() OVER (ORDER BY count(*)) FROM tickets GROUP BY 1) AS ranked WHERE rank = 1",
		"SELECT DISTINCT ON (year) lane FROM tickets GROUP BY year, lane ORDER BY year, count(*)",
	} {
		wantTable(t, db, sql, auto, query.CutInDoubt, "")
		if _, err := try(t, db, sql, within(0.001, query.Fail)); !isMiss(err) {
			t.Errorf("%s: a contract gives %v", sql, err)
		}
		if got := ask(t, db, sql, query.Options{}); got.Source != query.FromSample || len(got.Rows) > 0 && got.WorstError == 0 {
			t.Errorf("%s: %s reports an error of %v", sql, got.Source, got.WorstError)
		}
	}
	// Here a row that wrongly passes the cut takes one out of the answer.
	ask(t, db, "SELECT n FROM generate_series(0, 12) AS n LEFT JOIN (SELECT shop FROM tickets GROUP BY 1 HAVING sum(abs(amount)) > 5e6) AS busy "+
		"ON shop = n WHERE shop IS NULL", auto).expect(t, query.Exact, "cannot be checked")
	for _, sql := range []string{
		"SELECT tier FROM tickets GROUP BY 1 ORDER BY count(*) DESC LIMIT 2",
		"SELECT tier FROM tickets GROUP BY 1 ORDER BY count(*) LIMIT 2 OFFSET 1",
		"SELECT tier FROM tickets GROUP BY 1 HAVING count(*) > 20000 AND sum(amount) IS NOT NULL ORDER BY 1",
		"SELECT tier FROM (SELECT tier, count(*) AS n FROM tickets GROUP BY 1) AS tiers WHERE NOT n > 20000 ORDER BY 1",
		"(SELECT tier FROM tickets GROUP BY 1 ORDER BY count(*) DESC LIMIT 1) UNION ALL SELECT 9",
	} {
		wantSameRows(t, db, sql, auto)
	}
}

func isMiss(err error) bool {
	_, ok := errors.AsType[*query.MissError](err)
	return ok
}

func testSmallGroups(t *testing.T, db *testdb.DB) {
	t.Helper()
	for _, key := range []string{"basket", "basket + 1"} {
		for _, cut := range []string{"ORDER BY sum(amount) DESC LIMIT 5", "HAVING sum(amount) > 3700"} {
			wantTable(t, db, "SELECT "+key+" FROM tickets GROUP BY 1 "+cut, auto, query.MissingGroups, "too small for the sample")
		}
	}
}

func testJoinedGroups(t *testing.T, db *testdb.DB) {
	t.Helper()
	const sql = `
		WITH a AS (SELECT chance, year, sum(amount) AS s FROM tickets WHERE lane < 2 GROUP BY 1, 2),
		     b AS (SELECT chance, year, sum(amount) AS s FROM tickets WHERE lane >= 2 GROUP BY 1, 2)
		SELECT a.chance, a.s, b.s FROM a JOIN b USING (chance) WHERE a.year = 2025 AND b.year = 2026`
	got := ask(t, db, sql, query.Options{})
	standalone, err := got.plan.Standalone()
	if got.expect(t, query.FromSample, ""); err != nil {
		t.Fatal(err)
	}
	for _, rewritten := range []string{got.plan.SQL, standalone} {
		if plan := testdb.Values[string](db, "EXPLAIN (COSTS OFF) "+rewritten); strings.Contains(strings.Join(plan[:2], ""), "Nested Loop") {
			t.Errorf("every pair of groups is compared: %q", plan[:3])
		}
	}
}

func testMisses(t *testing.T, db *testdb.DB) {
	t.Helper()
	const rough = "SELECT lane, shop, count(*) FROM tickets GROUP BY 1, 2 ORDER BY 1, 2"
	const doubtful = "SELECT lane, count(*) FROM tickets GROUP BY 1 ORDER BY 2 LIMIT 2"
	for _, sql := range []string{rough, doubtful} {
		want := show(ask(t, db, sql, query.Options{}).Rows...)
		for warning, change := range map[string]func(*query.Options){
			"the sample":              func(o *query.Options) { o.OnMiss = query.Warn },
			"the maximum time is 1ms": func(o *query.Options) { o.MaxTime = time.Millisecond },
		} {
			got := ask(t, db, sql, changed(auto, change))
			if show(got.Rows...) != want || !strings.Contains(strings.Join(got.Warnings, ""), warning) {
				t.Errorf("%s: %s warns %q, with\n%s", sql, got.Source, got.Warnings, show(got.Rows...))
			}
		}
		if _, err := try(t, db, sql, changed(auto, func(o *query.Options) { o.OnMiss = query.Fail })); !isMiss(err) {
			t.Errorf("%s: got %v", sql, err)
		}
	}
	if got := ask(t, db, rough, changed(auto, func(o *query.Options) { o.OnMiss = query.Blank })); len(got.Rows) != 40 || got.Rows[0][2] != nil {
		t.Errorf("not blank:\n%s", show(got.Rows...))
	}
	// The server expects billions of rows from this join of groups, which says nothing of the table's time.
	const joined = "WITH g AS (SELECT id % 40 AS k, count(*) AS n FROM tickets GROUP BY 1) SELECT a.k, a.n - b.n FROM g a JOIN g b ON a.k < b.k"
	wantTable(t, db, joined, changed(auto, func(o *query.Options) { o.MaxTime = time.Second }), query.Rough, "")
}

// sampleReads counts the statements that read a sample's rows.
type sampleReads struct {
	query.Session
	count int
}

func (s *sampleReads) Query(ctx context.Context, statement query.Statement) (*pgconn.Result, error) {
	if strings.Contains(statement.SQL, "_summed") {
		s.count++
	}
	return s.Session.Query(ctx, statement)
}

// run answers as the port does, and counts its attempts on a sample.
func run(t *testing.T, db *testdb.DB, sql string, options query.Options) (answer *query.Answer, attempts int) {
	t.Helper()
	session := &sampleReads{Session: query.NewSession(db.Conn.PgConn())}
	plan, err := query.PrepareToRun(t.Context(), session, query.Statement{SQL: sql}, options)
	if err == nil {
		answer, err = plan.Run(t.Context(), session, query.Binding{})
	}
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return answer, session.count
}

func testMemory(t *testing.T, db *testdb.DB) {
	t.Helper()
	options := changed(auto, func(o *query.Options) { o.Memory = new(query.Memory) })
	for _, c := range []struct {
		keys, limit string
		source      query.Source
		attempts    int
	}{
		{"lane % 4", "200", query.Exact, 1},
		{"lane % 4", "200", query.Exact, 0},
		{"lane % 4", "190", query.Exact, 0},
		{"lane % 1", "200", query.FromSample, 1},
		{"lane % 4", "900", query.FromSample, 1},
		{"lane % 1", "2", query.Exact, 0}, // foreseen
	} {
		got, attempts := run(t, db, "SELECT "+c.keys+", count(*) FROM tickets WHERE chance < "+c.limit+" GROUP BY 1", options)
		if got.Source != c.source || attempts != c.attempts {
			t.Errorf("%+v: %s (%s) after %d attempts", c, got.Source, got.Reason, attempts)
		}
	}
}

func TestTheReserveIsASecondTier(t *testing.T) {
	t.Parallel()
	db := newTickets(t, catalog.Spec{Size: "1%", Reserve: "4%", Maintenance: catalog.Live})
	options := changed(auto, func(o *query.Options) { o.Memory = new(query.Memory) })
	const byLane = "SELECT lane, count(*) FROM tickets GROUP BY 1"
	narrow := ask(t, db, byLane, query.Options{}).OverallError
	for _, want := range []int{2, 1} {
		got, attempts := run(t, db, byLane, options)
		if got.Source != query.FromSample || attempts != want || math.Abs(got.OverallError/narrow-0.5) > 0.05 {
			t.Errorf("%s (%s) after %d attempts, with an error of %v where the sample has %v", got.Source, got.Reason, attempts, got.OverallError, narrow)
		}
	}
	for _, want := range []int{1, 0} {
		got, attempts := run(t, db, "SELECT lane, tier, year, count(*) FROM tickets GROUP BY 1, 2, 3", options)
		if got.Source != query.Exact || attempts != want || got.Help != `--totals "lane, tier, year"` {
			t.Errorf("%s after %d attempts, with the help %q", got.Source, attempts, got.Help)
		}
	}
}

func testEqualGroups(t *testing.T, db *testdb.DB) {
	t.Helper()
	db.Exec(`CREATE TABLE draws AS SELECT i AS chance, 'draw ' || i AS name, i % 2 AS half FROM generate_series(0, 999) AS i;
		ALTER TABLE draws ADD PRIMARY KEY (chance); ANALYZE draws`)
	const joined = " FROM tickets JOIN draws USING (chance) "
	for sql, want := range map[string]int{
		"SELECT chance, sum(amount) FROM tickets GROUP BY 1 ORDER BY 2 DESC LIMIT 5": 0,
		"SELECT name, sum(amount)" + joined + "GROUP BY 1 ORDER BY 2 DESC LIMIT 5":   0,
		"SELECT name, sum(amount)" + joined + "WHERE name < 'draw 1' GROUP BY 1":     1,
		"SELECT half, sum(amount)" + joined + "GROUP BY 1":                           1,
		// About 130 sampled rows would be worth a try for one count, but not for four.
		"SELECT count(*) FROM tickets WHERE chance < 45":                  1,
		"SELECT lane, count(*) FROM tickets WHERE chance < 45 GROUP BY 1": 0,
	} {
		if _, attempts := run(t, db, sql, auto); attempts != want {
			t.Errorf("%s: %d attempts, want %d", sql, attempts, want)
		}
	}
}

func TestContendersAreSettledFromTheTable(t *testing.T) {
	t.Parallel()
	db := newTickets(t, catalog.Spec{Size: "3%"})
	// Of these groups one is large, and two small ones are much alike.
	db.Exec("CREATE INDEX ON tickets ((least(chance / 12, 2))); ANALYZE tickets")
	const sql = "SELECT least(chance / 12, 2), count(*) FROM tickets GROUP BY 1 ORDER BY 2 DESC LIMIT 2"
	got := ask(t, db, sql, auto)
	want := ask(t, db, sql, query.Options{Exact: true})
	if got.expect(t, query.FromSample, "2 rows belong in the answer, so those were computed exactly"); len(got.Rows) != 2 || show(got.Rows[1]) != show(want.Rows[1]) {
		t.Errorf("got\n%swant\n%s", show(got.Rows...), show(want.Rows...))
	}
}

func TestAnAuditChangesNoRow(t *testing.T) {
	t.Parallel()
	count := *queries / 3
	if testing.Short() {
		count = 25
	}
	db := newShop(t, 3000)
	addSample(t, db, catalog.Spec{Size: "15%", Seed: 1})
	for seed := *firstQuery; seed < *firstQuery+count; seed++ {
		g := &generator{choices: seededChoices(1<<34 + seed)}
		sql := g.query()
		want := ask(t, db, sql, query.Options{Errors: true}, g.params...)
		got := ask(t, db, sql, within(0.05, query.Warn), g.params...)
		got.Warnings = want.Warnings
		if problem := difference(got, want); problem != "" {
			t.Errorf("seed %d: %s\n%s", seed, problem, sql)
		}
	}
}
