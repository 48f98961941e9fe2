package maint_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

func TestWritesSurviveWhateverBecomesOfTheCapture(t *testing.T) {
	t.Parallel()
	for _, capture := range catalog.Captures {
		t.Run(string(capture), func(t *testing.T) {
			spec := salesSpec()
			spec.Capture = capture
			f := newFixture(t, sales+"; CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''no''; END'", spec)
			writer := f.Session()
			for _, damage := range []string{
				"REVOKE ALL ON CAPTURE.queue FROM CURRENT_USER",
				"ALTER TABLE CAPTURE.queue ADD tenant int NOT NULL",
				"ALTER TABLE CAPTURE.queue ADD CHECK (false) NOT VALID",
				"ALTER TABLE CAPTURE.queue ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
				"CREATE TRIGGER audit AFTER INSERT ON CAPTURE.queue FOR EACH ROW EXECUTE FUNCTION fail()",
				"CREATE UNIQUE INDEX ON CAPTURE.queue (xact)",
				"DROP TYPE CAPTURE.change CASCADE",
				"DROP FUNCTION CAPTURE.halt, CAPTURE.admit",
				"REVOKE ALL ON SCHEMA CAPTURE FROM CURRENT_USER, PUBLIC",
			} {
				t.Log(damage)
				f.follows(writeEveryWay)
				writer.Exec("BEGIN; " + writeEveryWay + "; ROLLBACK") // So that it holds plans from before.
				f.refresh()
				f.Exec(f.named(damage))
				writer.Exec(writeEveryWay)
				f.recovers("")
			}
		})
	}
}

func TestAWriteThatWaitsForTheQueuesNewOwnerSucceeds(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	other, admin, writer := f.NewRole(), f.Admin(), f.Session()
	writer.Exec(addSales(1) + ";" + addSales(1))
	admin.Exec(f.named("BEGIN; ALTER TABLE CAPTURE.queue OWNER TO " + other.Role))
	done := make(chan error, 1)
	go func() {
		_, err := writer.Conn.Exec(t.Context(), addSales(1))
		done <- err
	}()
	testdb.Eventually(t, "the writer waits", func() bool {
		return testdb.Value[bool](f.DB, "SELECT cardinality(pg_blocking_pids($1)) > 0", writer.Conn.PgConn().PID())
	})
	admin.Exec("COMMIT")
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil || !strings.Contains(err.Error(), "congressd reassign") {
		t.Errorf("got %v, want the command that hands the sample over", err)
	}
}

func TestEachObjectOfOursIsPutBack(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.MustRun("view", "create", "kinds", "SELECT kind, avg(amount) AS mean FROM sales GROUP BY kind")
	reader := f.NewRole()
	f.Exec("REVOKE SELECT ON approx_sales FROM PUBLIC; GRANT SELECT ON sales, approx_sales TO " + reader.Role)
	f.refresh()
	for _, c := range []struct {
		damage  string
		rebuilt bool
	}{
		{"DROP VIEW approx_sales", false},
		{"DROP VIEW approx_kinds", false},
		{"DROP VIEW congress_1.sample, congress_1.strata, congress_1.lag CASCADE", false},
		{"ALTER VIEW approx_sales RESET (security_barrier)", false},
		{"DROP TABLE congress_1.lock", false},
		{"GRANT ALL ON congress_1.rows, CAPTURE.queue, congress.stored_aux TO PUBLIC; GRANT EXECUTE ON FUNCTION CAPTURE.on_row TO PUBLIC", false},
		{"DROP TABLE congress_1.reserve", true},
		{"TRUNCATE congress_1.rows", true},
		{"DROP SCHEMA congress_1 CASCADE", true},
		{"DROP SCHEMA CAPTURE CASCADE", true},
	} {
		t.Log(c.damage)
		f.Exec(f.named(c.damage) + "; " + addSales(10))
		f.holds("SELECT state = 'stale' OR defects <> '{}' FROM congress.status")
		if len(f.report().Problems) == 0 {
			t.Error("verify found nothing")
		}
		if report := f.refresh(); (report.Rebuilt != "") != c.rebuilt || !c.rebuilt && len(report.Repaired) == 0 {
			t.Errorf("got %+v", report)
		}
		f.verify()
		f.holds("SELECT state = 'ready' AND defects = '{}' FROM congress.status", "SELECT count(*) = 3 FROM approx_kinds",
			"NOT has_table_privilege('public', 'approx_sales', 'SELECT')")
		reader.Exec("TABLE approx_sales")
		reader.Fails("TABLE congress_1.rows")
	}
}

