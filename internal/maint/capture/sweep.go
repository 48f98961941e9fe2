package capture

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Sweep removes the connected role's captures that no sample reads, and the triggers on tables that
// have left a captured one. What is in use by others stays for the next Sweep, switched off if it can
// be; the error then has the code of a lock timeout.
func Sweep(ctx context.Context, conn *pgx.Conn) error {
	type used struct {
		Schema  string
		Members []uint32
	}
	var (
		unused []string
		inUse  []used
	)
	if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, ddlSettings+"; SET LOCAL jit = off", func(tx pgx.Tx) (err error) {
		if unused, err = retire(ctx, tx); err != nil {
			return err
		}
		rows, _ := tx.Query(ctx, sql.Text("maint/capture/in_use.sql"))
		inUse, err = pgx.CollectRows(rows, pgx.RowToStructByPos[used])
		return err
	}); err != nil {
		return err
	}
	var failures []error
	for _, schema := range unused {
		failures = append(failures, Remove(ctx, conn, schema))
	}
	for _, u := range inUse {
		failures = append(failures, dropTriggers(ctx, conn, Capture{Schema: u.Schema}, u.Members))
	}
	return errors.Join(failures...)
}

// retire stops the connected role's captures that no sample reads, and returns their schemas for
// Remove. A rollback does not start them again. tx must be read committed.
func retire(ctx context.Context, tx pgx.Tx) ([]string, error) {
	if _, err := tx.Exec(ctx, lockCaptures); err != nil {
		return nil, err
	}
	rows, _ := tx.Query(ctx, sql.Text("maint/capture/unused.sql"))
	unused, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(unused) == 0 {
		return nil, err
	}
	if _, err := tx.Exec(ctx, "DELETE FROM congress.truncations WHERE capture = ANY ($1)", unused); err != nil {
		return nil, err
	}
	_, err = tx.Exec(ctx, sql.Text("maint/capture/halt.sql"), unused)
	return unused, err
}

// RemoveTriggers stops the capture in a schema and drops its triggers, table by table. It needs no catalog.
func RemoveTriggers(ctx context.Context, conn *pgx.Conn, schema string) error {
	if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, ddlSettings, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, sql.Text("maint/capture/halt.sql"), []string{schema})
		return err
	}); err != nil {
		return err
	}
	if err := dropTriggers(ctx, conn, Capture{Schema: schema}, []uint32{}); err != nil {
		return err
	}
	for more := true; more; {
		if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, ddlSettings, func(tx pgx.Tx) (err error) {
			more, err = dropListed(ctx, tx, sql.Text("maint/capture/trigger_function.sql"), schema)
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}

// Remove drops a capture that no sample reads: first its triggers, and then the rest, which no writer
// then waits for. It needs no catalog.
func Remove(ctx context.Context, conn *pgx.Conn, schema string) error {
	if err := RemoveTriggers(ctx, conn, schema); err != nil {
		return err
	}
	c := Capture{Schema: schema}
	return pgsql.InTx(ctx, conn, pgx.ReadCommitted, ddlSettings, func(tx pgx.Tx) error {
		if !c.Legacy() {
			_, err := tx.Exec(ctx, "DROP SCHEMA IF EXISTS "+pgsql.Ident(schema)+" CASCADE")
			return err
		}
		_, err := dropListed(ctx, tx, sql.Text("maint/capture/drop_objects.sql"), schema)
		return err
	})
}

// dropListed runs the DROP statements that a query lists for a schema, and reports whether there were
// any. Sessions take turns, or one would list what another is dropping. tx must be read committed.
func dropListed(ctx context.Context, tx pgx.Tx, query, schema string) (bool, error) {
	if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock(hashtextextended('congressd: remove ' || $1, 0))", schema); err != nil {
		return false, err
	}
	return execAll(ctx, tx, query, schema)
}

// triggerTable is a table with triggers of one capture.
type triggerTable struct {
	Name     string
	Owned    bool
	Triggers []string
	// Enabled and Transitions say what the triggers still cost its writers.
	Enabled, Transitions bool
	OID                  uint32
}

var passing = []string{pgerrcode.LockNotAvailable, pgerrcode.UndefinedTable, pgerrcode.UndefinedFunction}

// dropTriggers drops a capture's triggers from all tables but those to keep. Another role's table loses
// them only with the functions.
func dropTriggers(ctx context.Context, conn *pgx.Conn, c Capture, keep []uint32) error {
	var tables []triggerTable
	if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath, func(tx pgx.Tx) (err error) {
		rows, _ := tx.Query(ctx, sql.Text("maint/capture/wired.sql"), c.Schema, keep)
		tables, err = pgx.CollectRows(rows, pgx.RowToStructByPos[triggerTable])
		return err
	}); err != nil {
		return err
	}
	var busy error
	for _, t := range tables {
		if !t.Owned {
			continue
		}
		err := t.alter(ctx, conn, true, t.dropScript())
		if pgsql.Code(err) == pgerrcode.LockNotAvailable {
			busy = fmt.Errorf("%s is in use, so triggers that are no longer needed stay on it for now: %w", t.Name, err)
			err = nil
			if t.Enabled {
				err = t.alter(ctx, conn, false, t.disableScript(c))
			}
		}
		// A table that has gone needs nothing, and a damaged capture may have lost what disarms it.
		if code := pgsql.Code(err); err != nil && !slices.Contains(passing, code) {
			return err
		}
	}
	return busy
}

func (t triggerTable) dropScript() (script string) {
	for _, trigger := range t.Triggers {
		script += "DROP TRIGGER IF EXISTS " + trigger + " ON " + t.Name + ";\n"
	}
	return script
}

// disableScript makes the triggers cost nothing, which unlike dropping them needs no reader to finish.
func (t triggerTable) disableScript(c Capture) (script string) {
	if t.Transitions && !c.Legacy() {
		script = fmt.Sprintf("SELECT %s(%d::oid);\n", c.Object("disarm"), t.OID)
	}
	for _, trigger := range t.Triggers {
		script += "ALTER TABLE " + t.Name + " DISABLE TRIGGER " + trigger + ";\n"
	}
	return script
}

// holderTime is how long a transaction has held a lock before it is taken to keep it longer than
// pgsql.ShortLockWait would wait.
const holderTime = 40 * time.Millisecond

// alter runs a script under a lock that keeps out the table's writers, and if exclusive its readers.
// It stands in the queue for that lock only if those ahead of it come and go.
func (t triggerTable) alter(ctx context.Context, conn *pgx.Conn, exclusive bool, script string) error {
	lock := "LOCK TABLE ONLY " + t.Name + " IN SHARE ROW EXCLUSIVE MODE"
	if exclusive {
		lock = "LOCK TABLE ONLY " + t.Name + " IN ACCESS EXCLUSIVE MODE"
	}
	run := func(lock string) error {
		return pgsql.InTx(ctx, conn, pgx.ReadCommitted, ddlSettings+"; "+lock+"; "+script, func(pgx.Tx) error { return nil })
	}
	refused := run(lock + " NOWAIT")
	if pgsql.Code(refused) != pgerrcode.LockNotAvailable {
		return refused
	}
	var first, second []string
	if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, sql.Text("maint/capture/holders.sql"), t.OID, exclusive).Scan(&first); err != nil {
			return err
		}
		time.Sleep(holderTime)
		return tx.QueryRow(ctx, sql.Text("maint/capture/holders.sql"), t.OID, exclusive).Scan(&second)
	}); err != nil {
		return err
	}
	if slices.ContainsFunc(first, func(holder string) bool { return slices.Contains(second, holder) }) {
		return refused
	}
	return run(lock)
}
