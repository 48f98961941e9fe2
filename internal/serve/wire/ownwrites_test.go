package wire

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/testdb"
)

const (
	countSales = "SELECT count(*) FROM sales"
	newSale    = "INSERT INTO sales VALUES (-nextval('ids'), 'north', 1, 1)"
	ownWrite   = "exact answer: this session may have written"
)

const writersSQL = `
CREATE SEQUENCE ids;
CREATE FUNCTION sell() RETURNS int LANGUAGE sql AS $$` + newSale + ` RETURNING 1$$;
CREATE PROCEDURE sell_and_fail() LANGUAGE plpgsql AS $$BEGIN PERFORM sell(); COMMIT; RAISE 'too late'; END$$;
CREATE PROCEDURE sale() LANGUAGE sql AS 'SELECT sell()';
CREATE VIEW inner_seller AS SELECT sell();
CREATE VIEW seller AS TABLE inner_seller;
CREATE VIEW sales_view AS TABLE sales;
CREATE TABLE notes (n int);
CREATE FUNCTION sold(notes) RETURNS int LANGUAGE sql AS 'SELECT sell()';
INSERT INTO notes VALUES (1);
CREATE TABLE defaulted (n int DEFAULT sell());
CREATE TABLE triggered (n int);
CREATE FUNCTION on_insert() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM sell(); RETURN NULL; END$$;
CREATE TRIGGER t AFTER INSERT ON triggered EXECUTE FUNCTION on_insert();
CREATE TABLE amounts (n int PRIMARY KEY);
INSERT INTO amounts SELECT generate_series(0, 1023);
ALTER TABLE sales ADD FOREIGN KEY (amount) REFERENCES amounts ON DELETE CASCADE;
CREATE FUNCTION twice(n int) RETURNS int STABLE LANGUAGE sql AS 'SELECT 2 * n';
CREATE FUNCTION amount() RETURNS int LANGUAGE sql AS 'SELECT sell()';
CREATE VIEW calm AS SELECT twice(n), random() FROM notes`

// writableSales returns a port on a sample that no daemon keeps current.
func writableSales(t *testing.T, maintenance string) (*testdb.DB, *port) {
	t.Helper()
	db := testdb.New(t)
	db.Exec(salesSQL + ";" + writersSQL)
	db.MustRun("create", "sales", "--group-by", "region", "--size", "5%", "--measure", "amount", "--maintenance", maintenance)
	return db, openPort(t, db, Config{})
}

func (c *client) extended(statements ...string) string {
	c.tb.Helper()
	c.notices = nil
	batch := &pgconn.Batch{}
	for _, sql := range statements {
		batch.ExecParams(sql, nil, nil, nil, nil)
	}
	results, err := c.PgConn().ExecBatch(c.tb.Context(), batch).ReadAll()
	must(c.tb, err)
	return render(results[len(results)-1])
}

// waysToWrite each change the number of sales.
func waysToWrite(t *testing.T) map[string]func(*client) {
	t.Helper()
	ways := map[string]func(*client){
		"COPY": func(c *client) {
			_, err := c.PgConn().CopyFrom(t.Context(), strings.NewReader("0,north,1,1\n"), "COPY sales FROM STDIN (FORMAT csv)")
			must(t, err)
		},
		"a statement prepared long before": func(c *client) {
			_, err := c.PgConn().Prepare(t.Context(), "s", "SELECT sell()", nil)
			must(t, err)
			c.simple(countSales)
			c.wantNotice("sample sales")
			c.prepared("s")
		},
		"a procedure that fails after its commit": func(c *client) { c.fails("CALL sell_and_fail()", "P0001") },
		"a block":                func(c *client) { c.exec("BEGIN"); c.exec(newSale); c.exec("COMMIT") },
		"a rollback afterwards":  func(c *client) { c.exec(newSale); c.exec("BEGIN"); c.exec(newSale); c.exec("ROLLBACK") },
		"a pipeline":             func(c *client) { c.extended("SELECT 1", newSale, "SELECT 2") },
		"a string with a sample": func(c *client) { c.exec(countSales + "; " + newSale + "; SELECT 1") },
		"a long statement":       func(c *client) { c.exec("SELECT /*" + strings.Repeat(" ", maxInspectedBytes) + "*/ sell()") },
		"PREPARE":                func(c *client) { c.exec("PREPARE p AS " + newSale); c.simple(countSales); c.exec("EXECUTE p") },
		"a cursor": func(c *client) {
			c.exec("BEGIN; DECLARE c CURSOR FOR TABLE seller")
			c.exec("FETCH c")
			c.exec("COMMIT")
		},
		"a cascade": func(c *client) { c.exec("DELETE FROM amounts WHERE n > 1000") },
	}
	for _, sql := range []string{
		newSale, "SELECT sell()", "CALL sale()", "DO 'BEGIN PERFORM sell(); END'", "TABLE seller", "SELECT notes.sold FROM notes",
		"WITH w AS (" + newSale + " RETURNING id) SELECT count(*) FROM w", "SELECT sum(amount), sell() FROM sales",
		"EXPLAIN ANALYZE " + newSale, "COPY (" + newSale + " RETURNING id) TO STDOUT",
		strings.Replace(newSale, "sales", "sales_view", 1), "INSERT INTO triggered VALUES (1)", "INSERT INTO defaulted DEFAULT VALUES",
	} {
		ways[sql] = func(c *client) { c.exec(sql) }
		ways["extended "+sql] = func(c *client) { must(t, c.PgConn().ExecParams(t.Context(), sql, nil, nil, nil, nil).Read().Err) }
	}
	return ways
}

