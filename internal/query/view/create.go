package view

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/internal/query"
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
// A replaced view keeps the objects built on it if its columns keep their names, types and order.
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
	if wanted.searchPath, err = searchPath(ctx, conn); err != nil {
		return nil, nil, err
	}
	found, err := load(ctx, conn, name)
	if len(found) > 0 {
		existing, wanted.Relation = &found[0], found[0].Relation
	}
	return wanted, existing, err
}

// Regenerate makes again, from their stored SQL, the views of the connected role's own samples that
// an older release made or that have been dropped, as when a sample changed shape. It returns those
// that it made, and an error for each that it could not. A view whose sample is stale waits for a
// later call. With nothing to do it costs one query.
func Regenerate(ctx context.Context, conn *pgx.Conn) ([]View, error) {
	views, err := List(ctx, conn)
	if err != nil {
		return nil, err
	}
	var (
		made     []View
		failures []error
	)
	for _, v := range views {
		if !v.owned || v.Relation.OID != 0 && v.format >= Format {
			continue
		}
		var waiting bool
		err := conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM congress.catalog WHERE id = ANY ($1) AND (state <> $2 OR stale_reason IS NOT NULL))",
			v.sampleIDs, string(catalog.Ready)).Scan(&waiting)
		if err != nil {
			return made, err
		} else if waiting {
			continue
		}
		if err := v.make(ctx, conn); err != nil {
			failures = append(failures, fmt.Errorf(`the named view %s could not be made again; replace it, or remove it with "congressd view drop": %w`,
				pgsql.Display(v.Name), err))
		} else {
			made = append(made, v)
		}
	}
	return made, errors.Join(failures...)
}
