package catalog

import (
	"strconv"

	"congressd/internal/pg/pgsql"
)

// Unit is a unit sample: every row of each unit, such as a user, whose seeded hash is below a threshold.
// Values that are equal in the unit's type have one hash. A row whose unit is NULL belongs to none, and
// is kept by its own priority, with the same chance. In a table with no key that is a hash of its values,
// so twins are kept together and share a _unit.
//
// Everyone reads it through a guarded view in the sample's schema. That has Design.Columns, and:
//
//	_unit   a bigint: the unit's hash, which is not negative; or, where the unit is NULL, a negative number of the row's own
//
// A second guarded view says how much the table's largest units may outweigh those that were kept. It
// has a row for the count of rows, and one for each of up to MaxUnitMasses numeric columns. A unit's mass is its count of rows,
// or its sum of the column's absolute values:
//
//	_column    the column's name as text, or NULL for the count
//	_largest   the mass of the largest unit that was not kept, over that of the largest that was; 0 if it is not larger
//	_unseen    the same, for the total mass of all units that are larger than the largest that was kept
//	_nulls     the same, for the mass of all rows whose unit is NULL
//	_shortfall the mass of the unit in _largest, over the table's as the kept units estimate it
//
// The ratios are float8 estimates. The first two are Infinity if only units that were not kept have any mass.
type Unit struct {
	Expr
	// Name ends the name of the unit's approx_ view. For a column it is the column's.
	Name string `json:"name"`
	// Number tells the unit sample from the sample's others, and names its guarded views.
	Number int `json:"number"`
	// Share is each unit's chance of being kept, above 0 and at most 1.
	Share float64 `json:"share"`
	// Provisional is set until its first build if no share was given. That build may raise Share.
	Provisional bool `json:"-"`
	// Typed is its item in Spec.Units.
	Typed string `json:"typed"`
	// Hash is the expression over the sample's Columns for the unit's hash, or for NULL.
	Hash string `json:"hash"`
}

const (
	// UnitColumn tells a unit sample's units apart.
	UnitColumn = "_unit"
	// UsualUnitShare is the share of a unit that names none, if that keeps enough units.
	UsualUnitShare = 0.02
	// MaxUnitMasses bounds the work of computing the view about the largest units.
	MaxUnitMasses = 16
)

// RetiredUnit is an item of Spec.Units that no longer fits the table.
type RetiredUnit struct {
	Typed  string `json:"typed"`
	Reason string `json:"reason"`
}

// Percent returns the share as --unit takes it.
func (u Unit) Percent() string {
	const digits = 12 // More would show the rounding in a percentage divided by 100.
	return strconv.FormatFloat(100*u.Share, 'g', digits, 64) + "%"
}

// View returns the name of the view of the unit sample's rows, in the sample's schema.
func (u Unit) View() string { return "units_" + strconv.Itoa(u.Number) }

// TailsView returns the name of the view about the largest units, in the sample's schema.
func (u Unit) TailsView() string { return u.View() + "_tails" }

// UnitViewName returns the name of a unit sample's approx_ view, which stands in the table's schema.
func (s *Sample) UnitViewName(u Unit) string { return pgsql.Clip("approx_" + s.Name + "_by_" + u.Name) }
