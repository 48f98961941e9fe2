package schema

import (
	"context"
	"errors"
	"fmt"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/migrations"
	"congressd/sql"
)

// Up installs the schema or brings it to Version, on a connection of its own. When the schema is
// current it takes no lock and needs no rights. It refuses any other state that Check refuses, with
// the same error.
func Up(ctx context.Context, config *pgx.ConnConfig) error {
	config = config.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeExec // a pooler may not keep prepared statements
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(context.WithoutCancel(ctx)) }()
	if err := pgsql.OwnTimeouts(ctx, conn); err != nil {
		return err
	}

	state, err := Inspect(ctx, conn)
	if err != nil {
		return err
	}
	if !state.Pending() {
		return state.Err()
	}
	// Each statement needs a new snapshot, to see what the last holder of the lock committed.
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, "", func(tx pgx.Tx) error { return upgrade(ctx, tx) })
	return explain(err, state)
}

func upgrade(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, migrations.Bootstrap); err != nil {
		return err
	}
	state, err := Inspect(ctx, tx)
	if err != nil {
		return err
	}
	if !state.Pending() {
		return state.Err()
	}
	if _, err := tx.Exec(ctx, sql.Text("pg/schema/as_owner.sql")); err != nil {
		return err
	}
	if state.Dirty {
		if err := finishInterrupted(ctx, tx, state.Version); err != nil {
			return err
		}
	}
	steps, err := iofs.New(migrations.FS, ".")
	if err != nil {
		return err
	}
	migrator, err := migrate.NewWithInstance("embedded", steps, "congress", &driver{ctx: ctx, tx: tx})
	if err != nil {
		return err
	}
	if err := migrator.Up(); !errors.Is(err, migrate.ErrNoChange) {
		return err
	}
	return nil
}

// finishInterrupted settles a step that golang-migrate's own command left dirty. That command runs
// a step as one transaction, so the step either never happened or its objects all exist.
func finishInterrupted(ctx context.Context, tx pgx.Tx, version int) error {
	for _, step := range Steps {
		if step.Version != version {
			continue
		}
		err := pgx.BeginFunc(ctx, tx, func(attempt pgx.Tx) error {
			_, err := attempt.Exec(ctx, step.SQL)
			return err
		})
		switch pgsql.Code(err) {
		case pgerrcode.DuplicateTable, pgerrcode.DuplicateColumn, pgerrcode.DuplicateFunction, pgerrcode.DuplicateObject:
		default:
			if err != nil {
				return err
			}
		}
	}
	_, err := tx.Exec(ctx, recordVersion(version, false))
	return err
}

// explain adds the remedy to the failures that have one.
func explain(err error, before State) error {
	switch pgsql.Code(err) {
	case "":
		return err
	case pgerrcode.InsufficientPrivilege:
		if before.Version > 0 {
			return fmt.Errorf("%w: %w", before.Err(), err)
		}
		return fmt.Errorf(`cannot install the congress schema; grant this role CREATE on the database, `+
			`or have an administrator run what "congressd migrate sql" prints: %w`, err)
	case pgerrcode.LockNotAvailable:
		return fmt.Errorf("another session is migrating or using the congress schema, so nothing was changed; "+
			"try again when it has finished: %w", err)
	}
	return fmt.Errorf("migrating the congress schema failed, and nothing was changed: %w", err)
}
