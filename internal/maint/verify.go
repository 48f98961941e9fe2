package maint

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

// Verify compares a sample with its table, in one snapshot. It first follows the changes to
// partitions and applies those that are queued, so it can run while the table is being written to.
// A stale sample is reported as such, and not compared. Defects are reported, and not repaired.
func Verify(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (report sample.Report, err error) {
	k := newKeeper(conn, s, fullPatience)
	r := &refresh{keeper: k, policy: Policy{Options: Options{}.WithDefaults(), Eager: true}}
	defects, err := r.defects(ctx)
	if err != nil {
		return report, err
	}
	err = r.attempt(ctx, func() (err error) {
		report, err = r.verify(ctx, len(defects) == 0)
		return err
	})
	_, gone := errors.AsType[*catalog.NotFoundError](err)
	if errors.Is(err, sample.ErrMismatch) || errors.Is(err, errFailedCheck) {
		report.Problems = []string{err.Error()}
		err = nil
	} else if gone && len(defects) > 0 {
		err = nil // Its lock is among them.
	}
	report.Problems = append(report.Problems, defects...)
	return report, err
}

func (r *refresh) verify(ctx context.Context, mayMove bool) (report sample.Report, err error) {
	if err := r.reload(ctx); err != nil {
		return report, err
	}
	p, health, err := r.look(ctx)
	if err != nil {
		return report, err
	}
	if p.State == catalog.Building {
		return sample.Report{Problems: []string{"its first build has not finished"}}, nil
	}
	if reason := faultOf(r.sample, p, health); reason != "" {
		return sample.Report{Problems: []string{"it is stale: " + reason}}, nil
	}
	if len(health.Changes) > 0 {
		if _, err := r.watch(ctx); err != nil {
			return report, err
		}
	}
	if err := r.follow(ctx, health); err != nil {
		return report, err
	}
	if mayMove && r.sample.Format < sample.Format {
		if err := r.moveIfOutdated(ctx, p); err != nil {
			return report, err
		}
	}
	live := r.sample.Design.Maintenance == catalog.Live
	err = r.snapshot(ctx, true, func(tx pgx.Tx, p progress) (err error) {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		var applied *application
		if live {
			if applied, err = catchUp(ctx, tx, r.sample, p); err != nil {
				return err
			}
		}
		report, err = compare(ctx, tx, r.sample, applied)
		return err
	})
	if err != nil || !live {
		return report, err
	}
	if len(r.sample.Design.Sets) > 0 {
		if err := r.dropRetired(ctx); err != nil {
			return report, err
		}
	}
	return report, r.collect(ctx)
}

// compare verifies a sample that has just caught up, or a manual one if applied is nil.
func compare(ctx context.Context, tx pgx.Tx, s *catalog.Sample, applied *application) (sample.Report, error) {
	if applied != nil && applied.shortage == starved {
		if _, err := redraw(ctx, tx, s); err != nil {
			return sample.Report{}, err
		}
	}
	return sample.Verify(ctx, tx, s)
}
