package sample

import (
	"context"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/sql"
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
	if _, err := tx.Exec(ctx, fmt.Sprintf(`%s; CREATE SCHEMA %s; COMMENT ON SCHEMA %[2]s IS %s; GRANT USAGE ON SCHEMA %[2]s TO PUBLIC;
		CREATE TABLE %[4]s (); ALTER TABLE %[4]s REPLICA IDENTITY FULL`,
		pgsql.KeepDDLLocal, s.Schema(), pgsql.Literal("congressd: the sample "+pgsql.Display(s.Name)), s.Object("lock"))); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO congress.samples (id, name, relation, dimensions, spec, design)
		VALUES ($1, $2, $3::oid, $4::oid[], $5, $6)`, s.ID, s.Name, s.Table.OID, dimensionOIDs(s), s.Spec, s.Design)
	if pgsql.Code(err) == pgerrcode.UniqueViolation {
		return fmt.Errorf("there is already a sample %s; choose another name with --name, or run \"congressd drop %[1]s\"", pgsql.Display(s.Name))
	}
	if err != nil {
		return err
	}
	s.State, s.Mine = catalog.Building, true
	return checkViewName(ctx, tx, s)
}

// checkViewName fails now, rather than after the table has been read, if the view cannot be made.
func checkViewName(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	view := catalog.Relation{Schema: s.Table.Schema, Name: s.ViewName()}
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

// Seal takes back what default privileges granted on the objects in a sample's schema. Only SELECT
// on views and sequences stays, so every view there must call congress.guard.
func Seal(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	rows, _ := tx.Query(ctx, sql.Text("sample/seal.sql"), s.Schema())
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
