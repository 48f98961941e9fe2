package sample

import (
	"context"
	"errors"
	"slices"
	"strconv"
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

// allTables are those that a sample may have, apart from those of its sets and units.
var allTables = []string{"gids", "rows", "reserve", "totals", "cells"}

// tables are those that a build of this sample fills.
func (t Template) tables() []string {
	if t.Design.Leaves {
		return slices.Concat(allTables, t.setTables(), t.unitTableNames())
	}
	return slices.Concat(allTables[:len(allTables)-1], t.setTables(), t.unitTableNames())
}

// Options steer a Build. The zero value suits a rebuild.
type Options struct {
	// Strict refuses a budget that cannot cover the groups, a key that is not unique and a set with
	// too many cells. Without it the sample outgrows its budget rather than lose a group, and the set is retired.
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
	// Outliers counts the sampled rows that were taken whole for their extreme values.
	Outliers int64 `json:"-"`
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
	s.Design.Band = nil
	s.Design.Limits = nil
	t, err := scanOf(ctx, tx, s)
	if err != nil {
		return summary, err
	}
	if err := t.checkUnitViewNames(ctx, tx, old); err != nil {
		return summary, err
	}
	var reshape bool
	if err := t.scanning(ctx, tx, func() error {
		reader := t.newReader()
		plan, err := t.planStrata(ctx, tx, reader, options)
		if err != nil {
			return err
		}
		if err := t.tallySets(ctx, tx, reader, plan.population, options); err != nil {
			return err
		}
		// Only now is it known whether the strata have a band, and which sets are kept.
		if reshape, err = needsNewTables(ctx, tx, old, s); err != nil {
			return err
		}
		if reshape {
			t.suffix = "_next"
		}
		t.Fresh = reshape || old.Generation == 0
		summary, err = t.fill(ctx, tx, reader, plan, options)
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
		err = t.createMissingViews(ctx, tx, old)
	}
	if err != nil {
		return summary, err
	}
	return summary, Seal(ctx, tx, s)
}

// needsNewTables reports whether a sample that has been built cannot be drawn again in place.
func needsNewTables(ctx context.Context, tx pgx.Tx, old, s *catalog.Sample) (bool, error) {
	// Named views may read the tables too, so they are made again when one is replaced.
	sameTables := old.Table.OID == s.Table.OID && slices.Equal(dimensionOIDs(old), dimensionOIDs(s))
	intact, err := SQL(old).intact(ctx, tx)
	if err != nil {
		return false, err
	}
	retired, err := HasRetiredSets(ctx, tx, old)
	return old.Generation > 0 && (!intact || retired || !sameTables || old.Format != Format || storage(old) != storage(s)), err
}

// intact reports whether a stored sample's tables are still as it made them.
func (t Template) intact(ctx context.Context, tx pgx.Tx) (intact bool, err error) {
	err = tx.QueryRow(ctx, sql.Text("sample/intact.sql"), t.ID).Scan(&intact)
	return intact, err
}

// storage is the same for two designs exactly when one set of tables and views serves both.
func storage(s *catalog.Sample) string {
	shape := []string{sql.Render("sample/tables.sql", SQL(s)), SQL(s).setTablesSQL(), strconv.FormatBool(s.Design.Tiered)}
	for _, set := range s.Design.KeptSets() {
		shape = append(shape, set.Text)
	}
	for _, e := range slices.Concat(s.Design.Groups, s.Design.Totalled()) {
		shape = append(shape, e.SQL+"::"+e.Type.SQL)
	}
	return strings.Join(append(shape, SQL(s).unitStorage()...), "\n")
}

// planStrata counts the strata, sets the outliers apart and allocates.
func (t Template) planStrata(ctx context.Context, tx pgx.Tx, r reader, options Options) (plan, error) {
	if options.Strict && len(t.Design.Key) > 0 && !t.Design.KeyEnforced {
		options.report("checking the key")
		if err := t.checkKey(ctx, tx); err != nil {
			return plan{}, err
		}
	}
	// A view with no key has no places to hash either, so its random priorities are seeded instead.
	if _, err := tx.Exec(ctx, "SELECT setseed(hashint8($1) / 2147483648.0)", t.Spec.Seed); err != nil {
		return plan{}, err
	}
	options.report("counting groups")
	if err := r.count(ctx, tx); err != nil {
		return plan{}, err
	}
	options.report("sharing the budget")
	p, err := t.allocate(ctx, tx, t.counted())
	if err == nil && options.Strict {
		err = errors.Join(t.checkBudget(p), t.checkTier(p))
	}
	if err != nil {
		return p, err
	}
	return t.withOutliers(ctx, tx, r, p)
}

// fill stores the counted strata and draws their rows.
func (t Template) fill(ctx context.Context, tx pgx.Tx, r reader, plan plan, options Options) (Summary, error) {
	options.report("drawing rows")
	if t.Fresh {
		if _, err := tx.Exec(ctx, sql.Render("sample/tables.sql", t)); err != nil {
			return Summary{}, err
		}
	}
	if err := t.storeSets(ctx, tx); err != nil {
		return Summary{}, err
	}
	strata, source, err := r.rows(ctx, tx, t, plan)
	if err != nil {
		return Summary{}, err
	}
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
	if err := t.draw(ctx, tx, strata, source); err != nil {
		return Summary{}, err
	}
	if err := t.fillUnits(ctx, tx, r, plan.population, options); err != nil {
		return Summary{}, err
	}
	if err := r.close(ctx, tx); err != nil {
		return Summary{}, err
	}
	if t.Fresh {
		if err := t.storeRows(ctx, tx, "sample/keys.sql"); err != nil {
			return Summary{}, err
		}
	}
	summary := Summary{Strata: len(plan.gids), Budget: plan.budget, ScaleDown: plan.scaleDown, Outliers: plan.outliers}
	for i, stored := range strata.stored {
		summary.Population += strata.populations[i]
		summary.Sampled += min(stored, strata.targets[i])
		summary.Reserve += max(0, stored-strata.targets[i])
	}
	return summary, nil
}
