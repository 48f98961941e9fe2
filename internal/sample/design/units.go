package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
	"congressd/sql"
)

// maxUnits bounds the work for each written row, and the reads of the table in a build.
const maxUnits = 8

// leastUnitPercent keeps a scale factor, and its square, far from what a float8 cannot hold.
const leastUnitPercent = 0.0001

// parseUnit reads "user_id" or "user_id:2%". The share is 0 if none is given.
func parseUnit(typed string) (expression string, share float64, err error) {
	expression, percent, found := expr.CutLabel(typed)
	if expression == "" {
		return "", 0, errors.New("it names no column; write it like user_id or user_id:2%")
	}
	if expression, err = expr.Check(expression); err != nil || !found {
		return expression, 0, err
	}
	size, err := catalog.ParseSize(percent)
	if err != nil || size.Percent < leastUnitPercent {
		return "", 0, fmt.Errorf("its share %q is not a percentage from %g%% to 100%%; write it like %s:2%%", percent, leastUnitPercent, expression)
	}
	return expression, size.Percent / 100, nil
}

// namedUnits returns Spec.Units, where "none" alone stands for no unit.
func namedUnits(spec catalog.Spec) []string {
	if len(spec.Units) == 1 && strings.EqualFold(strings.TrimSpace(spec.Units[0]), "none") {
		return nil
	}
	return spec.Units
}

// UnitShares returns the share of each unit of a Spec that Check has passed, or the usual one if it has none.
func UnitShares(spec catalog.Spec) (shares []float64) {
	for _, typed := range namedUnits(spec) {
		_, share, _ := parseUnit(typed)
		shares = append(shares, cmp.Or(share, catalog.UsualUnitShare))
	}
	return shares
}

func unitError(typed string, err error) error {
	return fmt.Errorf("cannot use the unit %q: %w", typed, err)
}

func checkUnits(spec catalog.Spec) error {
	if len(spec.Units) > maxUnits {
		return fmt.Errorf("%d units are more than the limit of %d; drop some", len(spec.Units), maxUnits)
	}
	for _, typed := range spec.Units {
		if _, _, err := parseUnit(typed); err != nil {
			return unitError(typed, err)
		}
	}
	return nil
}

// resolveUnits makes Design.Units of Spec.Units. A stored unit that no longer fits its table is retired,
// and does not keep the sample from being built.
func (r *resolver) resolveUnits(ctx context.Context) error {
	if len(namedUnits(r.spec)) == 0 {
		return nil
	}
	var last int
	if err := r.tx.QueryRow(ctx, sql.Text("sample/design/last_unit.sql"), r.previous.Schema()).Scan(&last); err != nil {
		return err
	}
	for _, was := range r.previous.Design.Units {
		last = max(last, was.Number)
	}
	for i, typed := range r.spec.Units {
		var unit catalog.Unit
		err := pgx.BeginFunc(ctx, r.tx, func(pgx.Tx) (err error) {
			unit, err = r.resolveUnit(ctx, typed)
			return err
		})
		switch {
		case err != nil && (r.redefines || ctx.Err() != nil):
			return unitError(typed, err)
		case err != nil:
			r.design.RetiredUnits = append(r.design.RetiredUnits, catalog.RetiredUnit{Typed: typed, Reason: pgsql.Describe(err)})
			continue
		}
		// Rewritten SQL holds the share beside the view's name, so another share takes another number.
		if was, found := r.storedUnit(i, unit); found && (unit.Share == 0 || unit.Share == was.Share) {
			unit.Number = was.Number
			unit.Share = was.Share
		} else {
			last++
			unit.Number = last
		}
		if unit.Share == 0 {
			unit.Share = catalog.UsualUnitShare
			unit.Provisional = true
		}
		r.design.Units = append(r.design.Units, unit)
	}
	return nil
}

// storedUnit returns what the sample already has for Spec.Units[i], whose columns may have been renamed.
func (r *resolver) storedUnit(i int, unit catalog.Unit) (catalog.Unit, bool) {
	for _, was := range r.previous.Design.Units {
		if was.SQL == unit.SQL || !r.redefines && was.Typed == r.previous.Spec.Units[i] {
			return was, true
		}
	}
	return catalog.Unit{}, false
}

func (r *resolver) resolveUnit(ctx context.Context, typed string) (unit catalog.Unit, err error) {
	text, share, err := parseUnit(typed)
	if err != nil {
		return unit, err
	}
	e, columns, err := r.compile(ctx, text)
	if err != nil {
		return unit, err
	}
	if len(columns) == 0 {
		return unit, errors.New("it uses no column; name a column, not a position or a constant")
	}
	unit = catalog.Unit{Expr: e, Typed: typed, Name: strings.Join(slices.Sorted(slices.Values(columns)), "_"), Share: share}
	if slices.ContainsFunc(r.design.Units, func(other catalog.Unit) bool { return other.SQL == e.SQL }) {
		return unit, errors.New("that unit is listed twice; name it once")
	}
	if unit.Hash, err = r.unitHash(ctx, e); err != nil {
		return unit, err
	}
	r.use(columns...)
	return unit, nil
}

// checkUnitNames refuses names that a unit sample's views cannot have.
func checkUnitNames(s *catalog.Sample) error {
	if len(s.Design.Units) > 0 && slices.ContainsFunc(s.Design.Columns, func(c catalog.Column) bool { return c.Name == catalog.UnitColumn }) {
		return fmt.Errorf("%s has a column %s, and a unit sample needs that name for itself; leave it out with --columns, or rename it", s.Table, catalog.UnitColumn)
	}
	for i, unit := range s.Design.Units {
		name := s.UnitViewName(unit)
		if name == s.ViewName() {
			return unitError(unit.Typed, errors.New("the sample's name leaves no room for that of its view; choose a shorter one with --name"))
		}
		if at := slices.IndexFunc(s.Design.Units[:i], func(other catalog.Unit) bool { return s.UnitViewName(other) == name }); at >= 0 {
			return unitError(unit.Typed, fmt.Errorf("its view would be named %s, as is that of the unit %q; keep one of them in another sample",
				pgsql.Display(name), s.Design.Units[at].Typed))
		}
	}
	return nil
}
