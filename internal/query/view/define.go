package view

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/pgview"
	"congressd/internal/query"
	"congressd/internal/query/sqltree"
	"congressd/sql"
)

// definition fills in query/view/definition.sql.
type definition struct {
	Query string
	// SampleID is the sample whose owner owns the view.
	SampleID int32
	Layers   []layer
	Guards   []guard
}

// guard is a table that a view reads beside its samples.
type guard struct {
	Schema, Name string
	WholeRows    bool
	Columns      []string
}

// Table returns the table's quoted, qualified name.
func (g guard) Table() string { return pgsql.Ident(g.Schema, g.Name) }

// make creates or replaces the view and registers it, in one transaction.
func (v *View) make(ctx context.Context, conn *pgx.Conn) error {
	var made View
	err := pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		made = *v
		return made.define(ctx, tx)
	})
	if err != nil {
		return v.explain(err)
	}
	*v = made
	return nil
}

// define does the work of make. The search path of tx is pinned.
func (v *View) define(ctx context.Context, tx pgx.Tx) error {
	if err := v.completeSettings(ctx, tx); err != nil {
		return err
	}
	// Only these formats print every constant so that it reads back the same.
	if _, err := tx.Exec(ctx, pgsql.PinFormats+"; SET LOCAL array_nulls = on; SET LOCAL transform_null_equals = off"); err != nil {
		return err
	}
	var drafted draft
	err := v.underOwnSettings(ctx, tx, func() (err error) {
		drafted, err = v.draft(ctx, tx)
		return err
	})
	if err != nil {
		return err
	}
	operators, err := operatorsOf(ctx, tx, drafted.rewritten)
	if err != nil {
		return err
	}
	d, err := drafted.finish(ctx, tx, v)
	if err != nil {
		return err
	}

	if v.Relation.OID != 0 {
		err = pgview.Replace(ctx, tx, v.Relation.SQL(), sql.Render("query/view/definition.sql", d))
	} else {
		v.Relation = catalog.Relation{Schema: drafted.plan.Samples[0].Table.Schema, Name: prefix + v.Name}
		_, err = tx.Exec(ctx, fmt.Sprintf("CREATE VIEW %[1]s %[2]s; GRANT SELECT ON %[1]s TO PUBLIC", v.Relation.SQL(), sql.Render("query/view/definition.sql", d)))
	}
	if err != nil {
		return err
	}
	if err := checkOperators(ctx, tx, v.Relation, operators); err != nil {
		return err
	}
	return v.register(ctx, tx, d)
}

const conformingStrings = "standard_conforming_strings"

// completeSettings takes the role's default for a setting that an older release did not record.
func (v *View) completeSettings(ctx context.Context, tx pgx.Tx) error {
	if _, recorded := v.settings[conformingStrings]; recorded {
		return nil
	}
	var complete map[string]string
	err := tx.QueryRow(ctx, sql.Text("query/view/complete_settings.sql"), v.settings).Scan(&complete)
	v.settings = complete
	return err
}

// underOwnSettings runs do under the settings that the view's SQL was written for, but for the one
// that conformingSQL takes care of.
func (v *View) underOwnSettings(ctx context.Context, tx pgx.Tx, do func() error) error {
	own := maps.Clone(v.settings)
	delete(own, conformingStrings)
	var ours map[string]string
	if err := tx.QueryRow(ctx, sql.Text("query/view/swap_settings.sql"), own).Scan(&ours, nil); err != nil {
		return err
	}
	if err := do(); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, sql.Text("query/view/swap_settings.sql"), ours)
	return err
}

