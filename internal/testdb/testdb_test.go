package testdb_test

import (
	"testing"

	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func TestDatabaseAndRolesGoWithTheTest(t *testing.T) {
	t.Parallel()
	var name string
	t.Run("use", func(t *testing.T) {
		db := testdb.New(t)
		name = db.Name
		if testdb.Value[bool](db, "SELECT rolsuper OR rolcreatedb OR rolcreaterole FROM pg_roles WHERE rolname = current_user") {
			t.Error("the owner has special attributes")
		}
		db.Exec("CREATE TABLE t (x int)")
		if code := db.NewRole().Fails("TABLE t").Code; code != "42501" {
			t.Errorf("a new role reading the owner's table: SQLSTATE %s, want 42501", code)
		}
	})
	left := testdb.Values[string](testdb.New(t), `
		SELECT datname FROM pg_database WHERE datname = $1
		UNION ALL SELECT rolname FROM pg_roles WHERE starts_with(rolname, $1)`, name)
	if len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestPrivateServerCrashesAndReplicates(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t, "work_mem=7MB")
	if got := testdb.Value[string](db, "SHOW work_mem"); got != "7MB" {
		t.Errorf("work_mem = %s, want 7MB", got)
	}
	db.Exec("CREATE TABLE kept AS SELECT 1 x; CREATE UNLOGGED TABLE lost AS SELECT 1 x")
	db.Server.Crash()
	db.Restart()
	if got := testdb.Value[string](db, "SELECT (SELECT count(*) FROM kept) || ',' || count(*) FROM lost"); got != "1,0" {
		t.Errorf("logged and unlogged rows after a crash = %s, want 1,0", got)
	}

	standby := db.Standby()
	db.Exec("INSERT INTO kept VALUES (2)")
	testdb.Eventually(t, "the standby has the new row", func() bool {
		return testdb.Value[int](standby, "SELECT count(*) FROM kept") == 2
	})
	standby.Fails("INSERT INTO kept VALUES (3)")
	standby.Admin().Exec("SELECT pg_promote()")
	standby.Exec("INSERT INTO kept VALUES (3)")
}
