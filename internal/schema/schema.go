// Package schema installs the congress schema and checks its version.
//
// Commands that make samples call Up; all others call Check, which any role may run. Script gives
// the SQL that Up would run, for an administrator to read and run instead.
//
// An upgrade is one transaction under a transaction-scoped lock. So a killed one leaves no trace,
// concurrent ones take turns, and a pooler in transaction mode makes no difference.
package schema

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pgsql"
)

// ErrNotInstalled reports a database with no congress schema.
var ErrNotInstalled = errors.New(`congressd is not installed in this database; "congressd create" or "congressd migrate" installs it`)

// TooNewError reports a schema that a later release of congressd installed.
type TooNewError struct{ Installed int }

func (e *TooNewError) Error() string {
	return fmt.Sprintf("the congress schema is at version %d, newer than the %d that this congressd knows; upgrade congressd",
		e.Installed, Version)
}

// OutdatedError reports a schema that Up has yet to bring to Version.
type OutdatedError struct{ State State }

func (e *OutdatedError) Error() string {
	if e.State.Dirty {
		return fmt.Sprintf(`migration %d of the congress schema was interrupted; run "congressd migrate" as role %q`,
			e.State.Version, e.State.Owner)
	}
	return fmt.Sprintf(`the congress schema is at version %d and this congressd needs %d; run "congressd migrate" as role %q`,
		e.State.Version, Version, e.State.Owner)
}

// State is what a database holds. It is zero when congressd is not installed.
type State struct {
	// Version is the last step applied.
	Version int
	// Dirty is set when that step may not have finished. Only another migration tool leaves it so.
	Dirty bool
	// Owner is the role that installed the schema, and may upgrade it.
	Owner string
}

// Err returns nil when this binary can work with the schema, and otherwise the reason.
func (s State) Err() error {
	switch {
	case s.Version == 0:
		return ErrNotInstalled
	case s.Version > Version:
		return &TooNewError{Installed: s.Version}
	case s.Version < Version || s.Dirty:
		return &OutdatedError{State: s}
	}
	return nil
}

// Check returns nil, ErrNotInstalled, a *TooNewError or an *OutdatedError, or the server's error.
// It needs no rights, and does not abort a transaction that it runs in.
func Check(ctx context.Context, q pgsql.Querier) error {
	state, err := Inspect(ctx, q)
	if err != nil {
		return err
	}
	return state.Err()
}

// Inspect reads the state of the schema.
func Inspect(ctx context.Context, q pgsql.Querier) (State, error) {
	var (
		state      State
		hasCatalog bool
	)
	err := q.QueryRow(ctx, `
		SELECT tableowner::text,
		       EXISTS (SELECT FROM pg_catalog.pg_tables WHERE schemaname = 'congress' AND tablename = 'samples')
		FROM pg_catalog.pg_tables WHERE schemaname = 'congress' AND tablename = 'schema_migrations'`,
	).Scan(&state.Owner, &hasCatalog)
	if err == nil {
		err = q.QueryRow(ctx, `SELECT version, dirty FROM congress.schema_migrations`).Scan(&state.Version, &state.Dirty)
	}
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return State{}, nil
	case err != nil:
		return State{}, fmt.Errorf("reading the version of the congress schema: %w", err)
	case !hasCatalog && !state.Dirty:
		return State{}, errors.New(`this database has a schema named "congress" that congressd did not make, ` +
			`or that has lost its tables; rename or drop that schema`)
	}
	return state, nil
}
