package routines_test

import (
	"context"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

// A restore makes tables in the order of their schemas' names, so REASSIGN OWNED then locks ours
// before the application's: the opposite order to a writer's. A reader of a table between the two
// holds it there until the writer has met it. The deadlock that follows must never fail the write.
func TestADeadlockWithReassignOwnedFailsNoWrite(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t)
	db.PgDump()
	db.Exec("CREATE SCHEMA middle; CREATE TABLE middle.gate ()")
	restored := restoreBeside(t, db, dump(t, populate(db).Admin()))
	restored.MustRun("refresh")
	successor := restored.NewRole()
	writer := startWriter(t, restored, tables...)
	admin := restored.Admin()
	const waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"

	restored.Exec("BEGIN; LOCK middle.gate IN ACCESS SHARE MODE")
	conn := admin.Connect()
	reassigned := make(chan error, 1)
	go func() {
		_, err := conn.Exec(context.Background(), "REASSIGN OWNED BY "+db.Role+" TO "+successor.Role)
		reassigned <- err
	}()
	testdb.Eventually(t, "REASSIGN OWNED waits", func() bool { return testdb.Value[int](admin, waiting) > 0 })
	rounds := writer.rounds.Load()
	testdb.Eventually(t, "the writer waits too, or has carried on", func() bool {
		return testdb.Value[int](admin, waiting) > 1 || writer.rounds.Load() > rounds+1
	})
	restored.Exec("COMMIT")
	if err := <-reassigned; err != nil && pgsql.Code(err) != pgerrcode.DeadlockDetected {
		t.Fatal("REASSIGN OWNED failed:", err)
	}
	writer.awaitRound()
	writer.stop()
	admin.Exec("REASSIGN OWNED BY " + db.Role + " TO " + successor.Role)
	successor.MustRun("refresh")
	successor.MustRun("verify")
	admin.Exec("ALTER DATABASE " + db.Name + " OWNER TO " + db.Role) // It went along, and would keep the role from being dropped.
}
