package wire

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/testdb"
)

const salesViewsSQL = `
CREATE VIEW stg AS WITH source AS (SELECT * FROM sales) SELECT id AS sale, region, amount FROM source;
CREATE VIEW plain AS TABLE sales;
CREATE VIEW by_region AS SELECT region, sum(abs(amount)) AS total FROM stg GROUP BY region;
CREATE VIEW report AS SELECT * FROM by_region ORDER BY region;
CREATE VIEW "Über ""uns""" AS SELECT region, total FROM report WHERE region <> 'Zürich'`

func viewedSales(t *testing.T) *testdb.DB {
	t.Helper()
	db := sampledSales(t, "5%")
	db.Exec(salesViewsSQL)
	return db
}

func TestQueriesOnViewsGetTheTablesEstimate(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	p := openPort(t, db, Config{})
	want := p.connect(t).simple(byRegion)
	for _, port := range []*port{p, openPooledPort(t, db, 2)} {
		c := port.connect(t)
		for _, sql := range []string{"TABLE report", "select * from PUBLIC.Report", strings.Replace(byRegion, "sales", "stg", 1)} {
			must(t, askInEachWay(t, c.PgConn(), sql, want))
		}
	}

	c := p.connect(t)
	wantText(t, c.simple("EXPLAIN VERBOSE TABLE report"), "congress_1")
	c.exec("BEGIN")
	c.exec("DECLARE c CURSOR FOR TABLE report")
	wantEqual(t, c.simple("FETCH ALL FROM c"), want)
	c.exec("COMMIT")
	c.exec("CREATE TABLE copied AS TABLE report")
	wantEqual(t, c.simple("TABLE copied"), connectTo(t, db.URL).simple(byRegion))

	raw := connectRaw(t, p.url(db))
	_, err := raw.transcript(script{
		simple("BEGIN"), &pgproto3.Parse{Query: "TABLE report"}, &pgproto3.Bind{DestinationPortal: "p"}, &pgproto3.Execute{Portal: "p", MaxRows: 1},
	})
	must(t, err)
	wantEqual(t, raw.approximated, 1)
}

func TestStatementOnAViewKeepsItsErrorColumns(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	c := openPort(t, db, Config{}).connect(t, "options=-c congress.errors=on")
	_, err := c.PgConn().Prepare(t.Context(), "s", "TABLE report", nil)
	must(t, err)
	wantEqual(t, c.prepared("s"), c.simple(byRegion))
	db.Exec("ALTER VIEW stg SET (security_barrier)")
	wantText(t, c.prepared("s"), "region;total;total_error;\n")
	wantText(t, c.prepared("s"), "|0|\n")
}

func TestViewsInOtherClientEncodings(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	db.Exec(`CREATE VIEW "表" AS SELECT sum(abs(amount)) FROM sales WHERE region <> '表'; CREATE VIEW hidden AS TABLE "表"`)
	p := openPort(t, db, Config{})
	for encoding, sql := range map[string]string{"LATIN1": `TABLE "Über ""uns"""`, "SJIS": "TABLE 表"} {
		want := p.connect(t).simple(sql)
		c := p.connect(t, "client_encoding="+encoding)
		wantEqual(t, c.simple(codec(encoding).show(sql)), want)
		c.wantNotice("approximate answer")
	}
	// The client's encoding cannot hold this view's definition.
	c := p.connect(t, "client_encoding=LATIN1")
	must(t, askInEachWay(t, c.PgConn(), "TABLE hidden", connectTo(t, db.URL).simple("TABLE hidden")))
	wantEqual(t, c.extended("SELECT 1", "TABLE report"), c.simple(byRegion))
}

