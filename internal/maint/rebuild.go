package maint

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/capture"
	"congressd/internal/catalog"
	"congressd/internal/design"
	"congressd/internal/pgsql"
	"congressd/internal/query/view"
	"congressd/internal/sample"
	"congressd/sql"
)

// handOver keeps daemons off a sample between the transaction that installs its triggers and the
// one that builds it.
const handOver = 5 * time.Second

// longAttempt is the length of a build past which a lock timeout is not worth starting over for.
const longAttempt = 5 * time.Second

// Rebuild draws a sample anew under spec: its own, or another to redefine it. Readers see the old
// sample until the new one is whole. It counts as stale meanwhile only if it needs new triggers.
func Rebuild(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, spec catalog.Spec, options sample.Options) (*catalog.Sample, sample.Summary, error) {
	k := keeper{conn: conn, sample: s, patience: fullPatience}
	var summary sample.Summary
	err := k.attempt(ctx, func() (err error) {
		summary, err = k.rebuild(ctx, spec, options)
		return err
	})
	if err != nil && k.refitted && s.State == catalog.Ready && ctx.Err() == nil {
		// The triggers are now those of the definition that failed. Put the old one back.
		err = errors.Join(err, k.attempt(ctx, func() error {
			_, err := k.rebuild(ctx, k.sample.Spec, sample.Options{})
			return err
		}))
	}
	return k.sample, summary, err
}

func (k *keeper) rebuild(ctx context.Context, spec catalog.Spec, options sample.Options) (sample.Summary, error) {
	if err := checkFormat(k.sample); err != nil {
		return sample.Summary{}, err
	}
	resolved, err := design.Again(ctx, k.conn, k.sample, spec)
	if err != nil {
		return sample.Summary{}, err
	}
	next := keeper{conn: k.conn, sample: resolved, patience: k.patience}
	err = next.refit(ctx)
	if k.refitted = k.refitted || next.refitted; err != nil {
		return sample.Summary{}, err
	}
	summary, err := next.build(ctx, options)
	if err != nil {
		return summary, err
	}
	k.sample = next.sample
	return summary, k.tidyAll(ctx)
}

func checkFormat(s *catalog.Sample) error {
	if s.Format > sample.Format {
		return fmt.Errorf("sample %s was made by a later release of congressd; upgrade this one", pgsql.Display(s.Name))
	}
	return nil
}

// refit reinstalls or removes the triggers, if they have failed or do not suit the design.
func (k *keeper) refit(ctx context.Context) error {
	var health capture.Health
	if err := pgsql.InTx(ctx, k.conn, pgx.RepeatableRead, sample.Settings, func(tx pgx.Tx) (err error) {
		health, err = capture.Check(ctx, tx, k.sample)
		return err
	}); err != nil {
		return err
	}
	sound := health.Fault == "" && health.Fits && k.sample.Format == sample.Format
	if sound || !health.Live && k.sample.Design.Maintenance != catalog.Live {
		return nil
	}
	if err := k.markStale(ctx, cmp.Or(health.Fault, "it is being rebuilt with new triggers"), handOver); err != nil {
		return err
	}
	k.refitted = true
	return k.locked(ctx, pgx.ReadCommitted, true, func(tx pgx.Tx, _ progress) error {
		if err := k.checkNames(ctx, tx); err != nil {
			return err
		}
		return capture.Install(ctx, tx, k.sample)
	})
}

// build reads the table and clears the queue in one snapshot. The triggers were committed before
// it, so each change is either in the snapshot or stays queued, and writers never wait.
func (k *keeper) build(ctx context.Context, options sample.Options) (summary sample.Summary, err error) {
	var built catalog.Sample
	err = k.snapshot(ctx, true, func(tx pgx.Tx, _ progress) error {
		built = *k.sample
		summary, err = buildIn(ctx, tx, &built, options)
		return err
	})
	if err == nil {
		k.sample = &built
	}
	return summary, err
}

func buildIn(ctx context.Context, tx pgx.Tx, s *catalog.Sample, options sample.Options) (summary sample.Summary, err error) {
	health, err := capture.Check(ctx, tx, s)
	switch {
	case err != nil:
	case !health.Live && s.Design.Maintenance != catalog.Live:
		err = capture.Install(ctx, tx, s)
	case health.Fault != "" || !health.Fits:
		err = capture.ErrChanged
	default:
		err = capture.Rebase(ctx, tx, s)
	}
	if err != nil {
		return summary, err
	}
	if err := capture.Clear(ctx, tx, s); err != nil {
		return summary, err
	}
	for i := range s.Design.Joins {
		if _, err := noteForeignKey(ctx, tx, s, i+1); err != nil {
			return summary, err
		}
	}
	options.BeforeReshape = func(ctx context.Context, tx pgx.Tx) error { return view.Detach(ctx, tx, s.ID) }
	options.AfterReshape = func(ctx context.Context, tx pgx.Tx) error { return view.Reattach(ctx, tx, s.ID, options.Strict) }
	start := time.Now()
	if summary, err = sample.Build(ctx, tx, s, options); pgsql.Code(err) == pgerrcode.LockNotAvailable && time.Since(start) > longAttempt {
		// Build has done its own waiting. Hide the code, so that the table is not read twenty times.
		return summary, errors.New(pgsql.Describe(err))
	} else if err != nil {
		return summary, err
	}
	_, err = tx.Exec(ctx, sql.Render("maint/scanned.sql", sample.SQL(s)))
	return summary, err
}
