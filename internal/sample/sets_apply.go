package sample

import (
	"context"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// SetChanges is what a batch does to the table itself, whatever it does to dimensions.
type SetChanges struct {
	// Dropped are the leaves to take out first.
	Dropped []uint32
	// Added and Removed are relations of rows, in the form of queued ones. Each removed row was there
	// before the batch, or is among the added.
	Added, Removed []string
	// Population is the number of the table's rows afterwards.
	Population int64
	// Extents are what the rows are expected to keep within.
	Extents Extents
}

// setChange is what a batch does to one set.
type setChange struct {
	Number int
	// Growth is in cells. If it takes the set past its room, the new ones have not been stored.
	Growth int64
	// Loosened is set if a range became a bound only, and Damaged if a count fell below zero.
	Loosened, Damaged bool
}

// ApplyToSets brings a live sample's sets to the end of a batch, and retires those that have
// outgrown their room. Its cost follows the batch's rows, unless a leaf is dropped.
func ApplyToSets(ctx context.Context, tx pgx.Tx, s *catalog.Sample, changes SetChanges) error {
	states, err := SetStates(ctx, tx, s)
	sets := finestFirst(states.kept())
	if err != nil || len(sets) == 0 {
		return err
	}
	t := SQL(s)
	before := slices.Clone(sets)
	if changes.Dropped != nil {
		if err := t.subtractLeaves(ctx, tx, sets, changes.Dropped); err != nil {
			return err
		}
	}
	done, err := t.changeCells(ctx, tx, sets, changes)
	if err != nil {
		return err
	}
	for _, change := range done {
		at := slices.IndexFunc(sets, func(set catalog.Set) bool { return set.Number == change.Number })
		set := sets[at]
		set.Cells += change.Growth
		if change.Damaged {
			return ErrMismatch
		}
		if set.Cells > set.Room.Most(changes.Population) {
			set.Retired = outgrown(set.Cells, changes.Population)
		}
		if set.Cells == before[at].Cells && !change.Loosened && set.Retired == "" {
			continue
		}
		place := slices.IndexFunc(s.Design.Sets, func(other catalog.Set) bool { return other.Number == set.Number })
		if _, err := tx.Exec(ctx, sql.Render("sample/sets/note.sql", t), set.Number, set.Cells, change.Loosened, set.Retired, place); err != nil {
			return err
		}
	}
	return nil
}

// subtractLeaves takes leaves out of the sets, from their own tables alone, and updates their Cells.
func (t Template) subtractLeaves(ctx context.Context, tx pgx.Tx, sets []catalog.Set, leaves []uint32) error {
	return t.scanning(ctx, tx, func() error {
		for i, c := range t.cellTables(sets) {
			var vanished int64
			if err := tx.QueryRow(ctx, sql.Render("sample/sets/subtract.sql", struct {
				cellTable
				Remaining string
			}{c, c.ofTally(c.Set, "remaining").String()}), leaves).Scan(&vanished); err != nil {
				return err
			}
			sets[i].Cells -= vanished
		}
		return nil
	})
}

// setBatch is the data of sets/apply.sql.
type setBatch struct {
	// Added and Removed have projected rows, and Columns are those of them that some set reads.
	Added, Removed []string
	Columns        []string
	// Changes is the CTE "net" with its terms.
	Changes string
	Sets    []batchTally
}

// batchTally is a set with the query for a batch's cells, in which those of each sign stay apart.
type batchTally struct {
	cellTable
	Tally string
	// Removes is unset if all have the same sign.
	Removes bool
}

// Tables returns the set's tables, each with the tally.
func (b batchTally) Tables() (tables []batchTally) {
	for _, c := range b.All() {
		b.cellTable = c
		tables = append(tables, b)
	}
	return tables
}

// Regroups reports whether the tally can have several rows for one of the table's cells.
func (b batchTally) Regroups() bool { return b.Removes || b.sample.Design.Leaves && !b.ByLeaf }

func (t Template) changeCells(ctx context.Context, tx pgx.Tx, sets []catalog.Set, changes SetChanges) ([]setChange, error) {
	tables := t.cellTables(sets)
	for i := range tables {
		tables[i].extents = changes.Extents
	}
	measured := tables[0] // All sets have the same measures.
	b := setBatch{Columns: t.columnsOfSets(tables), Changes: withColumns("net", measured.terms())}
	for _, rows := range changes.Added {
		b.Added = append(b.Added, measured.projected(rows, false))
	}
	for _, rows := range changes.Removed {
		b.Removed = append(b.Removed, measured.projected(rows, false))
	}
	// The statement's text does not depend on the sets' present sizes, so its plan is made once.
	planned := finestFirst(t.Design.KeptSets())
	planned = slices.DeleteFunc(planned, func(p catalog.Set) bool {
		return !slices.ContainsFunc(sets, func(set catalog.Set) bool { return set.Number == p.Number })
	})
	room := make([]int64, len(sets))
	for i, c := range tables {
		tally := c.Finest().ofRows("change")
		if cover, found := smallestCover(c.Set, planned[:i]); found {
			tally = c.Finest().ofTally(cover, "tally_"+strconv.Itoa(cover.Number))
		}
		if b.Removed != nil {
			tally = tally.signed()
		}
		b.Sets = append(b.Sets, batchTally{c, tally.String(), b.Removed != nil})
		room[i] = c.Room.Most(changes.Population) - c.Cells
	}
	// A plan that was made while a set was small must not go on reading all of it for each cell. Beside
	// the penalty for scanning the queue, a sort would then seem as cheap as a hash.
	if err := execAll(ctx, tx, "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off"); err != nil {
		return nil, err
	}
	rows, _ := tx.Query(ctx, sql.Render("sample/sets/apply.sql", b), room)
	done, err := pgx.CollectRows(rows, pgx.RowToStructByPos[setChange])
	if err != nil {
		return nil, err
	}
	return done, execAll(ctx, tx, "SET LOCAL enable_seqscan TO DEFAULT; SET LOCAL enable_bitmapscan TO DEFAULT; SET LOCAL enable_sort TO DEFAULT")
}

// columnsOfSets returns the columns of a projected row that any of the sets reads.
func (t Template) columnsOfSets(tables []cellTable) (columns []string) {
	add := func(name string) {
		if !slices.Contains(columns, name) {
			columns = append(columns, name)
		}
	}
	if t.Design.Leaves {
		add(catalog.LeafColumn)
	}
	for _, c := range tables {
		for _, key := range c.Columns() {
			add(quoted(key))
		}
		for _, m := range c.measures() {
			add(m.Name)
		}
	}
	return columns
}
