package sample

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/pgview"
	"congressd/sql"
)

// view is one of those through which everyone reads a sample.
type view struct {
	name    string
	columns []Named
	from    string
	comment string
	// approx is set for an approx_ view, whose readers its owner may narrow.
	approx bool
}

func column(name, sql string) Named { return Named{name, catalog.Expr{SQL: sql}} }

// guard is the call that every view makes before it gives a row.
func (t Template) guard() string { return fmt.Sprintf("congress.guard(%d, %d)", t.ID, t.Generation) }

// views returns the approx_ view, in the given schema, and those that rewritten SQL reads.
func (t Template) views(schema string) []view {
	// Reading from a subquery keeps a view from being updatable.
	rows := "(SELECT *, ctid AS _row FROM " + t.Own("rows") + ") AS r WHERE (SELECT " + t.guard() + ")"
	approx := view{name: pgsql.Ident(schema, t.ViewName()), from: rows, columns: t.storedColumns(), comment: sql.Render("sample/comment.sql", t), approx: true}
	if t.Integrated() {
		approx.columns = append(approx.columns, column("_sf", "r._sf"))
	} else {
		approx.columns = append(approx.columns, column("_sf", fmt.Sprintf("(SELECT congress.scale_factors(%d))[r._gid - %d]", t.ID, t.FirstGID())))
	}
	approx.columns = append(approx.columns, column("_gid", "r._gid"))

	views := []view{approx, t.rowsView("sample", rows), t.strataView("strata", "congress.strata", "sampled")}
	if t.Design.Tiered {
		wide := sql.Render("sample/wide_rows.sql", t) + " WHERE (SELECT " + t.guard() + ")"
		views = append(views, t.rowsView("wide_sample", wide), t.strataView("wide_strata", "congress.aux", "stored"))
	}
	for _, c := range t.cellTables(t.Design.KeptSets()) {
		views = append(views, c.view())
	}
	for _, u := range t.UnitTables() {
		views = append(views, u.views()...)
	}
	return views
}

// rowsView shows stored rows, which from names r.
func (t Template) rowsView(name, from string) view {
	v := view{name: t.Object(name), from: from, columns: []Named{column("_gid", "r._gid"), column("_row", "r._row")}}
	if t.Integrated() {
		v.columns = append(v.columns, column("_sf", "r._sf"))
	}
	for _, c := range t.Design.Columns {
		v.columns = append(v.columns, column(c.Name, "r."+pgsql.Ident(c.Name)))
		if name, ok := t.Design.FloatCopy(c.Name); ok {
			v.columns = append(v.columns, column(name, "r."+name))
		}
	}
	return v
}

// strataView shows the strata, with the sizes of their samples in a column of a view of AuxRel.
func (t Template) strataView(name, aux, size string) view {
	// A guard above the joins would keep the planner from removing those that a query does not need.
	v := view{
		name: t.Object(name),
		from: fmt.Sprintf("(SELECT * FROM %s a WHERE a.sample_id = %d AND (SELECT %s)) AS a LEFT JOIN %s g ON g.gid = a.gid LEFT JOIN %s t ON t.gid = a.gid",
			aux, t.ID, t.guard(), t.Own("gids"), t.Own("totals")),
		columns: []Named{
			column("_gid", "a.gid"), column("_population", "a.population"), column("_sampled", "a."+size),
			column("_sf", "a.population::float8 / nullif(a."+size+", 0)"),
		},
	}
	for _, g := range t.Groups() {
		v.columns = append(v.columns, column(g.Name, "g."+g.Name))
	}
	for _, m := range t.Totalled() {
		v.columns = append(v.columns, m.finished()...)
	}
	return v
}

