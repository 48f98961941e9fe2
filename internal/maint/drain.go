package maint

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/capture"
	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// Pending reports whether a sample may have changes queued. It is far cheaper than Refresh.
func Pending(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (pending bool, err error) {
	if s.Design.Maintenance != catalog.Live {
		return false, nil
	}
	sources := capture.Sources(s)
	signs := []string{"pg_catalog.pg_sequence_last_value(" + pgsql.Literal(sources[0].Queued()) + ") OPERATOR(pg_catalog.<>) 0"}
	for _, source := range sources {
		signs = append(signs, "EXISTS (SELECT FROM "+source.Queue()+")")
	}
	err = db.QueryRow(ctx, "SELECT "+strings.Join(signs, " OR ")).Scan(&pending)
	return pending, err
}

// drain applies what is queued now. It does not chase what writers add meanwhile, so it ends.
func (r *refresh) drain(ctx context.Context) error {
	var plan []cut
	if err := r.applyBatch(ctx, func(tx pgx.Tx) (*batch, int64, error) {
		b, err := newBatch(ctx, tx, r.sample, wholeQueue)
		if plan = nil; err != nil || b.rows <= r.policy.BatchRows || len(b.Dimensions) > 0 {
			return b, 0, err
		}
		plan, err = cuts(ctx, tx, r.sample, r.policy.BatchRows)
		return nil, 0, err
	}); err != nil {
		return err
	}
	for _, c := range plan {
		err := r.applyBatch(ctx, func(tx pgx.Tx) (*batch, int64, error) {
			within, err := c.condition(ctx, tx, r.sample)
			if err != nil {
				return nil, 0, err
			}
			b, err := newBatch(ctx, tx, r.sample, within)
			return b, c.Remaining, err
		})
		if errors.Is(err, errMismatch) || pgsql.Code(err) == pgerrcode.UniqueViolation {
			// The clock was set back, so the cut put a change before one that it follows. The whole
			// queue needs no order.
			return r.applyBatch(ctx, func(tx pgx.Tx) (*batch, int64, error) {
				b, err := newBatch(ctx, tx, r.sample, wholeQueue)
				return b, 0, err
			})
		} else if err != nil {
			return err
		}
	}
	return nil
}

// applyBatch applies the batch that choose returns, if any, with the rows that will remain queued.
func (r *refresh) applyBatch(ctx context.Context, choose func(pgx.Tx) (*batch, int64, error)) error {
	var applied *application
	err := r.snapshot(ctx, len(r.sample.Dimensions) > 0, func(tx pgx.Tx, p progress) error {
		if applied = nil; p.StaleReason != "" {
			return capture.ErrChanged
		}
		b, remaining, err := choose(tx)
		if err != nil || b == nil {
			return err
		}
		if err := b.examineDimensions(ctx, tx); err != nil {
			return err
		}
		if b.moves && p.Resting && !r.policy.Eager {
			return errLater
		}
		// Writers that come after this ring again, so none is left waiting for the next poll.
		if err := capture.SetBacklog(ctx, tx, r.sample, remaining); err != nil {
			return err
		}
		applied, err = apply(ctx, tx, b, p)
		return err
	})
	if err == nil && applied != nil {
		r.book(applied)
	}
	return err
}

func (r *refresh) book(a *application) {
	if a.entries > 0 {
		r.report.Applied, r.report.Batches = r.report.Applied+a.rows, r.report.Batches+1
		r.entries, r.churn, r.shortage = r.entries+a.entries, r.churn+a.churn, a.shortage
	}
}

// catchUp applies the whole queue, so that the sample stands where tx sees the table.
func catchUp(ctx context.Context, tx pgx.Tx, s *catalog.Sample, p progress) (*application, error) {
	b, err := newBatch(ctx, tx, s, wholeQueue)
	if err != nil {
		return nil, err
	}
	if err := b.examineDimensions(ctx, tx); err != nil {
		return nil, err
	}
	a, err := apply(ctx, tx, b, p)
	if err != nil {
		return nil, err
	}
	_, err = tx.Exec(ctx, "SET LOCAL max_parallel_workers_per_gather TO DEFAULT")
	return a, err
}

// topUp draws again, in one scan, the strata that are short and those that soon would be.
func (r *refresh) topUp(ctx context.Context) error {
	var (
		applied *application
		strata  int
	)
	err := r.snapshot(ctx, true, func(tx pgx.Tx, p progress) (err error) {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		if applied, err = catchUp(ctx, tx, r.sample, p); err != nil || applied.shortage == supplied {
			return err
		}
		strata, err = redraw(ctx, tx, r.sample)
		return err
	})
	if err == nil {
		r.book(applied)
		r.report.ToppedUp += strata
	}
	return err
}

func redraw(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (int, error) {
	t := sample.SQL(s)
	if _, err := tx.Exec(ctx, `UPDATE congress.aux a SET redraw = true
		WHERE stored < least(target + target / 10 + 1, population) AND `+t.InAux("a")); err != nil {
		return 0, err
	}
	strata, err := sample.Redraw(ctx, tx, s)
	if err != nil {
		return 0, err
	}
	_, err = tx.Exec(ctx, sql.Render("maint/scanned.sql", t))
	return strata, err
}
