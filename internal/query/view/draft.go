package view

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/sql"
)

// draft is a query as views that last only while a named view is made. They are created under the
// settings that the query was written for, and have the server say what it reads and spell it so
// that it means the same under ours.
type draft struct {
	plan      *query.Plan
	relations []*analyze.Relation
	rewritten catalog.Relation
	// original holds the query as it was written. It is made only if views are seen through.
	original catalog.Relation
}

// draft plans the view's query. It runs under the view's own settings.
func (v *View) draft(ctx context.Context, tx pgx.Tx) (d draft, err error) {
	if err := d.prepare(ctx, tx, v); err != nil {
		return d, err
	}
	// Planning locks views only after it has read them, so just a second plan is sure to be of the
	// versions that will be recorded.
	if d.hasLayers() {
		if err := d.prepare(ctx, tx, v); err != nil {
			return d, err
		}
	}
	if err := v.noteSamples(ctx, tx, d.plan); err != nil {
		return d, err
	}
	rewritten, err := d.plan.ViewSQL()
	if err != nil {
		return d, err
	}
	d.rewritten = catalog.Relation{Schema: d.plan.Samples[0].Schema(), Name: "draft"}
	if err := createView(ctx, tx, d.rewritten, rewritten); err != nil || !d.hasLayers() {
		return d, err
	}
	d.original = catalog.Relation{Schema: d.rewritten.Schema, Name: "draft_original"}
	return d, createView(ctx, tx, d.original, d.plan.ExactSQL)
}

func (d *draft) prepare(ctx context.Context, tx pgx.Tx, v *View) (err error) {
	if d.plan, err = v.plan(ctx, tx); err != nil {
		return err
	}
	d.relations, err = relationsOf(d.plan)
	return err
}

func (d *draft) hasLayers() bool { return slices.ContainsFunc(d.relations, isSeenThrough) }

// createView uses the extended protocol, which takes one statement only, whatever the text holds.
func createView(ctx context.Context, tx pgx.Tx, name catalog.Relation, text string) error {
	_, err := tx.Conn().PgConn().ExecParams(ctx, "CREATE VIEW "+name.SQL()+" AS "+text, nil, nil, nil, nil).Close()
	return err
}

// finish reads the draft's views and drops them. The search path of tx is pinned.
func (d *draft) finish(ctx context.Context, tx pgx.Tx, v *View) (made definition, err error) {
	made.SampleID = v.sampleIDs[0]
	var named []guard
	if d.hasLayers() {
		if named, err = d.tablesRead(ctx, tx, d.original); err != nil {
			return made, err
		}
		if _, err := tx.Exec(ctx, "DROP VIEW "+d.original.SQL()); err != nil {
			return made, err
		}
	}
	if made.Layers, err = v.layers(ctx, tx, d.relations, named); err != nil {
		return made, err
	}
	if made.Guards, err = d.tablesRead(ctx, tx, d.rewritten); err != nil {
		return made, err
	}
	if err := tx.QueryRow(ctx, "SELECT rtrim(pg_get_viewdef($1::text::regclass), ';')", d.rewritten.SQL()).Scan(&made.Query); err != nil {
		return made, err
	}
	_, err = tx.Exec(ctx, "DROP VIEW "+d.rewritten.SQL())
	return made, err
}

// tablesRead lists what one of the draft's views reads beside the samples.
func (d *draft) tablesRead(ctx context.Context, tx pgx.Tx, view catalog.Relation) ([]guard, error) {
	var (
		selfGuarded []string
		named       []uint32
	)
	for _, sample := range d.plan.Samples {
		selfGuarded = append(selfGuarded, sample.Schema())
	}
	for _, relation := range d.relations {
		named = append(named, relation.OID)
	}
	rows, err := tx.Query(ctx, sql.Text("query/view/tables_read.sql"), view.SQL(), selfGuarded, named)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[guard])
}
