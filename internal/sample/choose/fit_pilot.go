package choose

import (
	"context"
	"math"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// PilotRows returns a query of the rows of a pilot, for a caller that has expressions of its own to try on
// them. It gives each row's page as _page, and then some columns of the table. The next statement of tx is to run it.
func (f Facts) PilotRows(ctx context.Context, tx pgx.Tx, table catalog.Relation, columns []string) (string, error) {
	query := pilotQuery{From: table.SQL(), PageRows: headPageRows, Limit: mostPilotRows}
	for _, name := range columns {
		query.Select += ", " + pgsql.Ident(name)
	}
	if !f.Head {
		rows, _ := tx.Query(ctx, sql.Text("sample/choose/parts.sql"), table.OID)
		parts, err := pgx.CollectRows(rows, pgx.RowToStructByPos[part])
		if err != nil {
			return "", err
		}
		pages := 0.0
		for _, p := range parts {
			pages += p.Pages
		}
		share := min(1, max(leastPilotPages, min(mostPilotPages, pilotPageShare*pages))/max(1, pages))
		query.Percent = 100 * share
		query.Keep = mostPilotRows / max(1, share*f.Rows)
	}
	_, err := tx.Exec(ctx, "SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL synchronize_seqscans = off; SELECT setseed(0)")
	return sql.Render("sample/choose/rows.sql", query), err
}

// Groups is a pilot grouped by some values.
type Groups struct {
	// Of has each pilot row's group, and Sizes each group's pilot rows.
	Of    []int32
	Sizes []float64
	// Count includes the groups that the pilot missed, which hold the share Missed of the rows.
	Count, Missed float64
	// Least is a low estimate of Count.
	Least float64
}

// Group groups the pilot by lists that have a value, or NaN, for each of its rows. It needs only Rows and Pages.
func (f Facts) Group(keys ...[]float64) Groups {
	g := f.whole()
	for _, values := range keys {
		g = f.cross(g, f.groupBy(Column{Values: values}))
	}
	return Groups{Of: g.of, Sizes: g.sizes, Count: math.Min(g.count, math.Max(1, f.Rows)), Missed: g.missed, Least: g.least}
}

// Column returns what is known of the column of some name, or nil.
func (f Facts) Column(name string) *Column {
	for i, c := range f.Columns {
		if c.Name == name {
			return &f.Columns[i]
		}
	}
	return nil
}
