package reassign

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/sql"
)

// closedSchema holds a view of ours, and the new owner may not create in it.
type closedSchema struct {
	SQL       string
	Grantable bool
}

// moveViews gives away the approx_ views and named views. PostgreSQL lets a view pass only to a role
// that may create in its schema, so one that may not gets that right within the transaction.
func (h *handover) moveViews(ctx context.Context, views []schema.View) error {
	to := pgsql.Ident(h.to)
	var (
		oids   []uint32
		script []string
	)
	for _, view := range views {
		oids = append(oids, view.OID)
		if view.Owner != h.to {
			script = append(script, "ALTER VIEW "+view.SQL+" OWNER TO "+to)
		}
	}
	if err := h.checkViewTables(ctx, oids); err != nil {
		return err
	}
	rows, _ := h.tx.Query(ctx, sql.Text("cli/reassign/closed_schemas.sql"), oids, h.to)
	closed, err := pgx.CollectRows(rows, pgx.RowToStructByPos[closedSchema])
	if err != nil {
		return err
	}
	var grants, revokes string
	for _, home := range closed {
		if !home.Grantable {
			return fmt.Errorf("role %s cannot own the sample's views in schema %s; GRANT CREATE ON SCHEMA %[2]s TO %[1]s", pgsql.Display(h.to), home.SQL)
		}
		grants += "GRANT CREATE ON SCHEMA " + home.SQL + " TO " + to + "; "
		revokes += "; REVOKE CREATE ON SCHEMA " + home.SQL + " FROM " + to
		h.note("role %s cannot make the sample's views anew when their columns change; GRANT CREATE ON SCHEMA %s TO %[1]s", pgsql.Display(h.to), home.SQL)
	}
	_, err = h.tx.Exec(ctx, grants+strings.Join(script, "; ")+revokes)
	return err
}

// checkViewTables refuses a new owner who may not read a table that a named view joins to its
// sample. A view reads with its owner's rights, so it would stop working for everyone.
func (h *handover) checkViewTables(ctx context.Context, views []uint32) error {
	rows, _ := h.tx.Query(ctx, sql.Text("cli/reassign/unreadable.sql"), views, h.to)
	tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(tables) == 0 {
		return err
	}
	return fmt.Errorf("role %s may not read all that the sample's named views read; GRANT SELECT ON %s TO %[1]s",
		pgsql.Display(h.to), strings.Join(tables, ", "))
}