// definition is the text after the view's name in CREATE VIEW. Only the barrier makes sure that the
// guard runs before a reader's own operators see a row: in a view merged into an outer join,
// PostgreSQL 18 may test it afterwards. The barrier also keeps AuxRel's statistics from those
// operators, and the array of scale factors from being made once for each use of _sf.
func (v view) definition() string {
	columns := make([]string, len(v.columns))
	for i, c := range v.columns {
		columns[i] = c.SQL + " AS " + pgsql.Ident(c.Name)
	}
	return fmt.Sprintf("WITH (security_barrier) AS SELECT %s FROM %s", strings.Join(columns, ", "), v.from)
}

// FindView returns a sample's approx_ view, and whether it exists. One that does not would go into
// the table's schema. The search_path must be pinned.
func FindView(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (view catalog.Relation, exists bool, err error) {
	view = catalog.Relation{Name: s.ViewName(), Kind: "v"}
	err = db.QueryRow(ctx, sql.Text("sample/find_view.sql"), s.Object("rows"), view.Name).Scan(&view.Schema)
	if exists = view.Schema != ""; !exists {
		view.Schema = s.Table.Schema
	}
	return view, exists, err
}

func (t Template) createMissingViews(ctx context.Context, tx pgx.Tx, old *catalog.Sample) error {
	return t.eachView(ctx, tx, old, func(view, []string) error { return nil })
}

// RemakeViews gives a sample's views today's definitions, and creates those that are missing. It
// holds their readers back until tx ends.
func RemakeViews(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t := SQL(s)
	return t.eachView(ctx, tx, s, func(v view, columns []string) error { return t.replaceView(ctx, tx, s, v, columns) })
}

// NoteViews records a sample's views as the ones that it should have.
func NoteViews(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	approx, found, err := FindView(ctx, tx, s)
	if err != nil || !found {
		return err
	}
	_, err = tx.Exec(ctx, sql.Text("sample/note_views.sql"), s.ID, approx.SQL(), s.Name)
	return err
}

// eachView creates the views that are missing, and hands the others to existing with the names of
// their columns. Those were made for the old design.
func (t Template) eachView(ctx context.Context, tx pgx.Tx, old *catalog.Sample, existing func(v view, columns []string) error) error {
	approx, found, err := FindView(ctx, tx, t.Sample)
	if err != nil {
		return err
	}
	if !found {
		if err := checkViewName(ctx, tx, approx); err != nil {
			return err
		}
	}
	ofUnits, err := t.unitApproxViews(ctx, tx, old)
	if err != nil {
		return err
	}
	for _, v := range append(t.views(approx.Schema), ofUnits...) {
		columns, err := pgview.Columns(ctx, tx, v.name)
		if err != nil {
			return err
		}
		if len(columns) > 0 {
			err = existing(v, columns)
		} else {
			err = t.createView(ctx, tx, v)
		}
		if err != nil {
			return err
		}
	}
	return t.makeHintView(ctx, tx)
}

// createView makes a view that anyone may try to read. An approx_ view that was narrowed stays so,
// and a unit sample's gets the same readers.
func (t Template) createView(ctx context.Context, tx pgx.Tx, v view) error {
	readers := "PUBLIC"
	if v.approx {
		if err := tx.QueryRow(ctx, sql.Text("sample/view_readers.sql"), t.ID).Scan(&readers); err != nil {
			return err
		}
	}
	statements := []string{"CREATE VIEW " + v.name + " " + v.definition(), v.commentSQL()}
	if readers != "" {
		statements = append(statements, "GRANT SELECT ON "+v.name+" TO "+readers)
	}
	return execAll(ctx, tx, statements...)
}

func (v view) commentSQL() string {
	return "COMMENT ON VIEW " + v.name + " IS " + pgsql.Literal(strings.TrimSpace(v.comment))
}

// formerHintView is the name that format 1 gave to the view of makeHintView.
const formerHintView = `run "congressd refresh --full" or "congressd drop" first`

// makeHintView makes a view that depends on the same types as the sample. A view's column cannot but
// depend on its type, so when a migration drops one, PostgreSQL lists what is in the way. This view's
// name says what to do.
func (t Template) makeHintView(ctx context.Context, tx pgx.Tx) error {
	name := t.Object(`run "congressd refresh --full" first, or use CASCADE`)
	var columns []string
	for i, c := range t.Design.Columns {
		if strings.Contains(c.Type.Declaration(), ".") {
			columns = append(columns, fmt.Sprintf("NULL::%s AS c%d", c.Type.Declaration(), i))
		}
	}
	if err := execAll(ctx, tx, "DROP VIEW IF EXISTS "+name+", "+t.Object(formerHintView)); err != nil || columns == nil {
		return err
	}
	return execAll(ctx, tx, "CREATE VIEW "+name+" AS SELECT "+strings.Join(columns, ", "))
}

// switchViews turns the views to the newly filled tables and puts those in place of the old. It
// needs readers out of the way for a moment, so it waits only briefly each time it tries.
func (t Template) switchViews(ctx context.Context, tx pgx.Tx, old *catalog.Sample, options Options) error {
	return pgsql.RetryLocks(ctx, func() error {
		return pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error {
			if err := execAll(ctx, tx, pgsql.ShortLockWait); err != nil {
				return err
			}
			if err := runHook(ctx, tx, options.BeforeReshape); err != nil {
				return err
			}
			if err := t.eachView(ctx, tx, old, func(v view, columns []string) error { return t.replaceView(ctx, tx, old, v, columns) }); err != nil {
				return err
			}
			if err := t.replaceTables(ctx, tx, old); err != nil {
				return err
			}
			return runHook(ctx, tx, options.AfterReshape)
		})
	})
}

