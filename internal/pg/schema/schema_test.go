package schema_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"golang.org/x/sync/errgroup"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/testdb"
	"congressd/migrations"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func up(ctx context.Context, db *testdb.DB) error {
	config, err := pgsql.ParseConfig(db.URL)
	if err != nil {
		return err
	}
	return schema.Up(ctx, config)
}

func mustUp(t *testing.T, db *testdb.DB) {
	t.Helper()
	if err := up(t.Context(), db); err != nil {
		t.Fatal(err)
	}
	if err := schema.Check(t.Context(), db.Conn); err != nil {
		t.Fatal(err)
	}
}

func installed(t *testing.T) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	mustUp(t, db)
	return db
}

// installUpTo leaves what an older release would have.
func installUpTo(db *testdb.DB, version int) {
	script := migrations.Bootstrap
	for _, step := range schema.Steps[:version] {
		script += step.SQL
	}
	db.Exec("BEGIN;" + script + "COMMIT")
	db.Exec("INSERT INTO congress.schema_migrations VALUES ($1, false)", version)
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

func TestApplicationsVersionTableIsUntouched(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE schema_migrations (version bigint, dirty boolean); INSERT INTO schema_migrations VALUES (77, true)")
	if err := schema.Check(t.Context(), db.Conn); !errors.Is(err, schema.ErrNotInstalled) {
		t.Fatalf("before installing: %v", err)
	}
	mustUp(t, db)
	if got := testdb.Value[string](db, "SELECT m::text FROM public.schema_migrations m"); got != "(77,t)" {
		t.Errorf("the application's version is now %s", got)
	}
}

func TestConcurrentFirstInstalls(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("ALTER DATABASE " + db.Name + " SET default_transaction_isolation = serializable")
	var installs errgroup.Group
	for range 6 {
		installs.Go(func() error { return up(t.Context(), db) })
	}
	if err := installs.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := schema.Check(t.Context(), db.Conn); err != nil {
		t.Fatal(err)
	}
}

func TestKilledUpgradeLeavesNoTrace(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	installUpTo(db, 1)
	// The second step passes, and the third waits to alter this table.
	blocker := db.Session()
	blocker.Exec("BEGIN; LOCK congress.samples IN ACCESS SHARE MODE")
	done := make(chan error)
	go func() { done <- up(t.Context(), db) }()
	testdb.Eventually(t, "the upgrade waits and is killed", func() bool {
		return testdb.Value[bool](db, `SELECT coalesce(bool_or(pg_terminate_backend(pid)), false)
			FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`)
	})
	wantError(t, <-done, "nothing was changed")
	blocker.Exec("ROLLBACK")

	state, err := schema.Inspect(t.Context(), db.Conn)
	if err != nil || state.Version != 1 || state.Dirty {
		t.Fatalf("after the kill: %+v, %v", state, err)
	}
	mustUp(t, db)
}

func TestDirtyVersionRecovers(t *testing.T) {
	t.Parallel()
	for name, versions := range map[string]struct{ applied, marked int }{
		"killed before the step":     {1, 2},
		"killed after the step":      {2, 2},
		"killed after the last step": {schema.Version, schema.Version},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := testdb.New(t)
			installUpTo(db, versions.applied)
			db.Exec("UPDATE congress.schema_migrations SET version = $1, dirty = true", versions.marked)
			wantError(t, schema.Check(t.Context(), db.Conn), "interrupted")
			mustUp(t, db)
			if z := testdb.Value[float64](db, "SELECT congress.z_quantile(0.95)"); z < 1.959 || z > 1.96 {
				t.Errorf("the second step gives z = %v", z)
			}
		})
	}
}

func TestUpgradeGivesUpOnAHeldLock(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := testdb.New(t)
	db.Exec("BEGIN;" + migrations.Bootstrap)
	wantError(t, up(t.Context(), db), "another session is migrating")
}

func TestNewerSchemaIsRefused(t *testing.T) {
	t.Parallel()
	db := installed(t)
	db.Exec("UPDATE congress.schema_migrations SET version = version + 1")
	for _, err := range []error{up(t.Context(), db), schema.Check(t.Context(), db.Conn)} {
		if tooNew, ok := errors.AsType[*schema.TooNewError](err); !ok || tooNew.Installed != schema.Version+1 {
			t.Errorf("got %v", err)
		}
	}
}

func TestOtherRoles(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	other := db.NewRole()
	wantError(t, up(t.Context(), other), "grant this role CREATE on the database")
	installUpTo(db, 1)
	wantError(t, up(t.Context(), other), `run "congressd migrate" as role "`+db.Role+`"`)
	mustUp(t, db)
	mustUp(t, other)
	if code := other.Fails("DELETE FROM congress.schema_migrations").Code; code != pgerrcode.InsufficientPrivilege {
		t.Errorf("changing the version fails with %s", code)
	}
}

func TestSchemaMadeByAnAdministratorIsUsed(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	other := db.NewRole()
	db.Admin().Exec("CREATE SCHEMA congress AUTHORIZATION " + other.Role)
	mustUp(t, other)
}

func TestApplicationsSchemaOfTheSameNameIsRefused(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE SCHEMA congress; CREATE TABLE congress.members (name text)")
	wantError(t, up(t.Context(), db), "congressd did not make")
	db.Exec("CREATE TABLE congress.schema_migrations AS SELECT 1::bigint AS version, false AS dirty")
	wantError(t, up(t.Context(), db), "congressd did not make")
}

func TestScriptRunByAnAdministrator(t *testing.T) {
	t.Parallel()
	for from := range schema.Version {
		db := testdb.New(t)
		if from > 0 {
			installUpTo(db, from)
		}
		admin := db.Admin()
		admin.Exec(schema.Script(from))
		mustUp(t, db)
		if refusal := admin.Fails(schema.Script(from)); !strings.Contains(refusal.Message, "this script is for") {
			t.Errorf("running the script from %d again: %v", from, refusal)
		}
	}
}
