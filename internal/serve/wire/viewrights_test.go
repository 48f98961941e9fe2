package wire

import (
	"cmp"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
	"congressd/internal/query/view"
	"congressd/internal/testdb"
)

// Two layers, which a third role owns. The words reader, maker and keeper stand for the roles of
// the client, the views' owner and the owner of the table and its sample.
const layersSQL = `
CREATE SCHEMA staging;
CREATE TABLE regions AS SELECT DISTINCT region FROM sales;
CREATE VIEW staging.stg AS SELECT id, region, amount FROM sales WHERE id > 100;
CREATE VIEW mart AS SELECT region, amount FROM staging.stg JOIN regions USING (region) WHERE amount > 5;
ALTER VIEW staging.stg OWNER TO maker;
ALTER VIEW mart OWNER TO maker;
GRANT USAGE ON SCHEMA staging TO reader, maker, keeper;
GRANT SELECT ON sales, regions, staging.stg, mart TO reader, maker, keeper`

const (
	ofMart      = "SELECT region, sum(amount) AS total FROM mart GROUP BY 1 ORDER BY 1"
	ofNamedMart = "SELECT region, total FROM public.approx_mart ORDER BY 1"

	restage   = "CREATE OR REPLACE VIEW staging.stg AS SELECT id, region, amount FROM sales WHERE "
	rowPolicy = "ALTER TABLE sales ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON sales USING (id % 2 = 0);"
	// A policy on the sampled table also makes the sample stale, unlike this one.
	joinPolicy = "ALTER TABLE regions ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON regions USING (region = 'north');"
	invokers   = "ALTER VIEW mart SET (security_invoker); ALTER VIEW staging.stg SET (security_invoker);"
	// otherEquals makes an "=" under which no two integers are equal.
	otherEquals = `CREATE SCHEMA other; GRANT USAGE ON SCHEMA other TO PUBLIC;
		CREATE FUNCTION other.never(int, int) RETURNS boolean IMMUTABLE RETURN false;
		CREATE OPERATOR other.= (LEFTARG = int, RIGHTARG = int, FUNCTION = other.never);`

	denied    = pgerrcode.InsufficientPrivilege
	outOfDate = pgerrcode.ObjectNotInPrerequisiteState
)

// rightsCase is a state of the database in which a reader asks ofMart.
type rightsCase struct {
	name string
	// change is made by a superuser once the named view exists, and session by the reader.
	change, session string
	since           int
	// sampled is set if the sample must answer the query, and otherwise must not.
	sampled bool
	// named is the SQLSTATE of the named view, and remade that after Regenerate. Empty stands for
	// the server's own answer to the query, without the session's statements.
	named, remade string
}

