package advise

import (
	"context"
	"crypto/rand"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
	"congressd/internal/sample"
	"congressd/internal/sample/choose"
	"congressd/sql"
)

// form is how the value of a term becomes a number.
type form = sqltree.Template

const (
	asKey       form = `hashtext({1}::text COLLATE "C")`
	asCondition form = "({1} IS TRUE)::int"
	asNumber    form = "{1}"
	asPresence  form = "nullif(num_nonnulls({1}), 0)"
)

// reading is a term in one form.
type reading struct {
	text string
	form form
}

// pilot has the values of the workload's expressions in some thousands of the table's rows.
type pilot struct {
	// Facts has the table's Rows and the pilot's Pages.
	choose.Facts
	// values has a list for each reading that the server could compute, with NaN for NULL.
	values map[reading][]float64
}

// of returns nil if the term's values are not known.
func (p *pilot) of(t term, f form) []float64 { return p.values[reading{t.text, f}] }

// scale returns how many of the table's rows each of the pilot's stands for.
func (p *pilot) scale() float64 { return max(1, p.Rows/float64(len(p.Pages))) }

// pilotReader copies a pilot into a table that is never committed, and tries each term on that. So a term
// that fails spoils no other, and a view is read once.
type pilotReader struct {
	*proposer
	wanted []wantedReading
	// columns are those that the terms read, as alias and name, and joins the steps that lead to them.
	columns [][2]string
	joins   []*join
	schema  string
}

type wantedReading struct {
	term
	form form
}

// readPilot computes what the estimates of some queries rest on. It gives way to DDL, and starts again.
func (p *proposer) readPilot(ctx context.Context, all []*estimated) (found *pilot, err error) {
	r := &pilotReader{proposer: p, schema: "congress_probe_" + strings.ToLower(rand.Text())}
	for _, e := range all {
		for _, u := range e.uses {
			r.wantAll(u)
		}
		for _, u := range e.byUnit {
			if u.rows != nil && e.unit != nil {
				r.wantAll(*u.rows)
				r.want(unitTerm(e.unit), asKey)
			}
		}
	}
	watcher := pgsql.LockWatcherOf(p.conn)
	if err := watcher.Ready(ctx); err != nil {
		return nil, err
	}
	err = pgsql.RetryLocks(ctx, func() error {
		return watcher.Watch(ctx, p.conn, func() (err error) {
			found, err = r.read(ctx)
			return err
		})
	})
	return found, err
}

func (r *pilotReader) wantAll(u use) {
	for _, t := range slices.Concat(u.groupings...) {
		r.want(t, asKey)
	}
	filters := u.filters
	for _, s := range u.statistics {
		r.want(s.argument, s.form())
		filters = slices.Concat(filters, s.filters)
	}
	for _, f := range filters {
		r.want(f.condition, asCondition)
		if f.subject != nil {
			r.want(*f.subject, asKey)
		}
	}
}

func (s statistic) form() form {
	if s.kind == kindCount {
		return asPresence
	}
	return asNumber
}

func (r *pilotReader) want(t term, f form) {
	known := slices.ContainsFunc(r.wanted, func(w wantedReading) bool { return w.text == t.text && w.form == f })
	if t.tree == nil || t.fault != nil || known || r.recorded() && sqltree.Contains(t.tree, namesOtherSchema) {
		return
	}
	for _, step := range t.joins {
		r.joins = sqltree.AppendNew(r.joins, step)
	}
	t.tree = sqltree.Replace(t.tree, func(node *pg.Node) *pg.Node {
		alias, name, isColumn := sqltree.ColumnName(node)
		if !isColumn {
			return nil
		}
		r.columns = sqltree.AppendNew(r.columns, [2]string{alias, name})
		return sqltree.Column("c" + strconv.Itoa(slices.Index(r.columns, [2]string{alias, name})))
	})
	r.wanted = append(r.wanted, wantedReading{t, f})
}

// namesOtherSchema reports whether a node names a function, operator or type outside pg_catalog.
func namesOtherSchema(node *pg.Node) bool {
	name := slices.Concat(node.GetFuncCall().GetFuncname(), node.GetAExpr().GetName(), node.GetTypeCast().GetTypeName().GetNames())
	return len(name) > 1 && sqltree.StringsOf(name)[0] != "pg_catalog"
}

