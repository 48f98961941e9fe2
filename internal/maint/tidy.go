package maint

import (
	"context"
	"strconv"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// rowsPerDeadTuple is about how many queued rows fill one tuple of a queue's TOAST table.
const rowsPerDeadTuple = 25

// tidy vacuums what the pass has left dead. Autovacuum comes round only once a minute, by when a
// busy queue would have grown so long that every batch paid for it.
func (r *refresh) tidy(ctx context.Context, before progress) error {
	if r.entries == 0 && r.churn == 0 && !r.shared {
		return nil
	}
	// The only reader of a plain table that had rows has nothing to collect, and no member to note.
	if r.shared || r.sample.Design.Leaves || len(r.sample.Dimensions) > 0 || before.Population == 0 {
		if err := r.collect(ctx); err != nil {
			return err
		}
	}
	return r.vacuum(ctx, r.entries+r.report.Applied/rowsPerDeadTuple, r.churn, !r.policy.Eager)
}

// collect deletes the entries that all samples have applied. If another's pass is at it, that will do.
func (k *keeper) collect(ctx context.Context) error {
	err := pgsql.InTx(ctx, k.conn, pgx.RepeatableRead, sample.Settings+"; "+pgsql.ShortLockWait, func(tx pgx.Tx) error {
		feeds, err := capture.Feeds(ctx, tx, k.sample)
		if err != nil {
			return err
		}
		if err := capture.NoteFilled(ctx, tx, k.sample); err != nil {
			return err
		}
		return capture.Collect(ctx, tx, feeds)
	})
	switch pgsql.Code(err) {
	case pgerrcode.SerializationFailure, pgerrcode.LockNotAvailable, pgerrcode.DeadlockDetected:
		return nil
	}
	return err
}

// tidyAll vacuums after a rebuild.
func (k *keeper) tidyAll(ctx context.Context) error {
	if err := sample.Tidy(ctx, k.conn, k.sample); err != nil || k.sample.Design.Maintenance != catalog.Live {
		return err
	}
	if err := k.collect(ctx); err != nil {
		return err
	}
	return k.vacuum(ctx, capture.DefaultMaxBacklog, 0, false)
}

// vacuum vacuums the sample's tables that have enough dead tuples. Shrinking a file locks writers
// out for a moment, so a queue is shrunk only after a large backlog.
func (k *keeper) vacuum(ctx context.Context, deadEntries, deadRows int64, paced bool) error {
	type table struct {
		Name  string
		Large bool
	}
	var untidy []table
	if err := pgsql.InTx(ctx, k.conn, pgx.ReadCommitted, pgsql.PinSearchPath, func(tx pgx.Tx) (err error) {
		rows, _ := tx.Query(ctx, sql.Text("maint/untidy.sql"), k.sample.ID, deadEntries, deadRows, paced)
		untidy, err = pgx.CollectRows(rows, pgx.RowToStructByPos[table])
		return err
	}); err != nil {
		return err
	}
	for _, t := range untidy {
		if _, err := k.conn.Exec(ctx, "VACUUM (SKIP_LOCKED, TRUNCATE "+strconv.FormatBool(t.Large)+") "+t.Name); err != nil && !missing(err) {
			return err
		}
	}
	return nil
}