func TestANameThatIsTakenIsReportedAndStopsNoUpkeep(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.Exec("DROP VIEW approx_sales; CREATE TABLE approx_sales (); " + addSales(10))
	if report := f.refresh(); report.Applied != 10 || !strings.Contains(strings.Join(report.Warnings, ""), "already taken") {
		t.Errorf("got %+v", report)
	}
}

func TestDroppingATypeWithCascade(t *testing.T) {
	f := newFixture(t, sales+"; CREATE TYPE mood AS ENUM ('up', 'down'); ALTER TABLE sales ADD mood mood DEFAULT 'up'", salesSpec())
	f.Exec(`CREATE TYPE next AS ENUM ('up'); ALTER TABLE sales ALTER mood DROP DEFAULT, ALTER mood TYPE next USING 'up';
		ALTER TYPE mood RENAME TO old; ALTER TYPE next RENAME TO mood; DROP TYPE old CASCADE; ` + writeEveryWay)
	f.recovers("")
	f.holds("SELECT min(mood) = 'up' FROM approx_sales")
}

func TestADroppedColumnsValuesGoWithIt(t *testing.T) {
	f := newFixture(t, sales, measuredSpec())
	f.Exec(addSales(10) + "; ALTER TABLE sales DROP amount")
	refuses := func() {
		t.Helper()
		for _, view := range []string{"approx_sales", "congress_1.strata"} {
			if err := f.Fails("TABLE " + view); err.Code != pgerrcode.ObjectNotInPrerequisiteState {
				t.Errorf("%s gave %v", view, err)
			}
		}
	}
	refuses()
	if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil {
		t.Fatal("a sample was rebuilt without its measure")
	}
	refuses()
	f.holds("NOT EXISTS (SELECT FROM congress_1.rows UNION ALL SELECT FROM congress_1.reserve UNION ALL SELECT FROM congress_1.totals)",
		"NOT EXISTS (SELECT FROM pg_namespace WHERE nspname ~ '^congress_capture')")
}

func TestAFormerOwnerReceivesNoMoreRows(t *testing.T) {
	t.Parallel()
	for name, write := range map[string]string{"one row": "1", "many rows": "100"} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, sales, salesSpec())
			heir := f.NewRole()
			f.Exec(addSales(3))
			f.Admin().Exec("ALTER TABLE sales OWNER TO " + heir.Role)
			heir.Exec("INSERT INTO sales (region) SELECT 'secret' FROM generate_series(1, " + write + ")")
			f.holds(f.named("SELECT sum(size) = 3 FROM CAPTURE.queue"))
			if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil {
				t.Error("a table that cannot be read was sampled")
			}
			f.holds("NOT EXISTS (SELECT FROM congress_1.rows)", "NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'sales'::regclass)", "SELECT stale_reason ~ 'reassign' FROM congress.status")
		})
	}
}

func TestTransitionTablesAndTempFileLimit(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t, "max_prepared_transactions=0")
	db.Exec(sales + "; " + addSales(20_000))
	spec := salesSpec()
	spec.MaxBacklog = 100
	f := create(t, db, spec)
	writer := db.Admin()
	writer.Exec("SET work_mem = '64kB'; SET temp_file_limit = '100kB'")
	const bulk = "UPDATE sales SET amount = amount + 1"
	if err := writer.Fails(bulk); err.Code != pgerrcode.ConfigurationLimitExceeded {
		t.Fatalf("got %v", err)
	}

	// The write that stops the capture takes no lock that outlasts its commit.
	stopper := db.Session()
	stopper.Exec("BEGIN; " + addSales(500))
	stopper.Exec("SET CONSTRAINTS ALL IMMEDIATE")
	writer.Exec("BEGIN; LOCK sales IN ROW EXCLUSIVE MODE NOWAIT; COMMIT")
	stopper.Exec("COMMIT")
	stopper.Exec(addSales(5))
	writer.Exec(bulk)
	f.recovers("backlog limit")

	spec.Capture = catalog.ByRow
	spec.MaxBacklog = 0
	if err := maint.Drop(t.Context(), db.Conn, f.s, false); err != nil {
		t.Fatal(err)
	}
	f = create(t, db, spec)
	writer.Exec(bulk)
	f.follows("SELECT")
}

