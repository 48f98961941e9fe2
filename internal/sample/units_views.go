package sample

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// unitGID is the _gid of every row in a unit sample's approx_ view. congress.stratum_sizes knows it, and
// tells a caller of the error aggregates why they cannot answer.
const unitGID = "-1::bigint"

// storedColumns returns the sample's columns, of a relation r.
func (t Template) storedColumns() (columns []Named) {
	for _, c := range t.Design.Columns {
		columns = append(columns, column(c.Name, "r."+pgsql.Ident(c.Name)))
	}
	return columns
}

// guarded is a FROM clause that shows a table as r to those who pass the guard. Reading from a subquery keeps a view from being updatable.
func (t Template) guarded(table string) string {
	return "(TABLE " + table + ") AS r WHERE (SELECT " + t.guard() + ")"
}

// views returns the two that catalog.Unit describes.
func (u UnitTable) views() []view {
	return []view{{
		name:    u.Object(u.Unit.View()),
		from:    u.guarded(u.Rows()),
		columns: append(u.storedColumns(), column(catalog.UnitColumn, "r._unit")),
		comment: "All rows of " + u.Percent() + " of the values of " + u.Unit.Text + ", kept by congressd.",
	}, {
		name: u.Object(u.Unit.TailsView()),
		from: u.guarded(u.Tails()),
		columns: []Named{
			column("_column", "r._column"), column("_largest", "r._largest"), column("_unseen", "r._unseen"), column("_nulls", "r._nulls"),
			column("_shortfall", "r._shortfall"),
		},
		comment: "How far the largest values of " + u.Unit.Text + " may outweigh those that congressd keeps.",
	}}
}

// Percent is the share as --unit takes it.
func (u UnitTable) Percent() string { return u.Unit.Percent() }

// approxView returns the view that users read, in the given schema.
func (u UnitTable) approxView(schema string) view {
	relation := catalog.Relation{Schema: schema, Name: u.UnitViewName(u.Unit)}
	return view{
		name:   relation.SQL(),
		approx: true,
		from:   u.guarded(u.Rows()),
		columns: append(u.storedColumns(),
			column("_sf", floatLiteral(1/u.Unit.Share)), column(catalog.UnitColumn, "r._unit"), column("_gid", unitGID)),
		comment: sql.Render("sample/units/comment.sql", struct {
			UnitTable
			ViewText string
		}{u, relation.String()}),
	}
}

// findUnitViews returns those of the unit samples' approx_ views that exist, by their units' numbers.
func findUnitViews(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (map[int]catalog.Relation, error) {
	views := map[int]catalog.Relation{}
	for _, u := range SQL(s).UnitTables() {
		view := catalog.Relation{Name: s.UnitViewName(u.Unit), Kind: "v"}
		if err := db.QueryRow(ctx, sql.Text("sample/find_view.sql"), u.Rows(), view.Name).Scan(&view.Schema); err != nil {
			return nil, err
		}
		if view.Schema != "" {
			views[u.Unit.Number] = view
		}
	}
	return views, nil
}

// heir returns the unit that takes over an old one's approx_ view: the same unit, or else one of the same name.
func (t Template) heir(was catalog.Unit) (catalog.Unit, bool) {
	at := slices.IndexFunc(t.Design.Units, func(u catalog.Unit) bool { return u.Number == was.Number })
	if at < 0 {
		at = slices.IndexFunc(t.Design.Units, func(u catalog.Unit) bool { return u.Name == was.Name })
	}
	if at < 0 {
		return catalog.Unit{}, false
	}
	return t.Design.Units[at], true
}

// inheritedViews returns the approx_ views of an old design that this one's units take over, by their numbers.
func (t Template) inheritedViews(ctx context.Context, tx pgx.Tx, old *catalog.Sample) (map[int]catalog.Relation, error) {
	found, err := findUnitViews(ctx, tx, old)
	inherited := map[int]catalog.Relation{}
	for _, was := range old.Design.Units {
		view, exists := found[was.Number]
		if heir, ok := t.heir(was); ok && exists {
			inherited[heir.Number] = view
		}
	}
	return inherited, err
}

// checkUnitViewNames fails now, rather than after the table has been read, if a view cannot be made.
func (t Template) checkUnitViewNames(ctx context.Context, tx pgx.Tx, old *catalog.Sample) error {
	if len(t.Design.Units) == 0 {
		return nil
	}
	inherited, err := t.inheritedViews(ctx, tx, old)
	if err != nil {
		return err
	}
	for _, u := range t.Design.Units {
		view, exists := inherited[u.Number]
		if view.Name == t.UnitViewName(u) {
			continue
		}
		if !exists {
			view.Schema = t.Table.Schema
		}
		view.Name = t.UnitViewName(u)
		if err := checkViewName(ctx, tx, view); err != nil {
			return err
		}
	}
	return nil
}

// unitApproxViews returns the unit samples' approx_ views. Those that an old design has are first given
// their present names, or dropped if their unit has gone.
func (t Template) unitApproxViews(ctx context.Context, tx pgx.Tx, old *catalog.Sample) (views []view, err error) {
	if err := t.checkUnitViewNames(ctx, tx, old); err != nil {
		return nil, err
	}
	if err := t.dropOrphanedViews(ctx, tx, old); err != nil {
		return nil, err
	}
	inherited, err := t.inheritedViews(ctx, tx, old)
	if err != nil {
		return nil, err
	}
	for _, u := range t.UnitTables() {
		was, exists := inherited[u.Unit.Number]
		if !exists {
			was.Schema = t.Table.Schema
		} else if name := t.UnitViewName(u.Unit); name != was.Name {
			if err := execAll(ctx, tx, "ALTER VIEW "+was.SQL()+" RENAME TO "+pgsql.Ident(name)); err != nil {
				return nil, err
			}
		}
		views = append(views, u.approxView(was.Schema))
	}
	return views, nil
}

func (t Template) dropOrphanedViews(ctx context.Context, tx pgx.Tx, old *catalog.Sample) error {
	found, err := findUnitViews(ctx, tx, old)
	if err != nil {
		return err
	}
	for _, was := range old.Design.Units {
		view, exists := found[was.Number]
		if _, kept := t.heir(was); kept || !exists {
			continue
		}
		if err := execAll(ctx, tx, "DROP VIEW "+view.SQL()); pgsql.Code(err) == pgerrcode.DependentObjectsStillExist {
			return fmt.Errorf("the unit %s is no longer kept, but other objects are built on %s; drop them first: %w", was.Text, view, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}
