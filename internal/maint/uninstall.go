package maint

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/sql"
)

// Uninstall removes every sample and the congress schema in one transaction, then the triggers table
// by table, and returns the samples. Users' own objects that are built on them stop it, unless cascade
// lets them go too.
func Uninstall(ctx context.Context, conn *pgx.Conn, cascade bool) (samples []*catalog.Sample, err error) {
	var captures []string
	err = pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		count, err := lockCatalog(ctx, tx)
		if err != nil {
			return err
		}
		if samples, err = catalog.List(ctx, tx); err != nil {
			return err
		}
		if count > len(samples) {
			return errors.New(`other roles still have samples here; each must run "congressd drop", or a superuser can uninstall`)
		}
		for _, s := range samples {
			if err := drop(ctx, tx, s, cascade); err != nil {
				return err
			}
		}
		if err := tx.QueryRow(ctx, sql.Text("maint/captures.sql")).Scan(&captures); err != nil {
			return err
		}
		return dropSchema(ctx, tx, cascade)
	})
	if err != nil {
		return nil, err
	}
	for _, schema := range captures {
		if err := pgsql.RetryLocks(ctx, func() error { return capture.Remove(ctx, conn, schema) }); err != nil {
			return samples, fmt.Errorf(`some triggers are left, which now do nothing; run "congressd uninstall" again: %w`, err)
		}
	}
	return samples, nil
}

// uninstallIfEmpty undoes the installation that a failed first create made. It connects anew,
// because the failure may have been the loss of the connection.
func uninstallIfEmpty(ctx context.Context, config *pgx.ConnConfig) error {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if errors.Is(schema.Check(ctx, conn), schema.ErrNotInstalled) {
		return nil
	}
	return pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		if count, err := lockCatalog(ctx, tx); err != nil || count > 0 {
			return err
		}
		return dropSchema(ctx, tx, false)
	})
}

// lockCatalog keeps new samples out, and counts those of all roles.
func lockCatalog(ctx context.Context, tx pgx.Tx) (count int, err error) {
	var (
		owner string
		owned bool
	)
	if err := tx.QueryRow(ctx, `SELECT nspowner::regrole::text, pg_has_role(nspowner, 'USAGE')
		FROM pg_namespace WHERE nspname = 'congress'`).Scan(&owner, &owned); err != nil {
		return 0, err
	}
	if !owned {
		return 0, fmt.Errorf("the congress schema belongs to role %s; connect as that role to uninstall", owner)
	}
	if _, err := tx.Exec(ctx, "LOCK TABLE congress.stored_samples IN EXCLUSIVE MODE"); err != nil {
		return 0, err
	}
	err = tx.QueryRow(ctx, "SELECT count(*) FROM congress.stored_samples").Scan(&count)
	return count, err
}

func dropSchema(ctx context.Context, tx pgx.Tx, cascade bool) error {
	rows, _ := tx.Query(ctx, sql.Text("pg/catalog/outside_dependents.sql"))
	dependents, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	if len(dependents) > 0 && !cascade {
		return fmt.Errorf("other objects are built on the congress schema (%s); drop them first, or add --cascade", strings.Join(dependents, ", "))
	}
	_, err = tx.Exec(ctx, pgsql.KeepDDLLocal+"; DROP SCHEMA congress CASCADE")
	return err
}
