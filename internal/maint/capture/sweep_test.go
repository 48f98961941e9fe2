package capture

import (
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/guard"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func TestTwoSessionsMayRemoveOneCapture(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE SCHEMA congress_1")
	conns := []*pgx.Conn{db.Connect(), db.Connect()}
	for range 20 {
		db.Exec(`CREATE TABLE IF NOT EXISTS congress_1.queue ();
			CREATE OR REPLACE FUNCTION congress_1.admit(integer) RETURNS boolean LANGUAGE sql AS 'SELECT true'`)
		var sessions guard.Group
		for _, conn := range conns {
			sessions.Go(func() error { return Remove(t.Context(), conn, "congress_1") })
		}
		// On a busy machine one may tire of waiting for the other, and leave the work to it.
		if err := sessions.Wait(); err != nil && pgsql.Code(err) != pgerrcode.LockNotAvailable {
			t.Fatal(err)
		}
	}
}