var rightsCases = []rightsCase{
	{name: "all rights", sampled: true},
	{name: "outer barrier", change: "ALTER VIEW mart SET (security_barrier)", named: outOfDate, remade: outOfDate},
	{name: "inner barrier", change: "ALTER VIEW staging.stg SET (security_barrier = on)", named: outOfDate, remade: outOfDate},
	{name: "views but not the table", change: "REVOKE ALL ON sales FROM reader", named: denied, remade: denied},
	{name: "table but not the views", change: "REVOKE ALL ON mart, staging.stg FROM reader", named: denied, remade: denied},
	{name: "only the inner layer", change: "REVOKE ALL ON mart FROM reader", named: denied, remade: denied},
	{name: "only the outer layer", change: "REVOKE ALL ON staging.stg FROM reader"},
	{name: "enough columns", change: "REVOKE ALL ON mart FROM reader; GRANT SELECT (region, amount) ON mart TO reader"},
	{name: "too few columns", change: "REVOKE ALL ON mart FROM reader; GRANT SELECT (region) ON mart TO reader", named: denied, remade: denied},
	{name: "some of the table's columns", change: "REVOKE ALL ON sales FROM reader; GRANT SELECT (region) ON sales TO reader", named: denied, remade: denied},
	{name: "owner lost the table", change: "REVOKE ALL ON sales FROM maker", named: denied, remade: denied},
	{name: "owner has too few columns", change: "REVOKE ALL ON sales FROM maker; GRANT SELECT (region, amount) ON sales TO maker", named: denied, remade: denied},
	{name: "owner lost the inner layer", change: "REVOKE ALL ON staging.stg FROM maker", named: denied, remade: denied},
	{name: "new owner", change: "ALTER VIEW staging.stg OWNER TO keeper; GRANT SELECT ON staging.stg TO maker", sampled: true, named: outOfDate},
	{name: "row security on the owner", change: rowPolicy + "ALTER ROLE reader BYPASSRLS", named: denied, remade: denied},
	{name: "row security on the reader", change: rowPolicy + "ALTER ROLE maker BYPASSRLS", named: denied, remade: denied},
	{name: "row security on neither", change: rowPolicy + "ALTER ROLE maker BYPASSRLS; ALTER ROLE reader BYPASSRLS"},
	{name: "join secured from the owner", change: joinPolicy + "ALTER ROLE reader BYPASSRLS; ALTER ROLE keeper BYPASSRLS", named: denied, remade: denied},
	{name: "join secured from the reader", change: joinPolicy + "ALTER TABLE regions OWNER TO maker; ALTER ROLE keeper BYPASSRLS", named: denied, remade: denied},
	{
		name: "join secured from neither", sampled: true,
		change: joinPolicy + "ALTER TABLE regions OWNER TO maker; ALTER ROLE reader BYPASSRLS; ALTER ROLE keeper BYPASSRLS",
	},
	{
		name: "join forced on its owner", named: denied, remade: denied,
		change: joinPolicy + "ALTER TABLE regions OWNER TO maker, FORCE ROW LEVEL SECURITY; ALTER ROLE reader BYPASSRLS; ALTER ROLE keeper BYPASSRLS",
	},
	{
		name: "join secured from the sample's owner", change: joinPolicy + "ALTER ROLE maker BYPASSRLS; ALTER ROLE reader BYPASSRLS",
		sampled: true, named: denied, remade: denied,
	},
	{name: "invoker", since: 15, change: invokers + "REVOKE ALL ON sales FROM maker", sampled: true, named: outOfDate},
	{name: "invoker without the inner layer", since: 15, change: invokers + "REVOKE ALL ON staging.stg FROM reader", named: outOfDate, remade: denied},
	{name: "invoker under row security", since: 15, change: invokers + rowPolicy + "ALTER ROLE maker BYPASSRLS", named: outOfDate, remade: denied},
	{name: "inner schema closed", change: "REVOKE ALL ON SCHEMA staging FROM reader"},
	{name: "outer schema closed", change: "REVOKE ALL ON SCHEMA public FROM PUBLIC; GRANT ALL ON SCHEMA public TO keeper", named: denied, remade: denied},
	{name: "temporary view", session: "CREATE TEMP VIEW mart AS SELECT region, amount FROM sales WHERE id < 50", sampled: true},
	{name: "temporary table", session: "CREATE TEMP TABLE sales AS SELECT 200 AS id, 'x' AS region, 9 AS amount", sampled: true},
	{name: "redefined", change: restage + "id > 700", sampled: true, named: outOfDate},
	{
		name: "replaced by renaming", sampled: true, named: outOfDate,
		change: "ALTER VIEW mart RENAME TO old; CREATE VIEW mart AS SELECT * FROM old WHERE amount > 99; GRANT SELECT ON mart TO PUBLIC",
	},
	{
		name: "columns swapped", sampled: true, named: outOfDate,
		change: "CREATE OR REPLACE VIEW mart AS SELECT region, amount, id FROM staging.stg; ALTER VIEW mart RENAME amount TO a; ALTER VIEW mart RENAME id TO amount",
	},
	{name: "dropped", change: "DROP VIEW mart", named: outOfDate, remade: outOfDate},
	{
		name: "instant in another zone", change: restage + "to_timestamp(id * 60) > '1970-01-01 09:00+00'", named: outOfDate,
		session: "SET DateStyle = 'SQL, MDY'; SET TimeZone = 'Asia/Kolkata'",
	},
	{
		name: "instant in ISO", change: restage + "to_timestamp(id * 60) > '1970-01-01 09:00+00'", sampled: true, named: outOfDate,
		session: "SET DateStyle = 'ISO, DMY'; SET TimeZone = 'Asia/Kolkata'",
	},
	{name: "day before month", change: restage + "make_date(2024, 1, 1) + id > '2024-02-11'", session: "SET DateStyle = 'German, MDY'", named: outOfDate},
	{name: "NULL in an array", change: restage + "(region <> ALL ('{x,NULL}')) IS NULL", session: "SET array_nulls = off", named: outOfDate},
	{
		name: "function shadowed", session: "SET search_path = other, pg_catalog, public", sampled: true, named: outOfDate,
		change: restage + `abs(id) > 300; CREATE SCHEMA other; GRANT USAGE ON SCHEMA other TO PUBLIC;
			CREATE FUNCTION other.abs(int) RETURNS int IMMUTABLE RETURN 0; CREATE TABLE other.sales (LIKE sales)`,
	},
	{
		name: "equality shadowed", change: otherEquals + restage + "nullif(id % 2, 0) IS NULL", named: outOfDate,
		session: "SET search_path = other, pg_catalog, public",
	},
	{
		name: "equality hidden", named: outOfDate, remade: outOfDate,
		change: otherEquals + "SET search_path = other, pg_catalog, public;" + restage + "nullif(id % 2, 0) IS NOT NULL",
	},
}

