package view

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Regenerate makes again, from their stored SQL, those views of the connected role's own samples
// that an older release made, that have been dropped, that join a table whose name another has
// taken, that were made through a view which has changed, or that Reattach gave up on. It returns
// those that it made, and an error for each that it could not. With nothing to do it costs one
// query.
func Regenerate(ctx context.Context, conn *pgx.Conn) ([]View, error) {
	views, err := List(ctx, conn)
	if err != nil {
		return nil, err
	}
	var (
		made     []View
		failures []error
	)
	for _, v := range views {
		if !v.owned || v.Relation.OID != 0 && v.format >= Format && !v.displaced && !v.redefined {
			continue
		}
		if err := v.make(ctx, conn); err != nil {
			failures = append(failures, v.unfit(err))
		} else {
			made = append(made, v)
		}
	}
	return made, errors.Join(failures...)
}

func (v View) unfit(err error) error {
	return fmt.Errorf(`the named view %s cannot be made again; change it with "congressd view create --replace", or remove it with "congressd view drop": %w`,
		pgsql.Display(v.Name), err)
}

// Detach frees a sample of its named views, before its stored columns change their types or their
// meaning. Each keeps its columns, grants and dependents, and is an error to read until Reattach.
// The search path of tx must be pinned.
func Detach(ctx context.Context, tx pgx.Tx, sampleID int32) error {
	views, err := listOf(ctx, tx, sampleID)
	if err != nil {
		return err
	}
	for _, v := range views {
		if v.Relation.OID == 0 {
			continue
		}
		var statement string
		if err := tx.QueryRow(ctx, sql.Text("query/view/detach.sql"), v.Relation.OID, v.Name).Scan(&statement); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, statement); err != nil {
			return err
		}
	}
	_, err = tx.Exec(ctx, "UPDATE congress.views SET format = 0 WHERE $1 = ANY (samples)", sampleID)
	return err
}

// Reattach makes a sample's views again for its new shape. If one no longer fits, a strict call
// fails and names it. Otherwise it stays detached for Regenerate to report, so that a view cannot
// keep its sample stale.
func Reattach(ctx context.Context, tx pgx.Tx, sampleID int32, strict bool) error {
	views, err := listOf(ctx, tx, sampleID)
	if err != nil {
		return err
	}
	for _, v := range views {
		err := pgx.BeginFunc(ctx, tx, func(attempt pgx.Tx) error { return v.define(ctx, attempt) })
		switch code := pgsql.Code(err); {
		case err == nil:
		case code == pgerrcode.LockNotAvailable || code == pgerrcode.DeadlockDetected || code == pgerrcode.QueryCanceled || tx.Conn().IsClosed():
			return err
		case strict:
			return v.unfit(v.explain(err))
		}
	}
	return nil
}

// Relocate records where a sample's named views are today, so that they are found after a restore.
func Relocate(ctx context.Context, tx pgx.Tx, sampleID int32) error {
	_, err := tx.Exec(ctx, sql.Text("query/view/relocate.sql"), sampleID)
	return err
}
