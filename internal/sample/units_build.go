package sample

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/text"
	"congressd/sql"
)

const (
	// wantedUnits is how many units a share that the build picks should keep. A count of them all is then
	// within 1.96 / √2500 = 4% at 95% confidence.
	wantedUnits = 2500
	// mostUnitShare bounds such a share. A larger unit sample would be little faster than the table.
	mostUnitShare = 0.25
	// fewestUnits is the number of values under which a column is a category, and no unit. No share of so
	// few gives an interval worth having.
	fewestUnits = 30
	// fewestRowsToJudge lets a table that is still nearly empty have any unit.
	fewestRowsToJudge = 1000
)

// fillUnits stores the unit samples. The sample's own rows and totals are in place.
func (t Template) fillUnits(ctx context.Context, tx pgx.Tx, r reader, population int64, options Options) error {
	for _, u := range t.UnitTables() {
		options.report("drawing units by " + u.Unit.Text)
		units, err := u.gather(ctx, tx, r.units(u))
		if err != nil {
			return err
		}
		if options.Strict && units < fewestUnits && population >= fewestRowsToJudge && u.Unit.Share < 1 {
			if err := u.checkValues(ctx, tx); err != nil {
				return err
			}
		}
		if u.Unit.Provisional {
			if u, err = u.widen(ctx, tx, r, units, population); err != nil {
				return err
			}
			u.setShare()
		}
		if err := u.store(ctx, tx); err != nil {
			return err
		}
	}
	return nil
}

func (u UnitTable) gathered() string { return u.Own("gathered") }

// gather puts the kept rows of a source in a scratch table, which unlike an INSERT can read in parallel,
// and counts their units.
func (u UnitTable) gather(ctx context.Context, tx pgx.Tx, source string) (units int64, err error) {
	// The planner expects a third of all rows to be kept, and at the usual price of sending so many it would use no workers.
	if err := execAll(ctx, tx, "SET LOCAL parallel_tuple_cost = 0.01", "CREATE UNLOGGED TABLE "+u.gathered()+" AS "+u.KeptOf(source),
		"SET LOCAL parallel_tuple_cost TO DEFAULT"); err != nil {
		return 0, err
	}
	err = tx.QueryRow(ctx, "SELECT count(*) FROM (SELECT DISTINCT _unit FROM "+u.gathered()+" WHERE _unit >= 0) AS units").Scan(&units)
	return units, err
}

// widen gathers again under a larger share, if the usual one has kept too few units.
func (u UnitTable) widen(ctx context.Context, tx pgx.Tx, r reader, units, population int64) (UnitTable, error) {
	if population < fewestRowsToJudge {
		return u, nil
	}
	// Whole percents keep the share from depending much on which units happened to be kept.
	share := min(mostUnitShare, math.Round(100*u.Unit.Share*wantedUnits/float64(max(1, units)))/100)
	if share <= u.Unit.Share {
		return u, nil
	}
	if err := execAll(ctx, tx, "DROP TABLE "+u.gathered()); err != nil {
		return u, err
	}
	u = u.withShare(share)
	_, err := u.gather(ctx, tx, r.units(u))
	return u, err
}

// checkValues refuses a unit with only a handful of values.
func (u UnitTable) checkValues(ctx context.Context, tx pgx.Tx) error {
	var values int64
	if err := tx.QueryRow(ctx, fmt.Sprintf("SELECT count(*) FROM (SELECT DISTINCT %s FROM (%s) AS projected WHERE NOT %s LIMIT %d) AS units",
		u.Unit.SQL, u.Source(), u.IsNull(), fewestUnits)).Scan(&values); err != nil || values >= fewestUnits {
		return err
	}
	return fmt.Errorf("cannot use the unit %q: it has only %s in %s, too few to estimate from a share of them; name it in --group-by or --totals instead",
		u.Unit.Typed, text.Plural(values, "value", "values"), u.Table)
}

// store moves the gathered rows into place. Each unit's lie together, where grouping and upkeep find them fastest.
func (u UnitTable) store(ctx context.Context, tx pgx.Tx) error {
	fill := "INSERT INTO " + u.Rows() + " TABLE " + u.gathered() + " ORDER BY _unit"
	statements := []string{"DELETE FROM " + u.Rows(), fill}
	if u.Fresh {
		statements = []string{sql.Render("sample/units/tables.sql", u), fill, "CREATE INDEX ON " + u.Rows() + " (_unit)"}
	}
	if err := execAll(ctx, tx, append(statements, "DROP TABLE "+u.gathered())...); err != nil {
		return err
	}
	if err := u.weigh(ctx, tx); err != nil {
		return err
	}
	// No column has statistics, so this is for the count of rows alone.
	return execAll(ctx, tx, "SET LOCAL default_statistics_target = 1", "ANALYZE (SKIP_LOCKED) "+u.Rows()+", "+u.Tails(),
		"SET LOCAL default_statistics_target TO DEFAULT")
}

// redraw reads from the table again the rows whose _unit meets a condition.
func (u UnitTable) redraw(ctx context.Context, tx pgx.Tx, condition string) error {
	return execAll(ctx, tx, "DELETE FROM "+u.Rows()+" WHERE "+condition,
		"INSERT INTO "+u.Rows()+" SELECT * FROM ("+u.KeptOf(u.Source())+") AS kept WHERE "+condition+" ORDER BY _unit")
}

// RedrawUnits reads from the table again those rows of a unit sample whose _unit meets a condition. The
// rest of the unit sample must stand where tx sees the table.
func RedrawUnits(ctx context.Context, tx pgx.Tx, s *catalog.Sample, unit catalog.Unit, condition string) error {
	t, err := scanOf(ctx, tx, s)
	if err != nil {
		return err
	}
	return t.scanning(ctx, tx, func() error { return UnitTable{t, unit}.redraw(ctx, tx, condition) })
}

// verifyUnits compares each unit sample with the table.
func (t Template) verifyUnits(ctx context.Context, tx pgx.Tx, report *Report) error {
	for _, u := range t.UnitTables() {
		var stored, differing, tails int64
		if err := tx.QueryRow(ctx, sql.Render("sample/units/verify.sql", u)).Scan(&stored, &differing, &tails); err != nil {
			return err
		}
		report.UnitRows += stored
		if differing > 0 {
			report.Problems = append(report.Problems,
				fmt.Sprintf("the unit sample by %s differs from the table in %s", u.Unit.Text, text.Plural(differing, "row", "rows")))
		}
		if tails != int64(len(u.Masses())) {
			report.Problems = append(report.Problems, fmt.Sprintf("what is known of the largest units by %s is incomplete", u.Unit.Text))
		}
	}
	return nil
}
