package wire

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	dto "github.com/prometheus/client_model/go"

	"congressd/internal/testdb"
)

const approximate = "approximate answer from sample sales"

// answers returns byRegion's answer through the port and directly, which must differ.
func answers(tb testing.TB, p *port) (estimate, exact string) {
	tb.Helper()
	estimate = p.connect(tb).simple(byRegion)
	exact = connectTo(tb, p.db.URL).simple(byRegion)
	if estimate == exact {
		tb.Fatalf("the answer through the port is the exact one:\n%s", exact)
	}
	return estimate, exact
}

func TestEveryQueryModeGetsTheCommandLinesEstimate(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	const sql = "SELECT region, sum(amount), count(*), avg(price)::float8 FROM sales WHERE amount > %s GROUP BY 1 ORDER BY 1"
	printed := db.MustRun("query", "--format", "csv", fmt.Sprintf(sql, "100"))
	type row struct {
		Region     string
		Sum, Count int64
		Mean       float64
	}
	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		c := p.connect(t, "default_query_exec_mode="+mode)
		for range 2 {
			c.notices = nil
			result, _ := c.Query(t.Context(), fmt.Sprintf(sql, "$1"), 100)
			rows, err := pgx.CollectRows(result, pgx.RowToStructByPos[row])
			must(t, err)
			wantEqual(t, len(rows), 3)
			for _, r := range rows {
				wantText(t, printed, fmt.Sprintf("%s,%d,", r.Region, r.Sum))
			}
			pattern := regexp.MustCompile(`^` + approximate + `; largest relative error [1-9][0-9.]*%, overall error [1-9][0-9.]*% at 95% confidence; a group of up to about \d+ rows may be missing$`)
			if len(c.notices) != 1 || !pattern.MatchString(c.notices[0]) {
				t.Errorf("%s: notices %q", mode, c.notices)
			}
		}
	}
}

func TestBatchesAndStringsJudgeEachStatementInTurn(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	estimate, exact := answers(t, p)
	c := p.connect(t)
	const write = "INSERT INTO sales VALUES (0, 'north', 0, 0)"
	wantEqual(t, c.simple(byRegion+"; SET congress.mode = exact; "+byRegion+"; RESET congress.mode; "+byRegion), estimate+exact+estimate)
	wantEqual(t, c.simple("BEGIN; "+byRegion+"; "+write+"; "+byRegion+"; ROLLBACK; "+byRegion), estimate+exact+estimate)

	batch := &pgconn.Batch{}
	for _, sql := range []string{"SELECT WHERE false", byRegion, write, byRegion} {
		batch.ExecParams(sql, nil, nil, nil, nil)
	}
	results, err := c.PgConn().ExecBatch(t.Context(), batch).ReadAll()
	must(t, err)
	wantEqual(t, render(results...), estimate+exact)
	c.wantNotice("exact answer: this transaction has written")
}

func TestWritesAreFedExactValues(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	_, exact := answers(t, p)
	c := p.connect(t)
	for _, sql := range []string{
		"CREATE TABLE copied AS " + byRegion,
		"CREATE VIEW copied AS " + byRegion,
		"CREATE MATERIALIZED VIEW copied AS " + byRegion,
		"EXPLAIN ANALYZE CREATE TABLE copied AS " + byRegion,
		strings.Replace(byRegion, " FROM", " INTO copied FROM", 1),
		"CREATE TABLE copied (region text, total bigint); COMMIT; BEGIN; INSERT INTO copied " + byRegion,
		"WITH made AS (INSERT INTO copied " + byRegion + " RETURNING *) SELECT count(*) FROM made",
	} {
		c.exec("BEGIN")
		c.exec(sql)
		wantEqual(t, c.simple("TABLE copied ORDER BY 1"), exact)
		c.exec("ROLLBACK")
	}
}

func TestSettingsSteerTheAnswer(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	estimate, exact := answers(t, p)
	c := p.connect(t, "options=-c congress.mode=exact")
	wantEqual(t, c.simple(byRegion), exact)
	wantEqual(t, len(c.notices), 0)

	c = p.connect(t, "options=-c congress.errors=on")
	withErrors := c.simple(byRegion)
	wantText(t, withErrors, "region;total;total_error;\n")
	for _, setting := range []string{"confidence = 0.5", "bound = chebyshev"} {
		if c.simple("SET LOCAL congress."+setting+"; "+byRegion) == withErrors {
			t.Errorf("%s changed nothing", setting)
		}
	}
	c.exec("SET congress.errors = off")
	wantEqual(t, c.simple(byRegion), estimate)

	c.exec("SET congress.max_error = '0.1%'")
	wantEqual(t, c.simple(byRegion), exact)
	c.wantNotice("missed the maximum error of 0.1%")
	c.exec("SET congress.on_miss = warn")
	wantEqual(t, c.simple(byRegion), estimate)
	c.wantNotice("missed the maximum error")
	c.exec("SET congress.on_miss = blank")
	wantText(t, c.simple(byRegion), "north||")
	c.exec("SET congress.on_miss = fail; BEGIN")
	c.fails(byRegion, pgerrcode.DataException)
	wantEqual(t, c.PgConn().TxStatus(), aborted)
	c.exec("ROLLBACK")

	c.exec("RESET ALL; SET congress.errors = off; SET client_min_messages = warning")
	wantEqual(t, c.simple(byRegion), estimate)
	wantEqual(t, len(c.notices), 0)
}

