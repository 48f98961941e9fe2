// Package leftover finds and removes what no catalog accounts for.
//
// A schema-only restore brings all our objects and none of the rows that describe them. DROP SCHEMA
// congress CASCADE leaves the samples' and captures' schemas, and the triggers that call into them.
// Either way there is nothing to rebuild a sample from, so what is left can only be removed.
package leftover

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/sql"
)

// Set is what is left in a database.
type Set struct {
	// Parts are the schemas that the connected role may remove.
	Parts []schema.Part
	// Others are those of other roles. They can be told only where there is no catalog at all.
	Others []schema.Part

	state schema.State
}

// Empty reports whether there is nothing for the connected role to clear up.
func (s Set) Empty() bool { return len(s.Parts) == 0 && !s.state.Emptied }

// String names the schemas of Parts, and the congress schema if it is left over too.
func (s Set) String() string {
	var names []string
	if s.state.Emptied {
		names = append(names, "congress")
	}
	for _, part := range s.Parts {
		names = append(names, part.Name)
	}
	return strings.Join(names, ", ")
}

// Find changes nothing. During a restore it returns schema.ErrRestoring, as the rows may yet come.
func Find(ctx context.Context, conn *pgx.Conn) (set Set, err error) {
	// One snapshot shows a new sample's schema together with its row.
	err = pgsql.InTx(ctx, conn, pgx.RepeatableRead, pgsql.PinSearchPath, func(tx pgx.Tx) error {
		set, err = find(ctx, tx)
		return err
	})
	return set, err
}

func find(ctx context.Context, tx pgx.Tx) (Set, error) {
	state, err := schema.Inspect(ctx, tx)
	if err != nil {
		return Set{}, err
	}
	if state.Restoring() {
		return Set{}, state.Err()
	}
	parts, err := schema.Parts(ctx, tx)
	if err != nil {
		return Set{}, err
	}
	set := Set{state: state}
	for _, part := range parts {
		if part.Held {
			set.Parts = append(set.Parts, part)
		} else if state.Version == 0 {
			set.Others = append(set.Others, part)
		}
	}
	switch {
	case state.Version == 0 || len(set.Parts) == 0:
		return set, nil
	case state.Version > schema.Version || state.Dirty || len(state.Owners) > 1:
		return Set{}, nil // This catalog cannot be relied on to list everything.
	}
	rows, _ := tx.Query(ctx, sql.Text("cli/leftover/listed.sql"))
	listed, err := pgx.CollectRows(rows, pgx.RowTo[string])
	// Beside a working catalog, capture.Sweep sees to the captures.
	set.Parts = slices.DeleteFunc(set.Parts, func(part schema.Part) bool { return part.Capture || slices.Contains(listed, part.Name) })
	return set, err
}
