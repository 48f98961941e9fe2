package pgsql_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/guard"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

const endless = "SELECT pg_sleep(120)"

func newLockWatcher(t *testing.T, conn *pgx.Conn) *pgsql.LockWatcher {
	t.Helper()
	watcher := pgsql.NewLockWatcher(conn.Config())
	t.Cleanup(watcher.Close)
	return watcher
}

// startRead locks a table and repeats a statement under watch, until that fails.
func startRead(t *testing.T, db *testdb.DB, watcher *pgsql.LockWatcher, conn *pgx.Conn, table, statement string) <-chan error {
	t.Helper()
	ctx := t.Context()
	result := make(chan error, 1)
	go func() {
		result <- watcher.Watch(ctx, conn, func() error {
			return pgsql.InTx(ctx, conn, pgx.RepeatableRead, "LOCK TABLE "+table+" IN ACCESS SHARE MODE", func(tx pgx.Tx) (err error) {
				for err == nil {
					_, err = tx.Exec(ctx, statement)
				}
				return err
			})
		})
	}()
	testdb.Eventually(t, "the read has begun", func() bool {
		return len(result) > 0 || testdb.Value[bool](db, `SELECT EXISTS (SELECT FROM pg_locks JOIN pg_stat_activity USING (pid)
			WHERE relation = $1::regclass AND datname = current_database() AND backend_xmin IS NOT NULL)`, table)
	})
	return result
}

func wantUsable(t *testing.T, conn *pgx.Conn) {
	t.Helper()
	if _, err := conn.Exec(t.Context(), "SELECT pg_sleep(0.05)"); err != nil {
		t.Errorf("the connection cannot be used afterwards: %v", err)
	}
}

func TestAReadGivesWay(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		read, waiter string
		pooled       bool
	}{
		"to a drop":               {read: endless, waiter: "DROP TABLE part"},
		"to a concurrent detach":  {read: endless, waiter: "ALTER TABLE t DETACH PARTITION part CONCURRENTLY"},
		"to a concurrent index":   {read: endless, waiter: "CREATE INDEX CONCURRENTLY ON part (id)"},
		"between many statements": {read: "SELECT 1", waiter: "TRUNCATE t"},
		"behind a pooler":         {read: endless, waiter: "DROP TABLE part", pooled: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := testdb.New(t)
			db.Exec("CREATE TABLE t (id int) PARTITION BY LIST (id); CREATE TABLE part PARTITION OF t FOR VALUES IN (1)")
			reader := db
			if c.pooled {
				reader = db.ThroughPooler(2)
			}
			conn := reader.Connect()
			result := startRead(t, db, newLockWatcher(t, conn), conn, "t", c.read)
			db.Exec("SET lock_timeout = '30s'")
			db.Exec(c.waiter)
			if err := <-result; !errors.Is(err, pgsql.ErrGaveWay) {
				t.Errorf("got %v", err)
			}
			wantUsable(t, conn)
		})
	}
}

func TestOnlyTheReadInTheWayIsCancelled(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE a (id int); CREATE TABLE b (id int)")
	watcher := newLockWatcher(t, db.Conn)
	a := startRead(t, db, watcher, db.Connect(), "a", endless)
	b := startRead(t, db, watcher, db.Connect(), "b", endless)
	db.Exec("DROP TABLE a")
	if err := <-a; !errors.Is(err, pgsql.ErrGaveWay) {
		t.Errorf("got %v", err)
	}
	db.Exec("INSERT INTO b VALUES (1); CREATE INDEX ON b (id); SELECT pg_sleep(0.1)")
	if len(b) > 0 {
		t.Fatalf("the other read ended too: %v", <-b)
	}
	if sessions := testdb.Value[int](db, "SELECT count(*) FROM pg_stat_activity WHERE usename = current_user"); sessions != 4 {
		t.Errorf("%d sessions, want this one, two readers and one watcher", sessions)
	}
	db.Exec("DROP TABLE b")
	if err := <-b; !errors.Is(err, pgsql.ErrGaveWay) {
		t.Errorf("got %v", err)
	}
}

