package maint

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// errNeedsTable has a batch start over with the table locked, which must precede its snapshot.
var errNeedsTable = errors.New("the batch must read the table")

// errBeyondExtents has a batch start over with arithmetic that takes any value.
var errBeyondExtents = errors.New("the batch has a value beyond the extents that were expected")

// drain applies what is queued now. It does not chase what writers add meanwhile, so it ends.
func (r *refresh) drain(ctx context.Context) error {
	var plan []cut
	if err := r.applyBatch(ctx, func(tx pgx.Tx, feeds []*capture.Feed) (*batch, int64, error) {
		plan = nil
		b, err := newBatch(ctx, tx, feeds, capture.WholeQueue)
		// Only at the end of the queue does the table agree with it.
		if err != nil || b.rows <= r.policy.BatchRows || len(b.Dimensions) > 0 || b.Partial {
			return b, 0, err
		}
		plan, err = cuts(ctx, tx, b.table(), r.policy.BatchRows)
		return nil, 0, err
	}); err != nil {
		return err
	}
	for _, c := range plan {
		err := r.applyBatch(ctx, func(tx pgx.Tx, feeds []*capture.Feed) (*batch, int64, error) {
			within, err := c.condition(ctx, tx, feeds[0])
			if err != nil {
				return nil, 0, err
			}
			b, err := newBatch(ctx, tx, feeds, within)
			if err == nil && b.Partial {
				err = sample.ErrMismatch
			}
			return b, c.Remaining, err
		})
		if errors.Is(err, sample.ErrMismatch) || pgsql.Code(err) == pgerrcode.UniqueViolation {
			// The clock was set back, so the cut put a change before one that it follows. The whole
			// queue needs no order.
			return r.applyBatch(ctx, func(tx pgx.Tx, feeds []*capture.Feed) (*batch, int64, error) {
				b, err := newBatch(ctx, tx, feeds, capture.WholeQueue)
				return b, 0, err
			})
		} else if err != nil {
			return err
		}
	}
	return nil
}

// chooser returns the batch to apply, if any, with the rows that will remain queued.
type chooser func(pgx.Tx, []*capture.Feed) (*batch, int64, error)

// batchWay says whether a batch locks the tables, and whether it may expect extents of its values.
type batchWay struct{ tables, extents bool }

func (r *refresh) applyBatch(ctx context.Context, choose chooser) error {
	var applied *application
	way := batchWay{tables: len(r.sample.Dimensions) > 0, extents: true}
	try := func() error {
		return r.snapshot(ctx, way.tables, func(tx pgx.Tx, p progress) (err error) {
			applied, err = r.applyChosen(ctx, tx, p, way, choose)
			return err
		})
	}
	err := try()
	for errors.Is(err, errNeedsTable) || errors.Is(err, errBeyondExtents) {
		if errors.Is(err, errNeedsTable) {
			way.tables = true
		} else {
			way.extents = false
		}
		err = try()
	}
	if err == nil && applied != nil {
		r.book(applied)
	}
	return err
}

func (r *refresh) applyChosen(ctx context.Context, tx pgx.Tx, p progress, way batchWay, choose chooser) (*application, error) {
	feeds, err := capture.Feeds(ctx, tx, r.sample)
	if err != nil {
		return nil, err
	} else if p.StaleReason != "" || len(feeds) == 0 {
		return nil, capture.ErrChanged
	}
	r.shared = slices.ContainsFunc(feeds, (*capture.Feed).Shared)
	b, remaining, err := choose(tx, feeds)
	if err != nil || b == nil {
		return nil, err
	}
	if b.Partial && !way.tables {
		return nil, errNeedsTable
	}
	// The table's rows, and the partitions that queued rows are put in, must be the ones recorded.
	if !b.empty() && (way.tables || b.table().Tree()) {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return nil, err
		}
	}
	if err := b.examineDimensions(ctx, tx); err != nil {
		return nil, err
	}
	if b.scans() && p.Resting && !r.policy.Eager {
		return nil, errLater
	}
	// Writers that come after this notify again, so none is left waiting for the next poll.
	if err := capture.SetBacklog(ctx, tx, feeds, remaining); err != nil {
		return nil, err
	}
	if way.extents {
		if err := b.expectExtents(ctx, tx, p.Strata); err != nil {
			return nil, err
		}
	}
	applied, err := apply(ctx, tx, b, p)
	if b.extents != nil && sample.BeyondExtents(err) {
		return nil, errBeyondExtents
	}
	return applied, err
}

func (r *refresh) book(a *application) {
	if a.empty() {
		return
	}
	if a.entries > 0 {
		r.report.Applied += a.rows
		r.report.Batches++
	}
	r.entries += a.entries
	r.churn += a.churn
	r.shortage = a.shortage
}

// catchUp applies the whole queue, so that the sample stands where tx sees the table.
func catchUp(ctx context.Context, tx pgx.Tx, s *catalog.Sample, p progress) (*application, error) {
	feeds, err := capture.Feeds(ctx, tx, s)
	if err != nil {
		return nil, err
	}
	b, err := newBatch(ctx, tx, feeds, capture.WholeQueue)
	if err != nil {
		return nil, err
	}
	return applyWhole(ctx, tx, b, p)
}

// applyWhole applies a batch that is the whole queue, in a transaction that has locked the tables.
func applyWhole(ctx context.Context, tx pgx.Tx, b *batch, p progress) (*application, error) {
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
	if _, err := tx.Exec(ctx, `UPDATE congress.own_aux a SET redraw = true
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
