package sample

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/text"
	"congressd/sql"
)

// Report is what Verify found.
type Report struct {
	Strata, Sampled int64
	// Cells counts those of the sets of totals.
	Cells int64
	// UnitRows counts the rows of the unit samples.
	UnitRows int64
	// Problems is empty when sample and table agree.
	Problems []string
}

// Verify recomputes the sample from the table and compares: every count, total and cell, and every
// stored row. It writes nothing. tx comes from Begin, with no changes left to apply.
func Verify(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (report Report, err error) {
	t, err := scanOf(ctx, tx, s)
	if err != nil {
		return report, err
	}
	var counts, totals, leaves, sizes, rows int64
	err = t.scanning(ctx, tx, func() (err error) {
		data := struct {
			Template
			Tallies, Count, Cells, Below, Source string
			PriorityEnd                          int64
		}{
			Template: t, Count: t.fromTallies("sample/count.sql", "TABLE tallied"), Cells: t.fromTallies("sample/cells.sql", "TABLE tallied"),
			Source: t.projectValues(s.Table.SQL()), PriorityEnd: alloc.PriorityEnd,
		}
		if data.Tallies, err = t.tallyQuery(ctx, tx); err != nil {
			return err
		}
		if data.Below, err = t.below(ctx, tx, t.storedLimits(), false); err != nil {
			return err
		}
		if err := tx.QueryRow(ctx, sql.Render("sample/verify_strata.sql", data)).Scan(&report.Strata, &report.Sampled, &counts, &totals, &leaves, &sizes); err != nil {
			return err
		}
		if err := tx.QueryRow(ctx, sql.Render("sample/verify_rows.sql", data)).Scan(&rows); err != nil {
			return err
		}
		if err := t.verifyTier(ctx, tx, &report); err != nil {
			return err
		}
		if err := t.verifyUnits(ctx, tx, &report); err != nil {
			return err
		}
		return t.verifySets(ctx, tx, &report)
	})
	note := func(count int64, one, many, problem string) {
		if count > 0 {
			report.Problems = append(report.Problems, fmt.Sprintf(problem, text.Plural(count, one, many)))
		}
	}
	note(counts, "stratum", "strata", "the count of %s is not the table's")
	note(totals, "stratum", "strata", "the totals of %s are not the table's")
	note(leaves, "partition", "partitions", "the counts kept for %s are not the table's")
	note(sizes, "stratum", "strata", "the rows stored for %s do not fit the recorded sizes")
	note(rows, "row", "rows", "the sample and its reserve differ from the table in %s")
	return report, err
}

// storedLimits is the GID table with each stratum's present threshold.
func (t Template) storedLimits() string {
	return fmt.Sprintf("(SELECT g.*, a.threshold FROM %s g JOIN congress.own_aux a ON a.gid = g.gid AND %s)", t.Own("gids"), t.InAux("a"))
}
