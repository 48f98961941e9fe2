package pgsql

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// Estimate is what the planner expects of a query.
type Estimate struct {
	Rows float64 `json:"Plan Rows"`
	Cost float64 `json:"Total Cost"`
}

// Explain plans a query, and does not run it.
func Explain(ctx context.Context, db Querier, query string) (Estimate, error) {
	var explained []struct {
		Plan Estimate `json:"Plan"`
	}
	if err := db.QueryRow(ctx, "EXPLAIN (FORMAT JSON) "+query, pgx.QueryExecModeExec).Scan(&explained); err != nil {
		return Estimate{}, err
	}
	return explained[0].Plan, nil
}
