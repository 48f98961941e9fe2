package pgsql_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

const (
	showTimeouts = `SELECT string_agg(name || '=' || setting, ' ' ORDER BY name) FROM pg_settings WHERE setting <> '0' AND name IN
		('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout', 'idle_session_timeout')`
	ourTimeouts = "idle_in_transaction_session_timeout=300000"
)

func withRoleTimeouts(t *testing.T) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	for _, name := range testdb.Values[string](db, `SELECT name FROM pg_settings
		WHERE name IN ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')`) {
		db.Exec(fmt.Sprintf("ALTER ROLE CURRENT_USER SET %s = '77s'", name))
	}
	return db
}

func TestOurTimeoutsHoldOnlyInOurTransactions(t *testing.T) {
	t.Parallel()
	db := withRoleTimeouts(t)
	for name, session := range map[string]*testdb.DB{"direct": db.Session(), "pooled": db.ThroughPooler(1).Session()} {
		const show = "SELECT (" + showTimeouts + ") || current_setting('application_name')"
		before := testdb.Value[string](session, show)
		err := pgsql.InTx(t.Context(), session.Conn, pgx.RepeatableRead, pgsql.PinFormats, func(pgx.Tx) error {
			if got := testdb.Value[string](session, showTimeouts); got != ourTimeouts {
				t.Errorf("%s: inside, got %s", name, got)
			}
			return nil
		})
		if after := testdb.Value[string](session, show); err != nil || after != before {
			t.Errorf("%s: got %s, %v; want %s", name, after, err, before)
		}
	}
}

func TestOwnTimeoutsLeaveAPoolersConnectionsAlone(t *testing.T) {
	t.Parallel()
	db := withRoleTimeouts(t)
	db.Exec("ALTER ROLE CURRENT_USER SET idle_session_timeout = '77s'")
	direct := db.Session()
	theirs := testdb.Value[string](direct, showTimeouts)
	for session, want := range map[*testdb.DB]string{direct: ourTimeouts, db.ThroughPooler(1).Session(): theirs} {
		if err := pgsql.OwnTimeouts(t.Context(), session.Conn); err != nil {
			t.Fatal(err)
		}
		if got := testdb.Value[string](session, showTimeouts); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestBeginAndWatchTakeNoSnapshot(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t (id int)")
	for inserted, session := range []*testdb.DB{db.Session(), db.ThroughPooler(2).Session()} {
		err := pgsql.InTx(t.Context(), session.Conn, pgx.RepeatableRead, pgsql.PinSearchPath, func(pgx.Tx) error {
			return newLockWatcher(t, session.Conn).Watch(t.Context(), session.Conn, func() error {
				db.Exec("INSERT INTO t VALUES (1)")
				if got := testdb.Value[int](session, "SELECT count(*) FROM public.t"); got != inserted+1 {
					t.Errorf("saw %d rows, want %d", got, inserted+1)
				}
				return nil
			})
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestAFailedSetupKeepsTheConnection(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	_, err := pgsql.Begin(t.Context(), db.Conn, pgx.ReadCommitted, pgsql.PinFormats+"; LOCK TABLE missing; "+pgsql.ShortLockWait)
	if pgsql.Code(err) != pgerrcode.UndefinedTable {
		t.Errorf("got %v", err)
	}
	wantUsable(t, db.Conn)
}

func TestRetryLocksTriesAgainAfterGivingWay(t *testing.T) {
	t.Parallel()
	outcomes := []error{fmt.Errorf("counting: %w", pgsql.ErrGaveWay), nil}
	tries := 0
	err := pgsql.RetryLocks(t.Context(), func() error {
		tries++
		return outcomes[tries-1]
	})
	if err != nil || tries != 2 {
		t.Errorf("got %v after %d tries", err, tries)
	}
}
