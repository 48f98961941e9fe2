package maint

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/capture"
	"congressd/internal/catalog"
	"congressd/internal/design"
	"congressd/internal/pgsql"
	"congressd/internal/query/view"
	"congressd/internal/sample"
	"congressd/internal/schema"
	"congressd/sql"
)

// cleanUpTime bounds the undoing of a create that failed or was interrupted.
const cleanUpTime = 30 * time.Second

// Create makes a sample, installing the congress schema if this is the first. If it fails or ctx
// is cancelled, the database is left as it was.
//
// A live sample takes two transactions, as its triggers must be committed before the table is
// read. If the process is killed between their commits, the next Create of that name or a later
// Refresh drops what is left.
func Create(ctx context.Context, conn *pgx.Conn, spec catalog.Spec, progress func(step string)) (*catalog.Sample, sample.Summary, error) {
	s, err := design.Resolve(ctx, conn, spec)
	if err != nil {
		return nil, sample.Summary{}, err
	}
	first := errors.Is(schema.Check(ctx, conn), schema.ErrNotInstalled)
	k := keeper{conn: conn, sample: s, patience: eagerPatience}
	var summary sample.Summary
	if err = schema.Up(ctx, conn.Config()); err == nil {
		summary, err = k.create(ctx, sample.Options{Strict: true, Progress: progress})
	}
	if err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTime)
		defer cancel()
		err = errors.Join(err, undoCreate(ctx, conn.Config(), k.sample))
		if first {
			err = errors.Join(err, uninstallIfEmpty(ctx, conn.Config()))
		}
	}
	return k.sample, summary, err
}

func (k *keeper) create(ctx context.Context, options sample.Options) (summary sample.Summary, err error) {
	if left, err := catalog.Get(ctx, k.conn, k.sample.Name); err == nil && left.Mine && left.State == catalog.Building {
		// If another create is still at work, this fails and Prepare reports the name as taken.
		_ = (&keeper{conn: k.conn, sample: left, patience: 2 * time.Second}).dropUnbuilt(ctx)
	}
	if k.sample.Design.Maintenance != catalog.Live {
		return k.createManual(ctx, options)
	}
	if err := pgsql.RetryLocks(ctx, func() error {
		return pgsql.InTx(ctx, k.conn, pgx.ReadCommitted, txSettings+"; "+pgsql.ShortLockWait, func(tx pgx.Tx) error {
			if err := sample.Prepare(ctx, tx, k.sample); err != nil {
				return err
			}
			return capture.Install(ctx, tx, k.sample)
		})
	}); err != nil {
		return summary, err
	}
	return k.build(ctx, options)
}

func (k *keeper) createManual(ctx context.Context, options sample.Options) (summary sample.Summary, err error) {
	tx, err := sample.Begin(ctx, k.conn, k.sample)
	if err != nil {
		return summary, err
	}
	defer pgsql.Rollback(ctx, tx)
	if err := sample.Prepare(ctx, tx, k.sample); err != nil {
		return summary, err
	}
	if summary, err = buildIn(ctx, tx, k.sample, options); err != nil {
		return summary, err
	}
	return summary, tx.Commit(ctx)
}

// undoCreate connects anew, because the failure may have been the loss of the connection.
func undoCreate(ctx context.Context, config *pgx.ConnConfig, s *catalog.Sample) error {
	if s.ID == 0 || s.Design.Maintenance != catalog.Live {
		return nil
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	err = (&keeper{conn: conn, sample: s, patience: cleanUpTime}).dropUnbuilt(ctx)
	if _, gone := errors.AsType[*catalog.NotFoundError](err); gone {
		return nil
	}
	return err
}

// dropUnbuilt drops a sample of generation 0. Once it has been built, that fails with ErrChanged.
func (k *keeper) dropUnbuilt(ctx context.Context) error {
	return k.locked(ctx, pgx.ReadCommitted, false, func(tx pgx.Tx, _ progress) error { return drop(ctx, tx, k.sample, false) })
}

// Drop removes a sample with its triggers and named views. Users' own objects that are built on
// it stop it, unless cascade lets them go too.
func Drop(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, cascade bool) error {
	return pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return drop(ctx, tx, s, cascade) })
}

// drop does all its waiting, and its longest delete, before it locks the application's table.
func drop(ctx context.Context, tx pgx.Tx, s *catalog.Sample, cascade bool) error {
	if _, err := tx.Exec(ctx, pgsql.KeepDDLLocal+"; "+sample.Lock(s)); err != nil {
		return err
	}
	if !cascade {
		if _, err := view.DropOf(ctx, tx, s.ID); err != nil {
			return err
		}
	}
	var awaitReaders string
	if err := tx.QueryRow(ctx, sql.Text("maint/readers.sql"), s.Schema()).Scan(&awaitReaders); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, awaitReaders+"; DELETE FROM congress.aux a WHERE "+sample.SQL(s).InAux("a")); err != nil {
		return err
	}
	if err := capture.Remove(ctx, tx, s); err != nil {
		return err
	}
	return sample.Drop(ctx, tx, s, cascade)
}