func TestBadSettingsAreNamed(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	c := p.connect(t)
	wantText(t, c.fails("SET congress.mode = exatc", pgerrcode.InvalidParameterValue).Message, "use auto or exact")
	wantCode(t, c.PgConn().ExecParams(t.Context(), "SET congress.max_error = 5", nil, nil, nil, nil).Read().Err, pgerrcode.InvalidParameterValue)
	c.simple("SET congress.max_eror = 0.05")
	c.wantNotice(`no setting "congress.max_eror"`)
	c.exec("SET congress.sample = nope")
	c.fails(byRegion, pgerrcode.UndefinedObject)

	c = p.connect(t, "options=-c congress.confidence=7")
	wantText(t, c.fails(byRegion, pgerrcode.InvalidParameterValue).Message, "congress.confidence")
	wantEqual(t, c.simple("SELECT count(*) FROM pg_am WHERE false"), "count;\n0|")
}

func TestPreparedStatementFollowsItsSample(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	estimate, exact := answers(t, p)
	exactWithErrors := strings.ReplaceAll(strings.Replace(exact, "total;", "total;total_error;", 1)+"\n", "|\n", "|0|\n")
	c := p.connect(t)
	for _, name := range []string{"plain", "errors"} {
		_, err := c.PgConn().Prepare(t.Context(), name, byRegion, nil)
		must(t, err)
		c.exec("SET congress.errors = on")
	}
	wantEqual(t, c.prepared("plain"), estimate)
	withErrors := c.simple(byRegion)
	wantEqual(t, c.prepared("errors"), withErrors)

	db.MustRun("refresh", "--full")
	wantEqual(t, c.prepared("plain"), estimate)

	db.Admin().Exec("UPDATE congress.samples SET state = 'stale', stale_reason = 'a test says so'")
	wantEqual(t, c.prepared("plain"), exact)
	c.wantNotice("a test says so")
	wantEqual(t, c.prepared("errors")+"\n", exactWithErrors)

	db.MustRun("drop", "sales")
	wantEqual(t, c.prepared("plain"), exact)
	wantEqual(t, c.prepared("errors")+"\n", exactWithErrors)
	db.MustRun("uninstall")
	wantEqual(t, c.prepared("plain"), exact)

	db.MustRun("create", "sales", "--group-by", "region", "--size", "5%")
	testdb.Eventually(t, "the new sample answers", func() bool { return c.prepared("plain") != exact })
	wantText(t, c.prepared("errors"), "total_error")
	c.wantNotice(approximate)
}

func TestStatementReplacedBySQLIsNotMistakenForTheOld(t *testing.T) {
	t.Parallel()
	c := openPort(t, sampledSales(t, "5%"), Config{}).connect(t)
	_, err := c.PgConn().Prepare(t.Context(), "s", byRegion, nil)
	must(t, err)
	c.prepared("s")
	c.exec("DO $$BEGIN EXECUTE 'DEALLOCATE ALL'; END$$; PREPARE s AS SELECT 'new' AS region, 1::bigint AS total")
	wantEqual(t, c.prepared("s"), "region;total;\nnew|1|")
	c.simple(byRegion)
	c.wantNotice(approximate)
}

func TestKeptPlansNeverChangeAnAnswer(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "100%")
	c := openPort(t, db, Config{}).connect(t)
	repeat := func(sql string) (answer string) {
		for range 3 {
			answer = c.simple(sql)
		}
		c.wantNotice("sample sales")
		return answer
	}
	const zoned = "SELECT count(*) FROM sales WHERE to_timestamp(id) <= '1970-01-01 02:00'"
	c.exec("SET TimeZone = 'UTC'")
	wantEqual(t, repeat(zoned), "count;\n7200|")
	wantText(t, c.simple("SELECT statement FROM pg_prepared_statements"), "to_timestamp")
	c.exec("SET TimeZone = 'Etc/GMT-1'")
	wantEqual(t, repeat(zoned), "count;\n3600|")
	wantEqual(t, repeat("SELECT count(*) FROM sales WHERE 'now' = now()"), "count;\n8000|")

	for low := range maxCached {
		wantEqual(t, repeat(fmt.Sprint("SELECT count(*) FROM sales WHERE id > ", low)), fmt.Sprintf("count;\n%d|", 8000-low))
	}
	wantEqual(t, c.simple("SELECT count(*) FROM pg_prepared_statements"), fmt.Sprintf("count;\n%d|", maxCached))

	const prices = "SELECT price, count(*) FROM sales WHERE id = 4 GROUP BY 1"
	repeat(prices)
	db.MustRun("drop", "sales")
	db.Exec("ALTER TABLE sales ALTER price TYPE int")
	db.MustRun("create", "sales", "--group-by", "region", "--size", "100%")
	wantEqual(t, repeat(prices), "price;count;\n1|1|")
}

