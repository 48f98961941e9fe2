package sample

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// spareGIDs is how many GIDs beyond twice the number of strata may be in play before Compact acts.
const spareGIDs = 10_000

// Compact renumbers strata once those that have vanished leave most GIDs unused, because the
// approx_ view makes an array as long as the highest. The caller holds the sample's lock, and
// keeps no GID from before the call.
func Compact(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t := SQL(s)
	var sparse bool
	if err := tx.QueryRow(ctx, fmt.Sprintf("SELECT coalesce(max(gid) - %d > 2 * count(*) + %d, false) FROM %s",
		s.FirstGID(), spareGIDs, t.Own("gids"))).Scan(&sparse); err != nil || !sparse {
		return err
	}
	return t.scanning(ctx, tx, func() error { return execAll(ctx, tx, sql.Render("sample/compact.sql", t)) })
}
