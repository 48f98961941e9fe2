package maint

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/capture"
	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

var (
	// errMismatch says that the queue removes a row that the sample never saw added.
	errMismatch = errors.New("the queued changes do not fit the sample")
	// errForeignRows says that rows were queued from a partition that has left the table again.
	errForeignRows = errors.New("a partition was attached, written to and detached")
)

// batch is a part of the queue, and the data of the templates that apply it.
type batch struct {
	sample.Template
	source capture.Source
	// within is the condition that picks the batch's entries from the table's queue.
	within string

	entries, rows int64
	// Removes is set when the batch takes rows away, which costs a comparison of values.
	Removes    bool
	Dimensions []*dimension
	// moves is set when changes to dimensions may move rows of the table, and moved counts those.
	moves bool
	moved int64
	// nulls has a bit for each grouping expression that is NULL in some stratum of the batch.
	nulls int32
}

const wholeQueue = "true"

// queued is the data of the template that unpacks one column of the queue.
type queued struct{ Queue, Column, Within string }

// side is a relation of rows that a batch adds, or with a Sign of -1 removes.
type side struct {
	Sign int
	Rows string
}

// Sides returns all that the batch adds and removes. With F the table and D its dimensions, the
// change to F ⋈ D is ΔF ⋈ D before, plus F ⋈ (D now − D before).
func (b *batch) Sides() []side {
	unpack := func(column string) string {
		return b.joined(sql.Render("maint/queued", queued{b.source.Queue(), column, b.within}), true)
	}
	sides := []side{{1, unpack("added")}}
	if b.Removes {
		sides = append(sides, side{-1, unpack("removed")})
	}
	if b.moves {
		sides = append(sides, side{-1, b.joined(b.Own("moved"), true)}, side{1, b.joined(b.Own("moved"), false)})
	}
	return sides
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
func newBatch(ctx context.Context, tx pgx.Tx, s *catalog.Sample, within string) (*batch, error) {
	b := &batch{Template: sample.SQL(s), within: within}
	for _, source := range capture.Sources(s) {
		var (
			entries, rows    int64
			removes, foreign bool
		)
		if err := tx.QueryRow(ctx, sql.Render("maint/measure.sql", struct {
			capture.Source
			Within string
		}{source, within})).Scan(&entries, &rows, &removes, &foreign); err != nil {
			return nil, err
		}
		if foreign {
			return nil, errForeignRows
		}
		b.entries, b.rows = b.entries+entries, b.rows+rows
		if source.Place == 0 {
			b.source, b.Removes = source, removes
		} else {
			b.Dimensions = append(b.Dimensions, &dimension{Source: source, Join: s.Design.Joins[source.Place-1], Changed: rows > 0})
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
func cuts(ctx context.Context, tx pgx.Tx, s *catalog.Sample, batchRows int64) ([]cut, error) {
	rows, _ := tx.Query(ctx, sql.Render("maint/cuts.sql", capture.Sources(s)[0]), batchRows)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[cut])
}

// condition picks the transactions that had queued all their changes by the time of the cut.
func (c cut) condition(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (string, error) {
	var straddlers string
	err := tx.QueryRow(ctx, sql.Render("maint/straddlers.sql", capture.Sources(s)[0]), c.At).Scan(&straddlers)
	return fmt.Sprintf("queued_at <= %s AND xact <> ALL (%s)",
		pgsql.Literal(c.At.UTC().Format(time.RFC3339Nano)), pgsql.Literal(straddlers)), err
}

// consume deletes the batch from the queue. Entries commit out of order, so no high-water mark
// could stand in for this.
func (b *batch) consume(ctx context.Context, tx pgx.Tx) error {
	var script []string
	for _, source := range capture.Sources(b.Sample) {
		script = append(script, "DELETE FROM "+source.Queue()+" WHERE "+b.within)
	}
	if b.moves {
		script = append(script, "DROP TABLE "+b.Own("moved"))
	}
	_, err := tx.Exec(ctx, strings.Join(script, "; "))
	return err
}
