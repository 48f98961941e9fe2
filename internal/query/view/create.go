package view

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
	"congressd/sql"
)

// Change is what Apply did, or would do.
type Change string

// The changes.
const (
	Unchanged Change = "unchanged"
	Created   Change = "created"
	Replaced  Change = "replaced"
)

// Create makes a view in the schema of its sampled table. It refuses SQL that no sample can answer,
// with the reason, and a name that is taken unless replace is set.
//
// A replaced view keeps its grants and the views built on it, or is refused if they no longer fit.
func Create(ctx context.Context, conn *pgx.Conn, spec Spec, replace bool) (*View, error) {
	wanted, existing, err := compare(ctx, conn, spec)
	if err != nil {
		return nil, err
	}
	if existing != nil && !replace {
		return nil, fmt.Errorf("there is already a named view %s; use --replace, or another name", pgsql.Display(wanted.Name))
	}
	return wanted, wanted.make(ctx, conn)
}

// Apply makes the database's view match spec. A dry run only compares, so it may be asked about a
// view whose sample is yet to be made; it needs the congress schema all the same.
func Apply(ctx context.Context, conn *pgx.Conn, spec Spec, dryRun bool) (Change, error) {
	wanted, existing, err := compare(ctx, conn, spec)
	if err != nil {
		return "", err
	}
	change := Created
	if existing != nil && existing.Relation.OID != 0 {
		if existing.SQL == wanted.SQL && existing.Options == wanted.Options && existing.format >= Format {
			return Unchanged, nil
		}
		change = Replaced
	}
	if dryRun {
		return change, nil
	}
	return change, wanted.make(ctx, conn)
}

// compare returns the view that spec asks for, and the registered one of its name, if any.
func compare(ctx context.Context, conn *pgx.Conn, spec Spec) (wanted, existing *View, err error) {
	name, err := pgsql.ParseName(spec.Name)
	if err != nil {
		return nil, nil, err
	}
	if len(prefix+name) > pgsql.MaxName {
		return nil, nil, fmt.Errorf("%s%s is longer than PostgreSQL's limit of %d bytes; shorten the name", prefix, name, pgsql.MaxName)
	}
	given := spec.Options
	wanted = &View{Name: name, SQL: spec.SQL, Options: query.Options{
		Confidence: given.Confidence, Bound: given.Bound, Rewriting: given.Rewriting, Sample: given.Sample, NoTotals: given.NoTotals,
	}}
	if err := conn.QueryRow(ctx, sql.Text("query/view/settings.sql")).Scan(&wanted.settings); err != nil {
		return nil, nil, err
	}
	found, err := load(ctx, conn, name)
	if len(found) > 0 {
		existing = &found[0]
		wanted.Relation = found[0].Relation
	}
	return wanted, existing, err
}
