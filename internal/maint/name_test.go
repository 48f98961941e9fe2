package maint_test

import (
	"os/exec"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

const nextSales = "CREATE TABLE next (LIKE sales INCLUDING ALL); INSERT INTO next SELECT * FROM sales WHERE id <= 1000; "

func TestASampleFollowsItsTablesName(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.MustRun("view", "create", "kinds", "SELECT kind, count(*) AS n FROM sales GROUP BY kind")
	counts := func(rows string) {
		t.Helper()
		f.holds("SELECT round(sum(_sf)) = "+rows+" FROM approx_sales", "SELECT sum(n) = "+rows+" FROM approx_kinds")
	}

	// A pass between the two halves of a swap must not take the first for a rename.
	f.follows(nextSales + "ALTER TABLE sales RENAME TO old")
	f.Exec("ALTER TABLE next RENAME TO sales")
	f.recovers("taken the name")
	counts("1000")
	f.holds("NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'old'::regclass)")
	f.follows("DROP TABLE old CASCADE; DELETE FROM sales WHERE id > 900")

	f.Exec("DROP TABLE sales CASCADE")
	if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil {
		t.Error("a sample without a table was refreshed")
	}
	f.Exec(strings.Replace(sales, "amount numeric", "amount float8, extra int", 1))
	f.Fails("TABLE approx_sales")
	f.recovers("dropped")
	counts("3000")

	// A full refresh takes the present name for good.
	f.Exec("ALTER TABLE sales RENAME TO orders")
	f.refreshWith(maint.Policy{Full: true})
	f.follows("CREATE TABLE sales (); DELETE FROM orders WHERE id < 10")
}

func TestASampleDoesNotMoveToAStrangersTable(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	stranger := f.NewRole()
	f.Exec("DROP TABLE sales; GRANT CREATE ON SCHEMA public TO PUBLIC")
	stranger.Exec(sales + "; GRANT SELECT ON sales TO PUBLIC")
	if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil || !strings.Contains(err.Error(), "another role's table") {
		t.Errorf("got %v", err)
	}
	stranger.Fails("TABLE approx_sales")
}

func TestJoinedTablesAreFollowedByNameToo(t *testing.T) {
	const regions = "CREATE TABLE regions (name text PRIMARY KEY, zone int); INSERT INTO regions SELECT 'r' || i, ZONE FROM generate_series(0, 9) i"
	f := newFixture(t, sales+"; "+strings.Replace(regions, "ZONE", "1", 1), salesSpec())
	f.MustRun("view", "create", "zones", "SELECT zone, avg(amount) AS mean FROM sales JOIN regions ON name = region GROUP BY zone")
	synopsis := f.beside("synopsis", func(s *catalog.Spec) {
		s.Joins = []string{"regions AS r ON r.name = region"}
		s.GroupBy = []string{"r.zone"}
	})
	f.Exec("ALTER TABLE regions RENAME TO old; ALTER INDEX regions_pkey RENAME TO old_pkey; " + strings.Replace(regions, "ZONE", "2", 1))
	if warnings := testdb.Start(t, exec.CommandContext(t.Context(), testdb.Tool(t, "psql"), "-Xc", "TABLE approx_zones", f.URL)).Wait().Stderr; !strings.Contains(warnings, "taken the name regions") {
		t.Errorf("the named view said %q", warnings)
	}
	synopsis.recovers("taken the name")
	f.MustRun("refresh")
	f.holds("SELECT zone = 2 FROM approx_zones", "SELECT min(r_zone) = 2 FROM approx_synopsis")
}

func TestAManualSampleIsStaleWhereTheCatalogShowsAChange(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(partitioned + addSales(900) + `; CREATE MATERIALIZED VIEW kept AS TABLE sales; CREATE UNIQUE INDEX ON kept (id);
		CREATE UNLOGGED TABLE scratch AS TABLE sales; CREATE VIEW shown AS SELECT * FROM scratch`)
	for _, c := range []struct{ table, harmless, change, reason string }{
		{"kept", "ANALYZE kept", "REFRESH MATERIALIZED VIEW kept", "refreshed"},
		{"kept", "SELECT", "REFRESH MATERIALIZED VIEW CONCURRENTLY kept", "refreshed"},
		{"shown", "GRANT SELECT ON shown TO PUBLIC", "CREATE OR REPLACE VIEW shown AS SELECT * FROM scratch WHERE id > 5", "redefined"},
		{"scratch", "GRANT SELECT ON scratch TO PUBLIC", "TRUNCATE scratch", "truncated"},
		{"sales", "CREATE TABLE sales3 PARTITION OF sales FOR VALUES IN (3)", "DROP TABLE sales0", "dropped"},
	} {
		f := create(t, db, catalog.Spec{Table: c.table, GroupBy: []string{"kind"}, Size: "50", Maintenance: catalog.Manual})
		f.Exec(c.harmless)
		if reason := f.staleReason(); reason != "" {
			t.Errorf("after %s it is stale: %s", c.harmless, reason)
		}
		f.Exec(c.change)
		f.recovers(c.reason)
		if err := maint.Drop(t.Context(), db.Conn, f.s, false); err != nil {
			t.Fatal(err)
		}
	}
}
