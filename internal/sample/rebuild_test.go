package sample_test

import (
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

func TestReadersSeeTheOldSampleUntilTheNewIsWhole(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(nil))
	db.Exec("DELETE FROM sales WHERE a = 'a1'")
	reader := db.Session()
	reader.Exec("SET lock_timeout = '1s'")
	const total = "SELECT round(sum(_sf)) FROM approx_sales"

	tx, err := sample.Begin(t.Context(), db.Conn, s)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := sample.Build(t.Context(), tx, s, sample.Options{Progress: func(string) { expect(t, reader, total, "10000") }}); err != nil {
		t.Fatal(err)
	}
	expect(t, reader, total, "10000")
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	expect(t, reader, total, "2500")
}

func TestUsersViewsAndGrantsSurviveEveryRebuild(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(nil))
	analyst := db.NewRole()
	db.Exec(`CREATE VIEW mine AS SELECT a, sum(_sf) AS n FROM approx_sales GROUP BY a;
		CREATE VIEW above AS SELECT round(sum(n)) AS n FROM mine; COMMENT ON VIEW above IS 'kept';
		REVOKE SELECT ON approx_sales FROM PUBLIC; GRANT SELECT ON sales, above, approx_sales TO ` + pgsql.Ident(analyst.Role))
	for _, ddl := range []string{
		"SELECT", "ALTER TABLE sales ADD note text", "ALTER TABLE sales RENAME a TO region", "ALTER TABLE sales ALTER price TYPE numeric",
		"ALTER TABLE sales DROP sold", "CREATE SCHEMA moved; GRANT USAGE ON SCHEMA moved TO PUBLIC; ALTER TABLE sales SET SCHEMA moved",
	} {
		db.Exec(ddl)
		s = mustRebuild(t, db, s, nil)
		mustVerify(t, db, s)
		expect(t, analyst, "SELECT (n, obj_description('above'::regclass), (SELECT count(*) FROM approx_sales)) FROM above", "(10000,kept,100)")
		expect(t, db, "has_table_privilege('public', 'approx_sales', 'SELECT')", "false")
	}
	expect(t, db, "SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'approx_sales'::regclass", "id region b price _sf _gid note")
}

func TestARebuildThatWouldBreakAUsersViewNamesIt(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(nil))
	db.Exec("CREATE VIEW mine AS SELECT sold FROM approx_sales; ALTER TABLE sales DROP sold")
	_, err := rebuild(t, db, s, nil)
	mentions(t, err, "public.mine does not fit")
	mentions(t, maint.Drop(t.Context(), db.Conn, s, false), "view public.mine depends", "--cascade")
	mentions(t, db.Fails("SELECT count(*) FROM mine"), "a column that it stores was dropped")
}

func TestAnOlderSnapshotIsNotShownAnEmptySample(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(nil))
	reader := db.Session()
	reader.Exec("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT")
	mustRebuild(t, db, s, func(s *catalog.Spec) { s.Layout = catalog.Integrated })
	if err := reader.Fails("SELECT count(*) FROM approx_sales"); err.Code != pgerrcode.SerializationFailure {
		t.Errorf("got %v", err)
	}
}

func TestDroppingATypeInUseNamesTheCommand(t *testing.T) {
	db := withSales(t)
	db.Exec("CREATE TYPE region AS ENUM ('a1', 'a2'); ALTER TABLE sales ALTER a TYPE region USING a::region")
	s := create(t, db, salesSpec(nil))
	db.Exec("ALTER TABLE sales ALTER a TYPE text")
	mentions(t, db.Fails("DROP TYPE region"), "congressd refresh --full")
	mustRebuild(t, db, s, nil)
	db.Exec("DROP TYPE region")
}

func TestVerifyFindsTampering(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	db.Exec("CREATE TABLE keyless AS TABLE sales")
	for _, table := range []string{"sales", "keyless"} {
		s := create(t, db, salesSpec(func(s *catalog.Spec) {
			s.Table = table
			s.Layout = catalog.Integrated
			s.Measures = []string{"price"}
		}))
		names := strings.NewReplacer("ROWS", s.Object("rows"), "RESERVE", s.Object("reserve"), "TOTALS", s.Object("totals"),
			"GIDS", s.Object("gids"), "MINE", sample.SQL(s).InAux("own_aux"))
		for tampering, want := range map[string]string{
			"UPDATE ROWS SET price = -1 WHERE _priority = (SELECT min(_priority) FROM ROWS)":      "in 1 row",
			"UPDATE RESERVE SET sold = NULL WHERE id = (SELECT min(id) FROM RESERVE)":             "in 1 row",
			"DELETE FROM ROWS WHERE id = (SELECT min(id) FROM ROWS)":                              "recorded sizes",
			"UPDATE ROWS SET _sf = 1 WHERE id = (SELECT min(id) FROM ROWS)":                       "recorded sizes",
			"UPDATE congress.own_aux SET population = population + 1 WHERE gid % 10 = 1 AND MINE": "count of 1 stratum",
			"UPDATE congress.own_aux SET sampled = sampled + 1 WHERE gid % 10 = 1 AND MINE":       "recorded sizes",
			"UPDATE GIDS SET _g1 = 'a3' WHERE gid % 10 = 4":                                       "count of 2 strata",
			"UPDATE TOTALS SET _m1_sum = 0 WHERE gid % 10 = 1":                                    "totals of 1 stratum",
			"UPDATE TOTALS SET _m1_max = 5 WHERE gid % 10 = 1":                                    "totals of 1 stratum",
		} {
			db.Exec(names.Replace(tampering))
			if found := problems(t, db, s); !strings.Contains(found, want) {
				t.Errorf("%s, after %s: found %q, want %q", table, tampering, found, want)
			}
			s = mustRebuild(t, db, s, nil)
		}
	}
}

func TestRedrawTopsUpOnlyMarkedStrata(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(nil))
	db.Exec("UPDATE congress.own_aux SET target = 500, redraw = gid % 10 = 2")
	tx, err := sample.Begin(t.Context(), db.Conn, s)
	if err != nil {
		t.Fatal(err)
	}
	if count, err := sample.Redraw(t.Context(), tx, s); count != 1 || err != nil {
		t.Fatalf("redrew %d strata: %v", count, err)
	}
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	expect(t, db, sizes("approx_sales", "a, b"), "24 500 18 35")
	mustVerify(t, db, s)
}

func TestScaleFactorsSurviveGapsInTheGIDsAndTheirClosing(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(func(s *catalog.Spec) { s.Measures = []string{"price"} }))
	const factors = "SELECT md5(string_agg((id, _sf)::text, '' ORDER BY id)) FROM approx_sales"
	before := value(db, factors)
	for table, gid := range map[string]string{
		"congress.aux": "gid", s.Object("gids"): "gid", s.Object("totals"): "gid", s.Object("rows"): "_gid", s.Object("reserve"): "_gid",
	} {
		db.Exec("UPDATE " + table + " SET " + gid + " = " + gid + " + 50000 WHERE " + gid + " % 2 = 1")
	}
	expect(t, db, factors, before)
	check(t, pgsql.InTx(t.Context(), db.Conn, pgx.ReadCommitted, sample.Settings, func(tx pgx.Tx) error { return sample.Compact(t.Context(), tx, s) }))
	expect(t, db, "SELECT max(_gid) % 100000 FROM approx_sales", "4")
	expect(t, db, factors, before)
	mustVerify(t, db, s)
}
