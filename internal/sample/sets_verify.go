package sample

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/text"
	"congressd/sql"
)

// verifySets compares every cell with the table's. It derives no set from another, so that it does
// not share a mistake with the build.
func (t Template) verifySets(ctx context.Context, tx pgx.Tx, report *Report) error {
	states, err := SetStates(ctx, tx, t.Sample)
	if errors.Is(err, ErrMismatch) {
		report.Problems = append(report.Problems, "the record of a set of totals is missing")
		return nil
	} else if err != nil {
		return err
	}
	for _, set := range t.cellTables(states.kept()) {
		for _, c := range set.All() {
			wrong, stored, err := c.verify(ctx, tx)
			switch {
			case err != nil:
				return err
			case wrong > 0 && c.ByLeaf:
				report.Problems = append(report.Problems, fmt.Sprintf("the totals %q differ from the partitions in %s", c.Text, text.Plural(wrong, "cell", "cells")))
			case wrong > 0:
				report.Problems = append(report.Problems, fmt.Sprintf("the totals %q differ from the table in %s", c.Text, text.Plural(wrong, "cell", "cells")))
			case !c.ByLeaf && stored != c.Cells:
				report.Problems = append(report.Problems, fmt.Sprintf("the totals %q do not have their recorded size", c.Text))
			}
		}
		report.Cells += set.Cells
	}
	return nil
}

func (c cellTable) verify(ctx context.Context, tx pgx.Tx) (wrong, stored int64, err error) {
	tally, err := c.ofTable(ctx, tx)
	if err != nil {
		return 0, 0, err
	}
	err = tx.QueryRow(ctx, sql.Render("sample/sets/verify.sql", struct {
		cellTable
		Tally string
	}{c, tally})).Scan(&wrong, &stored)
	return wrong, stored, err
}
