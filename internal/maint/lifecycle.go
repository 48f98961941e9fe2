package maint

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
	"congressd/internal/sample"
	"congressd/internal/sample/design"
)

// cleanUpTime bounds the undoing of a create that failed or was interrupted.
const cleanUpTime = 30 * time.Second

// Create makes a sample, installing the congress schema if this is the first. If it fails or ctx
// is cancelled, the database is left as it was.
//
// A live sample takes several transactions, as its triggers must be committed before the table is
// read. If the process is killed between their commits, the next Create of that name or a later
// Refresh drops what is left.
func Create(ctx context.Context, conn *pgx.Conn, spec catalog.Spec, progress func(step string)) (*catalog.Sample, sample.Summary, error) {
	s, err := design.Resolve(ctx, conn, spec)
	if err != nil {
		return nil, sample.Summary{}, err
	}
	first := errors.Is(schema.Check(ctx, conn), schema.ErrNotInstalled)
	k := newKeeper(conn, s, eagerPatience)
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
		return k.sample, summary, err
	}
	return k.sample, summary, errors.Join(k.gather(ctx), k.sweep(ctx))
}

func (k *keeper) create(ctx context.Context, options sample.Options) (summary sample.Summary, err error) {
	if left, err := catalog.Get(ctx, k.conn, k.sample.Name); err == nil && left.Mine && left.State == catalog.Building {
		// If another create is still at work, this fails and Prepare reports the name as taken.
		other := k.on(left)
		other.patience = gatherPatience
		_ = other.dropUnbuilt(ctx)
	}
	if k.sample.Design.Maintenance != catalog.Live {
		return k.createManual(ctx, options)
	}
	var claims []capture.Claimed
	if err := pgsql.RetryLocks(ctx, func() error {
		return pgsql.InTx(ctx, k.conn, pgx.ReadCommitted, sample.Settings+"; "+pgsql.ShortLockWait, func(tx pgx.Tx) (err error) {
			if err = sample.Prepare(ctx, tx, k.sample); err == nil {
				claims, err = capture.Claim(ctx, tx, k.sample)
			}
			return err
		})
	}); err != nil {
		return summary, err
	}
	if err := k.watchClaimed(ctx, claims); err != nil {
		return summary, err
	}
	return k.build(ctx, claims, options, keepName)
}

func (k *keeper) createManual(ctx context.Context, options sample.Options) (summary sample.Summary, err error) {
	var built catalog.Sample
	err = k.givingWay(ctx, true, func() error {
		built = *k.sample
		tx, err := sample.Begin(ctx, k.conn, &built)
		if err != nil {
			return err
		}
		defer pgsql.Rollback(ctx, tx)
		if err := sample.Prepare(ctx, tx, &built); err != nil {
			return err
		}
		if summary, err = buildIn(ctx, tx, &built, nil, options, keepName); err != nil {
			return err
		}
		return tx.Commit(ctx)
	})
	if err == nil {
		k.sample = &built
	}
	return summary, err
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
	k := newKeeper(conn, s, cleanUpTime)
	err = k.dropUnbuilt(ctx)
	if _, gone := errors.AsType[*catalog.NotFoundError](err); gone {
		return nil
	}
	return err
}

// dropUnbuilt drops a sample of generation 0. Once it has been built, that fails with ErrChanged.
func (k *keeper) dropUnbuilt(ctx context.Context) error {
	if err := k.locked(ctx, func(tx pgx.Tx, _ progress) error { return drop(ctx, tx, k.sample, false) }); err != nil {
		return err
	}
	return k.sweep(ctx)
}

// Drop removes a sample with its named views, and its triggers unless another sample needs them.
// Users' own objects that are built on it stop it, unless cascade lets them go too.
func Drop(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, cascade bool) error {
	if err := pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return drop(ctx, tx, s, cascade) }); err != nil {
		return err
	}
	k := newKeeper(conn, s, 0)
	if err := k.gather(ctx); err != nil {
		return err
	}
	if err := pgsql.RetryLocks(ctx, func() error { return capture.Sweep(ctx, conn) }); err != nil {
		return fmt.Errorf(`sample %s is dropped, but not yet its triggers, which now do nothing; "congressd refresh" removes them: %w`,
			pgsql.Display(s.Name), err)
	}
	return nil
}

// drop removes a sample and leaves its captures unread. Only a sample of the first format has
// triggers that go with it, so only then is the application's table locked, and last.
func drop(ctx context.Context, tx pgx.Tx, s *catalog.Sample, cascade bool) error {
	if err := sample.MakeSchema(ctx, tx, s); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, pgsql.KeepDDLLocal+"; "+sample.Lock(s)); err != nil {
		return err
	}
	if !cascade {
		if _, err := view.DropOf(ctx, tx, s.ID); err != nil {
			return err
		}
	}
	return sample.Drop(ctx, tx, s, cascade)
}
