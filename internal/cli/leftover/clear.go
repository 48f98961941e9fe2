package leftover

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/sql"
)

// Options says how much Clear may take.
type Options struct {
	// Uninstall lets sample definitions go that have outlasted the schema's version number.
	Uninstall bool
	// Cascade lets users' objects go that are built on ours.
	Cascade bool
}

var errVersionLost = errors.New(`congress.schema_migrations has lost its row, but the catalog still lists samples; ` +
	`restore that table's data, or run "congressd uninstall" and make the samples again`)

// Clear removes what Find finds, and returns it.
//
// The triggers go first, a table at a time, so they are gone even if something keeps the rest. The
// schemas and views then go in one transaction. An interrupted Clear can be run again.
func Clear(ctx context.Context, conn *pgx.Conn, options Options) (Set, error) {
	set, err := Find(ctx, conn)
	if err != nil || set.Empty() {
		return Set{}, err
	}
	var home catalogSchema
	if set.state.Emptied {
		if home, err = inspectCatalog(ctx, conn); err != nil {
			return Set{}, err
		}
	}
	if home.listsSamples && !options.Uninstall {
		return Set{}, errVersionLost
	}
	schemas := schema.OIDs(set.Parts)
	for _, part := range set.Parts {
		if err := pgsql.RetryLocks(ctx, func() error { return capture.RemoveTriggers(ctx, conn, part.Name) }); err != nil {
			return Set{}, fmt.Errorf("removing the triggers of samples that are no longer in the catalog: %w", err)
		}
	}
	if home.held && len(set.Others) == 0 {
		schemas = append(schemas, home.oid)
	}
	if err := pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return dropSchemas(ctx, tx, schemas, options.Cascade) }); err != nil {
		return Set{}, err
	}
	switch {
	case set.state.Emptied && !home.held:
		return Set{}, othersLeft("congress", home.owner)
	case len(set.Others) > 0 && set.state.Emptied:
		return Set{}, othersLeft(set.Others[0].Name, set.Others[0].Owner)
	}
	return set, nil
}

func othersLeft(name, owner string) error {
	return fmt.Errorf(`congressd's catalog is empty, as after a schema-only restore, and the schema %s that is left belongs to role %s; `+
		`run "congressd refresh" as that role or as a superuser, and then try again`, name, pgsql.Display(owner))
}

// catalogSchema is a congress schema that has lost its version.
type catalogSchema struct {
	oid                uint32
	owner              string
	held, listsSamples bool
}

func inspectCatalog(ctx context.Context, conn *pgx.Conn) (home catalogSchema, err error) {
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath, func(tx pgx.Tx) error {
		var readable bool
		err := tx.QueryRow(ctx, `SELECT oid, pg_get_userbyid(nspowner)::text, pg_has_role(nspowner, 'USAGE'),
			coalesce(has_table_privilege(to_regclass('congress.samples'), 'SELECT'), false)
			FROM pg_namespace WHERE nspname = 'congress'`).Scan(&home.oid, &home.owner, &home.held, &readable)
		if err != nil || !readable {
			return err
		}
		return tx.QueryRow(ctx, "SELECT EXISTS (SELECT FROM congress.samples)").Scan(&home.listsSamples)
	})
	return home, err
}

// dropSchemas goes by OID, because another process may have cleared up and used the names again.
func dropSchemas(ctx context.Context, tx pgx.Tx, schemas []uint32, cascade bool) error {
	if _, err := tx.Exec(ctx, pgsql.KeepDDLLocal+"; "+schema.Lock); err != nil {
		return err
	}
	rows, _ := tx.Query(ctx, "SELECT oid::regnamespace::text FROM pg_namespace WHERE oid = ANY ($1::oid[]) ORDER BY 1", schemas)
	names, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(names) == 0 {
		return err
	}
	if !cascade {
		if err := checkDependents(ctx, tx, schemas); err != nil {
			return fmt.Errorf("cannot remove what is left of samples that are no longer in the catalog (%s): %w", strings.Join(names, ", "), err)
		}
	}
	_, err = tx.Exec(ctx, "DROP SCHEMA "+strings.Join(names, ", ")+" CASCADE")
	return err
}

func checkDependents(ctx context.Context, tx pgx.Tx, schemas []uint32) error {
	views, err := schema.ViewsOn(ctx, tx, schemas)
	if err != nil {
		return err
	}
	oids := make([]uint32, len(views))
	for i, view := range views {
		oids[i] = view.OID
	}
	rows, _ := tx.Query(ctx, sql.Text("cli/leftover/dependents.sql"), schemas, oids)
	dependents, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(dependents) == 0 {
		return err
	}
	return fmt.Errorf(`other objects are built on it (%s); drop them first, or let "congressd uninstall --cascade" `+
		`drop them with all of congressd. Its triggers have been removed`, strings.Join(dependents, ", "))
}