func TestUpkeepNeedsNoWALFunctionAndSetsItsOwnTimeouts(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(partitioned + addSales(1500) + `; CREATE FUNCTION slowly(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
		'BEGIN PERFORM pg_sleep(0.3) WHERE $1 = 9; RETURN $1; END'; DELETE FROM loose WHERE id < -1`)
	db.Admin().Exec("REVOKE EXECUTE ON FUNCTION pg_current_wal_insert_lsn, pg_current_wal_lsn FROM PUBLIC")
	f := create(t, db, catalog.Spec{Table: "sales", GroupBy: []string{"slowly(kind)"}, Size: "10%"})
	db.Exec("ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9); " + addSales(1) + ";" + addSales(1))
	db.Exec("ALTER ROLE CURRENT_USER SET statement_timeout = '200ms'; ALTER ROLE CURRENT_USER SET DateStyle = 'German'")
	db.MustRun("refresh")
	f.holds("SELECT state = 'ready' AND generation = 1 AND backlog = 0 AND population = 1503 FROM congress.status")
}

func TestASampleThatCannotCatchUpStopsAnswering(t *testing.T) {
	f := newFixture(t, sales+`; CREATE TABLE broken (); CREATE FUNCTION checked(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
		'BEGIN IF EXISTS (SELECT FROM public.broken) THEN RAISE disk_full; END IF; RETURN $1; END'`,
		catalog.Spec{Table: "sales", GroupBy: []string{"checked(kind)"}, Size: "10%"})
	f.Exec("INSERT INTO broken DEFAULT VALUES; " + addSales(10))
	if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil {
		t.Fatal("the queue was applied")
	}
	if reason := f.staleReason(); !strings.Contains(reason, "cannot be applied") {
		t.Errorf("the stale reason is %q", reason)
	}
	f.follows("DELETE FROM broken")
	f.holds("SELECT state = 'ready' AND last_error IS NULL FROM congress.status")
}

func TestNoRoleReachesAnothersRowsOfTheCatalog(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	stranger := f.NewRole()
	for _, view := range []string{"samples", "own_aux", "sources", "members", "claims", "views", "truncations"} {
		stranger.Exec("DELETE FROM congress." + view)
		if rows := testdb.Value[int](stranger, "SELECT count(*) FROM congress."+view); rows != 0 {
			t.Errorf("a stranger sees %d rows of %s", rows, view)
		}
	}
	for _, forbidden := range []string{
		"INSERT INTO congress.own_aux (gid, population) VALUES (10000009999, 1)",
		"INSERT INTO congress.own_aux (gid, population) VALUES (10000000001, 1) ON CONFLICT (gid) DO UPDATE SET population = 0 WHERE false",
		`INSERT INTO congress.samples (id, name, relation_oid, installation, spec, design) VALUES (9, 'sales', 0, '', '{}', '{}')
			ON CONFLICT (name) DO UPDATE SET id = 9 WHERE false`,
		"INSERT INTO congress.truncations (capture) VALUES ('congress_capture_1')",
		"INSERT INTO congress.claims VALUES (1, 0, 0, 'congress_capture_1', '', true, '')",
	} {
		if err := stranger.Fails(forbidden); !slices.Contains([]string{pgerrcode.WithCheckOptionViolation, pgerrcode.FeatureNotSupported}, err.Code) {
			t.Errorf("%s: got %v", forbidden, err)
		}
	}
	f.verify()
}
