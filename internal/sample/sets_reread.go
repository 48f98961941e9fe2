package sample

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// LooseCells are the cells of one set whose ranges a delete has left as bounds only.
type LooseCells struct {
	cells cellTable
	// Condition holds for all their rows, in a form that an index of the table can serve. It is empty
	// if no row need be read.
	Condition string
	// Leaves are those that have the rows, if the sample keeps its counts by leaf.
	Leaves []uint32
}

// FindLooseCells describes a set's loose cells, from its own tables.
func FindLooseCells(ctx context.Context, tx pgx.Tx, s *catalog.Sample, set catalog.Set) (LooseCells, error) {
	loose := LooseCells{cells: cellTable{Set: set, sample: SQL(s)}}
	finest := loose.cells.Finest()
	data := struct {
		cellTable
		// First and Last name a cell's bounds on its times.
		First, Last string
	}{finest, bucketColumn, bucketColumn}
	if finest.cutsTime() {
		data.First = "_first"
		data.Last = "_last"
	}
	err := tx.QueryRow(ctx, sql.Render("sample/sets/loose.sql", data)).Scan(&loose.Condition, &loose.Leaves)
	return loose, err
}

// KeyColumn is catalog.KeyColumn, for the templates.
func (cellTable) KeyColumn(i int) string { return catalog.KeyColumn(i) }

// Reread makes the ranges exact. rows is a relation, in the form of queued rows, that has all which
// meet the Condition. The sample must stand where tx sees the table.
func (l LooseCells) Reread(ctx context.Context, tx pgx.Tx, rows string) error {
	merged := l.cells
	finest := merged.Finest()
	var statements []string
	if l.Condition != "" {
		statements = append(statements, finest.tighten(finest.ofStoredRows(finest.projected(rows, false))))
	}
	if finest.ByLeaf {
		statements = append(statements, merged.tighten(merged.ofTally(merged.Set, finest.Table())))
	}
	t := merged.sample
	if err := t.scanning(ctx, tx, func() error { return execAll(ctx, tx, statements...) }); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, "UPDATE "+t.Own(setsTable)+" SET loose = false WHERE number = $1", merged.Number)
	return err
}

// tighten is the statement that gives the table's loose cells the ranges of a tally.
func (c cellTable) tighten(tally grouping) string {
	tally.OnlyRanges = true
	return sql.Render("sample/sets/tighten.sql", struct {
		cellTable
		Tally string
	}{c, tally.String()})
}