func TestSessionSeesItsOwnWrites(t *testing.T) {
	t.Parallel()
	for _, maintenance := range []string{"live", "manual"} {
		t.Run(maintenance, func(t *testing.T) {
			t.Parallel()
			db, p := writableSales(t, maintenance)
			direct := connectTo(t, db.URL)
			bystander := p.connect(t)
			built := bystander.simple(countSales)
			var writers []*client
			for way, write := range waysToWrite(t) {
				before := direct.simple(countSales)
				c := p.connect(t)
				write(c)
				want := direct.simple(countSales)
				if got := []string{c.simple(countSales), c.extended(countSales)}; want == before || !slices.Equal(got, []string{want, want}) {
					t.Errorf("after %.60s: got %q, want %q, which was %q", way, got, want, before)
				}
				c.wantNotice(ownWrite)
				if writers = append(writers, c); len(writers) > 3 {
					must(t, writers[0].Close(t.Context()))
					writers = writers[1:]
				}
			}
			wantEqual(t, bystander.simple(countSales), built)
			bystander.wantNotice("exact answer from the totals of sample sales, as of 2")
			wantText(t, writers[0].simple("EXPLAIN VERBOSE "+countSales), "public.sales")

			// The sample catches up, and then falls behind the writes of others.
			late := p.connect(t)
			late.exec(newSale)
			db.MustRun("refresh")
			want := direct.simple(countSales)
			db.Exec(newSale)
			for _, c := range append(writers, late) {
				wantEqual(t, c.simple(countSales), want)
				c.wantNotice("from the totals of sample sales, as of 2")
			}
		})
	}
}

func TestWriteCommittedInTheSameBatchIsSeen(t *testing.T) {
	t.Parallel()
	_, p := writableSales(t, "live")
	count := func(n int) string { return fmt.Sprintf("count;\n%d|", n) }
	wantEqual(t, p.connect(t).simple(countSales+"; BEGIN; "+newSale+"; COMMIT; "+countSales), count(8000)+count(8001))
	wantEqual(t, p.connect(t).extended("BEGIN", newSale, "COMMIT AND CHAIN", countSales), count(8002))

	transcript, err := connectRaw(t, p.url(p.db)).transcript(slices.Concat(unsynced(newSale), synced, unsynced(countSales)))
	must(t, err)
	wantText(t, transcript, "8003")

	c := openPooledPort(t, p.db, 2).connect(t)
	c.exec("SELECT sell()")
	wantEqual(t, c.simple(countSales), count(8004))
}

func TestSessionThatDidNotWriteTheTableKeepsItsSample(t *testing.T) {
	t.Parallel()
	_, p := writableSales(t, "manual")
	c := p.connect(t, "client_encoding=LATIN1")
	for _, statements := range [][]string{
		{"SELECT version(), now(), random(), nextval('ids'), set_config('work_mem', '5MB', false), 'sell()' AS \"\xfc\""},
		{"SELECT amount, twice(amount) FROM sales LIMIT 3", "TABLE calm", "SELECT * FROM sales WHERE id = 1 FOR UPDATE"},
		{"SELECT * FROM information_schema.columns LIMIT 1", "SELECT max(amount), count(*) FROM sales", "TABLE approx_sales LIMIT 1"},
		{"BEGIN", "DECLARE c CURSOR FOR TABLE sales", "FETCH c", "SAVEPOINT s", "COMMIT", "SHOW jit", "ANALYZE notes"},
		{"BEGIN", newSale, "SELECT sell()", "ROLLBACK"},
		{"INSERT INTO notes SELECT id FROM sales LIMIT 1", "CREATE TEMP TABLE IF NOT EXISTS t (n int PRIMARY KEY)", "DELETE FROM t"},
		{"PREPARE p AS " + newSale, "PREPARE q AS SELECT 1", "EXECUTE q", "DEALLOCATE p", "DEALLOCATE q"},
	} {
		for _, run := range []func(string){c.exec, func(sql string) { c.extended(sql) }} {
			for _, sql := range statements {
				run(sql)
			}
			c.extended("SET work_mem = '5MB'", "SELECT avg(abs(price)) FROM sales")
			if said := strings.Join(c.notices, "\n"); !strings.Contains(said, approximate) || !strings.Contains(said, "confidence, as of 2") {
				t.Fatalf("after %q: %s", statements, said)
			}
		}
	}
}

func TestWriteToADimensionOrAPartitionCounts(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE shops (shop int PRIMARY KEY, city text); INSERT INTO shops VALUES (0, 'Oslo'), (1, 'Bergen');
		CREATE TABLE sales (id int PRIMARY KEY, shop int NOT NULL REFERENCES shops) PARTITION BY HASH (id);
		CREATE TABLE leaf PARTITION OF sales FOR VALUES WITH (MODULUS 1, REMAINDER 0);
		INSERT INTO sales SELECT i, i % 2 FROM generate_series(1, 2000) i`)
	db.MustRun("create", "sales", "--join", "shops AS s ON s.shop = sales.shop", "--group-by", "s.city", "--size", "5%", "--maintenance", "manual")
	p := openPort(t, db, Config{})
	const sql = "SELECT city, count(*) FROM sales JOIN shops USING (shop) GROUP BY 1 ORDER BY 1"
	for _, write := range []string{"UPDATE shops SET city = 'Oslo'", "DELETE FROM leaf WHERE id < 9"} {
		c := p.connect(t)
		c.simple(sql)
		c.wantNotice("sample sales")
		c.exec(write)
		wantEqual(t, c.simple(sql), connectTo(t, db.URL).simple(sql))
		c.wantNotice(ownWrite)
	}
}