func TestRowQueriesCostNoLookup(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	c := openPort(t, db, Config{}).connect(t)
	const rounds = 50
	transaction := func() int {
		var id int
		must(t, c.QueryRow(t.Context(), "SELECT split_part(virtualtransaction, '/', 2)::int FROM pg_locks WHERE pid = pg_backend_pid() LIMIT 1").Scan(&id))
		return id
	}
	first := transaction()
	began := time.Now()
	for range rounds {
		for _, sql := range []string{"SELECT * FROM sales WHERE id = 1", "SELECT * FROM stg WHERE sale = 1", "SELECT id AS report FROM plain LIMIT 1"} {
			c.simple(sql)
			wantEqual(t, len(c.notices), 0)
		}
	}
	ours := transaction() - first - 3*rounds - 1
	if allowed := 2 + int(time.Since(began)/viewDelay); ours > allowed {
		t.Errorf("the port ran %d transactions of its own, want at most %d", ours, allowed)
	}
}

func TestNewViewsAreNoticed(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	c := openPort(t, db, Config{}).connect(t)
	want := c.simple(byRegion)
	c.exec("CREATE TEMP VIEW mine AS TABLE report")
	wantEqual(t, c.simple("TABLE mine"), want)
	db.Exec("CREATE VIEW theirs AS TABLE report")
	testdb.Eventually(t, "the port knows the view", func() bool {
		c.exec("BEGIN")
		defer c.exec("COMMIT")
		return c.simple("TABLE theirs") == want
	})
}

func TestTheLookupOfViewsWaitsForNoLock(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	c := openPort(t, db, Config{}).connect(t)
	db.Exec("CREATE TABLE other (n int)")
	db.Exec("BEGIN; LOCK congress.stored_samples")
	c.exec("INSERT INTO other VALUES (1)")
	db.Exec("ROLLBACK")
}

func TestWriteThroughAViewIsSeenThroughAnother(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	c := openPort(t, db, Config{}).connect(t)
	c.exec("INSERT INTO plain VALUES (0, 'new', 7, 1)")
	wantEqual(t, c.simple("TABLE report"), connectTo(t, db.URL).simple(byRegion))
	c.wantNotice(ownWrite)
}

func TestStoredExpressionsMatchAnywhereInATransaction(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(salesSQL + "; CREATE VIEW halves AS SELECT id % 2 AS half, sum(amount * 2) AS total FROM sales GROUP BY 1 ORDER BY 1")
	db.MustRun("create", "sales", "--group-by", "id % 2", "--measure", "amount * 2", "--size", "5%")
	want := connectTo(t, db.URL).simple("TABLE halves")
	for _, p := range []*port{openPort(t, db, Config{}), openPooledPort(t, db, 2)} {
		c := p.connect(t)
		for range 2 {
			c.notices = nil
			must(t, askInEachWay(t, c.PgConn(), "TABLE halves", want))
			wantEqual(t, strings.Count(strings.Join(c.notices, "\n"), "from the totals"), 6)
		}
	}
}

func TestLookupsLeaveRoomForADashboardsQueries(t *testing.T) {
	t.Parallel()
	db := viewedSales(t)
	db.Exec("CREATE TABLE other (n int); INSERT INTO sales VALUES (0, 'north', 1, 1)")
	c := openPort(t, db, Config{}).connect(t)
	round := func() string {
		for i := range cachedQueries {
			c.exec("INSERT INTO other VALUES (1)")
			c.simple(fmt.Sprint("SELECT sum(amount) FROM stg WHERE sale > ", i))
			c.wantNotice("approximate answer")
		}
		return c.simple("SELECT max(prepare_time) FROM pg_prepared_statements")
	}
	round()
	wantEqual(t, round(), round())
}

func TestNameSet(t *testing.T) {
	t.Parallel()
	var names nameSet
	long := strings.Repeat("x", 63)
	for _, name := range []string{"Report", `a "b"`, "c$d", long} {
		names.add(name)
	}
	for text, want := range map[string]bool{
		"TABLE s.REPORT;": true, `TABLE "a ""b"""`: true, "TABLE C$D": true, "TABLE " + long + "yz": true,
		"TABLE reports": false, "TABLE my_report": false, "": false,
	} {
		if names.mentionedIn([]byte(text)) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}