// replaceTables drops the old tables, with the views that still read them, and gives their names to the new.
func (t Template) replaceTables(ctx context.Context, tx pgx.Tx, old *catalog.Sample) error {
	parts, err := findOptionalParts(ctx, tx, t.Sample)
	if err != nil {
		return err
	}
	if err := t.dropUnusedViews(ctx, tx, parts); err != nil {
		return err
	}
	if err := t.dropTables(ctx, tx, slices.Concat(allTables, parts.Tables, SQL(old).unitTableNames())); err != nil {
		return err
	}
	for _, table := range t.tables() {
		if err := execAll(ctx, tx, "ALTER TABLE "+t.Own(table)+" RENAME TO "+pgsql.Ident(table)); err != nil {
			return err
		}
	}
	return nil
}

func runHook(ctx context.Context, tx pgx.Tx, hook func(context.Context, pgx.Tx) error) error {
	if hook == nil {
		return nil
	}
	return hook(ctx, tx)
}

// replaceView follows renamed columns and keeps the others in their order, so that in most cases
// the views above this one need not be touched.
func (t Template) replaceView(ctx context.Context, tx pgx.Tx, old *catalog.Sample, v view, columns []string) error {
	for _, was := range old.Design.Columns {
		now := slices.IndexFunc(t.Design.Columns, func(c catalog.Column) bool { return c.Join == was.Join && c.Number == was.Number })
		at := slices.Index(columns, was.Name)
		if now < 0 || at < 0 || old.Design.TableOID != t.Design.TableOID || slices.Contains(columns, t.Design.Columns[now].Name) {
			continue
		}
		columns[at] = t.Design.Columns[now].Name
		if err := execAll(ctx, tx, fmt.Sprintf("ALTER VIEW %s RENAME %s TO %s", v.name, pgsql.Ident(was.Name), pgsql.Ident(columns[at]))); err != nil {
			return err
		}
	}
	place := func(c Named) int {
		if at := slices.Index(columns, c.Name); at >= 0 {
			return at
		}
		return len(columns)
	}
	slices.SortStableFunc(v.columns, func(a, b Named) int { return place(a) - place(b) })
	if err := pgview.Replace(ctx, tx, v.name, v.definition()); err != nil {
		return err
	}
	return execAll(ctx, tx, v.commentSQL())
}