func (r *pilotReader) read(ctx context.Context) (*pilot, error) {
	tx, err := sample.Begin(ctx, r.conn, r.table.plain)
	if err != nil {
		return nil, err
	}
	defer pgsql.Rollback(ctx, tx)
	if err := r.copy(ctx, tx); err != nil {
		return nil, err
	}
	// A recorded query may be another role's, so only built-in functions and operators stay in sight.
	settings := "SET TRANSACTION READ ONLY"
	if !r.recorded() {
		settings += "; SET LOCAL search_path TO DEFAULT; SET LOCAL TimeZone TO DEFAULT; SET LOCAL DateStyle TO DEFAULT"
	}
	if _, err := tx.Exec(ctx, settings); err != nil {
		return nil, err
	}
	pages, err := r.compute(ctx, tx, sqltree.Format("dense_rank() OVER (ORDER BY _page)"))
	if err != nil {
		return nil, err
	}
	found := &pilot{Facts: choose.Facts{Rows: r.facts.Rows, Head: r.facts.Head}, values: map[reading][]float64{}}
	for _, page := range pages {
		found.Pages = append(found.Pages, int32(page))
	}
	for i, w := range r.wanted {
		r.progress(nth("expression", i, len(r.wanted)))
		values, err := r.compute(ctx, tx, sqltree.Format(w.form, sqltree.Expr(w.tree)))
		if fatal(ctx, r.conn, err) {
			return nil, err
		} else if err == nil && len(values) == len(pages) {
			found.values[reading{w.text, w.form}] = values
		}
	}
	return found, nil
}

// copy makes the pilot's table. Where the dimensions cannot be read, as under row security, it does without them.
func (r *pilotReader) copy(ctx context.Context, tx pgx.Tx) error {
	const settings = "SET LOCAL row_security = off; SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off; CREATE SCHEMA "
	if _, err := tx.Exec(ctx, settings+r.schema); err != nil {
		return err
	}
	err := pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { return r.copyWith(ctx, tx, r.joins) })
	if err == nil || r.joins == nil || fatal(ctx, r.conn, err) {
		return err
	}
	r.wanted = slices.DeleteFunc(r.wanted, func(w wantedReading) bool { return w.joins != nil })
	return r.copyWith(ctx, tx, nil)
}

func (r *pilotReader) copyWith(ctx context.Context, tx pgx.Tx, joins []*join) (err error) {
	statement := struct {
		Schema, Rows   string
		Columns, Joins []string
	}{Schema: r.schema}
	var own []string
	column := func(alias, name string) string {
		switch {
		case alias == "":
			own = sqltree.AppendNew(own, name)
			return pgsql.Ident("_rows", name)
		case joins == nil:
			return "NULL"
		}
		return pgsql.Ident(alias, name)
	}
	for _, c := range r.columns {
		statement.Columns = append(statement.Columns, column(c[0], c[1]))
	}
	for _, step := range r.table.joins { // A parent comes before its children.
		if !slices.Contains(joins, step) {
			continue
		}
		parent := ""
		if step.parent != nil {
			parent = step.parent.alias
		}
		var equalities []string
		for i, to := range step.to {
			equalities = append(equalities, column(step.alias, to)+" = "+column(parent, step.from[i]))
		}
		statement.Joins = append(statement.Joins,
			pgsql.Ident(step.dimension.Schema, step.dimension.Name)+" AS "+pgsql.Ident(step.alias)+" ON "+strings.Join(equalities, " AND "))
	}
	if statement.Rows, err = r.facts.PilotRows(ctx, tx, r.table.plain.Table, own); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, sql.Render("cli/advise/pilot.sql", statement))
	return err
}

// compute returns a number for each of the pilot's rows, in order. What is not finite becomes NaN.
func (r *pilotReader) compute(ctx context.Context, tx pgx.Tx, value sqltree.SQL) (values []float64, err error) {
	statement, err := sqltree.Print(sqltree.Format("SELECT ARRAY(SELECT coalesce(({1})::float8, 'NaN') FROM {2})", value, sqltree.Name(r.schema, "pilot")))
	if err != nil {
		return nil, err
	}
	err = pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, statement, pgx.QueryExecModeDescribeExec).Scan(&values)
	})
	for i, x := range values {
		if math.IsInf(x, 0) {
			values[i] = math.NaN()
		}
	}
	return values, err
}