// layeredSales returns a sample of a whole table, whose estimates are the server's answers, under
// two views and a named view.
func layeredSales(t *testing.T) (db, reader *testdb.DB, roles *strings.Replacer) {
	t.Helper()
	db = testdb.New(t)
	db.Exec(strings.Replace(salesSQL, "8000", "1000", 1))
	db.MustRun("create", "sales", "--group-by", "region", "--size", "100%")
	reader = db.NewRole()
	roles = strings.NewReplacer("reader", reader.Role, "maker", db.NewRole().Role, "keeper", db.Role)
	db.Admin().Exec(roles.Replace(layersSQL))
	_, err := view.Create(t.Context(), db.Conn, view.Spec{Name: "mart", SQL: ofMart}, false)
	must(t, err)
	return db, reader, roles
}

// reply returns a query's rows, or the SQLSTATE of its error.
func (c *client) reply(sql string) string {
	c.notices = nil
	results, err := c.PgConn().Exec(c.tb.Context(), sql).ReadAll()
	return cmp.Or(pgsql.Code(err), render(results...))
}

func (c *client) wasSampled() bool {
	return strings.Contains(strings.Join(c.notices, "\n"), "from sample")
}

func TestViewsKeepTheirRightsAndMeaning(t *testing.T) {
	t.Parallel()
	for _, c := range rightsCases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			db, reader, roles := layeredSales(t)
			if testdb.Value[int](db, "SELECT current_setting('server_version_num')::int / 10000") < c.since {
				t.Skip("the server is too old")
			}
			direct := connectTo(t, reader.URL)
			through := connectTo(t, openPort(t, db, Config{}).url(reader))
			_, err := through.PgConn().Prepare(t.Context(), "s", ofMart, nil)
			must(t, err)
			for range 2 {
				wantEqual(t, through.prepared("s"), direct.reply(ofNamedMart))
				through.wantNotice("from sample")
			}

			db.Admin().Exec(roles.Replace(c.change))
			plain := direct.reply(ofMart)
			direct.exec(c.session)
			through.exec(c.session)
			want := direct.reply(ofMart)

			wantEqual(t, through.reply(ofMart), want)
			wantEqual(t, through.wasSampled(), c.sampled)
			result := through.PgConn().ExecPrepared(t.Context(), "s", nil, nil, nil).Read()
			wantEqual(t, cmp.Or(pgsql.Code(result.Err), render(result)), want)

			plan, err := query.Prepare(t.Context(), query.NewSession(direct.PgConn()), ofMart, nil, query.Options{})
			must(t, err)
			standalone, err := plan.Standalone()
			must(t, err)
			wantEqual(t, direct.reply(standalone), want)
			if sampled := plan.Source != query.Exact; sampled != c.sampled {
				t.Errorf("the source is %s: %s", plan.Source, plan.Reason)
			}

			wantEqual(t, direct.reply(ofNamedMart), cmp.Or(c.named, plain))
			_, err = view.Regenerate(t.Context(), db.Conn)
			wantEqual(t, err != nil, c.remade == outOfDate)
			wantEqual(t, direct.reply(ofNamedMart), cmp.Or(c.remade, plain))
		})
	}
}

func TestAnOldSnapshotDoesNotKeepAViewsOldMeaning(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]string{
		"redefined": restage + "id > 700",
		"barrier":   "ALTER VIEW mart SET (security_barrier)",
		"renamed":   "ALTER VIEW mart RENAME TO old; CREATE VIEW mart AS SELECT * FROM old WHERE amount > 99; GRANT SELECT ON mart TO PUBLIC",
		"policy":    joinPolicy + "ALTER ROLE reader BYPASSRLS",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db, reader, roles := layeredSales(t)
			admin := db.Admin()
			direct := connectTo(t, reader.URL)
			through := connectTo(t, openPort(t, db, Config{}).url(reader))
			const begin = "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT"

			// A change that was rolled back is none.
			direct.exec(begin)
			admin.Exec("BEGIN;" + roles.Replace(change) + "; ROLLBACK")
			wantText(t, direct.reply(ofNamedMart), "north")

			direct.exec("COMMIT;" + begin)
			through.exec(begin)
			admin.Exec(roles.Replace(change))
			wantEqual(t, through.reply(ofMart), connectTo(t, reader.URL).reply(ofMart))
			wantEqual(t, through.wasSampled(), false)
			wantEqual(t, direct.reply(ofNamedMart), pgerrcode.SerializationFailure)
		})
	}
}

func TestAnOldSnapshotDoesNotKeepAHiddenView(t *testing.T) {
	t.Parallel()
	db, _, roles := layeredSales(t)
	db.Exec(roles.Replace("CREATE SCHEMA keeper"))
	c := openPort(t, db, Config{}).connect(t)
	c.simple(ofMart)
	c.wantNotice("from sample")
	c.exec("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT")
	db.Exec("CREATE VIEW mart AS SELECT 'x' AS region, 1 AS amount")
	wantEqual(t, c.simple(ofMart), "region;total;\nx|1|")
}
