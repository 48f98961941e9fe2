package sample

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/text"
	"congressd/sql"
)

// setsTable has a row for each set. Upkeep goes by it and not by a Design, which may be older.
const setsTable = "sets"

// setTables names the tables that hold the sample's sets.
func (t Template) setTables() []string {
	var names []string
	for _, c := range t.allCellTables() {
		names = append(names, c.Name())
	}
	if names == nil {
		return nil
	}
	return append(names, setsTable)
}

func (t Template) allCellTables() []cellTable {
	var tables []cellTable
	for _, c := range t.cellTables(t.Design.KeptSets()) {
		tables = append(tables, c.All()...)
	}
	return tables
}

// setTablesSQL makes the tables of setTables.
func (t Template) setTablesSQL() string {
	if t.setTables() == nil {
		return ""
	}
	return sql.Render("sample/sets/tables.sql", struct {
		State  string
		Tables []cellTable
	}{t.Own(setsTable), t.allCellTables()})
}

// scratch names the table in which a build keeps the set's tally.
func (c cellTable) scratch() string { return c.sample.Own("tally_" + strconv.Itoa(c.Number)) }

// tallySets leaves each set's tally in its scratch table, and notes its size in the design. The table
// is read only for the sets that no other covers.
func (t Template) tallySets(ctx context.Context, tx pgx.Tx, r reader, population int64, options Options) error {
	t.Design.Sets = slices.Clone(t.Design.Sets)
	if len(t.Design.KeptSets()) == 0 {
		return nil
	}
	extents, err := t.countedExtents(ctx, tx, population)
	if err != nil {
		return err
	}
	var done []catalog.Set
	for _, c := range t.cellTables(finestFirst(t.Design.KeptSets())) {
		options.report("adding up the totals by " + c.Text)
		c.extents = extents
		var tally string
		if cover, found := smallestCover(c.Set, done); found {
			tally = c.Finest().ofTally(cover, cellTable{Set: cover, sample: t}.scratch()).String()
		} else if tally, err = r.tally(ctx, tx, c.Finest()); err != nil {
			return err
		}
		if c.Cells, err = c.keepTally(ctx, tx, tally); err != nil {
			return err
		}
		if err := t.judgeSet(c.Set, population, options.Strict); err != nil {
			return err
		}
		done = append(done, c.Set)
	}
	for _, c := range t.cellTables(done) {
		if t.set(c.Number).Retired == "" {
			continue
		}
		if err := execAll(ctx, tx, "DROP TABLE "+c.scratch()); err != nil {
			return err
		}
	}
	return nil
}

// keepTally makes the scratch table, and returns the number of the set's cells.
func (c cellTable) keepTally(ctx context.Context, tx pgx.Tx, tally string) (cells int64, err error) {
	// Unlike INSERT, CREATE TABLE AS may scan with parallel workers.
	made, err := tx.Exec(ctx, "CREATE UNLOGGED TABLE "+c.scratch()+" AS "+tally)
	if err != nil || !c.sample.Design.Leaves {
		return made.RowsAffected(), err
	}
	err = tx.QueryRow(ctx, "SELECT count(*) FROM (SELECT FROM "+c.scratch()+" GROUP BY "+c.KeyList()+") AS merged").Scan(&cells)
	return cells, err
}

// set returns the design's own copy of a set.
func (t Template) set(number int) *catalog.Set {
	return &t.Design.Sets[slices.IndexFunc(t.Design.Sets, func(s catalog.Set) bool { return s.Number == number })]
}

// A cell is about as wide as a row, so a set with half as many saves a query next to nothing.
const (
	refusedShare = 0.5
	// A set of no more cells than this fills a page or two, and is never refused.
	harmlessCells = 100

	// A set may grow to roomFactor times the share of the table that it began with, within these limits.
	roomFactor = 4
	leastShare = 0.1
	mostShare  = 0.75
	// It may also double its cells or reach leastRoom, about 2 MB, however few rows the table has. So
	// deletes alone never retire a set, and one made on an empty table gets to see its usual keys.
	leastRoom = 10_000
)

// judgeSet stores the size of a set that has been counted. If it is too large, a strict build refuses
// it and any other retires it.
func (t Template) judgeSet(counted catalog.Set, population int64, strict bool) error {
	set := t.set(counted.Number)
	set.Cells = counted.Cells
	share := float64(set.Cells) / float64(max(1, population))
	if strict && set.Cells > harmlessCells && share > refusedShare {
		return fmt.Errorf("the totals %q would have %s for the %s of %s, and so save next to nothing; drop a key, or take a coarser grain",
			set.Text, text.Plural(set.Cells, "cell", "cells"), text.Plural(population, "row", "rows"), t.Table)
	}
	if strict || set.Room == (catalog.Room{}) {
		set.Room = catalog.Room{Cells: max(leastRoom, 2*set.Cells), Share: min(max(roomFactor*share, leastShare), mostShare)}
	}
	if set.Cells > set.Room.Most(population) {
		set.Retired = outgrown(set.Cells, population)
	}
	return nil
}

// outgrown is the reason for retiring a set that has too many cells.
func outgrown(cells, population int64) string {
	return fmt.Sprintf("it grew to %s for %s", text.Plural(cells, "cell", "cells"), text.Plural(population, "row", "rows"))
}

// storeSets fills the sets' tables from the tallies, and drops those.
func (t Template) storeSets(ctx context.Context, tx pgx.Tx) error {
	sets := t.cellTables(t.Design.KeptSets())
	if len(sets) == 0 {
		return nil
	}
	prepare := "DELETE FROM " + t.Own(setsTable)
	if t.Fresh {
		prepare = t.setTablesSQL()
	}
	if err := execAll(ctx, tx, prepare); err != nil {
		return err
	}
	for _, c := range sets {
		finest := c.Finest().store("TABLE " + c.scratch())
		if t.Design.Leaves {
			finest += c.store(c.ofTally(c.Set, c.scratch()).String())
		}
		if err := execAll(ctx, tx, finest, "DROP TABLE "+c.scratch()); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, "INSERT INTO "+t.Own(setsTable)+" (number, cells) VALUES ($1, $2)", c.Number, c.Cells); err != nil {
			return err
		}
	}
	return nil
}

// store is the script that replaces the table's cells by those of a tally.
func (c cellTable) store(tally string) string {
	return sql.Render("sample/sets/store.sql", struct {
		cellTable
		Fresh bool
		Tally string
	}{c, c.sample.Fresh, tally})
}

// attributeSets finds the cells of each leaf anew, for Attribute.
func (t Template) attributeSets(ctx context.Context, tx pgx.Tx) error {
	states, err := SetStates(ctx, tx, t.Sample)
	if err != nil {
		return err
	}
	for _, c := range t.cellTables(states.kept()) {
		tally, err := c.Finest().ofTable(ctx, tx)
		if err != nil {
			return err
		}
		if err := execAll(ctx, tx, c.Finest().store(tally)); err != nil {
			return err
		}
	}
	return nil
}
