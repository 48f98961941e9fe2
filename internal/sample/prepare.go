package sample

import (
	"context"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Prepare gives a resolved sample its ID, its schema and its row in the catalog, in the state
// Building. The search_path must be pinned.
func Prepare(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	for taken := true; taken; {
		if err := tx.QueryRow(ctx, `SELECT id, to_regnamespace('congress_' || id) IS NOT NULL
			FROM nextval('congress.sample_ids') AS id`).Scan(&s.ID, &taken); err != nil {
			return err
		}
	}
	if err := MakeSchema(ctx, tx, s); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO congress.samples (id, name, relation_oid, dimension_oids, installation, spec, design, format)
		VALUES ($1, $2, $3, $4, (TABLE congress.installation), $5, $6, $7)`, s.ID, s.Name, s.Table.OID, dimensionOIDs(s), s.Spec, s.Design, Format)
	if pgsql.Code(err) == pgerrcode.UniqueViolation {
		return fmt.Errorf("there is already a sample %s; choose another name with --name, or run \"congressd drop %[1]s\"", pgsql.Display(s.Name))
	}
	if err != nil {
		return err
	}
	s.State = catalog.Building
	s.Mine = true
	s.Format = Format
	return checkViewName(ctx, tx, catalog.Relation{Schema: s.Table.Schema, Name: s.ViewName()})
}

// MakeSchema makes whichever are missing of a sample's schema and the table that Lock locks.
func MakeSchema(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	var schema, lock bool
	if err := tx.QueryRow(ctx, "SELECT to_regnamespace($1) IS NOT NULL, to_regclass($2) IS NOT NULL", s.Schema(), s.Object("lock")).
		Scan(&schema, &lock); err != nil || lock {
		return err
	}
	script := []string{pgsql.KeepDDLLocal}
	if !schema {
		script = append(script, fmt.Sprintf("CREATE SCHEMA %s; COMMENT ON SCHEMA %[1]s IS %s; GRANT USAGE ON SCHEMA %[1]s TO PUBLIC",
			s.Schema(), pgsql.Literal("congressd: the sample "+pgsql.Display(s.Name))))
	}
	return execAll(ctx, tx, append(script, fmt.Sprintf("CREATE TABLE %s (); ALTER TABLE %[1]s REPLICA IDENTITY FULL", s.Object("lock")))...)
}

// checkViewName fails now, rather than after the table has been read, if the view cannot be made.
func checkViewName(ctx context.Context, tx pgx.Tx, view catalog.Relation) error {
	var taken, allowed bool
	err := tx.QueryRow(ctx, "SELECT to_regclass($1) IS NOT NULL OR to_regtype($1) IS NOT NULL, has_schema_privilege($2, 'CREATE')",
		view.SQL(), view.Schema).Scan(&taken, &allowed)
	switch {
	case err != nil:
		return err
	case taken:
		return fmt.Errorf("the name %s is already taken; choose another name for the sample with --name", view)
	case !allowed:
		return fmt.Errorf("this role cannot create the view %s; ask for GRANT CREATE ON SCHEMA %s", view, pgsql.Display(view.Schema))
	}
	return nil
}

func dimensionOIDs(s *catalog.Sample) []uint32 {
	oids := make([]uint32, len(s.Dimensions))
	for i, dimension := range s.Dimensions {
		oids[i] = dimension.OID
	}
	return oids
}

// Seal sets the rights on a sample's schema as congress.grant_repairs says. SELECT on views stays,
// so every view there must check its reader.
func Seal(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	rows, _ := tx.Query(ctx, "SELECT statement FROM congress.grant_repairs($1, $2)", s.Schema(), append(dimensionOIDs(s), s.Table.OID))
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	return execAll(ctx, tx, statements...)
}

func execAll(ctx context.Context, tx pgx.Tx, statements ...string) error {
	for _, statement := range statements {
		if _, err := tx.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}
