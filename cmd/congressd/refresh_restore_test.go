package main

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"congressd/internal/testdb"
)

const (
	partitionedVisits = `CREATE TABLE visits (id int, shop int, PRIMARY KEY (id, shop)) PARTITION BY LIST (shop);
		CREATE TABLE visits_0 PARTITION OF visits FOR VALUES IN (0);
		CREATE TABLE visits_other PARTITION OF visits DEFAULT;
		INSERT INTO visits SELECT i, i % 3 FROM generate_series(1, 300) i`
	countOurs = `SELECT (SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'congress%') +
		(SELECT count(*) FROM pg_class WHERE relname LIKE 'approx\_%')`
	countTriggers = "SELECT count(*) FROM pg_trigger WHERE tgrelid::regclass::text ~ '^(orders|visits)'"
)

var createOrders = []string{"create", "orders", "--group-by", "shop", "--size", "10%"}

// withSamples has a sample of a plain table, one of a partitioned table, and a named view.
func withSamples(t *testing.T) *testdb.DB {
	t.Helper()
	db := withOrders(t)
	db.Exec(partitionedVisits)
	db.MustRun(createOrders...)
	db.MustRun("create", "visits", "--group-by", "shop", "--size", "30")
	db.MustRun("view", "create", "shops", "SELECT shop, sum(total) AS total FROM orders WHERE id > 1 GROUP BY 1")
	return db
}

func runTool(t *testing.T, path string, args ...string) {
	t.Helper()
	if result := testdb.Start(t, exec.CommandContext(t.Context(), path, args...)).Wait(); result.Code != 0 {
		t.Fatalf("%s: %s", path, result.Stderr)
	}
}

func dumpOf(t *testing.T, db *testdb.DB, options ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "dump")
	runTool(t, db.PgDump(), append(options, "--format=custom", "--file", path, db.AdminURL)...)
	return path
}

func restoreInto(t *testing.T, db *testdb.DB, dump string, options ...string) {
	t.Helper()
	runTool(t, testdb.Tool(t, "pg_restore"), append(options, "--no-owner", "--exit-on-error", "--dbname", db.URL, dump)...)
	awaitNoRestore(t, db)
}

func awaitNoRestore(t *testing.T, db *testdb.DB) {
	t.Helper()
	testdb.Eventually(t, "pg_restore's backend has ended", func() bool {
		return testdb.Value[bool](db, "SELECT count(*) = 0 FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pg_restore'")
	})
}

func wantFailure(t *testing.T, result testdb.Result, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if result.Code != 1 || !strings.Contains(result.Stderr, part) {
			t.Errorf("want a failure that says %q, got %+v", part, result)
		}
	}
}

func wantCount(t *testing.T, db *testdb.DB, query string, want int) {
	t.Helper()
	if got := testdb.Value[int](db, query); got != want {
		t.Errorf("got %d, want %d, from %s", got, want, query)
	}
}

func TestCommandsClearUpAfterARestoreWithoutTheCatalog(t *testing.T) {
	source := withSamples(t)
	for name, c := range map[string]struct {
		dump, command []string
		samples       int // or -1 if congressd is gone afterwards
	}{
		"refresh":   {[]string{"--schema-only"}, []string{"refresh"}, -1},
		"uninstall": {[]string{"--schema-only", "--no-privileges", "--no-comments"}, []string{"uninstall"}, -1},
		"migrate":   {[]string{"--schema-only", "--no-privileges"}, []string{"migrate"}, 0},
		"create":    {[]string{"--exclude-table-data=congress.*"}, createOrders, 1},
	} {
		dump := dumpOf(t, source, c.dump...)
		t.Run(name, func(t *testing.T) {
			db := testdb.New(t)
			restoreInto(t, db, dump)
			wantFailure(t, db.Run("status"), "schema-only restore", "congressd refresh")
			db.MustRun(c.command...)
			db.Exec("INSERT INTO orders VALUES (-1, 'new', 1); INSERT INTO visits VALUES (-1, 0)")
			wantCount(t, db, "SELECT count(*) FROM pg_trigger WHERE tgrelid::regclass::text ~ '^visits'", 0)
			if c.samples < 0 {
				wantCount(t, db, countOurs, 0)
				return
			}
			wantCount(t, db, "SELECT count(*) FROM congress.status", c.samples)
			wantCount(t, db, `SELECT count(*) FROM pg_class WHERE relname LIKE 'approx\_%'`, c.samples)
			db.MustRun("verify")
			db.MustRun("status", "--check")
		})
	}
}

