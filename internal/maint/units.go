package maint

import (
	"context"
	"fmt"
	"slices"

	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// unitBatch is the data of the templates that apply a batch to one unit sample.
type unitBatch struct {
	*batch
	Unit sample.UnitTable
	// Sought names a relation for the template stored_places.
	Sought string
}

// With returns the data for finding the stored rows of a relation.
func (b unitBatch) With(sought string) unitBatch {
	b.Sought = sought
	return b
}

// Refetches reports whether the rows that lack a large value are read by their key.
func (b unitBatch) Refetches() bool { return b.Partial && b.Design.KeyEnforced }

// changeUnits applies the batch to the unit samples. It comes after place, which finds the key's operators.
func (a *application) changeUnits(ctx context.Context) error {
	for _, unit := range a.UnitTables() {
		if err := a.changeUnit(ctx, unitBatch{batch: a.batch, Unit: unit}); err != nil {
			return err
		}
	}
	return nil
}

func (a *application) changeUnit(ctx context.Context, b unitBatch) error {
	if a.dropped != nil {
		tag, err := a.tx.Exec(ctx, "DELETE FROM "+b.Unit.Rows()+" WHERE _congress_leaf = ANY ($1::oid[])", a.dropped)
		if err != nil {
			return err
		}
		a.churn += tag.RowsAffected()
	}
	if a.Partial && !b.Refetches() {
		if redrawn, err := a.redrawUnit(ctx, b); err != nil || redrawn {
			return err
		}
	}
	if err := a.changeUnitRows(ctx, "maint/units.sql", b); err != nil || !b.Refetches() {
		return err
	}
	return a.changeUnitRows(ctx, "maint/units_refetch.sql", b)
}

func (a *application) changeUnitRows(ctx context.Context, template string, b unitBatch) error {
	var sought, found int64
	if err := a.tx.QueryRow(ctx, sql.Render(template, b)).Scan(&sought, &found); err != nil {
		return err
	}
	if sought != found {
		return sample.ErrMismatch
	}
	a.churn += found
	return nil
}

// redrawUnit reads again all the units that the batch touches, if a row that may be kept lacks a large
// value. With no index to find that row by, it is the one way to the value.
func (a *application) redrawUnit(ctx context.Context, b unitBatch) (redrawn bool, err error) {
	var (
		units        string
		withoutUnits bool
	)
	if err := a.tx.QueryRow(ctx, sql.Render("maint/units_touched.sql", b)).Scan(&units, &withoutUnits, &redrawn); err != nil || !redrawn {
		return false, err
	}
	condition := fmt.Sprintf("_unit = ANY (%s::bigint[])", pgsql.Literal(units))
	if withoutUnits {
		condition += " OR _unit < 0"
	}
	return true, sample.RedrawUnits(ctx, a.tx, a.Sample, b.Unit.Unit, condition)
}

// strataPerLook is how many strata's totals any batch may read. That takes a few milliseconds.
const strataPerLook = 5000

// reweighUnits keeps current what is known of the largest units. It comes last, when the sample's rows are in place.
func (a *application) reweighUnits(ctx context.Context) error {
	if len(a.Design.Units) == 0 {
		return nil
	}
	changes := sample.UnitChanges{Rows: a.rows + 2*a.moved, Population: a.counters.population}
	if a.dropped != nil {
		changes.Rows = changes.Population // A whole partition may have come or gone.
	}
	changes.Squares = a.counters.strata <= strataPerLook+changes.Rows || slices.ContainsFunc(a.touched, func(s *stratum) bool { return s.outliers })
	return sample.ReweighUnits(ctx, a.tx, a.Sample, changes)
}
