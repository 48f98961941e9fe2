package catalog

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// CheckView refuses a view whose rows depend on the reader, or that a role with fewer rights could
// redefine. The search_path must be pinned.
func CheckView(ctx context.Context, db pgsql.Querier, view Relation) error {
	return hazard(db.QueryRow(ctx, sql.Text("pg/catalog/view_hazard.sql"), view.OID))
}

// CheckFunctions refuses functions that a role with fewer rights could redefine. The search_path
// must be pinned.
func CheckFunctions(ctx context.Context, db pgsql.Querier, signatures []string) error {
	if len(signatures) == 0 {
		return nil
	}
	return hazard(db.QueryRow(ctx, sql.Text("pg/catalog/function_hazard.sql"), signatures))
}

func hazard(row pgx.Row) error {
	var reason string
	if err := row.Scan(&reason); err != nil || reason == "" {
		return err
	}
	return errors.New(reason)
}
