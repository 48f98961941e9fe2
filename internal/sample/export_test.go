package sample

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
)

// ScanQueries returns the two queries with which a build reads the table, for EXPLAIN.
func ScanQueries(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (count, draw string, err error) {
	t := SQL(s)
	if err := t.favourShards(ctx, tx); err != nil {
		return "", "", err
	}
	if count, err = t.tallyQuery(ctx, tx); err != nil {
		return "", "", err
	}
	draw, err = t.below(ctx, tx, t.storedLimits(), false)
	return count, draw, err
}
