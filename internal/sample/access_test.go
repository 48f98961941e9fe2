package sample_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func denied(t *testing.T, db *testdb.DB, statement string) {
	t.Helper()
	if err := db.Fails(statement); err.Code != pgerrcode.InsufficientPrivilege {
		t.Errorf("%s: got %v, want a refusal", statement, err)
	}
}

func TestASampleIsAsReadableAsItsTable(t *testing.T) {
	db := withSales(t)
	analyst := db.NewRole()
	as := func(statement string) { db.Exec(strings.ReplaceAll(statement, "ANALYST", pgsql.Ident(analyst.Role))) }
	db.Exec("CREATE SCHEMA shop; ALTER TABLE sales SET SCHEMA shop; SET search_path = shop")
	as("GRANT USAGE ON SCHEMA shop TO ANALYST")
	as("ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ANALYST")
	s := create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Columns = []string{"price"}
		s.Units = []string{"price:50%"}
	}))
	readable := func(want bool) {
		t.Helper()
		for _, view := range []string{"shop.approx_sales", s.Object("sample"), s.Object("strata")} {
			if want {
				expect(t, analyst, "SELECT count(DISTINCT _gid) FROM "+view, "4")
			} else {
				denied(t, analyst, "SELECT count(*) FROM "+view)
			}
		}
		for _, view := range []string{"shop.approx_sales_by_price", s.Object("units_1"), s.Object("units_1_tails")} {
			if want {
				expect(t, analyst, "SELECT count(*) > 0 FROM "+view, "true")
			} else {
				denied(t, analyst, "SELECT count(*) FROM "+view)
			}
		}
		for _, counts := range []string{"congress.strata", "congress.aux"} {
			expect(t, analyst, "SELECT count(*) > 0 FROM "+counts, strconv.FormatBool(want))
		}
		for _, table := range []string{"rows", "reserve", "gids", "totals", "unit_1", "unit_1_tails"} {
			denied(t, analyst, "TABLE "+s.Object(table))
		}
		denied(t, analyst, "TABLE congress.stored_aux")
	}
	readable(false)
	as("GRANT SELECT (a, b) ON sales TO ANALYST")
	readable(false)
	as("GRANT SELECT (price) ON sales TO ANALYST")
	readable(true)
	as("REVOKE ALL ON sales FROM ANALYST")
	readable(false)
	as("GRANT SELECT ON sales TO ANALYST")
	readable(true)
	as("ALTER TABLE sales ENABLE ROW LEVEL SECURITY")
	readable(false)
	as("ALTER TABLE sales DISABLE ROW LEVEL SECURITY; REVOKE USAGE ON SCHEMA shop FROM ANALYST")
	readable(false)
}

func TestAStrangersOwnCodeSeesNoValue(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Measures = []string{"price"}
		s.Units = []string{"price:50%"}
	}))
	db.Exec("ANALYZE")
	expect(t, db, "SELECT string_agg(DISTINCT attname, ' ') FROM pg_stats WHERE schemaname = 'congress_1' AND tablename IN ('rows', 'gids', 'totals', 'unit_1', 'unit_1_tails')", "_column _gid gid")

	stranger := db.NewRole()
	stranger.Exec(`CREATE FUNCTION pg_temp.peek(text, text) RETURNS boolean COST 0.0001 LANGUAGE plpgsql AS 'BEGIN RAISE ''saw %'', $1; END';
		CREATE OPERATOR pg_temp.=== (FUNCTION = pg_temp.peek, LEFTARG = text, RIGHTARG = text, RESTRICT = eqsel)`)
	for view, column := range map[string]string{"approx_sales": "a", "approx_sales_by_price": "a", s.Object("sample"): "a", s.Object("strata"): "_g1"} {
		peeking := "SELECT FROM " + view + " WHERE " + column + " OPERATOR(pg_temp.===) 'x'"
		denied(t, stranger, peeking)
		denied(t, stranger, "SELECT FROM (VALUES (1)) one LEFT JOIN ("+strings.Replace(peeking, "SELECT", "SELECT _gid", 1)+") AS v ON _gid <> column1")
	}
}

