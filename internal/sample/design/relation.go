package design

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
	"congressd/sql"
)

// relation is a table or a dimension, with what the server's catalogs say about it.
type relation struct {
	catalog.Relation
	columns    []catalog.Column
	uniqueKeys []uniqueKey

	owned, inherited                    bool
	hasForeign, hasUnlogged, hasVirtual bool
	distributed, hypertable             bool
}

// uniqueKey is a unique index that covers every row.
type uniqueKey struct {
	Columns []string
	// SameEquality is unset if the index tells apart values that the columns' own equality does not.
	SameEquality bool
}

func (r *resolver) findTable(ctx context.Context) (err error) {
	r.design.SearchPath = r.previous.Design.SearchPath
	if r.previous.ID == 0 {
		if err := r.tx.QueryRow(ctx, "SHOW search_path").Scan(&r.design.SearchPath); err != nil {
			return err
		}
	}
	if _, err := r.tx.Exec(ctx, pgsql.PinSearchPath); err != nil {
		return err
	}
	oid := r.previous.Table.OID
	if r.previous.ID == 0 {
		if oid, err = r.lookUp(ctx, r.spec.Table); err != nil {
			return err
		}
	} else if oid == 0 {
		return fmt.Errorf("the table of sample %s has been dropped; make a table of that name again, or run \"congressd drop %[1]s\"", pgsql.Display(r.previous.Name))
	}
	if r.table, err = r.describe(ctx, oid); err != nil {
		return err
	}
	r.available = r.table.columns
	r.design.TableOID = oid
	return nil
}

// asUser runs do under the search_path that the Spec was written for. All else runs pinned.
func (r *resolver) asUser(ctx context.Context, do func() error) error {
	if _, err := r.tx.Exec(ctx, "SELECT set_config('search_path', $1, true)", r.design.SearchPath); err != nil {
		return err
	}
	if err := do(); err != nil {
		return err
	}
	_, err := r.tx.Exec(ctx, pgsql.PinSearchPath)
	return err
}

// lookUp finds a relation by the name that a user typed.
func (r *resolver) lookUp(ctx context.Context, typed string) (uint32, error) {
	parts, err := pgsql.ParseQualified(typed)
	if err != nil {
		return 0, err
	}
	var oid *uint32
	if err := r.asUser(ctx, func() error {
		return r.tx.QueryRow(ctx, "SELECT pg_catalog.to_regclass($1::pg_catalog.text)::pg_catalog.oid", pgsql.Ident(parts...)).Scan(&oid)
	}); err != nil {
		return 0, fmt.Errorf("cannot find the table %s: %w", typed, err)
	}
	if oid != nil {
		return *oid, nil
	}
	rows, _ := r.tx.Query(ctx, `SELECT oid, relnamespace::regnamespace::text, relname::text, relkind::text FROM pg_class
		WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relnamespace::regnamespace::text !~ '^(pg_|congress|information_schema)'`)
	others, err := pgx.CollectRows(rows, pgx.RowToStructByPos[catalog.Relation])
	if err != nil {
		return 0, err
	}
	names := make([]string, len(others))
	schemas := map[string]string{}
	for i, other := range others {
		names[i] = other.Name
		schemas[other.Name] = other.Schema
	}
	if nearest, ok := text.Nearest(parts[len(parts)-1], names); ok {
		return 0, fmt.Errorf("there is no table %s; did you mean %s.%s?", typed, schemas[nearest], pgsql.Display(nearest))
	}
	return 0, fmt.Errorf("there is no table %s; check the database, and give the schema if it is not on the search_path", typed)
}

// describe loads a relation, and refuses one that cannot be sampled safely.
func (r *resolver) describe(ctx context.Context, oid uint32) (*relation, error) {
	var (
		rel                                      relation
		temporary, rowSecurity, citus, timescale bool
	)
	err := r.tx.QueryRow(ctx, sql.Text("sample/design/relation.sql"), oid).Scan(&rel.OID, &rel.Schema, &rel.Name, &rel.Kind,
		&temporary, &rowSecurity, &rel.owned, &rel.inherited,
		&rel.hasForeign, &rel.hasUnlogged, &rel.hasVirtual, &citus, &timescale)
	switch {
	case err != nil:
		return nil, err
	case !slices.Contains([]string{"r", "p", "v", "m", "f"}, rel.Kind) || temporary:
		return nil, fmt.Errorf("%s is not a permanent table or view; name one that is", rel)
	case rowSecurity:
		return nil, fmt.Errorf("%s has row-level security, and a sample would show every reader the same rows and counts; sample a table without it", rel)
	case rel.Kind == "v":
		if err := catalog.CheckView(ctx, r.tx, rel.Relation); err != nil {
			return nil, err
		}
	}
	if citus {
		err = r.tx.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid::oid = $1)", oid).Scan(&rel.distributed)
	}
	if timescale && err == nil {
		err = r.tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM timescaledb_information.hypertables
			WHERE hypertable_schema = $1 AND hypertable_name = $2)`, rel.Schema, rel.Name).Scan(&rel.hypertable)
	}
	if err != nil {
		return nil, err
	}
	if rel.columns, err = r.columnsOf(ctx, oid); err != nil {
		return nil, err
	}
	if rel.inherited {
		return &rel, nil // A parent's unique index says nothing of its children's rows.
	}
	rows, _ := r.tx.Query(ctx, sql.Text("sample/design/unique_keys.sql"), oid)
	rel.uniqueKeys, err = pgx.CollectRows(rows, pgx.RowToStructByPos[uniqueKey])
	return &rel, err
}

func (r *resolver) columnsOf(ctx context.Context, oid uint32) ([]catalog.Column, error) {
	rows, _ := r.tx.Query(ctx, sql.Text("sample/design/columns.sql"), oid)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (catalog.Column, error) {
		var c catalog.Column
		err := row.Scan(&c.Name, &c.Number, &c.Type.SQL, &c.Type.Collation, &c.Type.Nondeterministic, &c.Domain, &c.NotNull, &c.Enum)
		return c, err
	})
}
