package pgsql

import (
	"context"
	"errors"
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
const ShortLockWait = "SET LOCAL lock_timeout = " + shortWait

// shortWait is under half of the 100 ms that a writer may wait on us.
const shortWait = "'40ms'"

// The pauses of RetryLocks. Even the first, halved by jitter, is longer than shortWait, so writers
// that queued behind one attempt have more time to run than they lost.
const (
	firstPause = 100 * time.Millisecond
	maxPause   = time.Second
	retryTime  = 20 * time.Second
)

// WithLockRetry runs do in a transaction that waits only briefly for each lock, under a pinned
// search_path, and commits. A statement that waits for a lock makes all later ones wait too, so
// on a timeout it steps aside and tries again, for about twenty seconds in all. do must be safe
// to run again.
func WithLockRetry(ctx context.Context, conn *pgx.Conn, do func(pgx.Tx) error) error {
	setup := ShortLockWait + "; " + PinSearchPath
	return RetryLocks(ctx, func() error { return InTx(ctx, conn, pgx.ReadCommitted, setup, do) })
}

// RetryLocks calls attempt until it ends in anything but a lock timeout, a deadlock or ErrGaveWay,
// with jittered pauses and a last attempt, for about twenty seconds. An attempt counts for a second
// at most, so a long read that gives way gets ten tries or more.
func RetryLocks(ctx context.Context, attempt func() error) error {
	var spent time.Duration
	pause := firstPause
	for tries := 1; ; tries++ {
		start := time.Now()
		err := attempt()
		gaveWay := errors.Is(err, ErrGaveWay)
		if code := Code(err); !gaveWay && code != pgerrcode.LockNotAvailable && code != pgerrcode.DeadlockDetected {
			return err
		}
		if spent >= retryTime && gaveWay {
			return fmt.Errorf("gave up after %d tries; try again when the tables are not being altered: %w", tries, err)
		}
		if spent >= retryTime {
			return fmt.Errorf("gave up after %d short waits for a lock; try again when the "+
				"transaction that holds it has ended (see pg_stat_activity): %w", tries, err)
		}
		jittered := pause/2 + rand.N(pause/2)
		spent += min(time.Since(start), maxPause) + jittered
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(jittered):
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

// Begin opens a transaction of ours and runs the statements in setup, in one round trip. It takes
// no snapshot unless they do. The role's and the database's timeouts do not apply in it, so it is
// not for users' queries.
func Begin(ctx context.Context, conn *pgx.Conn, level pgx.TxIsoLevel, setup string) (pgx.Tx, error) {
	b, err := backendOf(ctx, conn)
	if err != nil {
		return nil, err
	}
	begin := "BEGIN"
	if level != "" {
		begin += " ISOLATION LEVEL " + string(level)
	}
	begin += "; " + b.timeouts("LOCAL")
	if b.pooled() {
		begin += "; " + b.setTag()
	}
	tx, err := conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: begin + "; " + setup})
	if err != nil {
		b.abandon(ctx, conn)
		return nil, err
	}
	return uncancellableTx{Tx: tx, backend: b}, nil
}

// abandon ends a transaction whose setup failed, which pgx leaves open.
func (b *backend) abandon(ctx context.Context, conn *pgx.Conn) {
	if conn.IsClosed() || conn.PgConn().TxStatus() == 'I' {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelGrace)
	defer cancel()
	if err := b.withoutCancel(func() error { return conn.PgConn().Exec(ctx, "ROLLBACK").Close() }); err != nil {
		conn.Close(ctx)
	}
}

// uncancellableTx is a transaction whose end no LockWatcher cancels.
type uncancellableTx struct {
	pgx.Tx
	backend *backend
}

func (tx uncancellableTx) Commit(ctx context.Context) error {
	return tx.backend.withoutCancel(func() error { return tx.Tx.Commit(ctx) })
}

func (tx uncancellableTx) Rollback(ctx context.Context) error {
	return tx.backend.withoutCancel(func() error { return tx.Tx.Rollback(ctx) })
}

// Rollback ends tx if it is still open, even when ctx has been cancelled.
func Rollback(ctx context.Context, tx pgx.Tx) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelGrace)
	defer cancel()
	_ = tx.Rollback(ctx) // A failure closes the connection, which rolls back too.
}
