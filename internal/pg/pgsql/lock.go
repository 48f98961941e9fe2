package pgsql

import (
	"context"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// LockBriefly runs a LOCK statement that holds writers back, and bounds its wait as a whole.
// lock_timeout would allow that wait anew for each table and partition, while the writers of the
// first ones queue. It fails as a lock timeout does, so RetryLocks tries again.
func LockBriefly(ctx context.Context, tx pgx.Tx, lock string) error {
	_, err := tx.Exec(ctx, "SET LOCAL statement_timeout = "+shortWait+"; "+lock+"; SET LOCAL statement_timeout = 0")
	if Code(err) == pgerrcode.QueryCanceled && ctx.Err() == nil {
		return &pgconn.PgError{Severity: "ERROR", Code: pgerrcode.LockNotAvailable, Message: "timed out on " + lock}
	}
	return err
}

// OutwaitAutovacuum comes before LockBriefly, with the same LOCK statement less its mode. Autovacuum
// gives way only to a session that has waited for deadlock_timeout, so this waits for longer than
// that, for a lock that conflicts with it but not with writers. It leaves ShortLockWait in force.
func OutwaitAutovacuum(ctx context.Context, tx pgx.Tx, lock string) error {
	_, err := tx.Exec(ctx, `SELECT pg_catalog.set_config('lock_timeout', (setting::integer + 500)::text, true)
		FROM pg_catalog.pg_settings WHERE name = 'deadlock_timeout'; `+lock+" IN SHARE UPDATE EXCLUSIVE MODE; "+ShortLockWait)
	return err
}