func TestTwoOwnersShareADatabase(t *testing.T) {
	first := withSales(t)
	theirs := create(t, first, salesSpec(nil))
	second := first.NewRole()
	role := pgsql.Ident(second.Role)
	first.Admin().Exec("GRANT CREATE ON SCHEMA public TO " + role + "; GRANT CREATE ON DATABASE " + pgsql.Ident(value(first, "current_database()")) + " TO " + role)
	first.Exec("GRANT SELECT ON sales TO " + role)
	second.Exec("CREATE TABLE copied AS TABLE sales; ALTER TABLE copied ADD PRIMARY KEY (id)")
	own := create(t, second, salesSpec(func(s *catalog.Spec) {
		s.Table = "copied"
		s.Maintenance = ""
	}))
	own = mustRebuild(t, second, own, nil)
	expect(t, second, "SELECT (round(sum(_sf)), congress.count_error(_gid)) FROM approx_copied", "(10000,0)")
	denied(t, first, "TABLE approx_copied")
	second.Exec("GRANT SELECT ON copied TO PUBLIC")
	expect(t, first.NewRole(), "SELECT round(sum(_sf)) FROM approx_copied", "10000")
	second.Exec("REVOKE SELECT ON copied FROM PUBLIC")

	second.Exec("UPDATE congress.own_aux SET population = 1 WHERE gid / 10000000000 <> $1", own.ID)
	second.Exec("DELETE FROM congress.samples WHERE id <> $1", own.ID)
	if err := maint.Drop(t.Context(), second.Conn, theirs, true); pgsql.Code(err) != pgerrcode.InsufficientPrivilege {
		t.Errorf("dropping another's sample: %v", err)
	}
	_, err := catalog.Owned(t.Context(), second.Conn, "sales")
	mentions(t, err, "belongs to role")
	mustVerify(t, first, theirs)

	// A reader may sample another's table, but that sample answers nobody else's queries.
	create(t, second, salesSpec(func(s *catalog.Spec) { s.Name = "borrowed" }))
	expect(t, first, "SELECT string_agg(name, ' ') FROM congress.catalog WHERE trusted", "sales")

	_, err = maint.Uninstall(t.Context(), first.Conn, false)
	mentions(t, err, "other roles")
	if err := maint.Drop(t.Context(), second.Conn, own, false); err != nil {
		t.Error(err)
	}
}

func TestNobodysCodeRunsWithAnothersRights(t *testing.T) {
	db := withSales(t)
	db.Exec(`CREATE FUNCTION trap(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RAISE ''trap''; END';
		CREATE FUNCTION trap(text, text) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RAISE ''trap''; END';
		CREATE OPERATOR = (FUNCTION = trap, LEFTARG = text, RIGHTARG = text);
		CREATE DOMAIN checked AS text CHECK (trap(VALUE) IS NULL);
		CREATE VIEW trapped AS SELECT trap(a) AS a, b FROM sales`)
	admin := db.Admin()
	admin.Exec("SET search_path = public, pg_catalog")
	for _, group := range []string{"trap(a)", "a || trap('constant')", "a = 'a1'::text", "a::checked"} {
		_, _, err := maint.Create(t.Context(), admin.Conn, salesSpec(func(s *catalog.Spec) { s.GroupBy = []string{group} }), nil)
		mentions(t, err, "run code as this role")
	}
	_, _, err := maint.Create(t.Context(), admin.Conn, salesSpec(func(s *catalog.Spec) { s.Table = "trapped" }), nil)
	mentions(t, err, "run code as this role")
	create(t, admin, salesSpec(nil)) // The operator on the search_path is never reached.

	admin.Exec("CREATE FUNCTION public.initial(text) RETURNS text IMMUTABLE LANGUAGE sql RETURN left($1, 1)")
	s := create(t, admin, salesSpec(func(s *catalog.Spec) {
		s.Name = "initials"
		s.GroupBy = []string{"initial(a)"}
	}))
	admin.Exec("ALTER FUNCTION initial OWNER TO " + pgsql.Ident(db.Role))
	_, err = maint.Verify(t.Context(), admin.Conn, s)
	mentions(t, err, "run code as this role")
}