func (v *View) plan(ctx context.Context, tx pgx.Tx) (*query.Plan, error) {
	text, err := v.conformingSQL()
	if err != nil {
		return nil, err
	}
	if statements, err := sqltree.Split(text); err == nil && len(statements) != 1 {
		return nil, fmt.Errorf("the SQL holds %d statements; a view takes exactly one", len(statements))
	}
	options := v.Options
	options.Errors = true
	options.Stored = true
	plan, err := query.Prepare(ctx, query.NewSession(tx.Conn().PgConn()), text, nil, options)
	switch {
	case err != nil:
		return nil, query.Locate(err, text)
	case plan.Source == query.Exact:
		// The server's own complaint, such as a mistyped table, says more than the lack of a sample.
		if _, err := tx.Conn().PgConn().Prepare(ctx, "", plan.ExactSQL, nil); err != nil {
			return nil, query.Locate(err, plan.ExactSQL)
		}
		return nil, fmt.Errorf("no sample can answer this query: %s", plan.Reason)
	case len(plan.ParamOIDs) > 0:
		return nil, errors.New("a view cannot take parameters; write values in place of $1, or group by that column and filter the view")
	}
	return plan, nil
}

// noteSamples records the samples that answer, which must be the connected role's.
func (v *View) noteSamples(ctx context.Context, tx pgx.Tx, plan *query.Plan) error {
	v.Samples = nil
	v.sampleIDs = nil
	for _, sample := range plan.Samples {
		var owned bool
		if err := tx.QueryRow(ctx, "SELECT EXISTS (SELECT FROM congress.samples WHERE id OPERATOR(pg_catalog.=) $1)", sample.ID).Scan(&owned); err != nil {
			return err
		} else if !owned {
			return fmt.Errorf(`only %s, who owns the sample %s, can make named views of it; "congressd rewrite" prints SQL for a view of your own`,
				pgsql.Display(sample.Owner), pgsql.Display(sample.Name))
		}
		v.Samples = append(v.Samples, sample.Name)
		v.sampleIDs = append(v.sampleIDs, sample.ID)
	}
	return nil
}

// register records the view and gives it to its sample's owner, who has to be able to drop it and
// make it again.
func (v *View) register(ctx context.Context, tx pgx.Tx, d definition) error {
	var owner string
	if err := tx.QueryRow(ctx, "SELECT pg_get_userbyid(congress.owner_of($1))::text", v.sampleIDs[0]).Scan(&owner); err != nil {
		return err
	}
	comment := "Estimates by congressd. Each _error column is the half-width of its estimate's confidence interval. Made from: " + v.SQL
	_, err := tx.Exec(ctx, fmt.Sprintf("ALTER VIEW %[1]s OWNER TO %[2]s; COMMENT ON VIEW %[1]s IS %[3]s",
		v.Relation.SQL(), pgsql.Ident(owner), pgsql.Literal(comment)))
	if err != nil {
		return err
	}
	// The new owner's rights, not the maker's, now decide what the view may read.
	if _, err := tx.Exec(ctx, "SELECT FROM "+v.Relation.SQL()+" LIMIT 0"); err != nil {
		return err
	}
	v.format = Format
	tables := [][]string{}
	for _, g := range d.Guards {
		tables = append(tables, []string{g.Schema, g.Name})
	}
	if _, err := tx.Exec(ctx, "DELETE FROM congress.views WHERE name = $1", v.Name); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, sql.Text("query/view/register.sql"),
		v.Name, v.sampleIDs, v.Relation.SQL(), v.SQL, v.settings, v.Options, v.format, tables, d.Layers)
	if pgsql.Code(err) == pgerrcode.UniqueViolation {
		return fmt.Errorf("another role has a named view %s; choose another name", pgsql.Display(v.Name))
	}
	return err
}

// explain adds the remedy to the failures that have one.
func (v *View) explain(err error) error {
	switch pgsql.Code(err) {
	case pgerrcode.DuplicateTable, pgerrcode.DuplicateObject, pgerrcode.UniqueViolation:
		return fmt.Errorf("the name %s is taken by a sample or another object; choose another", pgsql.Display(prefix+v.Name))
	case pgerrcode.DuplicateColumn:
		return fmt.Errorf("each column of a view needs a name of its own; give them names with AS: %w", err)
	}
	return err
}
