package routines_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"congressd/internal/testdb"
)

// releasedQuestions cover every view that newReleased makes.
var releasedQuestions = slices.Concat(questions, []question{
	rowCount("by_day", "orders"),
	rowCount("by_region", "orders"),
	rowCount("notes", "notes"),
	{"SELECT round(sum(_sf))::bigint FROM tenant.approx_visits", "SELECT count(*) FROM tenant.visits"},
	{"SELECT orders FROM dashboard", "SELECT count(*) FROM orders"},
	{"SELECT sum(visits)::bigint FROM tenant.approx_footfall", "SELECT count(*) FROM tenant.visits"},
})

// newReleased makes a database with the last release, and leaves changes queued for every sample.
// Its owner installs the schema, and a tenant has a sample of a table of its own.
func newReleased(t *testing.T) (owner, tenant *testdb.DB) {
	t.Helper()
	owner = testdb.New(t)
	old := populate(owner.Released())
	old.Exec(`CREATE TABLE shops AS SELECT i AS id, 'r' || i % 2 AS region FROM generate_series(0, 5) i;
		ALTER TABLE shops ADD PRIMARY KEY (id);
		CREATE TABLE notes AS TABLE orders;
		GRANT SELECT, INSERT, UPDATE, DELETE ON shops, notes TO PUBLIC;
		CREATE VIEW dashboard AS SELECT round(sum(_sf))::bigint AS orders FROM approx_orders;
		GRANT SELECT ON dashboard TO PUBLIC`)
	createSample(old, "notes")
	old.MustRun("create", "orders", "--name", "by_day", "--group-by", "day", "--size", "90", "--columns", "amount", "--layout", "integrated")
	old.MustRun("create", "orders", "--name", "by_region", "--join", "shops AS s ON s.id = shop", "--group-by", "s.region", "--size", "100")

	tenant = owner.NewRole()
	owner.Exec(fmt.Sprintf("GRANT CREATE ON DATABASE %s TO %s", owner.Name, tenant.Role))
	tenant.Exec("CREATE SCHEMA tenant; GRANT USAGE ON SCHEMA tenant TO PUBLIC")
	createTable(tenant, "tenant.visits")
	createSample(tenant.Released(), "tenant.visits")
	tenant.Released().MustRun("view", "create", "footfall", "SELECT shop, count(*) AS visits FROM tenant.visits GROUP BY shop")

	change(owner)
	owner.Exec("UPDATE shops SET region = 'r2' WHERE id = 4; DELETE FROM notes WHERE id < 40; DELETE FROM tenant.visits WHERE id < 40")
	checkQueued(t, owner.Admin())
	return owner, tenant
}

func TestADatabaseOfTheLastReleaseUpgradesWhileInUse(t *testing.T) {
	t.Parallel()
	type step func(t *testing.T, db *testdb.DB)
	command := func(args ...string) step {
		return func(t *testing.T, db *testdb.DB) {
			t.Helper()
			db.MustRun(args...)
		}
	}
	for _, c := range []struct {
		name string
		// The owner takes its steps, and then the tenant takes one.
		owner  []step
		tenant step
	}{
		{
			name: "by commands",
			// Verify takes one of the three samples of orders before the others.
			owner:  []step{command("migrate"), command("verify", "by_day", "events"), command("refresh")},
			tenant: command("refresh"),
		},
		{name: "by the daemon", owner: []step{runDaemonOnce}, tenant: runDaemonOnce},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			owner, tenant := newReleased(t)
			if len(oldCapture(owner)) == 0 {
				t.Fatal("the search misses the release's triggers and queues")
			}
			writer := startWriter(t, owner, slices.Concat(tables, []string{"notes", "tenant.visits"})...)
			var reads []string
			for _, q := range releasedQuestions {
				reads = append(reads, q.approx)
			}
			analyst := owner.NewRole()
			reader := startClient(t, analyst, reads...)
			checkInUse := func(stage string) {
				t.Helper()
				writer.awaitRound()
				reader.awaitRound()
				for _, read := range reads {
					if got := ask(t, analyst, read); got.value == 0 || got.warning != "" || got.err != nil {
						t.Errorf("after %s: %s\ngave %d (warning %q, error %v)", stage, read, got.value, got.warning, got.err)
					}
				}
			}

			for i, step := range c.owner {
				step(t, owner)
				checkInUse(fmt.Sprintf("the owner's step %d", i+1))
			}
			c.tenant(t, tenant)
			checkInUse("the tenant's step")
			writer.stop()
			reader.stop()

			change(owner)
			owner.Exec("UPDATE shops SET region = 'r3' WHERE id = 1")
			owner.MustRun("refresh")
			checkSound(t, tenant)
			checkSound(t, owner)
			checkExact(t, analyst, releasedQuestions...)
			checkBuiltOnce(t, analyst, "orders", "events", "clicks", "by_day", "by_region", "notes", "visits")
			if left := oldCapture(owner); len(left) > 0 {
				t.Errorf("the upgrade left %q", left)
			}
		})
	}
}

