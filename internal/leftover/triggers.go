package leftover

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pgsql"
	"congressd/sql"
)

// dropTriggers removes the triggers that call into some schemas, in a short transaction for each table.
func dropTriggers(ctx context.Context, conn *pgx.Conn, schemas []uint32) error {
	var tables []uint32
	err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath, func(tx pgx.Tx) (err error) {
		rows, _ := tx.Query(ctx, sql.Text("leftover/trigger_tables.sql"), schemas)
		tables, err = pgx.CollectRows(rows, pgx.RowTo[uint32])
		return err
	})
	if err != nil {
		return err
	}
	for _, table := range tables {
		err := pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return dropFromTable(ctx, tx, schemas, table) })
		if err != nil && !errors.Is(err, pgx.ErrNoRows) {
			return err
		}
	}
	for err == nil {
		err = pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return dropOneFunction(ctx, tx, schemas) })
	}
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	return err
}

// dropFromTable returns pgx.ErrNoRows if the triggers have gone meanwhile.
func dropFromTable(ctx context.Context, tx pgx.Tx, schemas []uint32, table uint32) error {
	var target, drop string
	if err := tx.QueryRow(ctx, sql.Text("leftover/table_triggers.sql"), schemas, table).Scan(&target, &drop); err != nil {
		return err
	}
	lock := "LOCK TABLE " + target
	// Writers wait until the commit returns, which then need not wait for a disk or a standby.
	// The transaction that drops the schemas does.
	if _, err := tx.Exec(ctx, pgsql.KeepDDLLocal+"; SET LOCAL synchronous_commit = off"); err != nil {
		return err
	}
	if err := pgsql.OutwaitAutovacuum(ctx, tx, lock); err != nil {
		return err
	}
	if err := pgsql.LockBriefly(ctx, tx, lock+" IN ACCESS EXCLUSIVE MODE"); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, drop)
	return err
}

// dropOneFunction is for triggers on other roles' tables. It returns pgx.ErrNoRows if none is left.
func dropOneFunction(ctx context.Context, tx pgx.Tx, schemas []uint32) error {
	var drop string
	if err := tx.QueryRow(ctx, sql.Text("leftover/trigger_function.sql"), schemas).Scan(&drop); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, pgsql.KeepDDLLocal+"; "+drop)
	return err
}