func TestClearingUpKeepsUsersObjects(t *testing.T) {
	source := withSamples(t)
	source.Exec(`CREATE VIEW approx_mine AS SELECT count(*) FROM approx_orders;
		CREATE TABLE saved (estimates approx_shops[]);
		CREATE VIEW z AS SELECT congress.z_quantile(0.9)`)
	db := testdb.New(t)
	restoreInto(t, db, dumpOf(t, source, "--schema-only"))
	for _, command := range [][]string{{"refresh"}, {"migrate"}, createOrders, {"uninstall"}} {
		wantFailure(t, db.Run(command...), "(column estimates of table public.saved, view public.approx_mine, view public.z)", "uninstall --cascade")
	}
	wantCount(t, db, "SELECT count(*) FROM pg_class WHERE relname IN ('approx_mine', 'z')", 2)
	wantCount(t, db, countTriggers, 0)
	db.MustRun("uninstall", "--cascade")
	wantCount(t, db, countOurs, 0)
}

func TestSamplesWhoseCatalogWasDroppedAreClearedUp(t *testing.T) {
	db := withSamples(t)
	db.Exec("DROP SCHEMA congress CASCADE; CREATE SCHEMA congress_99; CREATE TABLE congress_99.members (name text)")
	wantFailure(t, db.Run("status", "--check"), "left over")
	// The new catalog's installer may not remove them, nor the triggers' owner drop them from this table.
	installer := db.NewRole()
	db.Admin().Exec("GRANT CREATE ON DATABASE " + db.Name + " TO " + installer.Role + "; ALTER TABLE orders OWNER TO " + installer.Role)
	installer.MustRun("migrate")
	db.MustRun("refresh")
	wantCount(t, db, countTriggers, 0)
	if got := testdb.Values[string](db, "SELECT nspname::text FROM pg_namespace WHERE nspname LIKE 'congress%' ORDER BY 1"); !slices.Equal(got, []string{"congress", "congress_99"}) {
		t.Errorf("the schemas are %v", got)
	}
}

func TestEachOwnerClearsUpItsOwn(t *testing.T) {
	db := withOrders(t)
	db.Admin().MustRun("migrate")
	db.MustRun(createOrders...)
	db.Admin().Exec(testdb.Value[string](db, "SELECT 'TRUNCATE ' || string_agg('congress.' || tablename, ', ') FROM pg_tables WHERE schemaname = 'congress'"))
	wantFailure(t, db.Run("refresh"), "belongs to role "+db.Admin().Role)
	wantCount(t, db, countTriggers, 0)
	db.Admin().MustRun("migrate")
	db.MustRun(createOrders...)
}

func TestSamplesOutlastTheLossOfTheVersionNumber(t *testing.T) {
	db := withSamples(t)
	version := testdb.Value[int](db, "DELETE FROM congress.schema_migrations RETURNING version")
	wantFailure(t, db.Run("refresh"), "still lists samples")
	db.Exec("INSERT INTO congress.schema_migrations VALUES ($1, false)", version)
	db.MustRun("verify", "orders", "visits")
}

func TestNothingChangesDuringARestore(t *testing.T) {
	dump := dumpOf(t, withSamples(t))
	db := testdb.New(t)
	refused := func(reason string) {
		t.Helper()
		before := inventory(db)
		for _, command := range [][]string{{"refresh"}, {"migrate"}, createOrders, {"uninstall", "--cascade"}, {"status", "--check"}} {
			wantFailure(t, db.Run(command...), "being restored", reason)
		}
		if !slices.Equal(inventory(db), before) {
			t.Error("the database was changed")
		}
	}
	restoreInto(t, db, dump, "--section=pre-data")
	refused("post-data")
	daemon := db.Start("run", "--poll-interval", "50ms")
	testdb.Eventually(t, "the daemon says why it waits", func() bool { return strings.Contains(daemon.Stderr(), "being restored") })
	restoreInto(t, db, dump, "--section=data")
	refused("post-data")

	config := db.Conn.Config()
	config.RuntimeParams["application_name"] = "pg_restore"
	worker, err := pgx.ConnectConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	runTool(t, testdb.Tool(t, "pg_restore"), "--section=post-data", "--jobs=2", "--no-owner", "--exit-on-error", "--dbname", db.URL, dump)
	refused("pg_restore is connected")
	if listed := db.MustRun("status"); !strings.Contains(listed, "visits") {
		t.Errorf("status printed %q", listed)
	}
	worker.Close(t.Context())
	awaitNoRestore(t, db)
	testdb.Eventually(t, "the daemon starts work", func() bool { return strings.Contains(daemon.Stderr(), "maintaining samples") })
	db.MustRun("verify", "orders", "visits")
}
