package sample

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
)

// ScanQueries returns the queries with which a build reads the table, for EXPLAIN.
func ScanQueries(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (count, pilot, pool, draw string, err error) {
	t := SQL(s)
	if err := t.favourShards(ctx, tx); err != nil {
		return "", "", "", "", err
	}
	if count, err = t.tallyQuery(ctx, tx); err != nil {
		return "", "", "", "", err
	}
	draw, err = t.below(ctx, tx, t.storedLimits(), false)
	high, _ := t.bothTails(0)
	pool = "SELECT * FROM (" + t.projectValues(t.Table.SQL()) + ") AS projected WHERE " + tails{high.cutAt(1000)}.Projected()
	return count, t.pilot(1000), pool, draw, err
}

// SetQuery returns the query with which a build tallies the first set, for EXPLAIN.
func SetQuery(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (string, error) {
	t := SQL(s)
	if err := t.favourShards(ctx, tx); err != nil {
		return "", err
	}
	return t.cellTables(s.Design.Sets)[0].ofTable(ctx, tx)
}
