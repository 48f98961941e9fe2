// Package view keeps named views: ordinary views, approx_<name>, that hold a rewritten query with
// its estimates and errors, for clients that know nothing of congressd.
//
// A view reads its sample's own views, so it is as current as the sample and outlives rebuilds. It
// is granted to PUBLIC and checks each reader's rights to the tables behind it on every query. The
// registry, congress.views, keeps the SQL that it was made from.
//
// A user's view that the query sees through is copied in, and is no dependency. The named view
// refuses to be read once that has changed, until Regenerate has copied it anew.
package view

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
	"congressd/internal/text"
	"congressd/sql"
)

// Format is the version of the SQL made for a view. Raise it when the rewriter's output changes in
// a way that existing views should get; Regenerate then makes them again.
const Format = 4

const prefix = "approx_"

// Spec is a view as a user asks for it.
type Spec struct {
	// Name is SQL text, as typed, without the prefix approx_.
	Name string
	// SQL is one query, written against the tables.
	SQL string
	// Options may set Confidence, Bound, Rewriting, Sample and NoTotals. A reader's own
	// congress.confidence and congress.bound come before the first two.
	Options query.Options
}

// View is a registered view.
type View struct {
	Name string
	// Relation is zero if the view itself has been dropped; Regenerate makes it again.
	Relation catalog.Relation
	// Samples names the samples that it reads.
	Samples []string
	SQL     string
	Options query.Options

	sampleIDs []int32
	settings  map[string]string
	format    int
	// owned is set when the connected role is the sample's owner itself, and not just a member of it.
	owned bool
	// displaced is set when another table has taken the name of one that the view joins.
	displaced bool
	// redefined is set when a view that it was made through has changed or gone.
	redefined bool
}

// List returns the views of the connected role's samples, by name.
func List(ctx context.Context, q pgsql.Querier) ([]View, error) { return load(ctx, q, "") }

func listOf(ctx context.Context, q pgsql.Querier, sampleID int32) ([]View, error) {
	views, err := List(ctx, q)
	return slices.DeleteFunc(views, func(v View) bool { return !slices.Contains(v.sampleIDs, sampleID) }), err
}

func load(ctx context.Context, q pgsql.Querier, name string) ([]View, error) {
	rows, err := q.Query(ctx, sql.Text("query/view/list.sql"), name)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (v View, err error) {
		err = row.Scan(&v.Name, &v.Relation.OID, &v.Relation.Schema, &v.Relation.Name, &v.Samples, &v.sampleIDs,
			&v.SQL, &v.settings, &v.Options, &v.format, &v.owned, &v.displaced, &v.redefined)
		return v, err
	})
}

// Drop removes the view of this name, given as View.Name has it. It refuses if other objects depend on the view.
func Drop(ctx context.Context, conn *pgx.Conn, name string) error {
	return pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error {
		views, err := List(ctx, tx)
		if err != nil {
			return err
		}
		var names []string
		for _, v := range views {
			if v.Name == name {
				return v.drop(ctx, tx)
			}
			names = append(names, v.Name)
		}
		advice := `"congressd view list" shows those that it has`
		if near, ok := text.Nearest(name, names); ok {
			advice = "did you mean " + pgsql.Display(near) + "?"
		}
		return fmt.Errorf("this role has no named view %s; %s", pgsql.Display(name), advice)
	})
}

// DropOf removes the views that read a sample, which is about to be dropped, and returns them. It
// refuses if other objects depend on one.
func DropOf(ctx context.Context, tx pgx.Tx, sampleID int32) ([]View, error) {
	views, err := listOf(ctx, tx, sampleID)
	if err != nil {
		return nil, err
	}
	for _, v := range views {
		if err := v.drop(ctx, tx); err != nil {
			return nil, err
		}
	}
	return views, nil
}

func (v View) drop(ctx context.Context, tx pgx.Tx) error {
	if v.Relation.OID != 0 {
		_, err := tx.Exec(ctx, "DROP VIEW "+v.Relation.SQL())
		if pgsql.Code(err) == pgerrcode.DependentObjectsStillExist {
			return fmt.Errorf("other objects are built on %s, so nothing was changed; drop them first: %w", pgsql.Display(v.Relation.Name), err)
		} else if err != nil {
			return err
		}
	}
	_, err := tx.Exec(ctx, "DELETE FROM congress.views WHERE name = $1", v.Name)
	return err
}
