package schema

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

var errNotOurs = errors.New(`this database has a schema named "congress" that congressd did not make, ` +
	`or that has lost its tables; rename or drop that schema`)

// StillCurrent reports, for far less than Check costs, whether a schema that passed it is at the same
// version and no restore has begun. It may abort a transaction that it runs in.
func StillCurrent(ctx context.Context, q pgsql.Querier) (current bool) {
	err := q.QueryRow(ctx, sql.Text("pg/schema/still_current.sql"), Version).Scan(&current)
	return err == nil && current
}

// Inspect reads the state of the schema.
func Inspect(ctx context.Context, q pgsql.Querier) (State, error) {
	state, err := inspect(ctx, q)
	if err != nil && !errors.Is(err, errNotOurs) {
		return State{}, fmt.Errorf("reading the version of the congress schema: %w", err)
	}
	return state, err
}

func inspect(ctx context.Context, q pgsql.Querier) (State, error) {
	var (
		state                         State
		ours, hasCatalog, hasPostData bool
	)
	err := q.QueryRow(ctx, sql.Text("pg/schema/inspect.sql")).
		Scan(&state.Owner, &state.Owners, &ours, &hasCatalog, &hasPostData, &state.RestoreConnected)
	if err != nil {
		return State{}, err
	}
	absent := State{RestoreConnected: state.RestoreConnected}
	switch {
	case ours && !hasPostData:
		state.PartlyRestored = true
		return state, nil
	case state.Owner == "":
		return absent, nil
	}
	err = q.QueryRow(ctx, `SELECT version, dirty FROM congress.schema_migrations`).Scan(&state.Version, &state.Dirty)
	switch {
	case errors.Is(err, pgx.ErrNoRows) && ours:
		state.Emptied = true
	case errors.Is(err, pgx.ErrNoRows):
		return absent, nil
	case pgsql.Code(err) == pgerrcode.InsufficientPrivilege:
		return State{}, fmt.Errorf(`its grants are missing, as after a restore without privileges; run "congressd refresh" as role %s: %w`,
			pgsql.Display(state.Owner), err)
	case err != nil:
		return State{}, err
	case !hasCatalog && !state.Dirty:
		return State{}, errNotOurs
	}
	return state, nil
}
