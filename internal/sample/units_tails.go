package sample

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

const (
	// falseAlarms bounds the chance that any unit passes for a large one only because it was sampled often.
	falseAlarms = 0.05
	// reweighAfter is the share of the table that may change before the tails are computed again. That reads
	// about 3% of it, so six stored rows for each changed one.
	reweighAfter = 0.005
	// reweighSquares is how far a measure's sum of squares may move meanwhile. A row that moves it less
	// widens no interval by more than a hundredth.
	reweighSquares = 0.02
)

// Mass is a row of the tails view: the count of rows, or a numeric column.
type Mass struct {
	// Column is its name as a literal, or NULL.
	Column string
	// Value is a row's part in it, as a float8.
	Value string
	// Extreme aggregates the table of totals into a bound on the largest such part, or is 0.
	Extreme string
}

// Masses returns the count, and then up to catalog.MaxUnitMasses columns. Those with totals come first.
func (u UnitTable) Masses() []Mass {
	var totalled, others []Mass
	measures := u.Totalled()
	for _, c := range u.Design.Columns {
		if !c.Type.Numeric() {
			continue
		}
		mass := Mass{Column: pgsql.Literal(c.Name), Value: magnitude(pgsql.Ident(c.Name), c.Type), Extreme: "0"}
		at := slices.IndexFunc(measures, func(m Measure) bool { return m.Column == c.Name })
		if at < 0 {
			others = append(others, mass)
			continue
		}
		extreme := fmt.Sprintf("max(least(greatest(%s_max, -%[1]s_min, 0), sqrt(greatest(%[1]s_squares, 0))))", measures[at].Name)
		mass.Extreme = magnitude(extreme, catalog.Type{SQL: "numeric"})
		totalled = append(totalled, mass)
	}
	masses := slices.Concat([]Mass{{Column: "NULL", Value: "1::float8", Extreme: "0"}}, totalled, others)
	return masses[:min(len(masses), 1+catalog.MaxUnitMasses)]
}

// magnitude is a value's size as a float8, within limits under which no sum or ratio overflows. NULL is 0,
// and NaN is as large as an infinity.
func magnitude(value string, t catalog.Type) string {
	if t.Integer() {
		return fmt.Sprintf("coalesce(abs(%s::float8), 0)", value)
	}
	if t.SQL == "real" {
		value += "::float8"
	}
	return fmt.Sprintf("CASE WHEN abs(%s) >= 1e-100 THEN least(abs(%[1]s), 1e100)::float8 ELSE 0 END", value)
}

// Squares aggregates the table of totals into an array of the measures' sums of squares.
func (u UnitTable) Squares() string {
	sums := []string{"0 * count(*)"} // It is an aggregate even with no measure.
	for _, m := range u.Totalled() {
		sums = append(sums, "coalesce(sum("+m.Name+"_squares), 0)")
	}
	return "ARRAY[" + strings.Join(sums, ", ") + "]::numeric[]"
}

// weigh computes the tails anew.
func (u UnitTable) weigh(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, sql.Render("sample/units/weigh.sql", u), falseAlarms)
	return err
}

// UnitChanges says what a batch did to a sample.
type UnitChanges struct {
	// Rows were added or removed, which left the table with Population.
	Rows, Population int64
	// Squares asks for a look at the sums of squares, which reads every stratum's totals.
	Squares bool
}

// ReweighUnits computes the tails of each unit sample again, if enough has changed since the last time.
func ReweighUnits(ctx context.Context, tx pgx.Tx, s *catalog.Sample, changes UnitChanges) error {
	enough := int64(reweighAfter * float64(changes.Population))
	for _, u := range SQL(s).UnitTables() {
		var due bool
		if err := tx.QueryRow(ctx, sql.Render("sample/units/due.sql", u), changes.Rows, enough, changes.Squares, reweighSquares).Scan(&due); err != nil {
			return err
		}
		if !due {
			continue
		}
		if err := u.weigh(ctx, tx); err != nil {
			return err
		}
	}
	return nil
}
