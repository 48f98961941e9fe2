package maint

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// scans reports whether applying the batch reads more of the table than some rows by their key.
func (b *batch) scans() bool { return b.moves || b.Partial && !b.Design.KeyEnforced }

// Keys returns the key of a row t, under names that no stored column has.
func (b *batch) Keys() []sample.Named {
	keys := make([]sample.Named, len(b.Design.Key))
	for i, c := range b.Design.Key {
		keys[i] = sample.Named{Name: "_congress_key" + strconv.Itoa(i+1), Expr: catalog.Expr{SQL: "t." + pgsql.Ident(c.Name)}}
	}
	return keys
}

// ByKey is the query for the table's present row with the Keys of another, projected.
func (b *batch) ByKey(other string) string {
	terms := make([]string, len(b.Design.Key))
	for i, key := range b.Keys() {
		terms[i] = fmt.Sprintf("r.%s %s %s.%s", pgsql.Ident(b.Design.Key[i].Name), b.keyEquals[i], other, key.Name)
	}
	return b.ProjectJoined(b.joined(b.read(b.Table.SQL(), "r.tableoid", strings.Join(terms, " AND ")), false))
}

// StoredTables are the two tables that hold stored rows.
func (*batch) StoredTables() []string { return []string{"rows", "reserve"} }

// KeepingUnchanged sets the columns of a stored row to those of a fetched one. A large value that is
// the same stays where it is.
func (b *batch) KeepingUnchanged(stored, fetched string) string {
	var assignments []string
	for _, c := range b.Design.Columns {
		name := pgsql.Ident(c.Name)
		value := fetched + "." + name
		if !c.Type.Small() {
			value = fmt.Sprintf("CASE WHEN record_image_eq(ROW(%s.%s), ROW(%s)) THEN %[1]s.%[2]s ELSE %[3]s END", stored, name, value)
		}
		assignments = append(assignments, name+" = "+value)
	}
	if b.Design.Leaves {
		assignments = append(assignments, fmt.Sprintf("%s = %s.%[1]s", catalog.LeafColumn, fetched))
	}
	return strings.Join(assignments, ", ")
}

// refetch stores the rows that place left alone because their changes lack a large value.
func (a *application) refetch(ctx context.Context) error {
	names := make([]string, len(a.Design.Key))
	for i, c := range a.Design.Key {
		names[i] = c.Name
	}
	if err := a.tx.QueryRow(ctx, sql.Text("maint/key_operators.sql"), a.Table.OID, names).Scan(&a.keyEquals); err != nil {
		return err
	}
	return a.changeRows(ctx, "maint/refetch.sql", a.touched)
}

// discardTouched empties the strata that the batch touches, for a redraw in the same transaction.
// With no index to find a row by, that is the one way to the values that were left out.
func (a *application) discardTouched(ctx context.Context) error {
	for _, s := range a.touched {
		a.churn += s.Stored
		s.Sampled = 0
		s.Stored = 0
		s.Redraw = true
	}
	for _, table := range a.StoredTables() {
		if _, err := a.tx.Exec(ctx, "DELETE FROM "+a.Own(table)+" WHERE _gid = ANY ($1)", gids(a.touched)); err != nil {
			return err
		}
	}
	return nil
}
