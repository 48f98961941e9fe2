package sample

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// view returns the set's view, as catalog.Set describes it. It refuses from the commit that retires
// the set, since dropping it has to wait for its readers.
func (c cellTable) view() view {
	t := c.sample
	v := view{
		name: t.Object(c.View()),
		from: fmt.Sprintf("%s AS t WHERE (SELECT CASE WHEN %s AND EXISTS (SELECT FROM %s WHERE number = %d AND NOT retired) THEN true ELSE %s END)",
			c.Table(), t.guard(), t.Own(setsTable), c.Number, refusal(c.View())),
		comment: "Totals by " + c.Text + ", kept by congressd.",
	}
	show := func(names ...string) {
		for _, name := range names {
			v.columns = append(v.columns, column(name, "t."+name))
		}
	}
	for i := range c.Keys {
		show(catalog.KeyColumn(i))
	}
	if c.cutsTime() {
		show(bucketColumn, "_first", "_last", "_times_exact")
	} else if c.Time != nil {
		show(bucketColumn)
		v.columns = append(v.columns, column("_first", "t._bucket"), column("_last", "t._bucket"), column("_times_exact", "true"))
	}
	show(countColumn)
	for _, m := range c.measures() {
		v.columns = append(v.columns, m.finishedSums()...)
		show(m.Name+"_min", m.Name+"_max", m.Name+"_exact")
	}
	return v
}

// refusal is the call that fails in a view which is no longer kept.
func refusal(view string) string { return "congress.refuse_part(" + pgsql.Literal(view) + ")" }

// optionalParts are the views and tables in a sample's schema that only some samples have.
type optionalParts struct{ Views, Tables []string }

func findOptionalParts(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (parts optionalParts, err error) {
	err = db.QueryRow(ctx, sql.Text("sample/optional_parts.sql"), s.Schema()).Scan(&parts.Views, &parts.Tables)
	return parts, err
}

// unusedTables returns those of the parts that belong to no set which the sample keeps.
func (t Template) unusedTables(parts optionalParts) []string {
	return slices.DeleteFunc(slices.Clone(parts.Tables), func(name string) bool {
		// A process with an older Design learns from this table that its sets are retired.
		return name == setsTable || slices.Contains(t.setTables(), name)
	})
}

// HasRetiredSets reports whether a retired set still has its tables. s must be freshly loaded.
func HasRetiredSets(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (bool, error) {
	parts, err := findOptionalParts(ctx, db, s)
	return len(SQL(s).unusedTables(parts)) > 0, err
}

// DropRetiredSets removes the views and tables of the sets that s has as retired. It waits for their readers.
func DropRetiredSets(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t := SQL(s)
	parts, err := findOptionalParts(ctx, tx, s)
	if err != nil {
		return err
	}
	if err := t.dropUnusedViews(ctx, tx, parts); err != nil {
		return err
	}
	return t.dropTables(ctx, tx, t.unusedTables(parts))
}

func (t Template) dropTables(ctx context.Context, tx pgx.Tx, names []string) error {
	for _, name := range names {
		if err := execAll(ctx, tx, "DROP TABLE IF EXISTS "+t.Object(name)); err != nil {
			return err
		}
	}
	return nil
}

// dropUnusedViews drops those of the parts that the design has no use for. One that a user's own
// view is built on keeps its columns, and is an error to read.
func (t Template) dropUnusedViews(ctx context.Context, tx pgx.Tx, parts optionalParts) error {
	wanted := t.views("")
	for _, name := range parts.Views {
		if slices.ContainsFunc(wanted, func(v view) bool { return v.name == t.Object(name) }) {
			continue
		}
		err := pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { return execAll(ctx, tx, "DROP VIEW "+t.Object(name)) })
		if pgsql.Code(err) == pgerrcode.DependentObjectsStillExist {
			err = t.stubView(ctx, tx, name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t Template) stubView(ctx context.Context, tx pgx.Tx, name string) error {
	rows, _ := tx.Query(ctx, sql.Text("sample/null_columns.sql"), t.Object(name))
	columns, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	return execAll(ctx, tx, fmt.Sprintf("CREATE OR REPLACE VIEW %s AS SELECT %s WHERE (SELECT %s)", t.Object(name), strings.Join(columns, ", "), refusal(name)))
}