func TestPapersErrorAggregates(t *testing.T) {
	t.Parallel()
	c := openPort(t, sampledSales(t, "5%"), Config{}).connect(t)
	const sql = "SELECT sum(abs(amount)), sum_error(abs(amount)) FROM sales"
	_, err := c.PgConn().Prepare(t.Context(), "s", sql, nil)
	must(t, err)
	for _, mode := range []string{"auto", "exact"} {
		c.exec("SET congress.mode = " + mode)
		answer := c.simple(sql)
		wantEqual(t, c.prepared("s"), answer)
		wantEqual(t, strings.HasSuffix(answer, "|0|"), mode == "exact")
	}
}

func TestExplainAndCursors(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	estimate, exact := answers(t, p)
	c := p.connect(t)
	for _, explain := range []string{"EXPLAIN VERBOSE ", "explain (analyze, verbose) /* ( */ "} {
		plan := c.simple(explain + byRegion)
		wantText(t, plan, " on congress_")
		wantEqual(t, strings.Contains(plan, "public.sales"), false)
	}
	wantText(t, c.simple("EXPLAIN VERBOSE SELECT max(amount), count(*) FROM sales"), "public.sales")

	cursor := "BEGIN; DECLARE c SCROLL CURSOR FOR " + byRegion + "; MOVE 2 FROM c; MOVE ABSOLUTE 0 FROM c; FETCH ALL FROM c; COMMIT"
	wantEqual(t, c.simple(cursor), estimate)
	c.wantNotice(approximate)
	c.exec("DECLARE held CURSOR WITH HOLD FOR " + byRegion)
	wantEqual(t, c.simple("FETCH ALL FROM held"), estimate)
	c.exec("SET congress.max_error = '0.1%'")
	wantEqual(t, c.simple(cursor), exact)
}

func TestRolesGetOnlyWhatTheyMayRead(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	estimate, exact := answers(t, p)
	reader := db.NewRole()
	c := connectTo(t, p.url(reader))
	wantEqual(t, c.simple("SELECT current_user::text AS u"), "u;\n"+reader.Role+"|")
	wantText(t, c.fails(byRegion, pgerrcode.InsufficientPrivilege).Message, "table sales")

	db.Exec("GRANT SELECT (region, amount) ON sales TO " + reader.Role)
	wantEqual(t, c.simple(byRegion), exact)
	db.Exec("GRANT SELECT ON sales TO " + reader.Role)
	testdb.Eventually(t, "the sample answers", func() bool { return c.simple(byRegion) == estimate })
	db.Exec("REVOKE SELECT ON sales FROM " + reader.Role)
	wantText(t, c.fails(byRegion, pgerrcode.InsufficientPrivilege).Message, "table sales")
}

func TestClientEncodings(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	const sql = `SELECT region, sum(abs(amount)) AS "Größe" FROM sales WHERE region = 'Zürich' OR region = $1 GROUP BY 1 ORDER BY 1`
	run := func(c codec) string {
		client := p.connect(t, "client_encoding="+string(c), "options=-c congress.errors=on")
		_, err := client.PgConn().Prepare(t.Context(), "s", c.show(strings.Replace(sql, "'Zürich'", "'north'", 1)), nil)
		must(t, err)
		answer := client.prepared("s", []byte(c.show("Zürich")))
		wantEqual(t, client.simple(c.show(strings.Replace(sql, "$1", "'north'", 1))), answer)
		client.wantNotice(approximate)
		return answer
	}
	want := run(utf8Codec)
	wantEqual(t, run("LATIN1"), strings.NewReplacer("ü", "\xfc", "ö", "\xf6", "ß", "\xdf").Replace(want))
	wantEqual(t, run("GB18030"), codec("GB18030").show(want))

	// The second byte of this character is a backslash.
	c := p.connect(t, "client_encoding=SJIS")
	wantText(t, c.simple("SELECT '\x95\x5c' AS c, sum(abs(amount)) FROM sales"), "\x95\x5c|")
	c.wantNotice(approximate)
	wantEqual(t, c.fails("SELECT '\x95\x5c', sum(abs(amount)) FROM sales; SELECT nope", pgerrcode.UndefinedColumn).Position, 49)
}

func TestMetricsCountQueriesBySource(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	c := p.connect(t)
	for _, sql := range []string{
		byRegion, byRegion, "SELECT sum(amount) FROM sales", "SELECT max(amount), count(*) FROM sales",
		"SELECT 1", "SELECT count(*) FROM pg_am", "SELECT 3",
	} {
		c.simple(sql)
	}
	for source, want := range map[string]float64{"sample": 2, "exact": 1, "totals": 1, passthrough: 3} {
		var metric dto.Metric
		must(t, p.metrics.queries.WithLabelValues(source).Write(&metric))
		wantEqual(t, metric.GetCounter().GetValue(), want)
	}
}