func TestMaintainersThatTakeTurnsDoNotCancelEachOther(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE turn ()")
	const lock = "LOCK TABLE turn IN EXCLUSIVE MODE"
	conn := db.Connect()
	err := newLockWatcher(t, conn).Watch(t.Context(), conn, func() error {
		return pgsql.InTx(t.Context(), conn, pgx.ReadCommitted, lock, func(tx pgx.Tx) error {
			waited := make(chan error)
			go func() {
				_, err := db.Conn.Exec(t.Context(), "SET LOCAL lock_timeout = 200; "+lock)
				waited <- err
			}()
			_, err := tx.Exec(t.Context(), "SELECT pg_sleep(0.2)")
			if err := <-waited; pgsql.Code(err) != pgerrcode.LockNotAvailable {
				t.Errorf("the second maintainer got %v", err)
			}
			return err
		})
	})
	if err != nil {
		t.Error(err)
	}
}

func TestNoCancelOutlivesWatch(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t (id int)")
	conn := db.Connect()
	watcher := newLockWatcher(t, conn)
	tx, err := pgsql.Begin(t.Context(), conn, pgx.ReadCommitted, "LOCK TABLE t IN ACCESS SHARE MODE; SAVEPOINT s")
	if err != nil {
		t.Fatal(err)
	}
	dropped := make(chan error)
	go func() {
		_, err := db.Conn.Exec(t.Context(), "DROP TABLE t")
		dropped <- err
	}()
	// The savepoint keeps the lock, so the waiter is still there whenever Watch returns.
	for range 10 {
		err := watcher.Watch(t.Context(), conn, func() error {
			_, err := tx.Exec(t.Context(), endless)
			return err
		})
		if !errors.Is(err, pgsql.ErrGaveWay) {
			t.Fatalf("got %v", err)
		}
		if _, err := tx.Exec(t.Context(), "ROLLBACK TO s; SELECT pg_sleep(0.03)"); err != nil {
			t.Fatal(err)
		}
	}
	if err := errors.Join(tx.Commit(t.Context()), <-dropped); err != nil {
		t.Error(err)
	}
}

func TestTheLockWatcherReconnects(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t (id int)")
	conn := db.Connect()
	watcher := newLockWatcher(t, conn)
	if err := watcher.Ready(t.Context()); err != nil {
		t.Fatal(err)
	}
	result := startRead(t, db, watcher, conn, "t", endless)
	if ended := testdb.Value[int](db, `SELECT count(pg_terminate_backend(pid, 30000)) FROM pg_stat_activity
		WHERE usename = current_user AND pid NOT IN (pg_backend_pid(), $1)`, conn.PgConn().PID()); ended != 1 {
		t.Fatalf("ended %d sessions, want the watcher's", ended)
	}
	db.Exec("DROP TABLE t")
	if err := <-result; !errors.Is(err, pgsql.ErrGaveWay) {
		t.Errorf("got %v", err)
	}
}

func TestAReadThatCannotBeWatchedIsStopped(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t (id int)")
	conn := db.Connect()
	db.Admin().Exec(fmt.Sprintf("ALTER ROLE %s CONNECTION LIMIT 2", db.Role))
	watcher := newLockWatcher(t, conn)
	if err := watcher.Ready(t.Context()); !errors.Is(err, pgsql.ErrUnwatched) {
		t.Errorf("Ready: got %v", err)
	}
	if err := <-startRead(t, db, watcher, conn, "t", endless); !errors.Is(err, pgsql.ErrUnwatched) {
		t.Errorf("Watch: got %v", err)
	}
	wantUsable(t, conn)
}

func TestAReadGivesWayWhereTheRoleMayNotSignal(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t (id int)")
	db.Admin().Exec("REVOKE EXECUTE ON FUNCTION pg_cancel_backend FROM PUBLIC")
	conn := db.Connect()
	result := startRead(t, db, newLockWatcher(t, conn), conn, "t", endless)
	db.Exec("DROP TABLE t")
	if err := <-result; !errors.Is(err, pgsql.ErrGaveWay) {
		t.Errorf("got %v", err)
	}
}

func TestAPanicWhileWatchingStopsTheRead(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t (id int)")
	conn := db.Connect()
	config := conn.Config()
	config.DialFunc = func(context.Context, string, string) (net.Conn, error) { panic("a bug") }
	watcher := pgsql.NewLockWatcher(config)
	defer watcher.Close()
	if err := <-startRead(t, db, watcher, conn, "t", endless); !errors.Is(err, pgsql.ErrUnwatched) || !guard.IsPanic(err) {
		t.Errorf("got %v", err)
	}
	wantUsable(t, conn)
}
