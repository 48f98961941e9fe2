package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/cli/leftover"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
)

// removeLeftovers removes what no catalog accounts for, and reports whether there was any.
func (a *app) removeLeftovers(ctx context.Context, conn *pgx.Conn, options leftover.Options) (bool, error) {
	cleared, err := leftover.Clear(ctx, conn, options)
	if err != nil || cleared.Empty() {
		return false, err
	}
	fmt.Fprintf(a.stderr, "congressd: removed the schemas that no catalog accounted for (%s), with their triggers and views\n", cleared)
	return true, nil
}

// removeLeftoversFirst is removeLeftovers for commands that go on to make something. Leftovers that have to stay stop
// them only if the congress schema is among them.
func (a *app) removeLeftoversFirst(ctx context.Context, conn *pgx.Conn) error {
	_, err := a.removeLeftovers(ctx, conn, leftover.Options{})
	if err == nil {
		return nil
	}
	if state, failure := schema.Inspect(ctx, conn); failure != nil || state.Emptied || errors.Is(err, schema.ErrRestoring) {
		return err
	}
	a.warn(pgsql.Describe(err))
	return nil
}
