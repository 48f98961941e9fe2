package fdw

import (
	"context"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Remove drops the server with its foreign tables and user mappings, and the schema if Install made
// it and nothing else is in it. The extension stays.
func Remove(ctx context.Context, conn *pgx.Conn, target Target) error {
	return pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		s, err := inspect(ctx, tx, target, nil)
		if err != nil {
			return err
		}
		if !s.ServerExists {
			return fmt.Errorf("there is no foreign server %s; name it with --server", pgsql.Display(target.Server))
		}
		if err := dropServer(ctx, tx, target.Server); err != nil || !s.schemaIsOurs {
			return err
		}
		return dropIfEmpty(ctx, tx, target.Schema)
	})
}

// RemoveAll does what Remove does for all that Install has made in the database. Users' objects
// on a foreign table stop it, unless cascade lets them go too.
func RemoveAll(ctx context.Context, tx pgx.Tx, cascade bool) (err error) {
	var servers, schemas []string
	if err := tx.QueryRow(ctx, sql.Text("serve/fdw/installed.sql"), marker).Scan(&servers, &schemas); err != nil {
		return err
	}
	for _, server := range servers {
		if cascade {
			_, err = tx.Exec(ctx, "DROP SERVER "+pgsql.Ident(server)+" CASCADE")
		} else {
			err = dropServer(ctx, tx, server)
		}
		switch pgsql.Code(err) {
		case pgerrcode.DependentObjectsStillExist:
			return fmt.Errorf("other objects are built on the foreign server %s; drop them first, or add --cascade: %w", pgsql.Display(server), err)
		case pgerrcode.InsufficientPrivilege:
			return fmt.Errorf(`the foreign server %s is another role's, which must first run "congressd fdw --remove": %w`, pgsql.Display(server), err)
		}
		if err != nil {
			return err
		}
	}
	for _, schema := range schemas {
		if err := dropIfEmpty(ctx, tx, schema); err != nil {
			return err
		}
	}
	return nil
}

func dropServer(ctx context.Context, tx pgx.Tx, server string) error {
	rows, _ := tx.Query(ctx, sql.Text("serve/fdw/remove.sql"), server) // CollectRows reports the error.
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	for i := 0; err == nil && i < len(statements); i++ {
		_, err = tx.Exec(ctx, statements[i])
	}
	return err
}

func dropIfEmpty(ctx context.Context, tx pgx.Tx, schema string) error {
	err := pgx.BeginFunc(ctx, tx, func(attempt pgx.Tx) error {
		_, err := attempt.Exec(ctx, "DROP SCHEMA "+pgsql.Ident(schema))
		return err
	})
	if pgsql.Code(err) == pgerrcode.DependentObjectsStillExist {
		return nil
	}
	return err
}
