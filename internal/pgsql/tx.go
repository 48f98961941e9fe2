package pgsql

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
)

// PinSearchPath makes a transaction's unqualified names mean PostgreSQL's own objects.
const PinSearchPath = "SET LOCAL search_path = pg_catalog, pg_temp"

// PinFormats makes values read and print the same whatever the role's or the server's settings.
const PinFormats = `SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO, MDY'; SET LOCAL IntervalStyle = postgres;
SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex; SET LOCAL standard_conforming_strings = on`

// KeepDDLLocal stops Citus from making our objects on its workers too. Other servers ignore it.
const KeepDDLLocal = "SET LOCAL citus.enable_ddl_propagation = off"

// ShortLockWait bounds how long the application's statements can queue behind one of ours.
const ShortLockWait = "SET LOCAL lock_timeout = '200ms'"

const (
	firstPause   = 200 * time.Millisecond
	lockAttempts = 20
	maxPause     = time.Second
)

// WithLockRetry runs do in a transaction that waits only briefly for each lock, under a pinned
// search_path, and commits. A statement that waits for a lock makes all later ones wait too, so
// on a timeout it steps aside and tries again, for about twenty seconds in all. do must be safe
// to run again.
func WithLockRetry(ctx context.Context, conn *pgx.Conn, do func(pgx.Tx) error) error {
	setup := ShortLockWait + "; " + PinSearchPath
	return RetryLocks(ctx, func() error { return InTx(ctx, conn, pgx.ReadCommitted, setup, do) })
}

// RetryLocks calls attempt until it ends in anything but a lock timeout or a deadlock, with
// jittered pauses and a last attempt.
func RetryLocks(ctx context.Context, attempt func() error) error {
	pause := firstPause
	for tries := 1; ; tries++ {
		err := attempt()
		if code := Code(err); code != pgerrcode.LockNotAvailable && code != pgerrcode.DeadlockDetected {
			return err
		}
		if tries == lockAttempts {
			return fmt.Errorf("gave up after %d short waits for a lock; try again when the "+
				"transaction that holds it has ended (see pg_stat_activity): %w", tries, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
		pause = min(2*pause, maxPause)
	}
}

// InTx runs do in a transaction that starts with the statements in setup, and commits if do succeeds.
// It rolls back even when ctx has been cancelled, so the connection stays fit for cleaning up.
func InTx(ctx context.Context, conn *pgx.Conn, level pgx.TxIsoLevel, setup string, do func(pgx.Tx) error) error {
	tx, err := Begin(ctx, conn, level, setup)
	if err != nil {
		return err
	}
	defer Rollback(ctx, tx)
	if err := do(tx); err != nil {
		return err
	}
	return tx.Commit(ctx)
}

// Begin opens a transaction and runs the statements in setup.
func Begin(ctx context.Context, conn *pgx.Conn, level pgx.TxIsoLevel, setup string) (pgx.Tx, error) {
	tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: level})
	if err != nil {
		return nil, err
	}
	if _, err := tx.Exec(ctx, setup); err != nil {
		Rollback(ctx, tx)
		return nil, err
	}
	return tx, nil
}

// Rollback ends tx if it is still open, even when ctx has been cancelled.
func Rollback(ctx context.Context, tx pgx.Tx) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelGrace)
	defer cancel()
	_ = tx.Rollback(ctx) // A failure closes the connection, which rolls back too.
}
