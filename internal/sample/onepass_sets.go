package sample

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"

	"congressd/sql"
)

// batchedSet is a set whose tally a one-pass build makes from each batch.
type batchedSet struct {
	cellTable
	// merged is the size of its scratch table after the last merge, and read counts the rows since.
	merged, read int64
}

func (t Template) batchedSets() (batched []batchedSet) {
	for _, c := range t.rootSets() {
		batched = append(batched, batchedSet{cellTable: c})
	}
	return batched
}

// Batches names the scratch table that collects the tallies.
func (b batchedSet) Batches() string { return b.sample.Own("batches_" + strconv.Itoa(b.Number)) }

// Tally is the query for the cells of some projected rows.
func (b batchedSet) Tally(rows string) string {
	return b.ofRows(withColumns(rows, b.terms())).String()
}

// Merged adds up the tallies so far.
func (b batchedSet) Merged() string { return b.ofTally(b.Set, b.Batches()).String() }

// rowsPerMergedCell spaces the merges of a set's tallies, so that they cost less than reading the rows does.
const rowsPerMergedCell = 8

// mergeSets keeps each scratch table within a multiple of its set's size, after a batch of so many rows.
func (p *onePass) mergeSets(ctx context.Context, tx pgx.Tx, read int64) error {
	for i := range p.Sets {
		set := &p.Sets[i]
		set.read += read
		if set.read < rowsPerMergedCell*max(set.merged, leastBatch) {
			continue
		}
		tag, err := tx.Exec(ctx, sql.Render("sample/onepass/merge_set.sql", struct{ Batches, Scratch, Merged string }{set.Batches(), set.scratch(), set.Merged()}))
		if err != nil {
			return err
		}
		set.merged = tag.RowsAffected()
		set.read = 0
		if err := execAll(ctx, tx, "DROP TABLE "+set.scratch()); err != nil {
			return err
		}
	}
	return nil
}

func (*onePass) tally(_ context.Context, _ pgx.Tx, c cellTable) (string, error) {
	return batchedSet{cellTable: c}.Merged(), nil
}
