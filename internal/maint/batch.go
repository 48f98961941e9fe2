package maint

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// batch is a part of the queue, and the data of the templates that apply it.
type batch struct {
	sample.Template
	// feeds has the table's feed and then its dimensions'.
	feeds []*capture.Feed
	// within is the condition that picks the batch's entries from the table's queue.
	within string

	entries, rows int64
	// Removes is set when the batch takes rows away, which costs a comparison of values.
	Removes bool
	// Partial is set when a large value was left out of some row, so that the table must be read.
	Partial    bool
	Dimensions []*dimension
	// moves is set when changes to dimensions may move rows of the table, and moved counts those.
	moves bool
	moved int64
	// dropped are the leaves to take out of the sample first, and adopted the rows of those to add.
	dropped []uint32
	adopted []string
	// keyEquals has the operator that finds each column of the key.
	keyEquals []string
	// nulls has a bit for each grouping expression that is NULL in some stratum of the batch.
	nulls int32
	// extents are what its values are expected to keep within, so that they add up faster.
	extents sample.Extents
}

// An extent saves a row some tenths of a microsecond. Reading the extents takes a few milliseconds, and a
// microsecond for each stratum.
const (
	leastRowsForExtents      = 20_000
	rowsPerStratumForExtents = 5
)

// expectExtents gives a large batch the extents of the rows that the sample has counted.
func (b *batch) expectExtents(ctx context.Context, tx pgx.Tx, strata int64) (err error) {
	if b.rows >= max(leastRowsForExtents, rowsPerStratumForExtents*strata) {
		b.extents, err = sample.ExpectedExtents(ctx, tx, b.Sample, b.rows)
	}
	return err
}

// Adding is the way to add up the batch's values.
func (b *batch) Adding() sample.Summing { return b.Summing(b.extents) }

// table returns the feed of the sampled table.
func (b *batch) table() *capture.Feed { return b.feeds[0] }

func (b *batch) empty() bool { return b.entries == 0 && b.dropped == nil }

// side is a relation of rows that a batch adds, or with a Sign of -1 removes.
type side struct {
	Sign int
	Rows string
}

// Sides returns all that the batch adds and removes. With F the table and D its dimensions, the
// change to F ⋈ D is ΔF ⋈ D before, plus F ⋈ (D now − D before).
func (b *batch) Sides() []side {
	sides := []side{{1, b.joined(b.table().Rows(capture.Added, b.within), true)}}
	if b.Removes {
		sides = append(sides, side{-1, b.joined(b.table().Rows(capture.Removed, b.within), true)})
	}
	if b.adopted != nil {
		sides = append(sides, side{1, b.joined("("+strings.Join(b.adopted, " UNION ALL ")+")", true)})
	}
	if b.moves {
		sides = append(sides, side{-1, b.joined(b.Own("moved"), true)}, side{1, b.joined(b.Own("moved"), false)})
	}
	return sides
}

// Project is the query that gives a side's rows their strata and priorities.
func (b *batch) Project(rows string) string {
	if !b.Partial {
		return b.ProjectJoined(rows)
	}
	partial := sample.Named{Name: catalog.PartialColumn, Expr: catalog.Expr{SQL: "t." + catalog.PartialColumn}}
	return b.ProjectJoined(rows, append(b.Keys(), partial)...)
}

// Sums names the totals that a delete takes from.
func (b *batch) Sums() (names []string) {
	for _, total := range b.Totals() {
		if total.Combine == "sum" {
			names = append(names, total.Name)
		}
	}
	return names
}

// MatchTouched is Match for the strata that the batch touches. Where none of those has a NULL it
// uses plain equality, which hashes three times as fast.
func (b *batch) MatchTouched(left, right string) string {
	neverNull := make([]bool, len(b.Groups()))
	for i := range neverNull {
		neverNull[i] = b.nulls&(1<<i) == 0
	}
	return b.MatchKnowing(left, right, neverNull)
}

// PriorityEnd is the threshold of a new stratum.
func (*batch) PriorityEnd() int64 { return alloc.PriorityEnd }

// newBatch measures the entries that a condition picks. For a join synopsis it must pick them all,
// because the dimensions are read as they are now.
func newBatch(ctx context.Context, tx pgx.Tx, feeds []*capture.Feed, within string) (*batch, error) {
	if len(feeds) == 0 {
		return nil, capture.ErrChanged
	}
	s := feeds[0].Sample
	b := &batch{Template: sample.SQL(s), feeds: feeds, within: within}
	for _, feed := range feeds {
		var (
			entries, rows    int64
			removes, partial bool
		)
		if err := tx.QueryRow(ctx, sql.Render("maint/measure.sql", struct {
			*capture.Feed
			Within string
		}{feed, within})).Scan(&entries, &rows, &removes, &partial); err != nil {
			return nil, err
		}
		b.entries += entries
		b.rows += rows
		if feed.Place == 0 {
			b.Removes = removes
			b.Partial = partial
		} else {
			b.Dimensions = append(b.Dimensions, &dimension{Feed: feed, Join: s.Design.Joins[feed.Place-1], Changed: rows > 0})
		}
	}
	return b, nil
}

// cut is a point in the queue's commit order.
type cut struct {
	At time.Time
	// Remaining is the number of rows queued after it.
	Remaining int64
}

// cuts returns the points that divide the queue into batches. All but the last are needed.
func cuts(ctx context.Context, tx pgx.Tx, feed *capture.Feed, batchRows int64) ([]cut, error) {
	rows, _ := tx.Query(ctx, sql.Render("maint/cuts.sql", feed), batchRows)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[cut])
}

// condition picks the transactions that had queued all their changes by the time of the cut.
func (c cut) condition(ctx context.Context, tx pgx.Tx, feed *capture.Feed) (string, error) {
	var straddlers string
	err := tx.QueryRow(ctx, sql.Render("maint/straddlers.sql", feed), c.At).Scan(&straddlers)
	return fmt.Sprintf("queued_at <= %s AND xact <> ALL (%s)",
		pgsql.Literal(c.At.UTC().Format(time.RFC3339Nano)), pgsql.Literal(straddlers)), err
}

// consume takes the batch off the queue.
func (b *batch) consume(ctx context.Context, tx pgx.Tx) error {
	if err := capture.Consume(ctx, tx, b.feeds, b.within); err != nil || !b.moves {
		return err
	}
	_, err := tx.Exec(ctx, "DROP TABLE "+b.Own("moved"))
	return err
}
