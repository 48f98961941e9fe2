// Package reassign hands samples over to another role.
//
// A sample belongs to the owner of its schema, and works only while that role owns all its parts.
// Run changes them together, whoever owns each of them now.
package reassign

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
)

// viewsSince is the first version of the schema that has every table that Run reads.
const viewsSince = 4

// Result is what Run did.
type Result struct {
	Samples []Moved
	// CatalogOwner is set if the congress schema's objects had several owners, to the one they have now.
	CatalogOwner string
	// Notes say what the new owner still lacks, with the remedy.
	Notes []string
}

// Moved is a sample that the role now owns.
type Moved struct {
	Name, From string
	// Because is set if the sample was not asked for, as in "it shares its triggers with sample orders".
	Because string
}

// Run gives the named samples to a role, in one transaction. Names are SQL text, as typed; none
// stands for all whose owner's rights the connected role holds. It must hold the new owner's too.
//
// It takes an outdated schema, since one whose objects have several owners cannot be upgraded.
func Run(ctx context.Context, conn *pgx.Conn, names []string, to string) (Result, error) {
	var h handover
	err := pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		h = handover{tx: tx, to: to}
		return h.run(ctx, names)
	})
	if pgsql.Code(err) == pgerrcode.InsufficientPrivilege {
		err = fmt.Errorf("nothing was changed; connect as a superuser, or as a role that holds the rights of both "+
			"the old and the new owner and has CREATE on the database: %w", err)
	}
	if err != nil {
		return Result{}, err
	}
	return h.result, nil
}

// handover is one attempt.
type handover struct {
	tx     pgx.Tx
	to     string
	result Result
}

func (h *handover) run(ctx context.Context, names []string) error {
	if _, err := h.tx.Exec(ctx, pgsql.KeepDDLLocal+"; SET LOCAL jit = off; "+schema.Lock); err != nil {
		return err
	}
	state, err := schema.Inspect(ctx, h.tx)
	if err != nil {
		return err
	}
	if state.Restoring() || state.Version < viewsSince || state.Version > schema.Version || state.Dirty {
		return state.Err()
	}
	if err := h.checkRole(ctx); err != nil {
		return err
	}
	// Until then the catalog's views may be unable to read its tables.
	if err := h.restoreCatalogOwner(ctx, state); err != nil {
		return err
	}
	samples, err := h.choose(ctx, state, names)
	if err != nil {
		return err
	}
	if err := h.checkReadable(ctx, samples); err != nil {
		return err
	}
	all, err := schema.Parts(ctx, h.tx)
	if err != nil {
		return err
	}
	if err := h.finishCatalogTransfer(ctx, state, all, samples); err != nil {
		return err
	}
	return h.move(ctx, samples, all)
}

func (h *handover) checkRole(ctx context.Context) error {
	var held, mayCreate bool
	var database string
	err := h.tx.QueryRow(ctx, `SELECT pg_has_role(oid, 'USAGE'), has_database_privilege(oid, current_database(), 'CREATE'),
		current_database()::text FROM pg_roles WHERE rolname = $1`, h.to).Scan(&held, &mayCreate, &database)
	to := pgsql.Display(h.to)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return fmt.Errorf("there is no role %s; check the name given to --to", to)
	case err != nil:
		return err
	case !held:
		return fmt.Errorf("this role does not hold the rights of %s; connect as a superuser, or as a member of both the old and the new owner", to)
	case !mayCreate:
		h.note("role %s cannot make new samples or set up capture anew; GRANT CREATE ON DATABASE %s TO %[1]s", to, pgsql.Display(database))
	}
	return nil
}

func (h *handover) note(format, first, second string) {
	h.result.Notes = append(h.result.Notes, fmt.Sprintf(format, first, second))
}

// asNewOwner runs do with the new owner's rights alone.
func (h *handover) asNewOwner(ctx context.Context, do func() error) error {
	probe, err := h.tx.Begin(ctx)
	if err != nil {
		return err
	}
	defer pgsql.Rollback(ctx, probe)
	if _, err := probe.Exec(ctx, "SET LOCAL ROLE "+pgsql.Ident(h.to)); err != nil {
		return err
	}
	if err := do(); err != nil {
		return err
	}
	return probe.Rollback(ctx)
}
