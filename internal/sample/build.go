package sample

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// Format is the version of the tables, views and triggers that are made for each sample. Build
// makes them anew for a sample of an older one.
//
// In format 1 each sample had a capture of its own, and kept nothing by leaf.
const Format = 2

// allTables are those that a sample may have.
var allTables = []string{"gids", "rows", "reserve", "totals", "cells"}

// tables are those that a build of this sample fills.
func (t Template) tables() []string {
	if t.Design.Leaves {
		return allTables
	}
	return allTables[:len(allTables)-1]
}

// Options steer a Build. The zero value suits a rebuild.
type Options struct {
	// Strict refuses a budget that cannot cover the groups, and a key that is not unique. Without
	// it the sample outgrows its budget rather than lose a group.
	Strict bool
	// Progress, if set, is told of each step as it starts.
	Progress func(step string)
	// BeforeReshape and AfterReshape, if set, run around the moment when an existing sample's
	// views change their columns. The catalog already has the new design.
	BeforeReshape, AfterReshape func(context.Context, pgx.Tx) error
}

func (o Options) report(step string) {
	if o.Progress != nil {
		o.Progress(step)
	}
}

// Summary is what a build drew.
type Summary struct {
	Population int64 `json:"population"`
	Strata     int   `json:"strata"`
	Budget     int64 `json:"budget"`
	Sampled    int64 `json:"sampled"`
	Reserve    int64 `json:"reserve"`
	// ScaleDown is f in the paper.
	ScaleDown float64 `json:"scale_down"`
}

// Build draws the sample anew, and stores the Spec and Design of s, which it updates. tx comes
// from Begin. Readers see the old sample until tx commits.
//
// While the stored columns stay the same, rows are replaced in place and readers never wait.
// Otherwise new tables are filled and the views turned to them at the very end.
func Build(ctx context.Context, tx pgx.Tx, s *catalog.Sample, options Options) (summary Summary, err error) {
	old, err := catalog.Reload(ctx, tx, s)
	if err != nil {
		return summary, err
	}
	t, err := scanOf(ctx, tx, s)
	if err != nil {
		return summary, err
	}
	// Named views may read the tables too, so they are made again when one is replaced.
	sameTables := old.Table.OID == s.Table.OID && slices.Equal(dimensionOIDs(old), dimensionOIDs(s))
	intact, err := SQL(old).intact(ctx, tx)
	if err != nil {
		return summary, err
	}
	reshape := old.Generation > 0 && (!intact || !sameTables || old.Format != Format || storage(old) != storage(s))
	if reshape {
		t.suffix = "_next"
	}
	if t.Fresh = reshape || old.Generation == 0; t.Fresh {
		if _, err := tx.Exec(ctx, sql.Render("sample/tables.sql", t)); err != nil {
			return summary, err
		}
	}
	if err := t.scanning(ctx, tx, func() error {
		summary, err = t.fill(ctx, tx, options)
		return err
	}); err != nil {
		return summary, err
	}

	options.report("making the views")
	if err := tx.QueryRow(ctx, sql.Text("sample/built.sql"),
		s.ID, s.Table.OID, dimensionOIDs(s), s.Spec, s.Design, summary.ScaleDown, Format).Scan(&s.Generation, &s.BuiltAt); err != nil {
		return summary, err
	}
	s.State = catalog.Ready
	s.StaleReason = ""
	s.Format = Format
	if err := execAll(ctx, tx, sql.Render("sample/analyze.sql", t)); err != nil {
		return summary, err
	}
	if reshape {
		err = t.switchViews(ctx, tx, old, options)
	} else {
		err = t.createMissingViews(ctx, tx)
	}
	if err != nil {
		return summary, err
	}
	return summary, Seal(ctx, tx, s)
}

// intact reports whether a stored sample's tables are still as it made them.
func (t Template) intact(ctx context.Context, tx pgx.Tx) (intact bool, err error) {
	err = tx.QueryRow(ctx, sql.Text("sample/intact.sql"), t.ID).Scan(&intact)
	return intact, err
}

// storage is the same for two designs exactly when one set of tables and views serves both.
func storage(s *catalog.Sample) string {
	shape := []string{sql.Render("sample/tables.sql", SQL(s))}
	for _, e := range slices.Concat(s.Design.Groups, s.Design.Totalled()) {
		shape = append(shape, e.SQL+"::"+e.Type.SQL)
	}
	return strings.Join(shape, "\n")
}

// fill counts, allocates and draws.
func (t Template) fill(ctx context.Context, tx pgx.Tx, options Options) (Summary, error) {
	if options.Strict && len(t.Design.Key) > 0 && !t.Design.KeyEnforced {
		options.report("checking the key")
		if err := t.checkKey(ctx, tx); err != nil {
			return Summary{}, err
		}
	}
	// A view with no key has no places to hash either, so its random priorities are seeded instead.
	if _, err := tx.Exec(ctx, "SELECT setseed(hashint8($1) / 2147483648.0)", t.Spec.Seed); err != nil {
		return Summary{}, err
	}
	count := t.count
	drawRows := func(ctx context.Context, tx pgx.Tx, d draw) error { return t.draw(ctx, tx, d, t.scan(true)) }
	if t.Spec.OnePass {
		pass := newOnePass(t)
		count = pass.count
		drawRows = pass.draw
	}
	options.report("counting groups")
	if err := count(ctx, tx); err != nil {
		return Summary{}, err
	}
	options.report("sharing the budget")
	plan, err := t.allocate(ctx, tx, t.counted())
	if err != nil {
		return Summary{}, err
	}
	if options.Strict {
		if err := t.checkBudget(plan); err != nil {
			return Summary{}, err
		}
	}
	options.report("drawing rows")
	if _, err := tx.Exec(ctx, sql.Render("sample/store_strata.sql", t)); err != nil {
		return Summary{}, err
	}
	if t.Design.Leaves {
		if err := t.storeCells(ctx, tx, "TABLE "+t.Own("tallied")); err != nil {
			return Summary{}, err
		}
		if err := execAll(ctx, tx, "DROP TABLE "+t.Own("tallied")); err != nil {
			return Summary{}, err
		}
	}
	strata := newDraw(plan.gids, plan.populations, plan.targets)
	if err := drawRows(ctx, tx, strata); err != nil {
		return Summary{}, err
	}
	if t.Fresh {
		if err := t.storeRows(ctx, tx, "sample/keys.sql"); err != nil {
			return Summary{}, err
		}
	}
	summary := Summary{Strata: len(plan.gids), Budget: plan.budget, ScaleDown: plan.scaleDown}
	for i, stored := range strata.stored {
		summary.Population += strata.populations[i]
		summary.Sampled += min(stored, strata.targets[i])
		summary.Reserve += max(0, stored-strata.targets[i])
	}
	return summary, nil
}
