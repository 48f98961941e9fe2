package view

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/internal/query"
	"congressd/sql"
)

// definition fills in view/create.sql.
type definition struct {
	Relation catalog.Relation
	Query    string
	Guards   []guard
}

// guard is a table that a view reads beside its samples.
type guard struct {
	Table     string
	WholeRows bool
	Columns   []string
}

func searchPath(ctx context.Context, q pgsql.Querier) (path string, err error) {
	err = q.QueryRow(ctx, sql.Text("view/search_path.sql")).Scan(&path)
	return path, err
}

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

func (v *View) define(ctx context.Context, tx pgx.Tx) error {
	var plan *query.Plan
	var d definition
	err := v.underOwnPath(ctx, tx, func() (err error) {
		if plan, err = v.plan(ctx, tx); err == nil {
			d.Query, err = plan.ViewSQL(ctx)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := v.place(ctx, tx, plan); err != nil {
		return err
	}
	d.Relation = v.Relation

	// Only once the view exists does the server say what it reads, so it is made twice.
	err = pgx.BeginFunc(ctx, tx, func(attempt pgx.Tx) error { return v.create(ctx, attempt, d) })
	if pgsql.Code(err) == pgsql.InvalidTableDef { // Its columns change.
		if err = v.dropRelation(ctx, tx); err == nil {
			err = v.create(ctx, tx, d)
		}
	}
	if err != nil {
		return err
	}
	if d.Guards, err = guards(ctx, tx, v.Relation, plan); err != nil {
		return err
	}
	if len(d.Guards) > 0 {
		if err := v.create(ctx, tx, d); err != nil {
			return err
		}
	}
	return v.publish(ctx, tx)
}

// underOwnPath runs do under the search path that the view's SQL was written for.
func (v *View) underOwnPath(ctx context.Context, tx pgx.Tx, do func() error) error {
	if _, err := tx.Exec(ctx, "SELECT set_config('search_path', $1, true)", v.searchPath); err != nil {
		return err
	}
	if err := do(); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, pgsql.PinSearchPath)
	return err
}

func (v *View) plan(ctx context.Context, tx pgx.Tx) (*query.Plan, error) {
	options := v.Options
	options.Errors = true
	plan, err := query.Prepare(ctx, query.NewSession(tx.Conn().PgConn()), v.SQL, nil, options)
	switch {
	case err != nil:
		return nil, query.Locate(err, v.SQL)
	case plan.Source == query.Exact:
		// The server's own complaint, such as a mistyped table, says more than the lack of a sample.
		if _, err := tx.Conn().PgConn().Prepare(ctx, "", plan.ExactSQL, nil); err != nil {
			return nil, query.Locate(err, plan.ExactSQL)
		}
		return nil, fmt.Errorf("no sample can answer this query, so no view was made: %s", plan.Reason)
	case len(plan.ParamOIDs) > 0:
		return nil, errors.New("a view cannot take parameters; write values in place of $1, or group by that column and filter the view")
	}
	return plan, nil
}

// place settles the view's samples and its name in the database.
func (v *View) place(ctx context.Context, tx pgx.Tx, plan *query.Plan) error {
	v.Samples, v.sampleIDs = nil, nil
	for _, sample := range plan.Samples {
		var owned bool
		if err := tx.QueryRow(ctx, "SELECT EXISTS (SELECT FROM congress.samples WHERE id = $1)", sample.ID).Scan(&owned); err != nil {
			return err
		} else if !owned {
			return fmt.Errorf(`only %s, who owns the sample %s, can make named views of it; "congressd rewrite" prints SQL for a view of your own`,
				pgsql.Display(sample.Owner), pgsql.Display(sample.Name))
		}
		v.Samples, v.sampleIDs = append(v.Samples, sample.Name), append(v.sampleIDs, sample.ID)
	}
	if v.Relation.OID != 0 {
		return nil
	}
	v.Relation = catalog.Relation{Schema: plan.Samples[0].Table.Schema, Name: prefix + v.Name, Kind: "v"}
	// CREATE OR REPLACE must never reach a view that is not ours. This fails if the name is taken,
	// and holds it otherwise.
	_, err := tx.Exec(ctx, "CREATE VIEW "+v.Relation.SQL()+" AS SELECT")
	return err
}

func (v *View) create(ctx context.Context, tx pgx.Tx, d definition) error {
	return v.underOwnPath(ctx, tx, func() error {
		// The extended protocol takes one statement only, whatever the text holds.
		_, err := tx.Conn().PgConn().ExecParams(ctx, sql.Render("view/create.sql", d), nil, nil, nil, nil).Close()
		return err
	})
}

func guards(ctx context.Context, tx pgx.Tx, view catalog.Relation, plan *query.Plan) ([]guard, error) {
	var (
		selfGuarded []string
		named       []uint32
	)
	for _, sample := range plan.Samples {
		selfGuarded = append(selfGuarded, sample.Schema())
	}
	for _, relation := range plan.Facts().Relations {
		named = append(named, relation.OID)
	}
	rows, err := tx.Query(ctx, sql.Text("view/tables_read.sql"), view.SQL(), selfGuarded, named)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[guard])
}

// publish opens the view to readers and registers it. It goes to its sample's owner, who has to be
// able to drop it and make it again.
func (v *View) publish(ctx context.Context, tx pgx.Tx) error {
	var owner string
	if err := tx.QueryRow(ctx, "SELECT pg_get_userbyid(congress.owner_of($1))::text", v.sampleIDs[0]).Scan(&owner); err != nil {
		return err
	}
	comment := "Estimates by congressd. Each _error column is the half-width of its estimate's confidence interval. Made from: " + v.SQL
	_, err := tx.Exec(ctx, fmt.Sprintf("ALTER VIEW %[1]s OWNER TO %[2]s; GRANT SELECT ON %[1]s TO PUBLIC; COMMENT ON VIEW %[1]s IS %[3]s",
		v.Relation.SQL(), pgsql.Ident(owner), pgsql.Literal(comment)))
	if err != nil {
		return err
	}
	// The new owner's rights, not the maker's, now decide what the view may read.
	if _, err := tx.Exec(ctx, "SELECT FROM "+v.Relation.SQL()+" LIMIT 0"); err != nil {
		return err
	}
	v.format = Format
	_, err = tx.Exec(ctx, sql.Text("view/register.sql"), v.Name, v.sampleIDs, v.Relation.SQL(), v.SQL, v.searchPath, v.Options, v.format)
	if pgsql.Code(err) == pgsql.InsufficientPrivilege {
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
