// Package preflight finds, before anything is made, the settings of a database under which
// congressd would harm replication, bulk writes or backups. It changes nothing and needs no rights.
package preflight

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
)

// Plan is what is about to be made. Its zero value stands for the congress schema alone.
type Plan struct {
	// Sample is set if the connected role makes a sample.
	Sample bool
	// TransitionTables is set if a sample will capture writes by statement.
	TransitionTables bool
}

// Warning names a harm and its remedy. Its text may hold users' names.
type Warning struct {
	Text string
	// Confirm is set where the harm is certain and outlasts removing the sample, so that a user who
	// is at hand should be asked first.
	Confirm bool
}

// Check returns the warnings that apply to a plan.
func Check(ctx context.Context, conn *pgx.Conn, plan Plan) ([]Warning, error) {
	return run(ctx, conn, plan, publications, tempFileLimits, dumpRoles)
}

// Published returns a warning for each publication that takes in congressd's tables.
func Published(ctx context.Context, conn *pgx.Conn) ([]Warning, error) {
	return run(ctx, conn, Plan{}, publications)
}

// input is what every check starts from.
type input struct {
	tx   pgx.Tx
	plan Plan
	// parts holds the OIDs of the samples' and captures' schemas.
	parts []uint32
}

type check func(context.Context, input) ([]Warning, error)

func run(ctx context.Context, conn *pgx.Conn, plan Plan, checks ...check) (warnings []Warning, err error) {
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath+"; SET LOCAL jit = off", func(tx pgx.Tx) error {
		parts, err := schema.Parts(ctx, tx)
		if err != nil {
			return err
		}
		for _, check := range checks {
			found, err := check(ctx, input{tx: tx, plan: plan, parts: schema.OIDs(parts)})
			if err != nil {
				return err
			}
			warnings = append(warnings, found...)
		}
		return nil
	})
	return warnings, err
}
