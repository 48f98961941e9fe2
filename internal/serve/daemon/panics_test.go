package daemon

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"

	"congressd/internal/guard"
	"congressd/internal/maint"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func TestAPanicGivesUpItsConnectionsLocks(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	ctx := t.Context()
	d, err := New(ctx, db.URL, maint.Options{}, slog.New(slog.DiscardHandler), prometheus.NewRegistry())
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()

	err = d.withConn(ctx, func(conn *pgxpool.Conn) error {
		if _, err := conn.Exec(ctx, "SELECT pg_advisory_lock(1)"); err != nil {
			return err
		}
		panic("a bug")
	})
	if !guard.IsPanic(err) {
		t.Fatalf("got %v, want a panic", err)
	}
	testdb.Eventually(t, "the lock is free", func() bool { return testdb.Value[bool](db, "SELECT pg_try_advisory_lock(1)") })
	if err := d.withConn(ctx, func(conn *pgxpool.Conn) error { return conn.Ping(ctx) }); err != nil {
		t.Errorf("the pool cannot be used afterwards: %v", err)
	}
}

func TestALoopThatPanicsIsLoggedAndStartedAgain(t *testing.T) {
	t.Parallel()
	var logged strings.Builder
	starts := 0
	err := restartOnPanic(t.Context(), slog.New(slog.NewTextHandler(&logged, nil)), func() {
		starts++
		if starts == 1 {
			panic("a bug")
		}
	})
	if err != nil || starts != 2 {
		t.Errorf("got %d starts and error %v, want 2 and none", starts, err)
	}
	if !strings.Contains(logged.String(), "panics_test.go") {
		t.Errorf("the log lacks the stack: %s", &logged)
	}
}