func TestASampleOfTheLastReleaseGainsMomentsWhenRebuiltAndKeepsItsRows(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE claims AS SELECT i AS id, i % 4 AS shop, CASE WHEN i % 501 = 0 THEN 1e6 ELSE i % 9 END AS cost, i % 7 AS hours
		FROM generate_series(1, 8000) i; ALTER TABLE claims ADD PRIMARY KEY (id)`)
	db.Released().MustRun("create", "claims", "--group-by", "shop", "--size", "400", "--measure", "hours")
	const definition = "samples:\n  - {table: claims, group_by: [shop], size: 400, measures: [hours]}\n"
	save := func(config string) string {
		t.Helper()
		path := filepath.Join(t.TempDir(), "congressd.yaml")
		if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	const rows = "SELECT string_agg(id || ' ' || _sf, ',' ORDER BY id) FROM approx_claims"
	drawn := testdb.Value[string](db, rows)
	check := func(hasMoments bool, generation int64) {
		t.Helper()
		db.MustRun("apply", "--config", save(definition))
		db.MustRun("verify")
		if testdb.Value[string](db, rows) != drawn || testdb.Value[int64](db, "SELECT generation FROM congress.status") != generation {
			t.Error("the sample was drawn again, or has other rows")
		}
		advised := strings.Contains(db.MustRun("status"), `"congressd refresh --full claims" adds them`)
		reported := strings.Contains(db.MustRun("status", "--json"), `"has_moments": true`)
		stored := testdb.Value[bool](db, "SELECT EXISTS (SELECT FROM pg_attribute WHERE attrelid = 'congress_1.strata'::regclass AND attname = '_m2_kurtosis')")
		if advised == hasMoments || reported != hasMoments || stored != hasMoments {
			t.Errorf("status advises a refresh: %t; it reports moments: %t; the view has them: %t", advised, reported, stored)
		}
	}
	db.MustRun("migrate")
	db.Exec("UPDATE claims SET hours = hours + 1")
	db.MustRun("refresh")
	db.Exec("UPDATE claims SET hours = hours - 1")
	db.MustRun("refresh")
	check(false, 1)
	db.MustRun("refresh", "--full")
	check(true, 2)
	db.MustRun("refresh", "--full")
	check(true, 3)

	// Only a new definition brings outliers.
	db.MustRun("apply", "--config", save(strings.Replace(definition, "400", "401", 1)))
	if whole := testdb.Value[int](db, "SELECT count(*) FROM approx_claims WHERE cost = 1e6 AND _sf = 1"); whole != 15 {
		t.Errorf("%d of 15 outliers are taken whole", whole)
	}
}

// runDaemonOnce runs the daemon until it has applied changes to each of the role's samples.
func runDaemonOnce(t *testing.T, db *testdb.DB) {
	t.Helper()
	start := testdb.Value[string](db, "SELECT now()::text")
	daemon := startDaemon(t, db, "maintaining")
	testdb.Eventually(t, "the daemon has been over every sample", func() bool {
		return testdb.Value[bool](db, `SELECT coalesce(bool_and(coalesce(refreshed_at > $1::text::timestamptz, false)), false)
			FROM congress.status WHERE owner::text = current_user`, start)
	})
	daemon.Stop(syscall.SIGTERM)
}

// oldCapture returns the triggers and queues that belong to one sample, and not to a table's capture.
func oldCapture(db *testdb.DB) []string {
	return testdb.Values[string](db, `SELECT format('the trigger %s on %s', tgname, tgrelid::regclass)
		FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
		WHERE p.pronamespace::regnamespace::text ~ '^congress_\d+$'
		UNION ALL
		SELECT oid::regclass::text FROM pg_class
		WHERE relnamespace::regnamespace::text ~ '^congress_\d+$' AND relkind = 'r' AND relname ~ '^queue'`)
}
