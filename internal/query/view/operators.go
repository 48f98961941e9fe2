package view

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

func operatorsOf(ctx context.Context, tx pgx.Tx, view catalog.Relation) (operators []string, err error) {
	err = tx.QueryRow(ctx, sql.Text("query/view/operators.sql"), view.SQL()).Scan(&operators)
	return operators, err
}

// checkOperators refuses a view that lacks an operator of its draft. Some syntax has no place for an
// operator's schema, so the draft's text may take another under the pinned search path.
func checkOperators(ctx context.Context, tx pgx.Tx, view catalog.Relation, drafted []string) error {
	if len(drafted) == 0 {
		return nil
	}
	kept, err := operatorsOf(ctx, tx, view)
	if err != nil {
		return err
	}
	for _, operator := range drafted {
		if !slices.Contains(kept, operator) {
			return fmt.Errorf("a named view cannot keep the operator %s in NULLIF, IS DISTINCT FROM or CASE x WHEN; write the comparison with =", operator)
		}
	}
	return nil
}
