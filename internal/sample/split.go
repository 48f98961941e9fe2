package sample

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// splitting is the data of split.sql.
type splitting struct {
	// Template is the sample as it was counted.
	Template
	// Candidates are the tails that "pool" holds, and Outliers the parts of them that are taken.
	Candidates, Outliers tails
	// Tallies names the table to split.
	Tallies string
}

// split makes outliers of the rows in some tails. It moves their tallies to strata of their own, from
// the pool alone, and sets Design.Limits and Design.Band.
func (t Template) split(ctx context.Context, tx pgx.Tx, candidates, outliers tails) error {
	tallies := t.Own("counted")
	if t.Design.Leaves {
		tallies = t.Own("tallied")
	}
	statements := []string{
		sql.Render("sample/outliers/split.sql", splitting{t, candidates, outliers, tallies}),
		"DROP TABLE " + t.Own("counted"),
	}
	t.setLimits(outliers)
	statements = append(statements,
		"CREATE UNLOGGED TABLE "+t.Own("counted")+" AS "+t.fromTallies("sample/count.sql", "TABLE "+t.Own("split")))
	if t.Design.Leaves {
		return execAll(ctx, tx, append(statements, "DROP TABLE "+tallies, "ALTER TABLE "+t.Own("split")+" RENAME TO tallied")...)
	}
	return execAll(ctx, tx, append(statements, "DROP TABLE "+t.Own("split"))...)
}

// setLimits gives the design one more band, for the rows in the tails.
func (t Template) setLimits(outliers tails) {
	for i, e := range outliers {
		if i == 0 || outliers[i-1].column != e.column {
			t.Design.Limits = append(t.Design.Limits, catalog.Limit{Column: e.Text})
		}
		limit := &t.Design.Limits[len(t.Design.Limits)-1]
		if e.Low {
			limit.Low = new(e.edge())
		} else {
			limit.High = new(e.edge())
		}
	}
	// Neither form has a CASE, which PostgreSQL 14 would not send to a shard.
	flag := outliers.stored() + "::int4"
	if bands := t.Design.Band; bands != nil {
		t.Design.Band = catalog.NewBand(bands.Text, fmt.Sprintf("(ARRAY[%s, %d])[1 + %s]", bands.SQL, catalog.OutlierBand, flag))
	} else {
		t.Design.Band = catalog.NewBand("outlier", fmt.Sprintf("(%d * %s)", catalog.OutlierBand, flag))
	}
}

// IsOutlier is the condition that a stratum, in a relation with the _g columns, holds outliers.
func (t Template) IsOutlier(alias string) string {
	if len(t.Design.Limits) == 0 {
		return "false"
	}
	return fmt.Sprintf("%s.%s IS NOT DISTINCT FROM %d", alias, t.BandColumn(), catalog.OutlierBand)
}

// BandColumn names the _g column that holds the band, or that would if there were one.
func (t Template) BandColumn() string { return catalog.GroupColumn(len(t.Finest())) }

// Finest is Groups without the band.
func (t Template) Finest() []Named {
	groups := t.Groups()
	if t.Design.Band == nil {
		return groups
	}
	return groups[:len(groups)-1]
}

// Key lists the columns of a tally that come before its totals, with the given band.
func (s splitting) Key(band string) string {
	var key string
	if s.Design.Leaves {
		key = catalog.LeafColumn + ", "
	}
	for _, g := range s.Finest() {
		key += g.Name + ", "
	}
	return key + band + " AS " + s.BandColumn()
}

// OrdinaryBand is the band of a tally that is not of outliers.
func (s splitting) OrdinaryBand() string {
	if s.Design.Band == nil {
		return "0"
	}
	return s.BandColumn()
}

// OutlierBand is the band of the others.
func (splitting) OutlierBand() string { return strconv.Itoa(catalog.OutlierBand) }

// OutsidePool is a total as a bound on the rows that are not in the pool, if it is an extreme.
func (s splitting) OutsidePool(total Total) string {
	at := slices.IndexFunc(s.Candidates, func(e tail) bool {
		return e.Low && total.Name == e.Name+"_min" || !e.Low && total.Name == e.Name+"_max"
	})
	if at < 0 {
		return total.Name
	}
	e := s.Candidates[at]
	return fmt.Sprintf("CASE WHEN %s THEN %s ELSE %s END", e.Holds(total.Name), e.Edge, total.Name)
}
