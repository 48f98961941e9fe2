package maint

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/view"
	"congressd/internal/sample"
)

// watchAgain is the time between tries at a partition whose writers left no gap for its triggers.
const watchAgain = 10 * time.Second

// Words by which the texts of three SQL functions are told apart. Those texts are what status shows.
const (
	mixedOwners = "different owners" // in congress.capture_fault
	aboutAView  = "view"             // in congress.defects
	needsOwner  = "OWNER TO"         // in congress.unfollowed
)

// audit checks the sample's own objects and their rights, repairs what it can and reports the rest.
// It returns the sample's state as that leaves it.
func (r *refresh) audit(ctx context.Context, p progress, health capture.Health) (progress, capture.Health, error) {
	if strings.Contains(health.Fault, mixedOwners) {
		return p, health, errors.New(health.Fault)
	}
	// The table may have another name by now.
	if err := r.reload(ctx); err != nil {
		return p, health, err
	}
	before, err := r.defects(ctx)
	if err != nil {
		return p, health, err
	}
	if p.State == catalog.Building || len(before) > 0 {
		err := pgsql.WithLockRetry(ctx, r.conn, func(tx pgx.Tx) error { return sample.MakeSchema(ctx, tx, r.sample) })
		if err != nil || p.State == catalog.Building {
			return p, health, err
		}
	}
	sound := faultOf(r.sample, p, health) == ""
	if err := r.repair(ctx, before, sound); err != nil {
		return p, health, err
	}
	var watched bool
	if sound && !health.Restored {
		if watched, err = r.watch(ctx); err != nil {
			return p, health, err
		}
	}
	if len(before) == 0 && !watched {
		return p, health, nil
	}
	after, err := r.defects(ctx)
	if err != nil {
		return p, health, err
	}
	r.report.Repaired = append(r.report.Repaired, slices.DeleteFunc(before, func(defect string) bool { return slices.Contains(after, defect) })...)
	return r.look(ctx)
}

func (k *keeper) defects(ctx context.Context) (defects []string, err error) {
	err = k.read(ctx, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, "SELECT congress.defects($1)", k.sample.ID).Scan(&defects)
	})
	return defects, err
}

// repair sets the rights on the sample's objects. If the sample is sound it also puts back its
// views; a rebuild does that for one that is not. A view that cannot be made is only reported, so
// that it does not keep the sample from its queue.
func (r *refresh) repair(ctx context.Context, defects []string, sound bool) error {
	if err := r.locked(ctx, func(tx pgx.Tx, _ progress) error {
		if _, err := tx.Exec(ctx, "DELETE FROM congress.claims WHERE sample_id = $1 AND claimed_at < now() - $2::interval", r.sample.ID, abandonedAfter); err != nil {
			return err
		}
		if err := view.Relocate(ctx, tx, r.sample.ID); err != nil {
			return err
		}
		if len(defects) == 0 {
			if err := sample.NoteViews(ctx, tx, r.sample); err != nil {
				return err
			}
		}
		return seal(ctx, tx, r.sample)
	}); err != nil {
		return err
	}
	if !sound || !slices.ContainsFunc(defects, func(defect string) bool { return strings.Contains(defect, aboutAView) }) {
		return nil
	}
	err := r.locked(ctx, func(tx pgx.Tx, _ progress) error { return remakeViews(ctx, tx, r.sample) })
	if err == nil {
		_, err = view.Regenerate(ctx, r.conn)
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, ErrBusy) && !errors.Is(err, capture.ErrChanged) {
		r.warn("a view cannot be put back: " + pgsql.Describe(err))
		return nil
	}
	return err
}

func (r *refresh) warn(warning string) {
	if !slices.Contains(r.report.Warnings, warning) {
		r.report.Warnings = append(r.report.Warnings, warning)
	}
}

// seal leaves a sample, its captures and the catalog open only to those who may read them.
func seal(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := sample.Seal(ctx, tx, s); err != nil {
		return err
	}
	if err := capture.Seal(ctx, tx, s); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, "SELECT congress.close_catalog()")
	return err
}

func remakeViews(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := sample.RemakeViews(ctx, tx, s); err != nil {
		return err
	}
	return publish(ctx, tx, s)
}

// publish ends a transaction that has changed a sample's views or its captures.
func publish(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	// Readers of the view have only to finish, so what came before it is not given up for them.
	if err := pgsql.RetryLocks(ctx, func() error {
		return pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { return capture.Publish(ctx, tx, s) })
	}); err != nil {
		return err
	}
	if err := sample.NoteViews(ctx, tx, s); err != nil {
		return err
	}
	return seal(ctx, tx, s)
}

// noteUnfollowed reports the partitions that lack their triggers, and plans another try at them.
func (r *refresh) noteUnfollowed(ctx context.Context) error {
	var unfollowed []string
	if err := r.conn.QueryRow(ctx, "SELECT congress.unfollowed($1)", r.sample.ID).Scan(&unfollowed); err != nil {
		return err
	}
	for _, warning := range unfollowed {
		r.warn(warning)
		if !strings.Contains(warning, needsOwner) {
			r.report.AuditAgain = watchAgain
		}
	}
	return nil
}

func (k *keeper) sweep(ctx context.Context) error {
	_, err := Sweep(ctx, k.conn)
	return err
}

// Sweep removes the connected role's triggers and captures that are no longer needed, where that
// holds nobody up, and reports whether none is left.
func Sweep(ctx context.Context, conn *pgx.Conn) (done bool, err error) {
	err = capture.Sweep(ctx, conn)
	if code := pgsql.Code(err); code == pgerrcode.LockNotAvailable || code == pgerrcode.DeadlockDetected {
		return false, nil
	}
	return err == nil, err
}
