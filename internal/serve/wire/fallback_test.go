package wire

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"
)

// failsOnSample returns a query that divides by zero only on the sample, with a place for a filter.
func failsOnSample(tb testing.TB, p *port) string {
	tb.Helper()
	estimate := strings.Trim(p.connect(tb).simple("SELECT sum(abs(amount)) FROM sales"), "sum;\n|")
	return "SELECT 1 / (sum(abs(amount)) - " + estimate + ") FROM sales"
}

// failingConversations puts such a query at each kind of place in a transaction.
func failingConversations(sql string) []script {
	const state = "SELECT current_setting('TimeZone'), current_setting('jit'), current_setting('cursor_tuple_fraction')"
	const zone = "SET TIME ZONE 'Asia/Tokyo'"
	held := script{&pgproto3.Parse{Query: "SELECT generate_series(1, 3)"}, &pgproto3.Bind{DestinationPortal: "p"}, &pgproto3.Execute{Portal: "p", MaxRows: 1}}
	return []script{
		{simple(sql)},
		unsynced(sql),
		slices.Concat(unsynced("SELECT count(*) FROM sales"), unsynced(sql)),
		slices.Concat(unsynced("BEGIN"), unsynced(sql), synced, script{simple(sql), simple("SHOW jit")}),
		{simple(zone + "; " + sql + "; " + state)},
		{simple("SELECT set_config('TimeZone', 'Asia/Tokyo', true); " + sql + "; " + sql + "; " + state)},
		{simple("BEGIN; SAVEPOINT a; ROLLBACK TO a; " + sql + "; COMMIT")},
		{simple("BEGIN; COMMIT AND CHAIN; " + sql + "; SAVEPOINT a; COMMIT")},
		{simple(zone + "; " + sql + "; BEGIN; " + state + "; COMMIT")},
		{simple(zone + "; " + sql + "; SAVEPOINT a")},
		slices.Concat(unsynced(zone), unsynced(sql+" WHERE amount >= $1", "0"), unsynced(state)),
		slices.Concat(unsynced(zone), unsynced(sql), unsynced("SELECT 1/0"), synced, unsynced("SELECT 2")),
		slices.Concat(held, unsynced(sql), script{&pgproto3.Execute{Portal: "p"}}),
		slices.Concat(unsynced("SELECT 1"), unsynced("SELECT sum(nope) FROM sales")),
	}
}

func TestFailureOnTheSampleFallsBackToTheTable(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	direct, through := connectRaw(t, db.URL), connectRaw(t, p.url(db))
	for _, messages := range failingConversations(failsOnSample(t, p)) {
		if err := compare(direct, through, messages); err != nil {
			t.Errorf("%s\n%v", describeScript(messages), err)
		}
	}
}

func TestSampleAnswersInTheMiddleOfATransaction(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	const sql = `SELECT region, sum(amount), 'it''s $$ \' AS q FROM sales WHERE price > $1 AND region <> $2 AND $3::char(2) IS NOT NULL
		AND coalesce($4, true) GROUP BY 1 ORDER BY 1 -- the end`
	params := [][]byte{{0x40, 0x24, 0, 0, 0, 0, 0, 1}, []byte(`Zürich' \`), []byte("ab"), nil}
	types := []uint32{pgtype.Float8OID}
	formats := []int16{1, 0, 0, 0}
	c := p.connect(t)
	after := func(first string) string {
		c.notices = nil
		batch := &pgconn.Batch{}
		batch.ExecParams(first, nil, nil, nil, nil)
		batch.ExecParams(sql, params, types, formats, []int16{0, 1, 0})
		results, err := c.PgConn().ExecBatch(t.Context(), batch).ReadAll()
		must(t, err)
		return render(results[len(results)-1])
	}
	estimate := after("BEGIN")
	c.exec("COMMIT")
	wantEqual(t, after("SET work_mem = '5MB'"), estimate)
	c.wantNotice(approximate)
	wantText(t, c.simple("SET work_mem = '5MB'; EXPLAIN (ANALYZE, VERBOSE) "+byRegion), " on congress_")
	wantEqual(t, c.simple("SELECT name FROM pg_cursors UNION SELECT name FROM pg_prepared_statements WHERE from_sql"), "")

	exact := after("SET LOCAL extra_float_digits = 0")
	c.wantNotice("extra_float_digits above 0")
	db.Admin().Exec("REVOKE USAGE ON LANGUAGE plpgsql FROM PUBLIC")
	wantEqual(t, after("SET work_mem = '5MB'"), exact)
	wantEqual(t, exact == estimate, false)
}

func TestTimeoutInTheMiddleOfATransactionIsTheClients(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	c := openPort(t, db, Config{}).connect(t)
	c.simple(byRegion)
	db.Exec("BEGIN; LOCK TABLE sales")
	c.fails("SET statement_timeout = 50; "+byRegion, pgerrcode.QueryCanceled)
	db.Exec("COMMIT")
	c.simple(byRegion)
	c.wantNotice(approximate)
}
