// Package pgview redefines a view without losing what users have put on it: grants, comments and
// views of their own.
package pgview

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// saved is a view as dependents.sql describes it.
type saved struct {
	Name string
	// Restorable is unset for what this role could not put back as it was.
	Restorable bool
	Create     string
	Restore    []string
}

// Columns returns the names of a view's columns, or none if there is no such view. Here and in
// Replace, name is quoted and qualified and the search_path must be pinned.
func Columns(ctx context.Context, tx pgx.Tx, name string) ([]string, error) {
	rows, _ := tx.Query(ctx, "SELECT attname::text FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 ORDER BY attnum", name)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// Replace gives an existing view a new definition: the text that follows its name in CREATE VIEW.
//
// PostgreSQL does that in place only while columns are merely added. Otherwise the view and those
// above it are dropped and made again; if one of them cannot be, Replace fails and names it.
func Replace(ctx context.Context, tx pgx.Tx, name, definition string) error {
	err := try(ctx, tx, "CREATE OR REPLACE VIEW "+name+" "+definition)
	if pgsql.Code(err) != pgerrcode.InvalidTableDefinition {
		return err
	}
	var oid uint32
	if err := tx.QueryRow(ctx, "SELECT $1::text::regclass::oid", name).Scan(&oid); err != nil {
		return err
	}
	rows, _ := tx.Query(ctx, sql.Text("pg/pgview/dependents.sql"), oid)
	views, err := pgx.CollectRows(rows, pgx.RowToStructByPos[saved])
	if err != nil {
		return err
	}
	for _, view := range slices.Backward(views) {
		if !view.Restorable {
			return fmt.Errorf("the columns of %s must change, and this role cannot remake %s, which is built on it; drop that first, and create it again afterwards",
				views[0].Name, view.Name)
		}
		if _, err := tx.Exec(ctx, "DROP VIEW "+view.Name); err != nil {
			return err
		}
	}
	views[0].Create = "CREATE VIEW " + name + " " + definition
	for _, view := range views {
		if err := view.remake(ctx, tx); err != nil {
			return fmt.Errorf("the view %s does not fit the new columns of %s; change it or drop it: %w", view.Name, views[0].Name, err)
		}
	}
	return nil
}

func (v saved) remake(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, v.Create); err != nil {
		return err
	}
	// Default privileges must not add to the grants that the view had.
	rows, _ := tx.Query(ctx, `SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', c.oid::regclass,
			CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END)
		FROM pg_class c, aclexplode(c.relacl) a WHERE c.oid = $1::text::regclass AND a.grantee <> c.relowner`, v.Name)
	revokes, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	for _, statement := range append(revokes, v.Restore...) {
		// A grant or a comment on a column goes with the column.
		if err := try(ctx, tx, statement); err != nil && pgsql.Code(err) != pgerrcode.UndefinedColumn {
			return err
		}
	}
	return nil
}

// try runs a statement whose failure leaves the transaction usable.
func try(ctx context.Context, tx pgx.Tx, statement string) error {
	return pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, statement)
		return err
	})
}
