package maint

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/sample"
)

// Verify compares a sample with its table, in one snapshot. It first applies the changes that are
// queued in that snapshot, so it can run while the table is being written to. A stale sample is
// reported as such, and not compared.
func Verify(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (report sample.Report, err error) {
	k := keeper{conn: conn, sample: s, patience: fullPatience}
	err = k.attempt(ctx, func() error {
		return k.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
			reason, err := needsRebuild(ctx, tx, k.sample, p)
			switch {
			case err != nil:
			case p.State == catalog.Building:
				report = sample.Report{Problems: []string{"its first build has not finished"}}
			case reason != "":
				report = sample.Report{Problems: []string{"it is stale: " + reason}}
			default:
				report, err = verify(ctx, tx, k.sample, p)
			}
			return err
		})
	})
	if errors.Is(err, errMismatch) || errors.Is(err, errForeignRows) {
		return sample.Report{Problems: []string{err.Error()}}, nil
	}
	return report, err
}

func verify(ctx context.Context, tx pgx.Tx, s *catalog.Sample, p progress) (sample.Report, error) {
	if s.Design.Maintenance == catalog.Live {
		applied, err := catchUp(ctx, tx, s, p)
		if err == nil && applied.shortage == starved {
			_, err = redraw(ctx, tx, s)
		}
		if err != nil {
			return sample.Report{}, err
		}
	}
	return sample.Verify(ctx, tx, s)
}
